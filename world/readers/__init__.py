"""Charging logs, prices, feeders and occupancy counts, as people really have them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .options import PriceFiles, SessionFiles

if TYPE_CHECKING:
    from .occupancy import read_occupancy
    from .prices import read_prices
    from .sessions import read_sessions

__all__ = ["PriceFiles", "SessionFiles", "read_occupancy", "read_prices", "read_sessions"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that loading a scenario does not wait for pandas.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{name.removeprefix('read_')}", __name__), name)
