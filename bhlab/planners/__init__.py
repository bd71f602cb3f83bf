"""Fixed cells that do better than the paper's, and floors on what they can do."""
