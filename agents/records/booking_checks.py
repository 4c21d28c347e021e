"""An owner's word: what they may declare, and how their deeds differ from it, in words."""

import math
from collections.abc import Iterator
from numbers import Real

from ...grid.basics.calendar import format_duration, to_tick
from ...grid.basics.errors import InputError
from .booking import Booking, Trip, Vehicle

# Less than a second, or a thousandth of a kWh or a kW, is rounding.
_SECOND_H, _CRUMB = 1 / 3600, 1e-3
_OWN_CHOICE = "the owner's own choice"
_CAR_STRAYS = {
    "arrival_kwh": "comes with {:.2f} kWh {} than declared",
    "target_kwh": "wants to leave with {:.2f} kWh {} than declared",
    "battery_kwh": "has a battery that holds {:.2f} kWh {} than declared",
}


def made(booking: object, trip: Trip, lot: str, now_h: float, who: str) -> Booking:
    """What `declare` returned, as a booking made now. Times before what is possible are moved."""
    if not (isinstance(booking, Booking) and (booking.ev, booking.owner) == (trip.ev, trip.owner)):
        raise InputError(f"{who}.declare must return trip.booking(...), not {booking!r:.60}.")
    times_h = {"arrival_h": booking.arrival_h, "departure_h": booking.departure_h}
    for name, value in (times_h | booking.vehicle._asdict()).items():
        if not (isinstance(value, Real) and _can_be(name, float(value))):
            raise InputError(
                f"{who}.declare gave {name} = {value!r:.60} for car {trip.ev}, which cannot be."
            )
    arrival_h = to_tick(max(booking.arrival_h, min(now_h, trip.declared.arrival_h)))
    departure_h = to_tick(arrival_h if booking.departure_h < arrival_h else booking.departure_h)
    return booking._replace(lot=lot, made_h=now_h, arrival_h=arrival_h, departure_h=departure_h)


def _can_be(name: str, value: float) -> bool:
    if name.endswith("_h"):
        return math.isfinite(value) or (name == "departure_h" and math.isnan(value))
    return 0 < value <= 1 if name.endswith("efficiency") else value >= 0


def on_arriving(trip: Trip, booking: Booking, now_h: float) -> list[str]:
    """How an owner who comes now strays from the booking, and why."""
    ways = [] if trip.vehicle == booking.vehicle else list(_off_car(trip, booking.vehicle))
    if abs(late_h := now_h - booking.arrival_h) < _SECOND_H:
        return ways
    return [_off_time("comes", late_h, trip.arrival_h - trip.declared.arrival_h, trip), *ways]


def on_leaving(trip: Trip, booking: Booking, now_h: float, horizon_h: float) -> list[str]:
    """The same for one who leaves now. The end of the run is nobody's fault."""
    late_h = now_h - booking.departure_h
    if late_h >= _SECOND_H or (late_h <= -_SECOND_H and now_h < horizon_h):
        return [_off_time("leaves", late_h, trip.departure_h - trip.declared.departure_h, trip)]
    return []


def on_absence(trip: Trip) -> list[str]:
    """The same for one who does not turn up."""
    return [f"does not come: {trip.excuse if trip.no_show else _OWN_CHOICE}"]


def _off_time(verb: str, late_h: float, given_h: float, trip: Trip) -> str:
    """`given_h` is how late the trip would have been had the owner decided nothing."""
    way = "later" if late_h > 0 else "earlier"
    reason = trip.excuse if abs(late_h - given_h) < _SECOND_H else _OWN_CHOICE
    return f"{verb} {format_duration(abs(late_h))} {way} than booked: {reason}"


def _off_car(trip: Trip, said: Vehicle) -> Iterator[str]:
    def reason(name: str) -> str:
        as_given = getattr(said, name) == getattr(trip.declared.vehicle, name)
        return trip.excuse if as_given else _OWN_CHOICE

    for name, words in _CAR_STRAYS.items():
        if abs(more := getattr(trip.vehicle, name) - getattr(said, name)) >= _CRUMB:
            yield f"{words.format(abs(more), 'more' if more > 0 else 'less')}: {reason(name)}"
    if abs(more := trip.vehicle.max_kw - said.max_kw) >= _CRUMB:
        yield f"charges {'faster' if more > 0 else 'slower'} than declared: {reason('max_kw')}"
