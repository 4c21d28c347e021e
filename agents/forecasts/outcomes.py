"""When each car may leave and what it may still take, as a few outcomes with their chances."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats, Ints
from ..records.booking import Booking
from .habits import OWN, Habits, declared_kwh

STRANGERS = 4.0  # all other drivers together weigh as much as this many of an owner's own stays


class Outcomes(NamedTuple):
    """A row for each car, and a column for each way in which its stay may go.

    Attributes:
        departure_h: When it leaves, which is after now.
        needed_kwh: What it would still take at the plug.
        chance: Each row sums to 1.
    """

    departure_h: Floats
    needed_kwh: Floats
    chance: Floats


class Prospect(NamedTuple):
    """What is known of a car as it arrives: its word, and its owner's own stays moved to today."""

    arrival_h: float
    declared_departure_h: float
    declared_kwh: float
    departures_h: Floats
    needs_kwh: Floats

    @classmethod
    def of(cls, booking: Booking, arrival_h: float, habits: Habits) -> "Prospect":
        """Some drivers keep their word, some a length of stay, and some an hour of leaving."""
        departures_h, needs_kwh = np.full((2, OWN), -np.inf)
        said_h, said_kwh = booking.departure_h, declared_kwh(booking)
        if own := habits.of_owner(booking.owner):
            came_h, left_h, declared_h, asked_kwh, took_kwh = np.array([s[1:6] for s in own]).T
            days_h = 24 * np.round((arrival_h - came_h) / 24)
            ends_h = [arrival_h + left_h - came_h, left_h + days_h, said_h + left_h - declared_h]
            departures_h[: len(own)] = _steadiest(ends_h)
            ratios = took_kwh / np.where(asked_kwh > 0, asked_kwh, np.nan)
            needs_kwh[: len(own)] = _steadiest([took_kwh, said_kwh * ratios])
        return cls(arrival_h, said_h, said_kwh, departures_h, needs_kwh)


def _steadiest(guesses: Sequence[Floats]) -> Floats:
    """The set of guesses that lie closest together. The first must have no NaN."""
    rows = np.array(guesses)
    spread = np.abs(rows - rows.mean(axis=1, keepdims=True)).sum(axis=1)
    return rows[np.where(np.isnan(spread), np.inf, spread).argmin()]


@lru_cache
def _cuts(count: int) -> tuple[Floats, Floats, Floats]:
    """Quantiles of departure, their chances, and the quantile of energy that goes with each.

    Leaving early costs far more than leaving late, so the early tail is cut finer. The energies
    are dealt out by the golden ratio, so that they do not rise with the departures.
    """
    edges = np.linspace(0, 1, count + 1) ** 1.5
    return (edges[:-1] + edges[1:]) / 2, np.diff(edges), (0.5 + np.arange(count) * 0.618034) % 1


def _beyond(ordered: Floats, least: Floats, quantiles: Floats) -> tuple[Floats, Floats]:
    """Quantiles of the samples above each least value, and what share those samples are."""
    first: Ints = ordered.searchsorted(least, "right")
    count = len(ordered) - first
    at = first[:, None] + (count[:, None] * quantiles).astype(np.intp)
    return ordered.take(at, mode="clip"), count / len(ordered)


def outcomes(
    cars: Prospect, habits: Habits, now_h: float, taken_kwh: Floats, needed_kwh: Floats, count: int
) -> Outcomes:
    """For cars that are still there. `cars` has an array in each field.

    Args:
        needed_kwh: What each seems to need, which is all there is to know if the lot is told.
        count: How many outcomes come from the stays of all drivers.
    """
    samples = habits.samples
    late, chances, large = _cuts(count)
    arrival_h, declared_h = np.asarray(cars.arrival_h), np.asarray(cars.declared_departure_h)
    silent, from_h = np.isnan(declared_h), np.maximum(arrival_h, now_h) + 1e-9
    errors_h, likely = _beyond(samples.errors_h, from_h - declared_h, late)
    ends_h = declared_h[:, None] + errors_h
    if silent.any():
        stays_h, lasting = _beyond(samples.stays_h, from_h - arrival_h, late)
        ends_h[silent] = (arrival_h[:, None] + stays_h)[silent]
        likely[silent] = lasting[silent]
    # One that has outstayed every car that we know of may leave at any moment.
    ends_h = np.maximum(ends_h, from_h[:, None] + 0.25 * (likely == 0)[:, None])
    own = cars.departures_h > from_h[:, None]
    if habits.knows_need:
        rest_kwh = np.repeat(needed_kwh[:, None], count + OWN, axis=1)
    else:
        said_kwh = np.maximum(cars.declared_kwh, 1e-9)
        ratios, hungry = _beyond(samples.ratios, taken_kwh / said_kwh, large)
        totals_kwh = ratios * said_kwh[:, None]
        if (mute := np.isnan(said_kwh)).any():
            usual_kwh, more = _beyond(samples.needs_kwh, taken_kwh, large)
            totals_kwh[mute], hungry[mute] = usual_kwh[mute], more[mute]
        likely = likely * hungry
        own &= cars.needs_kwh > taken_kwh[:, None]
        rest_kwh = np.hstack([totals_kwh, cars.needs_kwh]) - taken_kwh[:, None]
        rest_kwh = np.where(rest_kwh > 0, rest_kwh, needed_kwh[:, None]) * (needed_kwh > 0)[:, None]
    chance = np.hstack([(STRANGERS * likely[:, None] + 1e-9) * chances, own])
    departure_h = np.hstack([ends_h, np.where(own, cars.departures_h, ends_h[:, :1])])
    return Outcomes(departure_h, rest_kwh, chance / chance.sum(axis=1, keepdims=True))
