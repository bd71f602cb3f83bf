"""Past the paper: the best cells, their bounds, better policies and moving terminals."""
