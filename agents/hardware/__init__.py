"""Spaces, cars, chargers and meters: all physics and limits."""
