"""Cells and visit rates chosen for delay itself, and the bound that none can beat."""
