"""Radial pandapower networks as feeders. pandapower itself is not needed."""
