"""Control without a solver: the import level, the stationary battery and the cars' charging."""
