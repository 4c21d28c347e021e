"""The plugged cars of one lot, as one array with a row per quantity and a column per car."""

from bisect import bisect_left
from math import inf

import numpy as np

from ..grid.prices import Flags, Floats
from .site import Site
from .visit import Booking, Usage, Vehicle

(
    TICKET,
    STORED,
    MAX_CHARGE,
    MAX_DISCHARGE,
    ARRIVAL,
    DECLARED_DEPARTURE,
    BATTERY,
    ARRIVAL_KWH,
    TARGET,
    FLOOR,
    CEILING,
    CHARGE_EFFICIENCY,
    DISCHARGE_EFFICIENCY,
    MAX_INTAKE,
    # From here on, the fields of `Usage` in their order.
    CHARGED,
    DISCHARGED,
    GRID_COST,
    V2V_COST,
    TRADE_COST,
    GRID_VALUE,
    V2V_VALUE,
    TRADE_VALUE,
    V2V_OUT,
    ISLAND,
) = range(ROWS := 14 + len(Usage._fields))
LOGGED = slice(TICKET, MAX_DISCHARGE + 1)

# Less than this is rounding left over from filling or emptying a battery, not room in it.
DUST_KW = 1e-9
# NumPy converts a Python float anew in every operation, which takes as long as the operation.
DUST, ZERO = np.array(DUST_KW), np.array(0.0)


def column(
    ticket: int, booking: Booking, vehicle: Vehicle, site: Site, arrival_h: float
) -> tuple[float, ...]:
    """A car's entry in the table at the moment it arrives, up to its usage, which is nil."""
    battery, stored, target, floor, ceiling, _, into, out_of, intake = vehicle
    charge_kw, discharge_kw = site.ratings_kw(vehicle, booking.parking_only)
    return (
        ticket, stored, charge_kw, discharge_kw, arrival_h, booking.departure_h,
        battery, stored, target, floor, min(ceiling, battery), into, out_of, intake,
    )  # fmt: skip


def vehicle_of(entry: list[float]) -> Vehicle:
    """The car in a column, with the charger's rating as its own."""
    levels, losses = entry[BATTERY:CHARGE_EFFICIENCY], entry[CHARGE_EFFICIENCY:CHARGED]
    return Vehicle._make([*levels, entry[MAX_CHARGE], *losses])


def usage_of(entry: list[float]) -> Usage:
    """What the car in a column has used."""
    return tuple.__new__(Usage, entry[CHARGED:])


class Bays:
    """Cars in order of arrival. They join and leave the table only at step boundaries."""

    def __init__(self) -> None:
        self.table: Floats = np.empty((ROWS, 0))
        self.bookings: list[Booking] = []
        self._tickets: list[int] = []
        self._waiting: dict[int, tuple[Booking, tuple[float, ...]]] = {}
        self._any_capped = False
        self.gone: list[int] = []  # the columns of cars that left since the last boundary

    def add(self, ticket: int, booking: Booking, entry: tuple[float, ...]) -> None:
        """Let a car wait for the next boundary. Tickets must rise."""
        self._waiting[ticket] = booking, entry
        if entry[MAX_INTAKE] < inf:
            self._any_capped = True

    def position(self, ticket: int) -> int | None:
        """A parked car's column, or None while it waits for its first boundary."""
        return None if ticket in self._waiting else bisect_left(self._tickets, ticket)

    def remove(self, ticket: int, position: int | None) -> None:
        """Unplug a car. Its column stays, powerless, until the next boundary."""
        if position is None:
            del self._waiting[ticket]
        else:
            self.gone.append(position)

    @property
    def present(self) -> Flags:
        """Whether each column's car is still here."""
        gone = np.zeros(len(self._tickets), bool)
        gone.put(self.gone, True)
        return ~gone

    def refresh(self) -> None:
        """Drop the cars that left and take in those that wait."""
        if not (self.gone or self._waiting):
            return
        self.bookings = self.bookings.copy()  # earlier views keep the old list
        if self.gone:
            self.table = self.table.compress(self.present, axis=1)
            for position in sorted(self.gone, reverse=True):
                del self.bookings[position], self._tickets[position]
            self.gone.clear()
        if self._waiting:
            bookings, entries = zip(*self._waiting.values(), strict=True)
            stayed = len(self.bookings)
            table = np.zeros((ROWS, stayed + len(entries)))
            table[:, :stayed], table.T[stayed:, :CHARGED] = self.table, entries
            self.table = table
            self.bookings += bookings
            self._tickets += self._waiting
            self._waiting.clear()

    def can_charge_kw(self, hours: float) -> Floats:
        """The most each car can take, at steady power for `hours`."""
        cars = self.table
        room_kwh = (cars[CEILING] - cars[STORED]) / cars[CHARGE_EFFICIENCY]
        if self._any_capped:
            room_kwh = np.minimum(room_kwh, cars[MAX_INTAKE] - cars[CHARGED])
        return self._rated(room_kwh / hours, cars[MAX_CHARGE])

    def can_discharge_kw(self, hours: float) -> Floats:
        """The most each car can give, at steady power for `hours`."""
        cars = self.table
        spare_kwh = (cars[STORED] - cars[FLOOR]) * cars[DISCHARGE_EFFICIENCY]
        return self._rated(spare_kwh / hours, cars[MAX_DISCHARGE])

    def _rated(self, power_kw: Floats, rating_kw: Floats) -> Floats:
        power_kw = np.minimum(power_kw, rating_kw)
        power_kw[power_kw < DUST] = ZERO
        if self.gone:
            power_kw[self.gone] = 0.0
        return power_kw
