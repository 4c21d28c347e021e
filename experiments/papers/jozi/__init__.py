"""Jozi et al. (2022), and the conference paper before it."""
