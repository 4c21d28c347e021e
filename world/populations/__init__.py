"""Who comes, when, and how far they keep their word."""

from ...agents.registry import Registry
from .base import Population

__all__ = ["POPULATIONS", "Population"]

POPULATIONS = Registry(
    "kind of population",
    Population,
    __name__,
    {"drawn": ".drawn:Drawn", "presence": ".presence:Presence"},
)
