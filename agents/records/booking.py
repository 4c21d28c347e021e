"""The booking that an owner declares, and the trip that the owner really plans."""

import math
from typing import Any, NamedTuple

from ...grid.basics.calendar import to_tick
from ...grid.basics.errors import InputError, did_you_mean


class Vehicle(NamedTuple):
    """A car's battery and power ratings when it plugs in. Power is measured at the plug.

    Attributes:
        taper_kw: The peak of its charging curve, or infinite if its power does not taper.
        charger_kw: The rating of the car's charger, or 0 for the lot's default rating.
    """

    battery_kwh: float
    arrival_kwh: float
    target_kwh: float
    min_kwh: float = 0.0
    max_kwh: float = math.inf
    max_kw: float = math.inf
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    max_intake_kwh: float = math.inf
    taper_kw: float = math.inf
    charger_kw: float = 0.0

    @property
    def ceiling_kwh(self) -> float:
        """The level above which the battery is never charged."""
        return self.max_kwh if self.max_kwh < self.battery_kwh else self.battery_kwh


class Booking(NamedTuple):
    """The stay and the car that an owner declares to a lot.

    `ev` identifies this one visit. `owner` is the account that pays, and may return on other days.
    `departure_h` is NaN if no departure is declared. If a session log has no declared energy, or no
    charge on arrival, `vehicle` has assumed values, and `says_energy` or `says_charge` is false.
    """

    ev: str
    owner: str
    lot: str
    made_h: float
    arrival_h: float
    departure_h: float
    vehicle: Vehicle
    parking_only: bool = False
    allows_v2g: bool = True
    charger: str = ""
    says_energy: bool = True
    says_charge: bool = True

    def postponed(self, hours: float, horizon_h: float) -> "Booking":
        """Return the same stay some hours later, shortened if it would pass the end of the run."""
        departure_h = min(self.departure_h + hours, max(self.departure_h, horizon_h))
        return self._replace(
            arrival_h=to_tick(self.arrival_h + hours), departure_h=to_tick(departure_h)
        )


class Stay(NamedTuple):
    """A car's real arrival and departure. Only its owner knows these in advance."""

    arrival_h: float
    departure_h: float
    no_show: bool = False


class Driver(NamedTuple):
    """A trip in three parts, as forecasts use it: the booking, the real stay and the real car."""

    booking: Booking
    stay: Stay
    vehicle: Vehicle


_DECLARABLE = (
    "arrival_h",
    "departure_h",
    "parking_only",
    "allows_v2g",
    "charger",
    *Vehicle._fields,
)


class Trip(NamedTuple):
    """One planned visit, from the population or the session log. The owner may deviate from it.

    Attributes:
        ev: The ID of the visit.
        owner: The account that makes the trip.
        lot: The name of the owner's usual lot.
        arrival_h: The planned arrival.
        departure_h: The planned departure.
        no_show: Whether the owner plans to book and never come.
        vehicle: The real car.
        declared: The planned booking, with any errors that the scenario's `behaviour` adds.
        excuse: Why `declared` differs from the real trip, if it does.
        patience_h: How long the owner would queue at a full lot.
        other_lots: Whether the owner would try another lot when one is full.
        group: The index of the owner's group in the scenario's population.
    """

    ev: str
    owner: str
    lot: str
    arrival_h: float
    departure_h: float
    no_show: bool
    vehicle: Vehicle
    declared: Booking
    excuse: str
    patience_h: float
    other_lots: bool
    group: int

    def booking(self, **changes: Any) -> Booking:
        """Return the trip's booking, with new values for any of its fields or its vehicle's."""
        if not changes:
            return self.declared
        for name in changes.keys() - _DECLARABLE:
            raise InputError(
                f"a booking cannot declare {name!r}. {did_you_mean(name, _DECLARABLE)}"
            )
        of_car = {name: changes.pop(name) for name in Vehicle._fields if name in changes}
        return self.declared._replace(vehicle=self.declared.vehicle._replace(**of_car), **changes)

    def as_booked(self) -> "Trip":
        """Return the trip of an owner who keeps the booked times and declares the real car."""
        declared = self.declared
        departure_h = declared.departure_h
        if math.isnan(departure_h):
            departure_h = declared.arrival_h + (self.departure_h - self.arrival_h)
        return self._replace(
            arrival_h=declared.arrival_h,
            departure_h=departure_h,
            no_show=False,
            declared=declared._replace(vehicle=self.vehicle),
        )

    @property
    def driver(self) -> Driver:
        """The trip as a `Driver`: its booking, stay and vehicle."""
        stay = Stay(arrival_h=self.arrival_h, departure_h=self.departure_h, no_show=self.no_show)
        return Driver(booking=self.declared, stay=stay, vehicle=self.vehicle)
