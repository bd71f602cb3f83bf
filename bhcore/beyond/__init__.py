"""Past the paper: the best cells, their bounds, and a better policy."""
