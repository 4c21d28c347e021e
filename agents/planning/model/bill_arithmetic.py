"""The operations of a bill as linear constraints, so that plans follow the grid's own rules."""

import numpy as np

from ....grid.basics.arrays import Floats, Ints
from ....grid.market.arithmetic import ROUNDING_KW, Amounts, BillArithmetic
from ....grid.market.demand_charges import DemandWindow
from .algebra import LinearExpression
from .programme import LinearProgramme


class LinearArithmetic(BillArithmetic):
    """The operations of `BillArithmetic` on linear expressions.

    Each operation allows its true result, so the optimum is a bound on every real bill. `peak` and
    `greater` also allow higher results, which a plan avoids wherever they cost more.

    Attributes:
        relaxed: A description of each operation that allows a lower cost than the true one.
    """

    def __init__(self, programme: LinearProgramme) -> None:
        self._programme = programme
        self.relaxed: list[str] = []

    def _range(self, values: LinearExpression) -> tuple[Floats, Floats]:
        return values.range(self._programme.lower, self._programme.upper)

    def _variables(self, low: Floats | float, high: Floats) -> LinearExpression:
        return LinearExpression.of(self._programme.variables(low, high))

    def at_least(self, values: LinearExpression, least: Floats) -> LinearExpression:
        """Return the same values as variables that have the known lower bound `least`."""
        low, high = self._range(values)
        return LinearExpression.of(self._programme.named(values, np.maximum(low, least), high))

    def split(self, values: Amounts) -> tuple[LinearExpression, LinearExpression]:
        return self._programme.split(linear(values))

    def greater(self, one: Amounts, other: Amounts) -> LinearExpression:
        one, other = linear(one), linear(other)
        (low, high), (other_low, other_high) = self._range(one), self._range(other)
        if (low >= other_high).all():
            return one
        greatest = self._variables(np.maximum(low, other_low), np.maximum(high, other_high))
        self._programme.require(greatest - one, low=0.0)
        self._programme.require(greatest - other, low=0.0)
        return greatest

    def exceeds(self, power_kw: Amounts, limit_kw: float) -> LinearExpression:
        low_kw, high_kw = self._range(power_kw)
        if low_kw.item() > limit_kw + ROUNDING_KW or high_kw.item() <= limit_kw + ROUNDING_KW:
            return LinearExpression.fixed(super().exceeds(low_kw, limit_kw))
        above, within = self._variables(0.0, np.ones(1)), self._variables(0.0, np.ones(1))
        self._programme.require(above + within, 1.0, 1.0)
        self._programme.exclude(above.variable, within.variable)
        self._programme.band_indicators = np.append(self._programme.band_indicators, above.variable)
        self._programme.require(power_kw - above * (high_kw - limit_kw), high=limit_kw)
        return above

    def part(self, values: Amounts, span: slice) -> LinearExpression:
        inside = np.zeros(len(values), bool)
        inside[span] = True
        return linear(values).where(inside)

    def totals(self, values: Amounts, group: Ints, groups: int) -> LinearExpression:
        return linear(values).summed(group, groups)

    def priced(
        self, kwh: Amounts, per_kwh: Floats, weights: Amounts, group: Ints
    ) -> LinearExpression:
        """Relax the weighted mean price to any value between the lowest and the highest price."""
        kwh, weighs = linear(kwh), self._range(weights)[1] > 0
        lowest, highest = np.full(len(kwh), per_kwh.max()), np.full(len(kwh), per_kwh.min())
        np.minimum.at(lowest, group[weighs], per_kwh[weighs])
        np.maximum.at(highest, group[weighs], per_kwh[weighs])
        most_kwh = self._range(kwh)[1]
        varies = (highest - lowest > 1e-9) & (most_kwh > 0)
        spread = (highest - lowest)[varies]
        extra = self._variables(0.0, most_kwh[varies] * spread)
        self._programme.require(extra - kwh.where(varies) * spread, high=0.0)
        if varies.any():
            self.relaxed.append("exports that remain after netting get their most favourable price")
        return self.total(kwh * lowest) + self.total(extra)

    def shared_excess(self, kwh: Amounts, start_kwh: Amounts, per_kwh: Floats) -> LinearExpression:
        """Return a lower bound on the cost above a tier's start, as the shares are not linear.

        All of the excess pays the lowest rise in price. An entry with a higher rise also pays the
        difference on its own energy above `start_kwh`, which is never more than its share of the
        excess.
        """
        excess_kwh, used = self.positive(self.total(kwh) - start_kwh), self._range(kwh)[1] > 0
        if not (used.any() and self._range(excess_kwh)[1].any()):
            return linear(0.0)
        lowest, *higher = np.unique(per_kwh[used].round(12)).tolist()
        cost = excess_kwh * lowest
        for rise, step in zip(higher, np.diff([lowest, *higher]), strict=True):
            own_kwh = self.total(kwh.where(per_kwh.round(12) >= rise))
            cost += self.greater(own_kwh - start_kwh, 0.0) * step
            self.relaxed.append("the cost of tiers that differ by tariff period may be too low")
        return cost

    def peak(
        self, window: DemandWindow, mean_kw: LinearExpression, least_kw: float
    ) -> LinearExpression:
        """Return the peak of a window, or `least_kw` if that is higher.

        The mean of the N highest daily peaks is the lowest value, over all levels, of
        level + Σ max(daily peak − level, 0) / N (Ogryczak and Tamir, 2003).
        """
        low_kw, high_kw = self._range(mean_kw)
        least_kw, most_kw = max(least_kw, window.peak_kw(low_kw)), window.peak_kw(high_kw)
        if most_kw <= least_kw:
            return linear(least_kw)
        peak = self._variables(least_kw, np.array([most_kw]))
        may_count = np.zeros(len(mean_kw), bool)
        may_count[window.counted] = True
        if window.days == 1:
            may_count &= high_kw > least_kw
            ceiling_kw = LinearExpression.of(peak.variable.repeat(may_count.sum()))
        else:
            daily_kw = window.daily_kw(high_kw)
            level = self._variables(0.0, daily_kw.max(keepdims=True))
            above = self._variables(0.0, daily_kw)
            self._programme.require(peak - level - self.total(above) * (1 / window.days), low=0.0)
            counts = np.diff(window.day_starts, append=len(window.counted))
            ceiling_kw = LinearExpression.of(level.variable.repeat(len(window.counted)))
            ceiling_kw += LinearExpression.of(above.variable.repeat(counts))
        self._programme.require(mean_kw.where(may_count) - ceiling_kw, high=0.0)
        return peak


def linear(values: Amounts) -> LinearExpression:
    """Convert numbers to constant expressions, and return expressions unchanged."""
    return (
        values
        if isinstance(values, LinearExpression)
        else LinearExpression.fixed(np.array(values, float, ndmin=1))
    )
