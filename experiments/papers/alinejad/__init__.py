"""Alinejad et al. (2022)."""
