"""A site's measured load, and the least-squares fit of the cars' charging powers to it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...agents.settings.site import Site
from ...grid.basics.arrays import Flags, Floats, Ints, expand_ranges
from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import InputError
from ..populations.drivers import DriverTable
from ..populations.logged_power import min_power_kw, need_kwh, ratings_kw

FOLDS = 4  # for cross-validation: every fourth day is left out in turn
# The fit tries powers from 6 A on one phase up to the charger's rating.
_SLOWEST_KW, _CHOICES, _ROUNDS = 1.4, 57, 10


class MeasuredLoad(NamedTuple):
    """The meter's intervals that lie within the run.

    Attributes:
        day: The local day of each interval, counted from the run's first.
        held_out_rmse_kw: If powers were fitted, the error on days that the fit had not seen.
    """

    start_h: Floats
    end_h: Floats
    energy_kwh: Floats
    day: Ints
    held_out_rmse_kw: float | None = None


def measured_load(
    table: pd.DataFrame, calendar: Calendar, files: str, notes: list[str]
) -> MeasuredLoad:
    """Select the meter's intervals that lie within the run, in hours from its start."""
    if calendar.start is None:
        raise InputError(
            f"{files}: meter data needs a run with dates. Give --sessions, or set start."
        )
    start_h, end_h = calendar.hours(table["start"]), calendar.hours(table["end"])
    inside = (start_h >= 0) & (end_h <= calendar.horizon_h)
    if not inside.any():
        raise InputError(
            f"{files} covers {calendar.describe(start_h[0])} to {calendar.describe(end_h[-1])}, "
            f"but the run covers {calendar.describe(0)} to "
            f"{calendar.describe(calendar.horizon_h)}. Give meter data for the same days."
        )
    if outside := int((~inside).sum()):
        notes.append(
            f"{outside:,} of the meter's {len(inside):,} intervals lie outside the run and are "
            "not used."
        )
    day = (calendar.clock_h(start_h[inside]) // 24).astype(np.intp)
    return MeasuredLoad(
        start_h[inside], end_h[inside], table["energy_kwh"].to_numpy(float)[inside], day
    )


def fit_car_powers(
    drivers: DriverTable,
    named: Flags,
    sites: tuple[Site, ...],
    measured: MeasuredLoad,
    notes: list[str],
) -> tuple[DriverTable, MeasuredLoad]:
    """Fit each owner's charging power so that uncontrolled charging best matches the meter.

    The fit minimises Σ hours × (simulated kW − measured kW)² over the meter's intervals, and is
    scored by cross-validation. Sessions that have no `named` owner share one power.
    """
    if len(np.unique(measured.day)) < FOLDS:
        raise InputError(
            f"meter.fit needs at least {FOLDS} days of meter data, because it tests the fit on "
            "days that it leaves out."
        )
    fit = _CarPowerFit(drivers, named, sites, measured)
    fold = np.unique(measured.day, return_inverse=True)[1] % FOLDS
    unseen_kw = np.zeros(len(fold))
    for left_out in range(FOLDS):
        unseen_kw[fold == left_out] = fit.errors_kw(fit.best_kw(fold != left_out))[fold == left_out]
    max_kw = fit.best_kw(np.ones(len(fold), bool))
    notes.append(
        f"The charging power of {len(fit.owners):,} owners' cars is fitted to the meter. The fit "
        "assumes that every car charged at full power from its arrival. To judge the fit, use the "
        "error on the days that were left out of it."
    )
    held_out_rmse_kw = float(np.sqrt(np.average(unseen_kw**2, weights=fit.hours)))
    drivers = replace(drivers, max_kw=max_kw, declared_max_kw=max_kw)
    return drivers, measured._replace(held_out_rmse_kw=held_out_rmse_kw)


class _CarPowerFit:
    """A least-squares fit by coordinate descent: one owner's power is changed at a time."""

    def __init__(
        self, drivers: DriverTable, named: Flags, sites: tuple[Site, ...], measured: MeasuredLoad
    ) -> None:
        self.hours = measured.end_h - measured.start_h
        self._measured_kw = measured.energy_kwh / self.hours
        self._start_kw = ratings_kw(drivers, sites)
        self._max_kw = ratings_kw(replace(drivers, max_kw=np.full(len(drivers), np.inf)), sites)
        self._min_kw = np.minimum(min_power_kw(drivers), self._max_kw)
        self._need_kwh = need_kwh(drivers)
        # One entry for each car and each interval that its stay touches.
        first = measured.end_h.searchsorted(drivers.arrival_h, "right")
        count = np.maximum(measured.start_h.searchsorted(drivers.departure_h) - first, 0)
        self._car, self._at = car, at = expand_ranges(first, count)
        came_h = drivers.arrival_h[car]
        stay_h = (drivers.departure_h - drivers.arrival_h)[car]
        self._from_h = (measured.start_h[at] - came_h).clip(0, stay_h)
        self._to_h = (measured.end_h[at] - came_h).clip(0, stay_h)
        self._owner = pd.factorize(np.where(named, drivers.owner, ""))[0]
        self.owners = pd.Series(car).groupby(self._owner[car]).indices

    def _load_kw(self, entries: Ints, power_kw: Floats) -> Floats:
        need_kwh = self._need_kwh[self._car[entries]]
        by_end_kwh = np.minimum(power_kw * self._to_h[entries], need_kwh)
        by_start_kwh = np.minimum(power_kw * self._from_h[entries], need_kwh)
        return (by_end_kwh - by_start_kwh) / self.hours[self._at[entries]]

    def errors_kw(self, power_kw: Floats) -> Floats:
        """Return the simulated load minus the measured load, for given powers of the cars."""
        load_kw = self._load_kw(np.arange(len(self._car)), power_kw[self._car])
        return np.bincount(self._at, load_kw, len(self.hours)) - self._measured_kw

    def best_kw(self, seen: Flags) -> Floats:
        """Fit each car's power to the `seen` intervals. Every car can still get its energy."""
        power_kw, weights = self._start_kw.copy(), self.hours * seen
        errors_kw = self.errors_kw(power_kw)
        for _ in range(_ROUNDS):
            before_kw = power_kw.copy()
            for owner, entries in self.owners.items():
                self._improve(self._owner == owner, entries, power_kw, errors_kw, weights)
            if np.array_equal(before_kw, power_kw):
                break
        return power_kw

    def _improve(
        self, own: Flags, entries: Ints, power_kw: Floats, errors_kw: Floats, weights: Floats
    ) -> None:
        """Give one owner the best of the candidate powers, and update the errors in place."""
        cars = self._car[entries]
        intervals, place = np.unique(self._at[entries], return_inverse=True)
        choices_kw = np.linspace(_SLOWEST_KW, self._max_kw[own].max(), _CHOICES)
        tried_kw = choices_kw[:, None].clip(self._min_kw[cars], self._max_kw[cars])
        more_kw = self._load_kw(entries, tried_kw) - self._load_kw(entries, power_kw[cars])
        changes_kw = np.array([np.bincount(place, row) for row in more_kw])
        now_kw = errors_kw[intervals]
        gains = ((now_kw**2 - (now_kw + changes_kw) ** 2) * weights[intervals]).sum(axis=1)
        if gains[best := gains.argmax()] > 1e-9:
            power_kw[own] = choices_kw[best].clip(self._min_kw[own], self._max_kw[own])
            errors_kw[intervals] += changes_kw[best]
