"""All that one lot expects: of its cars, of those to come, of its building and of the sun."""

from collections.abc import Iterable, Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats, interval_of
from ...grid.market.prices import Market
from ..hardware.premises import Profiles
from ..hardware.register import Register
from ..records.booking import Booking
from .habits import OWN, Habits, Past
from .outcomes import Prospect

LIKE_DAYS = 5  # a day is expected to be like the mean of this many of its kind


class Comers(NamedTuple):
    """Cars that may come without a booking, as arrays. Each comes with the same `chance`."""

    arrival_h: Floats
    departure_h: Floats
    needed_kwh: Floats
    rating_kw: Floats
    chance: float


class Forecaster:
    """It holds nothing but what the lot has seen, so it cannot tell the future."""

    def __init__(
        self, habits: Habits, register: Register | None, seen: Profiles | None, market: Market
    ) -> None:
        self.seen = seen or Profiles(*np.broadcast_to(0.0, (2, market.steps)))
        self.habits, self.register = habits, register
        self._market = market
        self._prospects: dict[str, Prospect] = {}
        self._stacked: tuple[object, Prospect] | None = None
        self._comers: tuple[int, Comers] | None = None

    # The cars that are here

    def prospects(self, bookings: Iterable[Booking], arrival_h: Floats, key: object) -> Prospect:
        """Some cars, with an array in each field. While `key` is the same, so are they."""
        if self._stacked is None or self._stacked[0] is not key:
            known = self._prospects
            self._prospects = {
                booking.ev: known.get(booking.ev) or Prospect.of(booking, time_h, self.habits)
                for booking, time_h in zip(bookings, arrival_h.tolist(), strict=True)
            }
            self._stacked = key, stacked(list(self._prospects.values()))
        return self._stacked[1]

    # Those to come

    def comers(self, step: int) -> Comers:
        """Those of today and tomorrow: the cars of recent days of the same kind, moved."""
        today = int(self._market.clock_h[step] // 24)
        if self._comers is None or self._comers[0] != today:
            self._comers = today, self._moved(self._market.midnight_h(step))
        return self._comers[1]

    def _moved(self, midnight_h: float) -> Comers:
        imagined, runs = self.habits.imagined
        cars = columns_of([stay for stay in imagined or self.habits.stays if stay.unbooked])
        if runs:
            near = (cars[0] >= midnight_h) & (cars[0] < midnight_h + 48)
            return Comers(*cars[:, near], 1 / runs)  # type: ignore[call-arg]
        day = (cars[0] - midnight_h) // 24
        seen = np.arange(-1, day.min(initial=0) - 1, -1)
        parts = [np.zeros((4, 0))]
        for ahead in (0, 1):
            # The same weekday is best, but until there are some, any day will do.
            weeks = seen[(seen - ahead) % 7 == 0][:LIKE_DAYS]
            models = weeks if len(weeks) else seen[:LIKE_DAYS]
            for model in islice(cycle(models), LIKE_DAYS):
                moved = cars[:, day == model]
                moved[:2] += 24 * (ahead - model)  # the arrivals and departures
                parts.append(moved)
        return Comers(*np.hstack(parts), 1 / LIKE_DAYS)  # type: ignore[call-arg]

    # The building and the sun

    def profiles(self, step: int, stop: int) -> Profiles:
        """Their power from this step until another.

        The sun will be as on the last week's mean day. The building will be as a week before, or
        failing that a day before. Both differ from that as they do now, but less with each hour.
        """
        time_h = self._market.edges_h[step:stop]
        ahead_h = time_h - time_h[0]

        def earlier(seen_kw: Floats, period_h: float, count: int) -> Floats:
            back_h = period_h * (ahead_h // period_h + np.arange(1, count + 1)[:, None])
            at = interval_of(self._market.edges_h, time_h - back_h + 1e-9)
            known = at >= 0
            with np.errstate(invalid="ignore"):
                return (seen_kw[at] * known).sum(axis=0) / known.sum(axis=0)

        building, solar = self.seen
        building_kw = earlier(building, 168, 1)
        building_kw = np.where(np.isnan(building_kw), earlier(building, 24, 1), building_kw)
        building_kw = np.nan_to_num(building_kw, nan=building[step])
        solar_kw = np.nan_to_num(earlier(solar, 24, 7))
        fading = np.exp(-ahead_h / 2)
        building_kw += (building[step] - building_kw[0]) * fading
        solar_kw += (solar[step] - solar_kw[0]) * fading
        return Profiles(building_kw.clip(0), solar_kw.clip(0))


def stacked(prospects: Sequence[Prospect]) -> Prospect:
    """Several as one, with an array in each field."""
    if not prospects:
        return Prospect(*np.zeros((3, 0)), *np.zeros((2, 0, OWN)))
    return Prospect(*map(np.array, zip(*prospects, strict=True)))  # type: ignore[arg-type]


def columns_of(stays: Iterable[Past]) -> Floats:
    """Four rows: the arrivals, departures, needs and ratings of some stays."""
    rows = [(stay.arrival_h, stay.departure_h, stay.needed_kwh, stay.rating_kw) for stay in stays]
    return np.array(rows, float).reshape(-1, 4).T
