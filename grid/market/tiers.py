"""Energy tiers: prices that change when a month's energy exceeds certain amounts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats
from .arithmetic import Amounts, BillArithmetic
from .months import Month
from .tariff import EnergyTier, TariffPeriod


class TierStart(NamedTuple):
    """The energy at which a tier starts: `kwh`, kept between two multiples of the billing demand.

    A tier in kWh per kW has equal multiples. A tier in kWh lies inside the block that the
    neighbouring tiers in kWh per kW enclose, and with no such neighbours it is simply `kwh`.
    """

    kwh: float
    least_per_kw: float = 0.0
    most_per_kw: float | None = None

    @property
    def follows_demand(self) -> bool:
        return bool(self.least_per_kw or self.most_per_kw)

    def at(self, demand_kw: Amounts, arithmetic: BillArithmetic) -> Amounts:
        """Return the start in kWh, for a month with the given billing demand."""
        if self.least_per_kw == self.most_per_kw:
            return demand_kw * self.least_per_kw
        start_kwh = self.kwh
        if self.most_per_kw:
            start_kwh = arithmetic.lesser(demand_kw * self.most_per_kw, start_kwh)
        if self.least_per_kw:
            start_kwh = arithmetic.greater(demand_kw * self.least_per_kw, start_kwh)
        return start_kwh


def tiers_of(periods: Sequence[TariffPeriod], month: Month) -> dict[TierStart, Floats]:
    """Return where a month's tiers start, and the rise in each period's price at each start."""
    rises: dict[TierStart, Floats] = {}
    for position, period in enumerate(periods):
        prices = [period.price_per_kwh, *(tier.price_per_kwh for tier in period.tiers)]
        for start, rise in zip(_starts(period.tiers, month), np.diff(prices), strict=True):
            rises.setdefault(start, np.zeros(len(periods)))[position] += rise
    return rises


def _starts(tiers: Sequence[EnergyTier], month: Month) -> list[TierStart]:
    sizes = [t.above_kwh * (month.days if t.per.endswith("day") else month.share) for t in tiers]
    blocks = [at for at, tier in enumerate(tiers) if tier.per.startswith("kw")]
    return [
        TierStart(
            0.0 if at in blocks else size,
            max((sizes[block] for block in blocks if block <= at), default=0.0),
            min((sizes[block] for block in blocks if block >= at), default=None),
        )
        for at, size in enumerate(sizes)
    ]
