"""Readers for charging logs, prices, meter data, tariffs, feeders and occupancy counts."""
