"""What the lots know of their drivers before a run."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from ...agents.forecasts.habits import SAMPLE, Experience, Past
from ...agents.hardware.site import Site
from ...agents.records.booking import Driver
from ..populations.fitted import drawn_like
from .prepared import Inputs

_MOST_RUNS = 50


def imagining(inputs: Inputs) -> Callable[[np.random.Generator], list[Driver]] | None:
    """A way to draw other drivers: from the population, or like a log's earlier days."""

    def from_population(rng: np.random.Generator) -> list[Driver]:
        return list(inputs.draw_drivers(rng, rng)[0])

    def from_history(rng: np.random.Generator) -> list[Driver]:
        assert inputs.history is not None
        drawn = drawn_like(inputs.history, inputs.calendar, 1.0, rng)
        return list(drawn.within(inputs.calendar.horizon_h))

    if inputs.is_random:
        return from_population
    return from_history if inputs.history else None


class Experiences:
    """Imagined runs if the drivers are drawn, and else a log's earlier days."""

    def __init__(self, inputs: Inputs, rng: np.random.Generator) -> None:
        self._history, self._rng = inputs.history, rng
        self._draw = inputs.draw_drivers if inputs.is_random else None

    @cached_property
    def _runs(self) -> tuple[list[Driver], int]:
        drivers: list[Driver] = [] if self._draw else list(self._history or ())
        runs = 0
        while self._draw and len(drivers) < SAMPLE and runs < _MOST_RUNS:
            drivers += self._draw(self._rng, self._rng)[0]
            runs += 1
        return drivers, runs

    def of(self, site: Site) -> Experience:
        """One lot's part."""
        drivers, runs = self._runs
        own = [driver for driver in drivers if driver.booking.lot == site.name]
        stays = _stays(site, (driver for driver in own if not driver.stay.no_show))
        if not runs:
            stays.sort(key=lambda stay: stay.departure_h)
        return Experience(stays, len(stays) / len(own), runs) if stays else Experience()


def _stays(site: Site, drivers: Iterable[Driver]) -> list[Past]:
    def past(driver: Driver) -> Past:
        booking = driver.booking
        stay = Past.of(driver, site.ratings_kw(driver.vehicle, booking.parking_only)[0])
        # A log with no owners names each after its visit, and the run's visits reuse those numbers.
        return stay._replace(owner="") if booking.owner == booking.ev else stay

    return [past(driver) for driver in drivers]
