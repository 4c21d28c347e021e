"""The settings of a car park: its chargers, wiring, building, solar panels and battery."""
