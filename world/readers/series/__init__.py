"""Read time series other than prices: meters, buildings, solar output and carbon intensity."""
