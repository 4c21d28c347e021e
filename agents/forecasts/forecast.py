"""The forecasts that a policy can read at one decision."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.market.prices import Market
from ..hardware.cars import CarTable, ParkedCar
from ..hardware.premises import PremisesProfiles
from ..records.booking import Booking
from ..settings.site import Site
from .forecaster import ExpectedArrivals, Forecaster
from .outcomes import VisitOutcomes
from .visit_history import PastVisit, wanted_kwh


@dataclass(frozen=True)
class Forecast:
    """One lot's forecasts. Each is computed only when it is read."""

    forecaster: Forecaster
    _cars: Sequence[ParkedCar]
    _table: CarTable
    _site: Site
    _market: Market
    _step: int
    _now_h: float

    def outcomes(self, count: int | None = 8) -> VisitOutcomes:
        """Forecast how each plugged car's stay may go, from the most similar past visits.

        Args:
            count: How many outcomes to give for each car. None gives one for each similar visit.
        """
        outcomes = self.whole_visits.given(self._now_h, self.taken_kwh, self._needed_kwh)
        return outcomes.reduced(count) if count else outcomes

    @property
    def whole_visits(self) -> VisitOutcomes:
        """The forecast of each car's departure and total need, as made on its arrival."""
        visits = self.forecaster.of_plugged(self._cars)
        return self._as_known_to_lot(visits, self.taken_kwh + self._needed_kwh)

    @property
    def taken_kwh(self) -> Floats:
        """The energy that each car has received so far, measured at the plug."""
        return (self._table.stored_kwh - self._table.arrival_kwh) / self._table.charge_efficiency

    @property
    def _needed_kwh(self) -> Floats:
        table = self._table
        return np.maximum(table.target_kwh - table.stored_kwh, 0.0) / table.charge_efficiency

    def booked(
        self, bookings: Sequence[Booking], arrival_h: Sequence[float], count: int = 8
    ) -> VisitOutcomes:
        """Forecast the stays of booked cars that have not arrived, given their arrival times."""
        ratings_kw = [self._site.ratings_kw(b.vehicle, b.parking_only)[0] for b in bookings]
        visits = self.forecaster.on_arrival(zip(bookings, arrival_h, ratings_kw, strict=True))
        needed_kwh = np.array([wanted_kwh(booking.vehicle) for booking in bookings])
        from_h, nothing_kwh = np.maximum(arrival_h, self._now_h), np.zeros(len(bookings))
        return (
            self._as_known_to_lot(visits, needed_kwh)
            .given(from_h, nothing_kwh, needed_kwh)
            .reduced(count)
        )

    def _as_known_to_lot(self, visits: VisitOutcomes, needed_kwh: Floats) -> VisitOutcomes:
        """Use the cars' true needs in their forecasts, if the lot knows them."""
        if not self.forecaster.history.knows_need:
            return visits
        return visits._replace(needed_kwh=np.broadcast_to(needed_kwh[:, None], visits.chance.shape))

    @property
    def show_rate(self) -> float:
        """The probability that a booked car arrives."""
        return self.forecaster.history.prior.show_rate

    @property
    def comers(self) -> ExpectedArrivals:
        """The expected arrivals without a booking, for the rest of today and tomorrow."""
        cars = self.forecaster.expected_arrivals(self._step)
        later = cars.arrival_h > self._now_h
        return ExpectedArrivals(
            cars.arrival_h[later],
            cars.departure_h[later],
            cars.needed_kwh[later],
            cars.rating_kw[later],
            cars.chance,
        )

    @property
    def past(self) -> Sequence[PastVisit]:
        """The completed visits, oldest first, including a log's days before the run."""
        return self.forecaster.history.stays

    def profiles(self, steps: int) -> PremisesProfiles:
        """Forecast the building load and the solar output for `steps` steps, starting now."""
        return self.forecaster.profiles(self._step, min(self._step + steps, self._market.steps))

    @property
    def imported_kwh(self) -> Floats:
        """The import so far in each of `market.billing`'s demand intervals."""
        demand_meter = self.forecaster.demand_meter
        return demand_meter.imported_kwh.copy() if demand_meter else np.zeros(0)

    @property
    def paid_kw(self) -> Floats:
        """For each demand charge, the demand that this month will be billed for in any case."""
        demand_meter = self.forecaster.demand_meter
        return demand_meter.paid_kw(self._now_h).copy() if demand_meter else np.zeros(0)
