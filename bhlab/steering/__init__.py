"""Steered beams: no fixed cells, and every beam is aimed afresh in each slot."""
