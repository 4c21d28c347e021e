"""Charging logs, prices, feeders and occupancy counts, as people really have them."""

from .occupancy import read_occupancy
from .options import PriceFiles, SessionFiles
from .prices import read_prices
from .sessions import read_sessions

__all__ = ["PriceFiles", "SessionFiles", "read_occupancy", "read_prices", "read_sessions"]
