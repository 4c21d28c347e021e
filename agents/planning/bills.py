"""A month's demand charges and energy tiers in a plan."""

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.market.billing import Billing
from .algebra import Linear
from .problem import Standing
from .programme import Programme


class MonthlyBills:
    """One lot's bills, for the months that a plan touches.

    Attributes:
        exact: False if the tiers had to be averaged over the tariff's periods.
    """

    def __init__(
        self,
        programme: Programme,
        billing: Billing,
        planned_kwh: Linear,
        span: slice,
        standing: Standing,
        weight: float,
    ) -> None:
        """`planned_kwh` is the import in every demand interval, of which the plan covers `span`."""
        self._programme, self._billing, self._span, self.exact = programme, billing, span, True
        self._weight = weight * (1 + billing.charges.vat)
        past_kwh = 0.0 if standing.imported_kwh is None else standing.imported_kwh
        self._energy_kwh = planned_kwh + past_kwh
        self._mean_kw = self._energy_kwh * (1 / billing.hours)
        for peak in billing.peaks:
            if self._touches(peak.intervals):
                least_kw = 0.0 if standing.peaks_kw is None else standing.peaks_kw[peak.charge]
                billed_kw = self._highest(peak.intervals, peak.weights, least_kw)
                for above_kw, rise in peak.steps:
                    self._pay(billed_kw - above_kw, rise)
        for due, month in enumerate(billing.months):
            if self._touches(month.intervals):
                self._pay(Linear.fixed(np.ones(1)), billing.fixed(month))
                self._tiers(due)

    def _touches(self, intervals: slice) -> bool:
        return bool(intervals.start < self._span.stop and self._span.start < intervals.stop)

    def _pay(self, amount: Linear, rate: float) -> None:
        self._programme.reward_positive(amount, np.array([-rate * self._weight]))

    def _spread(self, intervals: slice, values: Floats) -> Floats:
        whole = np.zeros(len(self._mean_kw))
        whole[intervals] = values
        return whole

    def _highest(self, intervals: slice, weights: Floats, least_kw: float) -> Linear:
        """A variable that is at least every weighted mean."""
        programme = self._programme
        means_kw = self._mean_kw * self._spread(intervals, weights)
        low_kw, high_kw = means_kw.range(programme.lower, programme.upper)
        least_kw = max(least_kw, float(low_kw.max()))
        peak = programme.variables(least_kw, np.array([max(least_kw, high_kw.max())]))
        may_pass = high_kw > least_kw
        programme.require(
            means_kw.where(may_pass) - Linear.of(peak.repeat(may_pass.sum())), high=0.0
        )
        return Linear.of(peak)

    def _tiers(self, due: int) -> None:
        month, tiers = self._billing.months[due], self._billing.tiers[due]
        ones = np.ones(month.intervals.stop - month.intervals.start)
        in_month_kwh = self._energy_kwh * self._spread(month.intervals, ones)
        total_kwh = in_month_kwh.summed(np.zeros(len(in_month_kwh), np.intp), 1)
        for tier in tiers:
            over_kwh = total_kwh - tier.above_kwh
            if tier.per_kw:
                over_kwh -= self._highest(month.intervals, ones, 0.0) * tier.per_kw
            self._pay(over_kwh, tier.rise_per_kwh * float(tier.during.mean()))
            alike = [other.during for other in tiers if np.allclose(other[1:], tier[1:])]
            self.exact &= bool(np.any(alike, axis=0).all())
