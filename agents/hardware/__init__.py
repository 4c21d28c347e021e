"""The physics and the limits of cars, chargers, circuits, stationary batteries and meters."""
