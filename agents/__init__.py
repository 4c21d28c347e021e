"""Owners, parking lots and the grid operator, with their policies and contracts."""
