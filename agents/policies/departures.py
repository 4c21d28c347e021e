"""When cars are likely to leave, judged without knowing any driver's plans."""

import math
from collections import deque
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from ...grid.basics.arrays import Floats
from ..planning.problem import Job
from ..records.booking import Driver
from ..records.visit import Visit
from .view import LotView

SAMPLE = 2000  # stays to imagine, and the most to remember
# What is assumed of an unknown site until it has been watched. It weighs as much as 20 cars.
_SPREAD = np.array([NormalDist().inv_cdf((rank + 0.5) / 20) for rank in range(20)])
PRIOR_ERRORS_H = 1.5 * _SPREAD
PRIOR_STAYS_H = 5.0 * np.exp(0.7 * _SPREAD)


class Departures:
    """Samples of how late owners leave against their word, and of how long the silent ones stay.

    They come from the scenario's population if it can be imagined, and otherwise from the cars
    that the lot has seen leave.
    """

    def __init__(
        self,
        imagine: Callable[[np.random.Generator], list[Driver]] | None,
        rng: np.random.Generator,
    ) -> None:
        self._errors_h = deque(PRIOR_ERRORS_H.tolist(), SAMPLE)
        self._stays_h = deque(PRIOR_STAYS_H.tolist(), SAMPLE)
        self._watched: dict[str, dict[str, tuple[float, float]]] | None = {}
        self._sorted: tuple[Floats, Floats] | None = None
        self.show_rate = 1.0
        if imagine:
            self._learn_from(_imagined(imagine, rng))

    def _learn_from(self, drivers: list[Driver]) -> None:
        if came := [driver for driver in drivers if not driver.stay.no_show]:
            self.show_rate, self._watched = len(came) / len(drivers), None
            errors_h = np.array([d.stay.departure_h - d.booking.departure_h for d in came])
            errors_h = errors_h[~np.isnan(errors_h)]
            stays_h = [driver.stay.departure_h - driver.stay.arrival_h for driver in came]
            self._sorted = np.sort(errors_h if len(errors_h) else PRIOR_ERRORS_H), np.sort(stays_h)

    def watch(self, lot: LotView) -> None:
        """Learn from the cars that have gone since the last step."""
        if self._watched is None:
            return
        times_h = zip(lot.arrival_h.tolist(), lot.declared_departure_h.tolist(), strict=True)
        here = dict(zip(lot.ev.tolist(), times_h, strict=True))
        left_h = lot.time_h - lot.step_h / 2
        for ev, (arrival_h, declared_h) in self._watched.get(lot.site.name, {}).items():
            if ev not in here:
                self._stays_h.append(left_h - arrival_h)
                if not math.isnan(declared_h):
                    self._errors_h.append(left_h - declared_h)
                self._sorted = None
        self._watched[lot.site.name] = here

    def job(self, visit: Visit, edges_h: Floats, most: int) -> Job:
        """A visit with up to `most` possible ends, given that it has lasted to `edges_h[0]`."""
        if self._sorted is None:
            self._sorted = np.sort(self._errors_h), np.sort(self._stays_h)
        errors_h, stays_h = self._sorted
        declared_h, now_h = visit.booking.departure_h, max(edges_h[0], visit.arrival_h)
        ends_h = visit.arrival_h + stays_h if math.isnan(declared_h) else declared_h + errors_h
        ends_h = ends_h[ends_h.searchsorted(now_h + 1e-9) :]
        if not len(ends_h):  # it has outstayed every car that we know of
            ends_h = np.array([now_h + edges_h[1] - edges_h[0]])
        # Leaving early costs far more than leaving late, so the early tail is cut finer.
        cuts = np.unique(np.round(np.linspace(0, 1, most + 1) ** 1.5 * len(ends_h)).astype(int))
        typical_h = np.minimum(ends_h[(cuts[:-1] + cuts[1:]) // 2], edges_h[-1])
        last_h = max(typical_h[-1], now_h)
        # Only the last end can fall inside a step; the others count from the nearest boundary.
        nearest = np.rint(np.interp(typical_h, edges_h, np.arange(len(edges_h)))).astype(int)
        earlier: dict[float, float] = {}
        for end_h, near_h, size in zip(typical_h, edges_h[nearest], np.diff(cuts), strict=True):
            if max(end_h, near_h) < last_h - 1e-9:
                earlier[near_h] = earlier.get(near_h, 0.0) + size / len(ends_h)
        chance = self.show_rate if visit.arrival_h > edges_h[0] else 1.0
        return Job(visit._replace(departure_h=last_h), list(earlier.items()), chance)


def _imagined(
    imagine: Callable[[np.random.Generator], list[Driver]], rng: np.random.Generator
) -> list[Driver]:
    drivers: list[Driver] = []
    for _ in range(50):
        drivers += imagine(rng)
        if len(drivers) >= SAMPLE:
            break
    return drivers
