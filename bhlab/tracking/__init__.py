"""Past the paper: cells that follow moving terminals."""
