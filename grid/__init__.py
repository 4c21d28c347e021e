"""Feeders, faults, reliability indices and prices. Nothing here simulates."""

from typing import TYPE_CHECKING

from .lazy import lazily

if TYPE_CHECKING:
    from .equipment import LoadPoint, Section
    from .errors import InputError
    from .faults import Outage
    from .feeder import Feeder
    from .indices import Indices, analyse
    from .island import IslandRule
    from .prices import Market
    from .settings import Settings, setting
    from .state import FeederState, state_at

__all__ = [
    "Feeder",
    "FeederState",
    "Indices",
    "InputError",
    "IslandRule",
    "LoadPoint",
    "Market",
    "Outage",
    "Section",
    "Settings",
    "analyse",
    "setting",
    "state_at",
]
__getattr__ = lazily(
    __name__,
    {
        ".equipment": "LoadPoint Section",
        ".errors": "InputError",
        ".faults": "Outage",
        ".feeder": "Feeder",
        ".indices": "Indices analyse",
        ".island": "IslandRule",
        ".prices": "Market",
        ".settings": "Settings setting",
        ".state": "FeederState state_at",
    },
)
