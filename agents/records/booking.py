"""What an owner declares, and what they really mean to do."""

import math
from typing import Any, NamedTuple

from ...grid.basics.calendar import to_tick
from ...grid.basics.errors import InputError, did_you_mean


class Vehicle(NamedTuple):
    """A car as the charger sees it on plugging in. Power is measured at the plug.

    Attributes:
        taper_kw: The peak of its charging curve, or infinite if its power does not taper.
        charger_kw: The rating of the charger that it is on, or 0 for the lot's usual one.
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
    """What an owner tells the lot. `departure_h` is NaN if they don't say.

    `ev` names this one visit, and `owner` the account that pays, which may return on other days.
    Where a log has no declared energy, or no charge on arrival, `vehicle` still holds what the
    replay takes them to be, and `says_energy` or `says_charge` is false.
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
        """The same stay some hours later, or as much of it as the run has room for."""
        departure_h = min(self.departure_h + hours, max(self.departure_h, horizon_h))
        return self._replace(
            arrival_h=to_tick(self.arrival_h + hours), departure_h=to_tick(departure_h)
        )


class Stay(NamedTuple):
    """When a car comes and goes. Only its owner knows this in advance."""

    arrival_h: float
    departure_h: float
    no_show: bool = False


class Driver(NamedTuple):
    """A trip as a policy's forecast gives it: the word, the deed and the real car."""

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
    """One outing, as the population or the log gives it to an owner, who may do otherwise.

    Attributes:
        ev: The ID of the visit.
        owner: The account that makes it.
        lot: The name of the owner's usual lot.
        arrival_h: When they would come.
        departure_h: When they would leave.
        no_show: Whether they would book and never come.
        vehicle: The real car.
        declared: The booking that they would make, with any errors of the scenario's behaviour.
        excuse: Why `declared` differs from the rest, if it does.
        patience_h: How long they would queue at a full lot.
        other_lots: Whether they would try another.
        group: The position of their group in the scenario's population.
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
        """The booking for this trip, with other values for any of its fields or its vehicle's."""
        if not changes:
            return self.declared
        for name in changes.keys() - _DECLARABLE:
            raise InputError(
                f"a booking cannot declare {name!r}. {did_you_mean(name, _DECLARABLE)}"
            )
        of_car = {name: changes.pop(name) for name in Vehicle._fields if name in changes}
        return self.declared._replace(vehicle=self.declared.vehicle._replace(**of_car), **changes)

    def as_booked(self) -> "Trip":
        """The trip of an owner who keeps their word: the booked times, and the car as it is."""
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
        """The same in three parts."""
        stay = Stay(arrival_h=self.arrival_h, departure_h=self.departure_h, no_show=self.no_show)
        return Driver(booking=self.declared, stay=stay, vehicle=self.vehicle)
