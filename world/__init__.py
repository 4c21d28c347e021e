"""Scenarios, the simulation, its log and ledger, and file readers."""

from typing import TYPE_CHECKING

from ..grid.lazy import lazily

if TYPE_CHECKING:
    from ..grid.errors import InputError
    from .explanations.difference import first_difference
    from .explanations.story import stories
    from .explanations.visit import Explanation, explain
    from .model import Simulation, run
    from .populations.behaviour import Behaviour
    from .populations.distributions import Distribution
    from .populations.drawn import Drawn
    from .prices import Prices
    from .readers.feeders import load_feeder
    from .readers.occupancy import read_occupancy
    from .readers.options import PriceFiles, SessionFiles
    from .readers.prices import read_prices
    from .readers.sessions import read_sessions
    from .result import Result
    from .scenario import Scenario
    from .scenarios import load_scenario
    from .stepping.stepper import Stepper

__all__ = [
    "Behaviour",
    "Distribution",
    "Drawn",
    "Explanation",
    "InputError",
    "PriceFiles",
    "Prices",
    "Result",
    "Scenario",
    "SessionFiles",
    "Simulation",
    "Stepper",
    "explain",
    "first_difference",
    "load_feeder",
    "load_scenario",
    "read_occupancy",
    "read_prices",
    "read_sessions",
    "run",
    "stories",
]
__getattr__ = lazily(
    __name__,
    {
        "..grid.errors": "InputError",
        ".explanations.difference": "first_difference",
        ".explanations.story": "stories",
        ".explanations.visit": "Explanation explain",
        ".model": "Simulation run",
        ".populations.behaviour": "Behaviour",
        ".populations.distributions": "Distribution",
        ".populations.drawn": "Drawn",
        ".prices": "Prices",
        ".readers.feeders": "load_feeder",
        ".readers.occupancy": "read_occupancy",
        ".readers.options": "PriceFiles SessionFiles",
        ".readers.prices": "read_prices",
        ".readers.sessions": "read_sessions",
        ".result": "Result",
        ".scenario": "Scenario",
        ".scenarios": "load_scenario",
        ".stepping.stepper": "Stepper",
    },
)
