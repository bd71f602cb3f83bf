"""What runs past the paper add round the one slot step: other policies, losses and old reports."""
