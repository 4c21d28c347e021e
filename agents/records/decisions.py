"""The decisions for one step: the grid's offer to the lots, and the policy's request for each."""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from ...grid.basics.arrays import Floats

Scores = Floats


class GridOffer(NamedTuple):
    """The prices, cap and reward that the grid agent posts for a step. Caps may differ by lot."""

    step: int
    start_h: float
    end_h: float
    buy_per_kwh: float = 0.0
    sell_per_kwh: float = 0.0
    import_cap_kw: float | Mapping[str, float] = inf
    reward_per_kwh: float = 0.0

    def cap_kw(self, lot: str) -> float:
        """Return the grid's cap on one lot's import."""
        cap = self.import_cap_kw
        return cap if isinstance(cap, float) else cap[lot]


class Decision(NamedTuple):
    """The power that a policy requests at one lot for one step.

    Attributes:
        power_kw: For each car, positive to charge and negative to discharge.
        scores: Each car's priority if the site's limit is reached. The highest is served first.
            Without scores, all cars are reduced by the same share.
        buy_from_kw: How much of the charging to buy from each other lot, where lots may trade.
        until_h: The latest time for the next decision, if power may change between steps.
        battery_kw: The stationary battery's power, positive to charge and negative to discharge.
            With None, the battery follows its default rule.
    """

    power_kw: Floats
    scores: Scores | None = None
    buy_from_kw: Mapping[str, float] | None = None
    until_h: float = inf
    battery_kw: float | None = None
