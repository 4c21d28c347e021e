"""Prices and tariffs."""
