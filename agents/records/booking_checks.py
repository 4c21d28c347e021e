"""Validate the booking that an owner declares, and describe how a visit deviates from it."""

import math
from collections.abc import Iterator
from numbers import Real

from ...grid.basics.calendar import format_duration, to_tick
from ...grid.basics.errors import InputError
from .booking import Booking, Trip, Vehicle

# Less than a second, or a thousandth of a kWh or a kW, is rounding.
_SECOND_H, _ROUNDING = 1 / 3600, 1e-3
_OWN_CHOICE = "the owner's own choice"
_VEHICLE_DEVIATIONS = {
    "arrival_kwh": "comes with {:.2f} kWh {} than declared",
    "target_kwh": "wants to leave with {:.2f} kWh {} than declared",
    "battery_kwh": "has a battery that holds {:.2f} kWh {} than declared",
}


def checked_booking(
    booking: object, trip: Trip, lot: str, now_h: float, owner_class: str
) -> Booking:
    """Validate what `declare` returned, and move times that are too early to the first possible."""
    if not (isinstance(booking, Booking) and (booking.ev, booking.owner) == (trip.ev, trip.owner)):
        raise InputError(
            f"{owner_class}.declare must return trip.booking(...), not {booking!r:.60}."
        )
    times_h = {"arrival_h": booking.arrival_h, "departure_h": booking.departure_h}
    for name, value in (times_h | booking.vehicle._asdict()).items():
        if not (isinstance(value, Real) and _is_possible(name, float(value))):
            raise InputError(
                f"{owner_class}.declare returned {name} = {value!r:.60} for car {trip.ev}, which "
                "is not a possible value. Give a finite time, an efficiency above 0 and at most 1, "
                "or an energy or power of zero or more."
            )
    arrival_h = to_tick(max(booking.arrival_h, min(now_h, trip.declared.arrival_h)))
    departure_h = to_tick(arrival_h if booking.departure_h < arrival_h else booking.departure_h)
    return booking._replace(lot=lot, made_h=now_h, arrival_h=arrival_h, departure_h=departure_h)


def _is_possible(name: str, value: float) -> bool:
    if name.endswith("_h"):
        return math.isfinite(value) or (name == "departure_h" and math.isnan(value))
    return 0 < value <= 1 if name.endswith("efficiency") else value >= 0


def arrival_deviations(trip: Trip, booking: Booking, now_h: float) -> list[str]:
    """Describe how an arrival at `now_h`, and the car, differ from the booking, and why."""
    deviations = (
        [] if trip.vehicle == booking.vehicle else list(_vehicle_deviations(trip, booking.vehicle))
    )
    if abs(late_h := now_h - booking.arrival_h) < _SECOND_H:
        return deviations
    return [
        _time_deviation("comes", late_h, trip.arrival_h - trip.declared.arrival_h, trip),
        *deviations,
    ]


def departure_deviations(trip: Trip, booking: Booking, now_h: float, horizon_h: float) -> list[str]:
    """Describe how a departure at `now_h` differs from the booking, unless the run ends then."""
    late_h = now_h - booking.departure_h
    if late_h >= _SECOND_H or (late_h <= -_SECOND_H and now_h < horizon_h):
        return [
            _time_deviation("leaves", late_h, trip.departure_h - trip.declared.departure_h, trip)
        ]
    return []


def no_show_deviations(trip: Trip) -> list[str]:
    """Describe why an owner did not come."""
    return [f"does not come: {trip.excuse if trip.no_show else _OWN_CHOICE}"]


def _time_deviation(verb: str, late_h: float, planned_late_h: float, trip: Trip) -> str:
    """Describe a difference in time. Unless it is `planned_late_h`, it was the owner's choice."""
    way = "later" if late_h > 0 else "earlier"
    reason = trip.excuse if abs(late_h - planned_late_h) < _SECOND_H else _OWN_CHOICE
    return f"{verb} {format_duration(abs(late_h))} {way} than booked: {reason}"


def _vehicle_deviations(trip: Trip, declared: Vehicle) -> Iterator[str]:
    def reason(name: str) -> str:
        as_given = getattr(declared, name) == getattr(trip.declared.vehicle, name)
        return trip.excuse if as_given else _OWN_CHOICE

    for name, words in _VEHICLE_DEVIATIONS.items():
        if abs(more := getattr(trip.vehicle, name) - getattr(declared, name)) >= _ROUNDING:
            yield f"{words.format(abs(more), 'more' if more > 0 else 'less')}: {reason(name)}"
    if abs(more := trip.vehicle.max_kw - declared.max_kw) >= _ROUNDING:
        yield f"charges {'faster' if more > 0 else 'slower'} than declared: {reason('max_kw')}"
