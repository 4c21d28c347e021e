"""The cars as a lot sees them when it knows only what their drivers declared."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import isnan

import numpy as np

from ..hardware.car_batteries import NEGLIGIBLE_KWH, PowerBounds
from ..hardware.cars import ParkedCar
from ..records.booking import Booking
from .visit_history import VisitHistory, declared_kwh


class DeclaredView:
    """Hides each car's true energy need from a policy.

    A car appears to need its declared energy, and at least one more step of charging until it
    stops drawing power. If nothing was declared, the owner's usual energy is used, or the site's.
    """

    def __init__(self, history: VisitHistory, step_h: float) -> None:
        self._history, self._step_h = history, step_h
        self._known: dict[int, tuple[ParkedCar, tuple[float, ...]]] = {}  # by ticket
        self._may_discharge = False
        self._found_full: set[int] = set()
        self._real: Sequence[ParkedCar] = ()
        self._cars: list[ParkedCar] = []
        self._fixed_kwh = np.zeros((8, 0))  # what `_declared` gives, with a column for each car

    def seen(
        self, bounds: PowerBounds, cars: Sequence[ParkedCar], expected: Mapping[str, Booking]
    ) -> tuple[PowerBounds, Sequence[ParkedCar], Mapping[str, Booking]]:
        """Return the plugged cars and the open bookings as the policy may see them."""
        bookings = {ev: self._as_known_to_lot(booking) for ev, booking in expected.items()}
        if cars is not self._real:
            self._update_cars(cars)
        arrival, minimum, target, battery, shift, ceiling, full_from, step_gain = self._fixed_kwh
        table, real_kwh = bounds.cars.copy(), bounds.cars.stored_kwh
        full = real_kwh >= full_from
        if self._may_discharge:  # a car that was found full may have given some back
            self._found_full.update(table.ticket[full].tolist())
            full = np.isin(table.ticket, list(self._found_full))
        table.stored_kwh = stored_kwh = real_kwh + shift
        wanted_kwh = np.where(full, ceiling, np.maximum(target, stored_kwh + step_gain))
        table.target_kwh = table.max_kwh = wanted_kwh
        table.battery_kwh = np.maximum(battery, wanted_kwh)
        table.arrival_kwh, table.min_kwh = arrival, minimum
        return type(bounds)(table.frozen(), bounds.hours, bounds.curve), self._cars, bookings

    def _update_cars(self, cars: Sequence[ParkedCar]) -> None:
        """Compute the values that stay the same during a visit, once for each car."""
        known = self._known
        self._known = {car.ticket: known.get(car.ticket) or self._declared(car) for car in cars}
        self._real, self._cars = cars, [car for car, _ in self._known.values()]
        self._fixed_kwh = np.array([kwh for _, kwh in self._known.values()]).reshape(-1, 8).T
        self._found_full &= self._known.keys()

    def _declared(self, car: ParkedCar) -> tuple[ParkedCar, tuple[float, ...]]:
        real, booking = car.vehicle, self._as_known_to_lot(car.booking)
        told = booking.vehicle
        if (told.max_kw, told.charger_kw) != (real.max_kw, real.charger_kw):
            told = told._replace(max_kw=real.max_kw, charger_kw=real.charger_kw)
        self._may_discharge |= car.max_discharge_kw > 0
        shift_kwh = told.arrival_kwh - real.arrival_kwh
        return replace(car, booking=booking, vehicle=told), (
            *(told.arrival_kwh, told.min_kwh, told.target_kwh, told.battery_kwh),
            *(shift_kwh, real.ceiling_kwh + shift_kwh, real.ceiling_kwh - NEGLIGIBLE_KWH),
            car.max_charge_kw * real.charge_efficiency * self._step_h,
        )

    def _as_known_to_lot(self, booking: Booking) -> Booking:
        car, history = booking.vehicle, self._history
        if isnan(stated_kwh := declared_kwh(booking)):
            stated_kwh = history.usual_kwh(booking.owner)
        gain_kwh = stated_kwh * car.charge_efficiency
        size_kwh = car.battery_kwh
        arrival_kwh = car.arrival_kwh
        if not booking.says_charge:
            # A replay assumes that the car leaves full, so its charge on arrival would reveal its
            # need. So would the size of a battery that was assumed to arrive empty.
            size_kwh = max(size_kwh * (arrival_kwh > 0), gain_kwh)
            arrival_kwh = size_kwh - gain_kwh
        told = car._replace(
            battery_kwh=size_kwh,
            arrival_kwh=arrival_kwh,
            target_kwh=min(arrival_kwh + gain_kwh, size_kwh),
            min_kwh=round(car.min_kwh / max(car.battery_kwh, 1e-9), 9) * size_kwh,
            max_kwh=size_kwh,
        )
        return booking._replace(vehicle=told)
