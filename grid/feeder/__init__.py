"""A radial feeder: its graph and equipment, its faults, and the islands that they leave."""
