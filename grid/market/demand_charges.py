"""Demand charges and capacity tariffs, which are all calculated in the same three stages.

1. A `DemandWindow` measures a peak: the mean of the N highest daily peaks of a month or a year.
2. A `BillingDemand` raises that peak to a minimum, and to a share of earlier peaks (a ratchet).
3. A `BilledPeak` takes the mean of the latest billing demands, and prices it by rates and bands.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from .arithmetic import NUMBERS, ROUNDING_KW, Amounts, BillArithmetic
from .charge_settings import DemandCharge
from .months import Month

UNLIMITED_KW = 1e9
"""Stands for any power at all. It is finite, so that it can be multiplied by a price of 0."""

Steps = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class DemandWindow:
    """The demand intervals in which one peak is measured.

    Attributes:
        counted: The positions of the intervals that count, in rising order.
        day_starts: Where each day begins in `counted`.
        days: How many of the highest daily peaks are averaged.
    """

    counted: Ints
    day_starts: Ints
    days: int

    @classmethod
    def of(cls, span: slice, counts: Flags, day: Ints, peak_days: int = 1) -> "DemandWindow":
        """Return the window of the intervals in `span` that count. `day` is each interval's day."""
        counted = span.start + np.flatnonzero(counts[span])
        day_starts = np.unique(day[counted], return_index=True)[1]
        return cls(counted, day_starts, min(peak_days, len(day_starts)))

    def daily_kw(self, mean_kw: Floats) -> Floats:
        """Return each day's peak, given the mean import in every interval of the run."""
        return np.maximum.reduceat(mean_kw[self.counted], self.day_starts)

    def peak_kw(self, mean_kw: Floats) -> float:
        """Return the mean of the highest daily peaks."""
        if not self.days:
            return 0.0
        return float(np.sort(self.daily_kw(mean_kw))[-self.days :].sum()) / self.days

    def free_kw(self, mean_kw: Floats, interval: int, allowed_kw: float) -> float:
        """Return the highest import from an interval on that keeps the peak in `allowed_kw`."""
        if self.days < 2:
            return allowed_kw
        daily_kw = self.daily_kw(mean_kw)
        today = self.day_starts.searchsorted(self.counted.searchsorted(interval), "right") - 1
        # If k new days enter the mean, the N - k highest of the old ones stay in it.
        entering = np.arange(1, min(self.days, len(daily_kw) - int(today)) + 1)
        staying_kw = np.append(0.0, np.sort(daily_kw)[::-1].cumsum())[self.days - entering]
        every_day_kw = ((self.days * allowed_kw - staying_kw) / entering).min()
        return float(max(every_day_kw, daily_kw[today]))


Measure = Callable[[DemandWindow], Amounts]
"""A function that returns the peak of a window."""


class BillingDemand(NamedTuple):
    """The greatest of a month's own peak, a floor, and `ratchet` × each earlier peak."""

    own: DemandWindow
    floor_kw: float = 0.0
    ratchet: float = 0.0
    earlier: tuple[DemandWindow, ...] = ()

    def kw(self, measure: Measure, arithmetic: BillArithmetic = NUMBERS) -> Amounts:
        """Return the billing demand, given a function that measures the peak of a window."""
        carried_kw = [measure(window) * self.ratchet for window in self.earlier]
        return reduce(arithmetic.greater, [measure(self.own), self.floor_kw, *carried_kw])


class DemandPrice(NamedTuple):
    """The cost of a billed power: base + Σ rise × max(power − start, 0) + Σ jumps below it.

    Attributes:
        rates: Pairs of a power, and by how much the rate per kW rises there. The first is at 0 kW.
        base: The amount of the lowest band.
        jumps: Pairs of a power, and by how much the amount rises above it.
    """

    rates: Steps
    base: float
    jumps: Steps

    @classmethod
    def of(cls, charge: DemandCharge, share: float) -> "DemandPrice":
        """Return the price of a charge, with all its amounts multiplied by `share`."""
        rates = [(0.0, charge.per_kw), *((tier.above_kw, tier.per_kw) for tier in charge.tiers)]
        bands = [(band.above_kw, band.amount) for band in charge.bands]
        if not bands or bands[0][0] > 0:
            bands.insert(0, (0.0, 0.0))
        return cls(_rises([(0.0, 0.0), *rates], share), bands[0][1] * share, _rises(bands, share))

    def cost(self, power_kw: Amounts, arithmetic: BillArithmetic = NUMBERS) -> Amounts:
        """Return the cost of a billed power."""
        by_rate = sum(arithmetic.positive(power_kw - kw) * rise for kw, rise in self.rates)
        by_band = sum(arithmetic.exceeds(power_kw, kw) * rise for kw, rise in self.jumps)
        return by_rate + by_band + self.base

    def rate(self, power_kw: float) -> float:
        """Return the rate per kW just above a power, without the bands."""
        return sum(rise for kw, rise in self.rates if kw <= power_kw + ROUNDING_KW)

    def slope(self, power_kw: float) -> float:
        """Return the rate, plus the step to the next band divided by the present band's width."""
        for (low_kw, _), (high_kw, rise) in pairwise([(0.0, 0.0), *self.jumps]):
            if power_kw <= high_kw + ROUNDING_KW:
                return self.rate(power_kw) + rise / (high_kw - low_kw)
        return self.rate(power_kw)

    def free_until_kw(self, power_kw: float) -> float:
        """Return the highest power that costs no more than `power_kw`."""
        charged = [max(kw, power_kw) for kw, _ in self.rates if self.rate(max(kw, power_kw)) > 0]
        bands = [kw for kw, rise in self.jumps if rise and power_kw <= kw + ROUNDING_KW]
        return max(min([*charged, *bands, UNLIMITED_KW]), power_kw)

    @property
    def steepest(self) -> float:
        """The highest rate, plus the highest step between bands."""
        highest_step = max((rise for _, rise in self.jumps), default=0.0)
        return max(0.0, *(self.rate(kw) for kw, _ in self.rates)) + highest_step

    @property
    def is_free(self) -> bool:
        return not (self.base or any(rise for _, rise in self.rates + self.jumps))

    @property
    def can_fall(self) -> bool:
        """Whether a higher power can cost less."""
        return any(self.rate(kw) < -1e-12 for kw, _ in self.rates)


class BilledPeak(NamedTuple):
    """One demand charge in one month or year.

    Attributes:
        charge: The charge's position among the tariff's.
        due: The index of the month in which it is billed.
        intervals: The intervals that it depends on. Those before `own_from` are of earlier months.
        averaged: The billing demands whose mean is billed. The last is its own.
        before_kw: The billing demands of months before the run that are also in that mean.
    """

    charge: int
    due: int
    intervals: slice
    own_from: int
    averaged: tuple[BillingDemand, ...]
    before_kw: tuple[float, ...]
    price: DemandPrice

    @property
    def own(self) -> DemandWindow:
        return self.averaged[-1].own

    @property
    def months(self) -> int:
        """How many billing demands are averaged."""
        return len(self.averaged) + len(self.before_kw)

    def billed_kw(self, measure: Measure, arithmetic: BillArithmetic = NUMBERS) -> Amounts:
        """Return the billed power, which is the mean of the billing demands."""
        in_run_kw = sum(demand.kw(measure, arithmetic) for demand in self.averaged)
        return (in_run_kw + sum(self.before_kw)) * (1 / self.months)

    def cost(self, power_kw: float) -> float:
        """Return the cost of a billed power."""
        return float(self.price.cost(power_kw))

    def free_kw(self, mean_kw: Floats, interval: int) -> float:
        """Return the highest import, from an interval on, that adds nothing to this charge."""

        def measure(window: DemandWindow) -> float:
            return window.peak_kw(mean_kw)

        own_kw = float(self.averaged[-1].kw(measure))
        billed_kw = float(self.billed_kw(measure)) if self.months > 1 else own_kw
        # Later months may average this one too, so it takes only its own share of the room.
        allowed_kw = own_kw + (self.price.free_until_kw(billed_kw) - billed_kw)
        return self.own.free_kw(mean_kw, interval, allowed_kw)


def peaks_of(
    number: int,
    charge: DemandCharge,
    months: Sequence[Month],
    counts: Flags,
    day: Ints,
    prorated: bool,
) -> Iterator[BilledPeak]:
    """Yield one charge for each month or year of a run. A `prorated` part month pays its share."""
    if charge.per == "year":
        for _, in_year in groupby(months, lambda month: month.serial // 12):
            year = list(in_year)
            span = slice(year[0].intervals.start, year[-1].intervals.stop)
            demand = BillingDemand(
                DemandWindow.of(span, counts, day, charge.peak_days), charge.minimum_kw
            )
            price = DemandPrice.of(charge, sum(month.share for month in year) / 12)
            yield BilledPeak(number, months.index(year[-1]), span, span.start, (demand,), (), price)
        return
    demands = list(_billing_demands(charge, months, counts, day))
    reach = charge.mean_months - 1 + (charge.ratchet_months if charge.ratchet else 0)
    for due, month in enumerate(months):
        if charge.months and month.number not in charge.months:
            continue
        averaged = tuple(demands[: due + 1][-charge.mean_months :])
        missing = charge.mean_months - len(averaged)
        before_kw = charge.earlier_peaks_kw[-missing:] if missing else ()
        share = month.share if prorated else 1.0
        if charge.daily_rate:
            share *= month.days / month.share
        yield BilledPeak(
            number,
            due,
            slice(months[max(due - reach, 0)].intervals.start, month.intervals.stop),
            month.intervals.start,
            averaged,
            tuple(max(kw, charge.minimum_kw) for kw in before_kw),
            DemandPrice.of(charge, share),
        )


def _billing_demands(
    charge: DemandCharge, months: Sequence[Month], counts: Flags, day: Ints
) -> Iterator[BillingDemand]:
    windows = [DemandWindow.of(month.intervals, counts, day, charge.peak_days) for month in months]
    for due, month in enumerate(months):
        # Positions below 0 are months before the run, and so index `earlier_peaks_kw`.
        looked_at = [
            due - back
            for back in range(1, charge.ratchet_months + 1 if charge.ratchet else 0)
            if (month.serial - back) % 12 + 1 in (charge.ratchet_from or range(1, 13))
        ]
        known = charge.earlier_peaks_kw
        before_kw = max((known[at] for at in looked_at if -len(known) <= at < 0), default=0.0)
        floor_kw = max(charge.minimum_kw, charge.ratchet * before_kw)
        earlier = tuple(windows[at] for at in looked_at if at >= 0)
        yield BillingDemand(windows[due], floor_kw, charge.ratchet, earlier)


def _rises(levels: Sequence[tuple[float, float]], share: float) -> Steps:
    return tuple((kw, (high - low) * share) for (_, low), (kw, high) in pairwise(levels))
