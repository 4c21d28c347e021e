"""A tariff's monthly charges, mapped onto the demand intervals and months of a run."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from ..basics.arrays import Flags, Floats, Ints, interval_of
from ..basics.calendar import Calendar
from .arithmetic import NUMBERS
from .charge_settings import Charges
from .demand_charges import BilledPeak, BillingDemand, DemandWindow, peaks_of
from .months import Month, clock_edges_h, months_of
from .netting import groups_of, net_energy
from .tariff import TariffPeriod, period_at
from .tiers import tiers_of


class Billing:
    """The demand intervals and months of a run, with the charges that apply to each.

    Attributes:
        edges_h: The boundaries of the intervals over which import is averaged.
        peaks: Every demand charge of every month.
        during: For each of the tariff's demand charges, the intervals that count in full.
        groups: Each month's groups of intervals, for netting and tiers.
        tiers: Each month's energy tiers, with the rise in price for each of its periods.
        billing_demands: For each month, the demands whose maximum sizes the tiers in kWh per kW.
    """

    def __init__(
        self,
        charges: Charges,
        periods: Sequence[TariffPeriod],
        calendar: Calendar,
        holidays: Sequence[date],
        fee_per_kwh: Floats,
    ) -> None:
        self.charges, self.fee_per_kwh = charges, fee_per_kwh
        self.edges_h = clock_edges_h(calendar, charges.demand_minutes / 60)
        self.hours, self._edges_h = np.diff(self.edges_h), self.edges_h.tolist()
        clock_s = calendar.wall_s(self.edges_h[:-1] + self.hours / 2)
        self.months = list(months_of(calendar, self.edges_h, clock_s))
        self._set_demand_charges(clock_s, holidays)
        periods = periods or [TariffPeriod(price_per_kwh=0.0)]
        period = _distinct(periods)[period_at(periods, clock_s, holidays)]
        self.groups = groups_of(charges.netting, self.months, period, clock_s)
        self.tiers = [
            tiers_of([periods[at] for at in np.unique(groups.period)], month)
            for month, groups in zip(self.months, self.groups, strict=True)
        ]

    def __repr__(self) -> str:
        return f"<Billing of {len(self.months)} months, with {len(self.peaks)} peaks>"

    def _set_demand_charges(self, clock_s: Floats, holidays: Sequence[date]) -> None:
        charges, always = self.charges.all_demand_charges, np.ones(len(clock_s), bool)
        day = np.maximum.accumulate(clock_s // 86_400).astype(np.intp)
        prorated = self.charges.part_month == "share"
        self.peaks: list[BilledPeak] = []
        self.during = np.zeros((len(charges), len(clock_s)), bool)
        self.billing_demands = [
            [BillingDemand(DemandWindow.of(month.intervals, always, day))] for month in self.months
        ]
        for number, charge in enumerate(charges):
            found = [times.contains(clock_s, holidays) for times in charge.during]
            counts = np.any(found, axis=0) if found else always
            for peak in peaks_of(number, charge, self.months, counts, day, prorated):
                if charge.per == "month" and not found and (charge.ratchet or charge.minimum_kw):
                    self.billing_demands[peak.due].append(peak.averaged[-1])
                if counts[peak.intervals].any() and not peak.price.is_free:
                    self.during[number, peak.own.counted] = True
                    self.peaks.append(peak)

    # Months

    def fixed(self, month: Month) -> float:
        """Return a month's fixed charges."""
        return self.charges.fixed_per_month * month.share + self.charges.fixed_per_day * month.days

    def minimum(self, month: Month) -> float:
        """Return a month's minimum charge."""
        charges = self.charges
        return max(charges.minimum_per_month * month.share, charges.minimum_per_day * month.days)

    def settles(self, due: int) -> bool:
        """Return whether a month ends the billing year. The run's last month always does."""
        month = self.months[due]
        return month is self.months[-1] or month.number == self.charges.settlement_month

    @property
    def couples_intervals(self) -> bool:
        """Whether the cost of a kWh can depend on the energy of other intervals."""
        charges = self.charges
        return bool(self.peaks or any(self.tiers) or charges.nets or charges.has_floor)

    @cached_property
    def rule_changes_h(self) -> Floats:
        """The times at which a month, a netting group, a demand window or a day of one begins."""
        starts = [np.flatnonzero(np.diff(self.during, axis=1).any(axis=0)) + 1]
        for month, groups in zip(self.months, self.groups, strict=True):
            changes = np.diff(groups.of_interval, prepend=-1)
            starts.append(month.intervals.start + np.flatnonzero(changes))
        starts += [peak.own.counted[peak.own.day_starts] for peak in self.peaks]
        return self.edges_h[np.unique(np.concatenate(starts))]

    def in_surplus(self, net_kwh: Floats) -> Flags:
        """Mark the intervals in which, under net metering, a further export would cancel no import.

        `net_kwh` is each interval's import less its export.
        """
        carries = [
            self.charges.export_credit == "kwh" and not self.settles(due)
            for due in range(len(self.months))
        ]
        imports, credit_kwh = [], None
        for month, groups, carried in zip(self.months, self.groups, carries, strict=True):
            kwh = groups.totals(net_kwh[month.intervals], NUMBERS)
            net = net_energy(groups, kwh, credit_kwh, NUMBERS)
            imports.append(net.billed_kwh > 0)
            credit_kwh = net.credit_kwh if carried else None
        for due in reversed(np.flatnonzero(carries).tolist()):
            imports[due] |= imports[due + 1][self.groups[due + 1].inherits]
        by_month = zip(imports, self.groups, strict=True)
        return ~np.concatenate([cancels[groups.of_interval] for cancels, groups in by_month])

    # Demand

    def interval_at(self, time_h: float) -> int:
        """Return the index of the demand interval that contains a time."""
        return min(bisect_right(self._edges_h, time_h), len(self.hours)) - 1

    def charged_at(self, time_h: Floats) -> Flags:
        """Return whether each demand charge (the first axis) applies at each of some times."""
        return self.during.take(interval_of(self.edges_h, time_h), axis=1, mode="clip")

    def peaks_at(self, interval: int) -> list[BilledPeak]:
        """Return the demand charges of the month or year that contains an interval."""
        return [peak for peak in self.peaks if peak.own_from <= interval < peak.intervals.stop]

    def marginal_per_kw(self, time_h: float, level_kw: Floats) -> Floats:
        """Estimate, for each demand charge, the cost of one more kW of daily peak above a level.

        It is the cost of drawing that kW on every day of the month at `time_h`, with VAT. A band's
        step is spread over the band below it. The later months of a rolling mean are included, as
        far as the run reaches. Those of a ratchet are not, as they depend on later peaks.
        """
        per_kw = np.zeros(len(self.during))
        for peak in self.peaks_at(self.interval_at(time_h)):
            power_kw = max(float(level_kw[peak.charge]), peak.averaged[-1].floor_kw)
            per_kw[peak.charge] = sum(
                other.price.slope(power_kw) / other.months
                for other in self.peaks
                if any(demand.own is peak.own for demand in other.averaged)
            )
        return np.maximum(per_kw, 0.0) * (1 + self.charges.vat)

    @property
    def steepest_per_kw(self) -> float:
        """The highest cost that one more kW can add to one demand charge."""
        return max((peak.price.steepest for peak in self.peaks), default=0.0)

    # Fees and taxes on each kWh

    def with_levies(self, per_kwh: Any, step: Any = slice(None)) -> Any:
        """Return the price that a lot pays: (price + fee + tax) × (1 + VAT)."""
        charges = self.charges
        return (per_kwh + self.fee_per_kwh[step] + charges.tax_per_kwh) * (1 + charges.vat)

    def without_levies(self, per_kwh: float, step: int) -> float:
        """Return a price of one step without its fee, tax and VAT."""
        charges = self.charges
        return per_kwh / (1 + charges.vat) - self.fee_per_kwh.item(step) - charges.tax_per_kwh


def _distinct(periods: Sequence[TariffPeriod]) -> Ints:
    """Map each tariff period to the first one with the same prices, as they are billed together."""
    terms = [(period.price_per_kwh, period.sell_per_kwh, period.tiers) for period in periods]
    return np.array([terms.index(own) for own in terms], np.intp)
