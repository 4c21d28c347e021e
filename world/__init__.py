"""Scenarios, the simulation, its log and ledger, and file readers."""

from typing import TYPE_CHECKING

from ..grid.lazy import lazily

if TYPE_CHECKING:
    from ..grid.errors import InputError
    from .explanations.story import stories
    from .model import Simulation, run
    from .populations.behaviour import Behaviour
    from .populations.distributions import Distribution
    from .populations.drawn import Drawn
    from .prices import Prices
    from .readers.feeders import load_feeder
    from .result import Result
    from .scenario import Scenario
    from .scenarios import load_scenario

__all__ = [
    "Behaviour",
    "Distribution",
    "Drawn",
    "InputError",
    "Prices",
    "Result",
    "Scenario",
    "Simulation",
    "load_feeder",
    "load_scenario",
    "run",
    "stories",
]
__getattr__ = lazily(
    __name__,
    {
        "..grid.errors": "InputError",
        ".explanations.story": "stories",
        ".model": "Simulation run",
        ".populations.behaviour": "Behaviour",
        ".populations.distributions": "Distribution",
        ".populations.drawn": "Drawn",
        ".prices": "Prices",
        ".readers.feeders": "load_feeder",
        ".result": "Result",
        ".scenario": "Scenario",
        ".scenarios": "load_scenario",
    },
)
