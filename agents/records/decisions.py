"""What holds for one step: the grid's offer to the lots, and a policy's decision for each."""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from ...grid.basics.arrays import Floats

Scores = Floats


class GridOffer(NamedTuple):
    """What the grid agent posts at the start of a step. The cap may differ from lot to lot."""

    step: int
    start_h: float
    end_h: float
    buy_per_kwh: float = 0.0
    sell_per_kwh: float = 0.0
    import_cap_kw: float | Mapping[str, float] = inf
    reward_per_kwh: float = 0.0

    def cap_kw(self, lot: str) -> float:
        """The most that the grid lets one lot import."""
        cap = self.import_cap_kw
        return cap if isinstance(cap, float) else cap[lot]


class Decision(NamedTuple):
    """What a policy asks of one lot for one step.

    Attributes:
        power_kw: For each car, positive to charge and negative to discharge.
        scores: Who is served first, highest first, if the site's limit binds. Without scores,
            all are cut by the same share.
        buy_from_kw: How much of the charging to buy from each other lot, where lots may trade.
        until_h: When to be asked again at the latest, where power may change between steps.
        battery_kw: What the stationary battery is to take, or if negative give. None leaves it
            to its own rule.
    """

    power_kw: Floats
    scores: Scores | None = None
    buy_from_kw: Mapping[str, float] | None = None
    until_h: float = inf
    battery_kw: float | None = None
