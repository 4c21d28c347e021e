"""Step through a run, and inspect it between meter readings."""
