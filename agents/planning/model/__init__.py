"""The optimisation model of a charging schedule, and its solver."""
