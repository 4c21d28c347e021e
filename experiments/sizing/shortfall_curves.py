"""Each day's unmet energy against the import limit, and the limit that other days may need."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...grid.basics.arrays import Flags, Floats
from .daily_service import DailyService

PERIOD_DAYS = 28
"""The limit should hold over any period of this length."""
DRIFT = 0.16
"""The standard deviation of the change in demand between periods, beyond what days show. It is
fitted with experiments/backtest_sizing.py, on the logs that are not held out."""
DEVIATIONS = 1.28
"""The margin in standard deviations: a normal variable stays below it nine times in ten."""
_GRID, _RESAMPLES = 200, 400


@dataclass(frozen=True)
class ShortfallCurves:
    """Simulated days, from which the limit for any choice of them follows without more runs.

    Attributes:
        limits_kw: A rising grid of limits.
        excess_kwh: For each run, day and limit, the unmet energy less what the target allows.
        cars_kw: The part of the limit that the cars use, and that grows with their demand.
    """

    limits_kw: Floats
    excess_kwh: Floats
    cars_kw: float

    @classmethod
    def of(
        cls, runs: Mapping[float, Sequence[DailyService]], deliver: float, cars_kw: float
    ) -> Self:
        """Interpolate between the limits that were simulated."""
        tried_kw = sorted(runs)
        unmet_kwh = np.array([[run.unmet_kwh for run in runs[kw]] for kw in tried_kw])
        wanted_kwh = np.array([run.wanted_kwh for run in runs[tried_kw[-1]]])
        # What even the largest limit leaves unmet is spread evenly, so no day is beyond help.
        allowed = max(1 - deliver - unmet_kwh[-1].sum() / (wanted_kwh.sum() or 1.0), 0.0)
        excess_kwh = unmet_kwh - unmet_kwh[-1] - allowed * wanted_kwh
        limits_kw = np.union1d(np.linspace(tried_kw[0], tried_kw[-1], _GRID), tried_kw)
        curves = np.apply_along_axis(lambda kwh: np.interp(limits_kw, tried_kw, kwh), 0, excess_kwh)
        return cls(limits_kw, np.moveaxis(curves, 0, -1), cars_kw)

    @property
    def days(self) -> int:
        """The number of days in each run."""
        return self.excess_kwh.shape[1]

    def on(self, days: Flags | slice) -> Self:
        """Return the curves of some of the days."""
        return replace(self, excess_kwh=self.excess_kwh[:, days])

    def needed_kw(self) -> float:
        """Return the smallest limit that meets the target over all these days."""
        return float(self._smallest_kw(self.excess_kwh.sum(axis=(0, 1))))

    def spread_kw(self) -> float:
        """Return the standard deviation of another period's need about `needed_kw`.

        The bootstrap gives the variance s² of the need over 28 resampled days. The estimate from n
        days has a variance of its own, so the whole is s² (1 + 28 / n).
        """
        days = self.excess_kwh.reshape(-1, len(self.limits_kw))
        chances = np.full(len(days), 1 / len(days))
        counts = np.random.default_rng(0).multinomial(PERIOD_DAYS, chances, _RESAMPLES)
        needs_kw = self._smallest_kw(np.einsum("rd,dl->rl", counts, days))
        return float(needs_kw.std()) * math.sqrt(1 + PERIOD_DAYS / max(self.days, 7))

    def to_order_kw(self, drift: float = DRIFT) -> float:
        """Return a limit that should also be enough in a later period.

        It is the need of all days, or of the last period if that is more, plus a margin of
        1.28 √(spread² + (drift × the cars' power)²). It also serves the log's hardest period.
        """
        starts = range(max(self.days - PERIOD_DAYS, 0), -1, -7)
        periods_kw = [self.on(slice(day, day + PERIOD_DAYS)).needed_kw() for day in starts]
        margin_kw = DEVIATIONS * math.hypot(self.spread_kw(), drift * self.cars_kw)
        return max(max(self.needed_kw(), periods_kw[0]) + margin_kw, *periods_kw)

    def weeks_left_out(self) -> list[bool]:
        """Tell for each whole week whether the limit from the other days meets the target in it."""
        week, held = np.arange(self.days) // 7, []
        for number in range(self.days // 7 if self.days >= 14 else 0):
            limit_kw = self.on(week != number).to_order_kw()
            held.append(self.on(week == number).needed_kw() <= limit_kw)
        return held

    def _smallest_kw(self, excess_kwh: Floats) -> Floats:
        return self.limits_kw[(excess_kwh <= 1e-6).argmax(axis=-1)]
