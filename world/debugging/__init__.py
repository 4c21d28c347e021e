"""Walking through a run, and looking at it between meter readings."""
