"""The reproduction of Sadati et al.: three lots that trade with the grid and each other."""
