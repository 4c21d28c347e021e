"""Feeders, faults, power flow, reliability indices and prices. Nothing here simulates."""

from typing import TYPE_CHECKING

from .basics.lazy_imports import lazy_getattr

if TYPE_CHECKING:
    from .basics.errors import InputError
    from .basics.settings import Settings, setting
    from .feeder.equipment import LoadPoint, Section
    from .feeder.faults import Outage
    from .feeder.island import IslandRule
    from .feeder.peak_load_flow import power_flow
    from .feeder.radial_feeder import Feeder
    from .feeder.state import FeederState, state_at
    from .market.prices import Market
    from .reliability.indices import Indices, analyse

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
    "power_flow",
    "setting",
    "state_at",
]
__getattr__ = lazy_getattr(
    __name__,
    {
        ".feeder.equipment": "LoadPoint Section",
        ".basics.errors": "InputError",
        ".feeder.faults": "Outage",
        ".feeder.radial_feeder": "Feeder",
        ".reliability.indices": "Indices analyse",
        ".feeder.island": "IslandRule",
        ".market.prices": "Market",
        ".basics.settings": "Settings setting",
        ".feeder.peak_load_flow": "power_flow",
        ".feeder.state": "FeederState state_at",
    },
)
