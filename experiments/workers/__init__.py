"""Running many replications, on this machine or on a Dask cluster."""
