"""Scenarios, the simulation, its log and ledger, and file readers."""

from typing import TYPE_CHECKING

from ..grid.basics.lazy_imports import lazy_getattr

if TYPE_CHECKING:
    from ..grid.basics.errors import InputError
    from .debugging.stepper import Stepper
    from .explanations.answer import why
    from .explanations.first_difference import first_difference
    from .explanations.story import stories
    from .explanations.visit import Explanation, explain
    from .model import Simulation, run
    from .populations.behaviour import Behaviour
    from .populations.distributions import Distribution
    from .populations.drawn import Drawn
    from .readers.columns.options import PriceFiles, SessionFiles
    from .readers.feeders import load_feeder
    from .readers.occupancy import read_occupancy
    from .readers.prices.reader import read_prices
    from .readers.sessions.reader import read_sessions
    from .result import Result
    from .scenario.loading import load_scenario
    from .scenario.prices import Prices
    from .scenario.settings import Scenario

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
    "why",
]
__getattr__ = lazy_getattr(
    __name__,
    {
        "..grid.basics.errors": "InputError",
        ".explanations.answer": "why",
        ".explanations.first_difference": "first_difference",
        ".explanations.story": "stories",
        ".explanations.visit": "Explanation explain",
        ".model": "Simulation run",
        ".populations.behaviour": "Behaviour",
        ".populations.distributions": "Distribution",
        ".populations.drawn": "Drawn",
        ".scenario.prices": "Prices",
        ".readers.feeders": "load_feeder",
        ".readers.occupancy": "read_occupancy",
        ".readers.columns.options": "PriceFiles SessionFiles",
        ".readers.prices.reader": "read_prices",
        ".readers.sessions.reader": "read_sessions",
        ".result": "Result",
        ".scenario.settings": "Scenario",
        ".scenario.loading": "load_scenario",
        ".debugging.stepper": "Stepper",
    },
)
