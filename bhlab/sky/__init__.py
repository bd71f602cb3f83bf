"""Past the paper: a round earth, orbits, real modems and rain."""
