"""Terminals and scenarios in, plans out."""
