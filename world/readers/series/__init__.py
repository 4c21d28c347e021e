"""Series over time other than prices: meters, buildings, solar output and carbon intensity."""
