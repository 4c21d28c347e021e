"""The cars as a lot sees them when it knows only what their drivers declared."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import isnan

import numpy as np

from ..hardware.battery import DUST_KWH, Reach
from ..hardware.cars import Car
from ..records.booking import Booking
from .habits import Habits, declared_kwh


class Blinds:
    """Hides from a policy whatever would tell it how much a car will take.

    A car seems to want what was declared, and always a step's worth more than it has, until it
    stops. Where nothing was declared, it seems to want what its owner, or anyone, usually takes.
    """

    def __init__(self, habits: Habits, step_h: float) -> None:
        self._habits, self._step_h = habits, step_h
        self._told: dict[int, Car] = {}
        self._full: set[int] = set()
        self._real: Sequence[Car] = ()
        self._cars: list[Car] = []
        self._levels_kwh = np.zeros((4, 0))

    def seen(
        self, reach: Reach, cars: Sequence[Car], expected: Mapping[str, Booking]
    ) -> tuple[Reach, Sequence[Car], Mapping[str, Booking]]:
        """The plugged cars and the open bookings, as they seem."""
        if cars is not self._real:
            self._meet(cars)
        real = reach.cars
        arrival_kwh, target_kwh, battery_kwh, min_kwh = self._levels_kwh
        table, shift_kwh = real.copy(), arrival_kwh - real.arrival_kwh
        table.stored_kwh = stored_kwh = real.stored_kwh + shift_kwh
        full = real.stored_kwh >= real.max_kwh - DUST_KWH
        self._full.update(real.ticket[full].tolist())
        if real.discharged_kwh.any():  # those found full may have given some back
            full = np.isin(real.ticket, list(self._full))
        more_kwh = stored_kwh + real.max_charge_kw * real.charge_efficiency * self._step_h
        table.target_kwh = table.max_kwh = np.where(
            full, real.max_kwh + shift_kwh, np.maximum(target_kwh, more_kwh)
        )
        table.battery_kwh = np.maximum(battery_kwh, table.max_kwh)
        table.arrival_kwh, table.min_kwh = arrival_kwh, min_kwh
        bookings = {ev: self._as_told(booking) for ev, booking in expected.items()}
        return type(reach)(table.frozen(), reach.hours, reach.curve), self._cars, bookings

    def _meet(self, cars: Sequence[Car]) -> None:
        self._told = {c.ticket: self._told.get(c.ticket) or self._seeming(c) for c in cars}
        self._real, self._cars = cars, list(self._told.values())
        self._full &= self._told.keys()
        told = [car.vehicle for car in self._cars]
        levels_kwh = [(v.arrival_kwh, v.target_kwh, v.battery_kwh, v.min_kwh) for v in told]
        self._levels_kwh = np.array(levels_kwh).reshape(-1, 4).T

    def _seeming(self, car: Car) -> Car:
        booking = self._as_told(car.booking)
        vehicle = booking.vehicle._replace(
            max_kw=car.vehicle.max_kw, charger_kw=car.vehicle.charger_kw
        )
        return replace(car, booking=booking, vehicle=vehicle)

    def _as_told(self, booking: Booking) -> Booking:
        car, habits = booking.vehicle, self._habits
        if isnan(said_kwh := declared_kwh(booking)):
            said_kwh = habits.usual_kwh(booking.owner)
        gain_kwh = said_kwh * car.charge_efficiency
        size_kwh = car.battery_kwh
        arrival_kwh = car.arrival_kwh
        if not booking.says_charge:
            # The replay took it to leave full, so its charge on arrival would give its need away,
            # and so would the size of a battery that holds nothing else.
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
