"""Convert radial pandapower networks to feeders. pandapower itself is not needed."""
