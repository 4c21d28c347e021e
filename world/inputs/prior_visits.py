"""The past visits from which the lots' forecasts learn before a run starts."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...agents.forecasts.visit_history import SAMPLE, PastVisit, PriorVisits
from ...agents.records.booking import Driver
from ...agents.settings.site import Site
from ..populations.resampling import resample_log
from .run_inputs import Inputs

_MAX_RUNS = 50


def driver_sampler(inputs: Inputs) -> Callable[[np.random.Generator], list[Driver]] | None:
    """Return a function that draws drivers from the population or the log's earlier days."""

    def from_population(rng: np.random.Generator) -> list[Driver]:
        return list(inputs.draw_drivers(rng, rng)[0])

    def from_history(rng: np.random.Generator) -> list[Driver]:
        assert inputs.history is not None
        drawn = resample_log(inputs.history, inputs.calendar, 1.0, rng)
        return list(drawn.within(inputs.calendar.horizon_h))

    if inputs.is_random:
        return from_population
    return from_history if inputs.history else None


class PriorVisitSource:
    """Each lot's past visits: sampled runs if drivers are random, else the log's earlier days."""

    def __init__(self, inputs: Inputs, rng: np.random.Generator) -> None:
        self._history, self._profiles, self._rng = inputs.history, inputs.earlier_profiles, rng
        self._draw = inputs.draw_drivers if inputs.is_random else None
        # Sampled runs are shifted by whole weeks, or by whole days for a short run, so that they
        # keep their times of day.
        horizon_h = inputs.calendar.horizon_h
        unit_h = 168.0 if horizon_h >= 168 else 24.0
        self._period_h = math.ceil(horizon_h / unit_h) * unit_h

    @cached_property
    def _runs(self) -> list[list[Driver]]:
        runs: list[list[Driver]] = []
        while self._draw and sum(map(len, runs)) < SAMPLE and len(runs) < _MAX_RUNS:
            runs.append(list(self._draw(self._rng, self._rng)[0]))
        return runs

    def of(self, site: Site) -> PriorVisits:
        """Return the past visits of one lot."""
        stays, booked = [], 0
        for number, drivers in enumerate(self._runs or [list(self._history or ())], 1):
            own = [driver for driver in drivers if driver.booking.lot == site.name]
            visits = [_visit(site, driver) for driver in own if not driver.stay.no_show]
            if self._draw:
                visits = [_moved_to_past(visit, number, self._period_h) for visit in visits]
            stays += visits
            booked += len(own)
        stays.sort(key=lambda stay: stay.departure_h)
        show_rate, runs = (len(stays) / booked, len(self._runs)) if stays else (1.0, 0)
        return PriorVisits(stays, show_rate, runs, self._period_h, self._profiles.get(site.name))


def _visit(site: Site, driver: Driver) -> PastVisit:
    booking = driver.booking
    visit = PastVisit.of(driver, site.ratings_kw(driver.vehicle, booking.parking_only)[0])
    # In a log without owners, each owner is named after the visit, and the run reuses those names.
    return visit._replace(owner="") if booking.owner == booking.ev else visit


def _moved_to_past(visit: PastVisit, run: int, period_h: float) -> PastVisit:
    """Shift a visit of a sampled run into the past, under an owner that the real run lacks."""
    return visit._replace(
        owner=visit.owner and f"{visit.owner} of imagined run {run}",
        arrival_h=visit.arrival_h - run * period_h,
        departure_h=visit.departure_h - run * period_h,
        declared_departure_h=visit.declared_departure_h - run * period_h,
    )
