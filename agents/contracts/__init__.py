"""Contracts: the payments between car owners, lots and the grid."""

from ...grid.basics.registry import Registry
from .base import Contract

__all__ = ["CONTRACTS", "Contract"]

CONTRACTS = Registry(
    "contract",
    Contract,
    __name__,
    {
        "retail": ".retail:Retail",
        "jozi": ".jozi:Jozi",
        "alinejad": ".alinejad:Alinejad",
        "sadati": ".sadati:Sadati",
        "askari": ".askari:Askari",
    },
)
