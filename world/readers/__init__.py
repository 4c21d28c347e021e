"""Charging logs, prices, feeders and occupancy counts, as people really have them."""
