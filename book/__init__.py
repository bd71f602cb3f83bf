"""The book: its prose, the helpers that its notebooks import, and the runner."""
