"""Sadati et al."""
