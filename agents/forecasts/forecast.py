"""The forecasts that any policy may use, as they stand at one decision."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.market.prices import Market
from ..hardware.cars import Car, Cars
from ..hardware.premises import Profiles
from ..records.booking import Booking
from .forecaster import Comers, Forecaster, stacked
from .habits import Past, wanted_kwh
from .outcomes import Outcomes, Prospect, outcomes


@dataclass(frozen=True)
class Forecast:
    """What one lot expects. Nothing is worked out until it is asked for."""

    _forecaster: Forecaster
    _cars: Sequence[Car]
    _table: Cars
    _market: Market
    _step: int
    _now_h: float

    def outcomes(self, count: int = 8) -> Outcomes:
        """How each plugged car's stay may go.

        It is judged by its owner's last dozen stays, and by `count` quantiles of how far all
        drivers have strayed from their word.
        """
        table, bookings = self._table, (car.booking for car in self._cars)
        cars = self._forecaster.prospects(bookings, table.arrival_h, self._cars)
        taken_kwh = (table.stored_kwh - table.arrival_kwh) / table.charge_efficiency
        needed_kwh = np.maximum(table.target_kwh - table.stored_kwh, 0.0) / table.charge_efficiency
        return outcomes(cars, self._forecaster.habits, self._now_h, taken_kwh, needed_kwh, count)

    def booked(
        self, bookings: Sequence[Booking], arrival_h: Sequence[float], count: int = 8
    ) -> Outcomes:
        """The same for cars that have not come yet, if they come at some times."""
        habits = self._forecaster.habits
        cars = stacked([Prospect.of(*car, habits) for car in zip(bookings, arrival_h, strict=True)])
        needed_kwh = np.array([wanted_kwh(booking.vehicle) for booking in bookings])
        return outcomes(cars, habits, self._now_h, np.zeros(len(bookings)), needed_kwh, count)

    @property
    def only_strangers(self) -> bool:
        """Whether no plugged car's owner has declared a departure, or been here before."""
        habits, bookings = self._forecaster.habits, (car.booking for car in self._cars)
        return all(isnan(b.departure_h) and not habits.of_owner(b.owner) for b in bookings)

    @property
    def show_rate(self) -> float:
        """The chance that a car that is booked turns up."""
        return self._forecaster.habits.show_rate

    @property
    def comers(self) -> Comers:
        """The cars that may still come today and tomorrow with no booking."""
        cars = self._forecaster.comers(self._step)
        later = cars.arrival_h > self._now_h
        return Comers(
            cars.arrival_h[later],
            cars.departure_h[later],
            cars.needed_kwh[later],
            cars.rating_kw[later],
            cars.chance,
        )

    @property
    def past(self) -> Sequence[Past]:
        """The stays that are over, oldest first, with those of a log's days before the run."""
        return self._forecaster.habits.stays

    def profiles(self, steps: int) -> Profiles:
        """The building's power and the sun's, in this step and the ones after it."""
        return self._forecaster.profiles(self._step, min(self._step + steps, self._market.steps))

    @property
    def past_profiles(self) -> Profiles:
        """The same as they were, in each step up to this one."""
        return Profiles(*(kw[: self._step + 1].copy() for kw in self._forecaster.seen))

    @property
    def imported_kwh(self) -> Floats:
        """The import so far in each of `market.billing`'s demand intervals."""
        register = self._forecaster.register
        return register.imported_kwh.copy() if register else np.zeros(0)

    @property
    def paid_kw(self) -> Floats:
        """For each demand charge, the peak that this month is paid for already."""
        register = self._forecaster.register
        return register.paid_kw(self._now_h).copy() if register else np.zeros(0)
