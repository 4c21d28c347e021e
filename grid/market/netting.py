"""Netting: exports that cancel imports of the same interval, hour or month."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats, Ints
from .arithmetic import Amounts, BillArithmetic
from .months import Month

_WEEK_S = 7 * 86_400


class NettingGroups(NamedTuple):
    """The groups of a month's intervals within which exports cancel imports.

    Attributes:
        of_interval: The group of each of the month's intervals.
        period: The tariff period of each group.
        inherits: For each group of the month before, the group that takes over its credit.
    """

    of_interval: Ints
    period: Ints
    inherits: Ints

    def totals(self, values: Amounts, arithmetic: BillArithmetic) -> Amounts:
        """Return the sum of the intervals' values in each group."""
        return arithmetic.totals(values, self.of_interval, len(self.period))

    def means(self, values: Floats) -> Floats:
        """Return the mean of the intervals' values in each group."""
        return np.bincount(self.of_interval, values) / np.bincount(self.of_interval)


class NetEnergy(NamedTuple):
    """A month's energy after netting, with an entry for each group.

    Attributes:
        billed_kwh: The import that is left to pay for.
        surplus_kwh: The export that cancelled no import of its group.
        redeemed_kwh: The import that was cancelled by the credit of earlier months.
        credit_kwh: The surplus, and what is left of that credit.
    """

    billed_kwh: Amounts
    surplus_kwh: Amounts
    redeemed_kwh: Amounts
    credit_kwh: Amounts


def net_energy(
    groups: NettingGroups, net_kwh: Amounts, credit_kwh: Amounts | None, arithmetic: BillArithmetic
) -> NetEnergy:
    """Bill each group's import less its export, and then use the credit of the month before."""
    short, surplus = arithmetic.split(net_kwh)
    if credit_kwh is None:
        return NetEnergy(short, surplus, np.zeros(len(groups.period)), surplus)
    credit = arithmetic.totals(credit_kwh, groups.inherits, len(groups.period))
    billed, unused = arithmetic.split(short - credit)
    return NetEnergy(billed, surplus, short - billed, unused + surplus)


def groups_of(
    netting: str | None, months: Sequence[Month], period: Ints, clock_s: Floats
) -> list[NettingGroups]:
    """Return each month's netting groups, given each interval's tariff period and local time."""
    key = period
    if netting == "interval":
        key = np.arange(len(period))
    elif netting == "hour":  # the minutes start again, even in an hour that the clock repeats
        key = np.cumsum(np.diff(clock_s % 3600, prepend=0.0) < 1)
    found = []
    for due, month in enumerate(months):
        span = month.intervals
        _, first, of_interval = np.unique(key[span], return_index=True, return_inverse=True)
        inherits = np.zeros(0, np.intp)
        if due and netting == "month":
            inherits = _successors(months[due - 1].intervals, span, period, clock_s)
        found.append(NettingGroups(of_interval, period[span][first], inherits))
    return found


def _successors(before: slice, after: slice, period: Ints, clock_s: Floats) -> Ints:
    """Return the group of the next month that takes over the credit of each group.

    A tariff period keeps its credit. When its season ends, the credit goes to the period that
    covers most of the same hours of the week.
    """
    periods, group = np.unique(period[after], return_inverse=True)
    hour_of_week = (clock_s % _WEEK_S // 3600).astype(np.intp)
    successors = []
    for own in np.unique(period[before]):
        same = period[after] == own
        if not same.any():
            same = np.isin(hour_of_week[after], hour_of_week[before][period[before] == own])
        successors.append(np.bincount(group[same], minlength=len(periods)).argmax())
    return np.array(successors, np.intp)
