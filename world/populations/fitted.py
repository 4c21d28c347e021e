"""A population fitted to a log, by a smoothed bootstrap.

Each day gets `scale` times the arrivals that the log has on that day. Each new driver is a whole
session drawn from the same weekday, so that the time of day, the stay, the energy and what was
declared keep their dependence on one another without any model of it.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...grid.basics.arrays import Floats, Ints
from ...grid.basics.calendar import Calendar, snapped
from ...grid.basics.errors import InputError
from ...grid.basics.limits import MAX_VEHICLES
from .drivers import Drivers

JITTER_H = 10 / 60
"""Standard deviation of the shift given to each visit, so that copies do not arrive together."""


def drawn_like(log: Drivers, calendar: Calendar, scale: float, rng: np.random.Generator) -> Drivers:
    """New drivers with the habits of those in `log`, `scale` times as many."""
    clock_h = calendar.clock_h(log.arrival_h)
    day = (clock_h // 24).astype(int)
    first, last = _days(calendar, 0.0, calendar.horizon_h - 1e-6)
    (last_logged,) = _days(calendar, log.departure_h.max())
    days = np.arange(first, last + 1)
    models = _model_days(days, day.min(), last_logged, day, calendar, rng)
    own, new_day = _places(day, days, models, scale, rng)

    donor = _same_weekday(day, own, rng)
    jitter_h = rng.normal(0.0, JITTER_H, len(own))
    arrival_h = snapped(calendar.elapsed_h(clock_h[donor] % 24 + 24 * new_day))
    shift_h = arrival_h - log.arrival_h[donor] + jitter_h
    earliest_h, latest_h = span_h(log, calendar)
    outside = log.arrival_h[donor] + shift_h < earliest_h
    outside |= log.departure_h[donor] + shift_h > latest_h
    donor = np.where(outside, own, donor)
    shift_h = np.where(outside, 24 * (new_day - day[own]) + jitter_h, shift_h)
    shift_h = shift_h.clip(earliest_h - log.arrival_h[donor], latest_h - log.departure_h[donor])

    order = np.argsort(log.arrival_h[donor] + shift_h, kind="stable")
    return _moved(log[donor[order]], shift_h[order])


def span_h(log: Drivers, calendar: Calendar) -> tuple[float, float]:
    """The times between which drawn visits lie.

    That is the log's own span, so that the same prices cover it, except on a side where the run
    has days that the log has not.
    """
    start_h, end_h = log.arrival_h.min(), log.departure_h.max()
    first, last = _days(calendar, 0.0, calendar.horizon_h - 1e-6)
    first_logged, last_logged = _days(calendar, start_h, end_h)
    return -np.inf if first < first_logged else start_h, np.inf if last > last_logged else end_h


def _days(calendar: Calendar, *times_h: float) -> Ints:
    return (calendar.clock_h(np.array(times_h)) // 24).astype(int)


def _model_days(
    days: Ints, first: int, last: int, day: Ints, calendar: Calendar, rng: np.random.Generator
) -> Ints:
    """The logged day that each of `days` is as busy as: itself, or beyond the log one like it."""
    logged = np.arange(first, day.max() + 1)
    start_weekday = calendar.times(np.zeros(1))[0].weekday()
    weekend = (logged + start_weekday) % 7 >= 5
    models = days.copy()
    for at in np.flatnonzero((days < first) | (days > last)):
        same_weekday = logged[(logged - days[at]) % 7 == 0]
        same_kind = logged[weekend == ((days[at] + start_weekday) % 7 >= 5)]
        models[at] = rng.choice(next(d for d in (same_weekday, same_kind, logged) if len(d)))
    return models


def _places(
    day: Ints, days: Ints, models: Ints, scale: float, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """For each new visit, a logged session of its model day, and the day on which it comes."""
    order = day.argsort(kind="stable")
    starts, ends = (day[order].searchsorted(models, side) for side in ("left", "right"))
    expected = np.cumsum(ends - starts) * scale
    if expected[-1] > MAX_VEHICLES:
        raise InputError(
            f"sessions.scale = {scale:g} makes {expected[-1]:,.0f} visits, and the limit is "
            f"{MAX_VEHICLES:,}. Lower it, or shorten the run."
        )
    # Rounding the running total, from a random start, keeps each day and the whole within one.
    counts = np.diff(np.floor(expected + rng.random()), prepend=0).astype(int)
    at = np.repeat(np.arange(len(days)), counts)
    return order[rng.integers(starts[at], ends[at])], days[at]


def _same_weekday(day: Ints, own: Ints, rng: np.random.Generator) -> Ints:
    """A random session from the same weekday as each of `own`."""
    weekday = day % 7
    order = weekday.argsort(kind="stable")
    bounds = weekday[order].searchsorted(np.arange(8))
    return order[rng.integers(bounds[weekday[own]], bounds[weekday[own] + 1])]


def _moved(drivers: Drivers, shift_h: Floats) -> Drivers:
    """The same visits at other times, each by a new owner."""
    names = np.arange(1, len(drivers) + 1).astype(str).astype(object)
    times = ("arrival_h", "departure_h", "declared_arrival_h", "declared_departure_h")
    moved: dict[str, Any] = {name: snapped(getattr(drivers, name) + shift_h) for name in times}
    return replace(drivers, ev=names, owner=names, **moved)
