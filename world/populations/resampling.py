"""Random drivers like those of a log, drawn by a smoothed bootstrap.

Each day gets `scale` times the arrival rate of a logged day. Each new visit is a whole session from
a similar day, so that the time of day, the stay, the energy and what was declared keep their
dependence on one another without any model of it. Each logged owner becomes `scale` owners, who
come as often as the original and with the original's sessions.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...grid.basics.arrays import Flags, Floats, Ints
from ...grid.basics.calendar import Calendar, to_ticks, weekday_of
from ...grid.basics.errors import InputError
from ...grid.basics.input_limits import MAX_VEHICLES
from .arrival_rates import counts_around, daily_rates, round_randomly
from .drivers import DriverTable, Names

JITTER_H = 10 / 60
"""Standard deviation of the shift given to each visit, so that copies do not arrive together."""
NEARBY_DAYS = 28
"""A day's sessions are drawn from this many days before and after it, to keep the seasons."""
YEAR_DAYS = 364  # whole weeks


def resample_log(
    log: DriverTable, calendar: Calendar, scale: float, rng: np.random.Generator
) -> DriverTable:
    """Draw new drivers with the habits of those in `log`, `scale` times as many."""
    logged_day, hour = np.divmod(calendar.clock_h(log.arrival_h), 24)
    logged_day = logged_day.astype(int)
    earliest_h, latest_h = span_h(log, calendar)
    first, last = _days(calendar, 0.0, calendar.horizon_h - 1e-6)
    # No cars arrive on the last days of a replay, which only let parked cars leave.
    days = np.arange(first, 1 + (last if latest_h == np.inf else min(last, logged_day.max())))
    models = _model_days(days, logged_day, calendar, rng)
    counts = _arrivals(logged_day, models, calendar, scale, rng)

    owners = _OwnerCopies(log, scale, rng)
    weekend, stay_h = is_weekend(logged_day, calendar), log.departure_h - log.arrival_h
    chosen = [np.zeros(0, int)]
    for day, model, count in zip(days, models, counts, strict=True):
        if count:
            pool = np.flatnonzero(weekend == is_weekend(model, calendar))
            distance = np.abs(logged_day[pool] - model)
            pool = pool[distance <= max(NEARBY_DAYS, distance.min())]
            start_h = calendar.elapsed_h(24 * day + hour[pool])
            fits = (start_h >= earliest_h - 1e-6) & (start_h + stay_h[pool] <= latest_h + 1e-6)
            chosen.append(owners.choose(pool[fits] if fits.any() else pool, count, rng))
    donor = np.concatenate(chosen)

    arrival_h = calendar.elapsed_h(24 * days.repeat(counts) + hour[donor])
    arrival_h += rng.normal(0.0, JITTER_H, len(donor))
    arrival_h = arrival_h.clip(earliest_h, latest_h - stay_h[donor])
    order = arrival_h.argsort(kind="stable")
    donor = donor[order]
    drivers = _shifted(log[donor], to_ticks(arrival_h[order]) - log.arrival_h[donor])
    return replace(drivers, owner=owners.names(donor, drivers))


def span_h(log: DriverTable, calendar: Calendar) -> tuple[float, float]:
    """Return the times between which drawn visits lie.

    This is the log's own period, so that the same prices cover it. The limit is infinite on a side
    where the run has more days than the log.
    """
    start_h, end_h = log.arrival_h.min(), log.departure_h.max()
    first, last = _days(calendar, 0.0, calendar.horizon_h - 1e-6)
    first_logged, last_logged = _days(calendar, start_h, end_h)
    return -np.inf if first < first_logged else start_h, np.inf if last > last_logged else end_h


def weekdays(days: Ints, calendar: Calendar) -> Ints:
    """Return the weekday, from 0 for Monday, of days counted from the run's first."""
    return weekday_of(calendar.first_day + days)


def is_weekend(days: Ints, calendar: Calendar) -> Flags:
    """Flag the days, counted from the run's first, that are a Saturday or a Sunday."""
    return weekdays(days, calendar) >= 5


def _days(calendar: Calendar, *times_h: float) -> Ints:
    return (calendar.clock_h(np.array(times_h)) // 24).astype(int)


def _model_days(days: Ints, logged_day: Ints, calendar: Calendar, rng: np.random.Generator) -> Ints:
    """Choose the logged day whose arrival rate each of `days` takes.

    That is the day itself, or else the same day of another year, or else the same weekday in one
    of the log's last eight weeks.
    """
    first, last = logged_day.min(), logged_day.max()
    recent = np.arange(max(first, last + 1 - 2 * NEARBY_DAYS), last + 1)
    models = np.where((days < first) | (days > last), last - (last - days) % YEAR_DAYS, days)
    for weekday in range(7):
        unknown = (models < first) & (weekdays(days, calendar) == weekday)
        same_weekday = recent[weekdays(recent, calendar) == weekday]
        same_kind = recent[is_weekend(recent, calendar) == (weekday >= 5)]
        similar = next(found for found in (same_weekday, same_kind, recent) if len(found))
        # Each is used equally often, so that a drawn year has the log's mean.
        models[unknown] = rng.permutation(np.resize(rng.permutation(similar), unknown.sum()))
    return models


def _arrivals(
    logged_day: Ints, models: Ints, calendar: Calendar, scale: float, rng: np.random.Generator
) -> Ints:
    """Draw the number of arrivals on each day, from the rate of its model day."""
    first = logged_day.min()
    logged = np.bincount(logged_day - first)
    if (total := scale * logged[models - first].sum()) > MAX_VEHICLES:
        raise InputError(
            f"sessions.scale = {scale:g} makes {total:,.0f} visits, and the limit is "
            f"{MAX_VEHICLES:,}. Lower it, or shorten the run."
        )
    counts = np.zeros(len(models), int)
    for weekend in (False, True):
        similar = np.flatnonzero(is_weekend(first + np.arange(len(logged)), calendar) == weekend)
        if (own := is_weekend(models, calendar) == weekend).any():
            estimate, model = daily_rates(logged[similar]), models[own] - first
            rates = scale * estimate.draw(similar.searchsorted(model), rng)
            counts[own] = counts_around(
                rates, estimate.dispersion, scale * logged[model].sum(), rng
            )
    return counts


class _OwnerCopies:
    """The owners of a log, and the number of copies that each has in one drawn population."""

    def __init__(self, log: DriverTable, scale: float, rng: np.random.Generator) -> None:
        self._number, self._names = pd.factorize(log.owner)  # of each session's owner
        self._is_known = log.owner != log.ev
        copies = rng.permutation(round_randomly(np.full(len(self._names), scale), rng))[
            self._number
        ]
        self._copies = np.maximum(copies, 1)
        # An owner with no copy is drawn only if a day has no other sessions to draw.
        self._weight = np.where(self._is_known, np.maximum(copies, 1e-9), scale)

    def choose(self, pool: Ints, count: int, rng: np.random.Generator) -> Ints:
        """Choose one day's sessions from a pool.

        Systematic sampling, with each owner's sessions side by side, prevents an owner who comes
        once a day from being drawn twice.
        """
        place = rng.random(len(self._names))[self._number[pool]]
        pool = pool[np.lexsort((rng.random(len(pool)), place))]
        weight = self._weight[pool]
        return pool.repeat(round_randomly(weight * count / weight.sum(), rng))

    def names(self, donor: Ints, visits: DriverTable) -> Names:
        """Name the owner of each visit, such as `anna/2`. An owner's copies come in turn.

        A visit gets a new owner if its own is unknown, or is still parked from an earlier visit.
        """
        number = self._number[donor]
        copy = pd.Series(number).groupby(number).cumcount().to_numpy() % self._copies[donor]
        busy_until_h = pd.Series(visits.departure_h).groupby([number, copy]).cummax()
        parked = busy_until_h.groupby([number, copy]).shift().to_numpy() > visits.arrival_h
        names = self._names[number] + "/" + (copy + 1).astype(str).astype(object)
        return np.where(self._is_known[donor] & ~parked, names, visits.ev)


def _shifted(drivers: DriverTable, shift_h: Floats) -> DriverTable:
    """Return the same visits at other times, numbered from 1."""
    names = np.arange(1, len(drivers) + 1).astype(str).astype(object)
    times = ("arrival_h", "departure_h", "declared_arrival_h", "declared_departure_h")
    moved: dict[str, Any] = {name: to_ticks(getattr(drivers, name) + shift_h) for name in times}
    return replace(drivers, ev=names, **moved)
