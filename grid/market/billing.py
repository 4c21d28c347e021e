"""A tariff's monthly charges, laid onto a run: which intervals count towards what."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Flags, Floats, interval_of
from ..basics.calendar import Calendar, snapped
from .charges import Charges, DemandCharge
from .tariff import Period, months_since_1970, period_at


class Month(NamedTuple):
    """The part of a calendar month that a run covers.

    Attributes:
        serial: Months since January 1970.
        intervals: Its demand intervals.
        days: How many days it has in the run, and `share` what part of the month that is.
    """

    serial: int
    intervals: slice
    end_h: float
    days: float
    share: float

    @property
    def name(self) -> str:
        return f"{np.datetime64(self.serial, 'M').item():%B %Y}"


class Peak(NamedTuple):
    """One demand charge in one month or year. It bills the highest of `weights` × mean import.

    Attributes:
        charge: The charge's position among the tariff's.
        due: The position of the month on whose bill it stands.
        intervals: Those that it looks at. The ones before `own_from` count by a ratchet.
        steps: Pairs of a power, and by how much the rate rises there. The first is at 0 kW.
    """

    charge: int
    due: int
    intervals: slice
    own_from: int
    weights: Floats
    steps: tuple[tuple[float, float], ...]

    def billed_kw(self, mean_kw: Floats) -> float:
        """The power that is paid for, given the mean import in every interval of the run."""
        return float((mean_kw[self.intervals] * self.weights).max())

    def cost(self, power_kw: float) -> float:
        """What a billed power costs."""
        return sum(rise * max(power_kw - above_kw, 0.0) for above_kw, rise in self.steps)


class Tier(NamedTuple):
    """A rise in one period's price, once a month's import passes `above_kwh + per_kw × peak`."""

    during: Flags
    above_kwh: float
    per_kw: float
    rise_per_kwh: float


class Billing:
    """The run's demand intervals and months, and what is charged on them.

    Attributes:
        edges_h: The boundaries of the intervals over which import is averaged.
        peaks: Every demand charge of every month.
        during: For each of the tariff's demand charges, the intervals that count in full.
        tiers: The energy tiers of each month.
    """

    def __init__(
        self,
        charges: Charges,
        periods: Sequence[Period],
        calendar: Calendar,
        holidays: Sequence[date],
        fee_per_kwh: Floats,
    ) -> None:
        self.charges, self.fee_per_kwh = charges, fee_per_kwh
        self.edges_h = _clock_edges_h(calendar, charges.demand_minutes / 60)
        self.hours, self._edges_h = np.diff(self.edges_h), self.edges_h.tolist()
        clock_s = calendar.wall_s(self.edges_h[:-1] + self.hours / 2)
        self.months = list(_months(calendar, self.edges_h, clock_s))
        self.peaks: list[Peak] = []
        self.during = np.zeros((len(charges.demand_charges), len(clock_s)), bool)
        for number, charge in enumerate(charges.demand_charges):
            found = [times.hold(clock_s, holidays) for times in charge.during]
            looked_at = np.any(found, axis=0) if found else np.ones(len(clock_s), bool)
            for peak in self._peaks(number, charge, looked_at):
                own = slice(peak.own_from, peak.intervals.stop)
                self.during[number, own] = looked_at[own]
                if peak.weights.any():
                    self.peaks.append(peak)
        period = period_at(periods, clock_s, holidays)
        self.tiers = [list(_tiers(periods, period[m.intervals], m)) for m in self.months]

    def __repr__(self) -> str:
        return f"<Billing of {len(self.months)} months, with {len(self.peaks)} peaks>"

    def _peaks(self, number: int, charge: DemandCharge, looked_at: Flags) -> Iterator[Peak]:
        for due, month in enumerate(self.months):
            if charge.per == "year":
                year = [m for m in self.months if m.serial // 12 == month.serial // 12]
                if month is year[-1]:
                    span = slice(year[0].intervals.start, month.intervals.stop)
                    steps = _rate_steps(charge, sum(m.share for m in year) / 12)
                    yield Peak(number, due, span, span.start, looked_at[span].astype(float), steps)
            elif month.serial % 12 + 1 in (charge.months or range(1, 13)):
                earlier = self.months[:due][-charge.ratchet_months :] if charge.ratchet else []
                counted = charge.ratchet_from or range(1, 13)
                parts = [
                    looked_at[m.intervals] * charge.ratchet * (m.serial % 12 + 1 in counted)
                    for m in earlier
                ]
                weights = np.concatenate([*parts, looked_at[month.intervals] * 1.0])
                span = slice(month.intervals.stop - len(weights), month.intervals.stop)
                share = month.share if self.charges.part_month == "share" else 1
                steps = _rate_steps(charge, share)
                yield Peak(number, due, span, month.intervals.start, weights, steps)

    def interval_at(self, time_h: float) -> int:
        """The demand interval that a moment falls in."""
        return min(bisect_right(self._edges_h, time_h), len(self.hours)) - 1

    def charged_at(self, time_h: Floats) -> Flags:
        """For each demand charge (the first axis), whether it looks at some moments."""
        return self.during.take(interval_of(self.edges_h, time_h), axis=1, mode="clip")

    def fixed(self, month: Month) -> float:
        """A month's fixed charges."""
        return self.charges.fixed_per_month * month.share + self.charges.fixed_per_day * month.days

    def tier_cost(self, due: int, imported_kwh: Floats) -> float:
        """What a month's energy costs beyond its first tier. Periods share each tier."""
        span = self.months[due].intervals
        energy_kwh = imported_kwh[span]
        total_kwh = float(energy_kwh.sum())
        peak_kw = float((energy_kwh / self.hours[span]).max())
        return sum(
            tier.rise_per_kwh * over_kwh * float(energy_kwh[tier.during].sum()) / total_kwh
            for tier in self.tiers[due]
            if (over_kwh := total_kwh - tier.above_kwh - tier.per_kw * peak_kw) > 0
        )

    # Fees and taxes on each kWh

    def with_levies(self, per_kwh: Any, step: Any = slice(None)) -> Any:
        """What a lot really pays for energy at some price."""
        charges = self.charges
        return (per_kwh + self.fee_per_kwh[step] + charges.tax_per_kwh) * (1 + charges.vat)

    def without_levies(self, per_kwh: float, step: int) -> float:
        """The inverse, in one step."""
        charges = self.charges
        return per_kwh / (1 + charges.vat) - self.fee_per_kwh.item(step) - charges.tax_per_kwh


def _clock_edges_h(calendar: Calendar, length_h: float) -> Floats:
    past_h = calendar.clock_h(np.zeros(1))[0] % length_h
    inner_h = snapped(
        np.arange(1, (calendar.horizon_h + past_h) / length_h + 1) * length_h - past_h
    )
    end_h = calendar.edges_h[-1]
    return np.concatenate([[0.0], inner_h[(inner_h > 0) & (inner_h < end_h)], [end_h]])


def _months(calendar: Calendar, edges_h: Floats, clock_s: Floats) -> Iterator[Month]:
    serials = np.maximum.accumulate(months_since_1970(clock_s))
    firsts = np.flatnonzero(np.diff(serials, prepend=-1)).tolist()
    for first, stop in pairwise([*firsts, len(serials)]):
        serial = int(serials[first])
        whole = np.diff(np.array([serial, serial + 1], "datetime64[M]").astype("datetime64[D]"))
        days = float(np.diff(calendar.wall_s(edges_h[[first, stop]]))[0]) / 86_400
        share = days / int(whole.astype(int)[0])
        yield Month(serial, slice(first, stop), edges_h.item(stop), days, share)


def _rate_steps(charge: DemandCharge, share: float) -> tuple[tuple[float, float], ...]:
    rises = np.diff([0.0, charge.per_kw, *(tier.per_kw for tier in charge.tiers)]) * share
    return tuple(zip([0.0, *(t.above_kw for t in charge.tiers)], rises.tolist(), strict=True))


def _tiers(periods: Sequence[Period], in_force: Any, month: Month) -> Iterator[Tier]:
    for position in np.unique(in_force[in_force >= 0]).tolist():
        price = periods[position].price_per_kwh
        for tier in periods[position].tiers:
            size = tier.above_kwh * (month.days if tier.per.endswith("day") else month.share)
            above_kwh, per_kw = (0.0, size) if tier.per.startswith("kw") else (size, 0.0)
            yield Tier(in_force == position, above_kwh, per_kw, tier.price_per_kwh - price)
            price = tier.price_per_kwh
