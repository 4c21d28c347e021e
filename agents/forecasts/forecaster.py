"""Forecast one lot's visits, future arrivals, building load and solar output."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import cycle, islice
from math import nan
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.market.prices import Market
from ..hardware.cars import ParkedCar
from ..hardware.connection import base_load_kw
from ..hardware.demand_meter import DemandMeter
from ..hardware.premises import PremisesProfiles
from ..records.booking import Booking
from .outcomes import VisitOutcomes
from .similar_days import HISTORY_DAYS, similar_days
from .similar_visits import SimilarVisits, unmanaged_kw
from .visit_history import PastVisit, VisitHistory, declared_kwh

LIKE_DAYS = 5  # a day's arrivals are forecast as the mean of this many similar days


class ExpectedArrivals(NamedTuple):
    """Cars that may arrive without a booking, as arrays. Each has the probability `chance`."""

    arrival_h: Floats
    departure_h: Floats
    needed_kwh: Floats
    rating_kw: Floats
    chance: float


class Forecaster:
    """Makes one lot's forecasts. It holds only past data, so it cannot reveal the future.

    Attributes:
        seen: The power of the building and the solar panels in each step so far.
        demand_meter: The lot's demand meter, if its bill has monthly charges.
    """

    def __init__(
        self,
        history: VisitHistory,
        demand_meter: DemandMeter | None,
        seen: PremisesProfiles | None,
        market: Market,
        gross: bool,
    ) -> None:
        self.seen = seen or PremisesProfiles(*np.broadcast_to(0.0, (2, market.steps)))
        self.history, self.demand_meter, self.has_premises = history, demand_meter, seen is not None
        self.step_h: float = market.step_h.item(0)
        self._market, self._gross = market, gross
        self._on_arrival: dict[int, Floats] = {}  # by ticket
        self._plugged: tuple[Sequence[ParkedCar], VisitOutcomes] | None = None
        self._expected: tuple[int, ExpectedArrivals] | None = None

    # The cars that are here, or booked

    @cached_property
    def _visits(self) -> SimilarVisits:
        return SimilarVisits(self.history, self._market)

    @property
    def visits(self) -> SimilarVisits:
        """The past visits, including those of cars that have just left."""
        self._visits.update()
        return self._visits

    def on_arrival(self, cars: Iterable[tuple[Booking, float, float]]) -> VisitOutcomes:
        """Forecast whole visits, each given by its booking, its arrival and its rating in kW."""
        visits = [
            PastVisit(
                b.owner, arrival_h, nan, b.departure_h, declared_kwh(b), nan, kw, False, b.charger
            )
            for b, arrival_h, kw in cars
        ]
        return self.visits.outcomes(self.visits.table(visits))

    def of_plugged(self, cars: Sequence[ParkedCar]) -> VisitOutcomes:
        """Return the forecasts that were made when these cars arrived."""
        if self._plugged is None or self._plugged[0] is not cars:
            known = self._on_arrival
            if new := [car for car in cars if car.ticket not in known]:
                made = self.on_arrival((c.booking, c.arrival_h, c.max_charge_kw) for c in new)
                known |= zip([car.ticket for car in new], np.stack(made, axis=1), strict=True)
            self._on_arrival = known = {car.ticket: known[car.ticket] for car in cars}
            rows = VisitOutcomes(*np.stack(list(known.values()), axis=1)) if cars else None
            self._plugged = cars, rows or self.on_arrival([])
        return self._plugged[1]

    # Arrivals without a booking

    def expected_arrivals(self, step: int) -> ExpectedArrivals:
        """Return the expected arrivals of today and tomorrow, taken from similar past days."""
        today = int(self._market.clock_h[step] // 24)
        if self._expected is None or self._expected[0] != today:
            self._expected = today, self._arrivals_from_similar_days(self._market.midnight_h(step))
        return self._expected[1]

    def _arrivals_from_similar_days(self, midnight_h: float) -> ExpectedArrivals:
        prior = self.history.prior
        stays = prior.stays if prior.runs else self.history.stays
        rows = [
            (s.arrival_h, s.departure_h, s.needed_kwh, s.rating_kw) for s in stays if s.unbooked
        ]
        cars = np.array(rows, float).reshape(-1, 4).T
        if prior.runs:
            cars[:2] -= cars[0] // prior.period_h * prior.period_h
            near = (cars[0] >= midnight_h) & (cars[0] < midnight_h + 48)
            return ExpectedArrivals(*cars[:, near], 1 / prior.runs)  # type: ignore[call-arg]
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
        return ExpectedArrivals(*np.hstack(parts), 1 / LIKE_DAYS)  # type: ignore[call-arg]

    # The building load and the solar output

    def recent(self, earlier_kw: Floats, run_kw: Floats, step: int) -> Floats:
        """Join the steps before the run to those up to `step`, and keep the last four weeks."""
        count = round(HISTORY_DAYS * 24 / self.step_h) + 1
        if step + 1 >= count:
            return run_kw[step + 1 - count : step + 1]
        return np.append(earlier_kw[step + 1 - count :], run_kw[: step + 1])

    @cached_property
    def earlier_cars_kw(self) -> Floats:
        """The cars' power in the known steps before the run, when they charged unmanaged."""
        if (profiles := self.history.prior.profiles) is None:
            return np.zeros(0)
        start_h = np.arange(-len(profiles.building_kw), 0, dtype=np.float64) * self.step_h
        return unmanaged_kw(self._visits.known, start_h, self.step_h)

    def recent_profiles(self, step: int) -> PremisesProfiles:
        """Return the building load and solar output of the last four weeks, up to a step."""
        earlier = self.history.prior.profiles or np.zeros((2, 0))
        return PremisesProfiles(
            *(self.recent(*kw, step) for kw in zip(earlier, self.seen, strict=True))
        )

    def recent_own_kw(self, step: int) -> Floats:
        """Return the building load less the solar output in the last four weeks, up to a step."""
        return base_load_kw(*self.recent_profiles(step), self._gross)

    def own_kw(self, step: int, stop: int) -> Floats:
        """Forecast the building load less the solar output, from `step` until `stop`."""
        return similar_days(self.recent_own_kw(step), self.step_h, stop - step).mean(axis=0)

    def profiles(self, step: int, stop: int) -> PremisesProfiles:
        """Forecast the building load and the solar output, each as the mean of similar days."""
        days_kw = (similar_days(kw, self.step_h, stop - step) for kw in self.recent_profiles(step))
        return PremisesProfiles(*(power_kw.mean(axis=0).clip(0) for power_kw in days_kw))
