"""The plugged cars of one lot, as one array with a row per quantity and a column per car."""

from bisect import bisect_left
from functools import lru_cache
from math import inf
from struct import Struct

import numpy as np

from ...grid.basics.arrays import Flags, Floats
from ..records.visit import Booking, Usage, Vehicle, record

(
    TICKET,
    STORED,
    MAX_CHARGE,
    MAX_DISCHARGE,
    ARRIVAL,
    DECLARED_DEPARTURE,
    GOAL,  # the target, or the ceiling if that is lower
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
) = range(ROWS := 15 + len(Usage._fields))
RATINGS = slice(MAX_CHARGE, MAX_DISCHARGE + 1)

# Less than this is rounding left over from filling or emptying a battery, not room in it.
DUST_KW = 1e-9
# NumPy converts a Python float anew in every operation, which takes as long as the operation.
scalar = lru_cache(maxsize=64)(np.array)
DUST, ZERO = scalar(DUST_KW), scalar(0.0)

_COLUMN = Struct(f"{ROWS}d")
_NEW_COLUMN = Struct(f"{CHARGED}d{8 * (ROWS - CHARGED)}x")  # with no usage yet
_SIZE = _COLUMN.size


def vehicle_of(entry: list[float]) -> Vehicle:
    """The car in a column, with the charger's rating as its own."""
    levels, losses = entry[BATTERY:CHARGE_EFFICIENCY], entry[CHARGE_EFFICIENCY:CHARGED]
    return Vehicle._make([*levels, entry[MAX_CHARGE], *losses])


def usage_of(entry: list[float]) -> Usage:
    """What the car in a column has used."""
    return record(Usage, entry[CHARGED:])


def charging_kw(cars: Floats, level: int, hours: float, plain: bool) -> Floats:
    """The most each car can take for `hours`, at steady power, without passing the row `level`."""
    power_kw = cars[level] - cars[STORED]
    if not plain:
        power_kw /= cars[CHARGE_EFFICIENCY]
        np.minimum(power_kw, cars[MAX_INTAKE] - cars[CHARGED], out=power_kw)
    power_kw = np.minimum(power_kw / scalar(hours), cars[MAX_CHARGE])
    power_kw[power_kw < DUST] = ZERO
    return power_kw


def discharging_kw(cars: Floats, hours: float) -> Floats:
    """The most each car can give for `hours`, at steady power."""
    spare_kwh = (cars[STORED] - cars[FLOOR]) * cars[DISCHARGE_EFFICIENCY]
    power_kw = np.minimum(spare_kwh / hours, cars[MAX_DISCHARGE])
    power_kw[power_kw < DUST] = ZERO
    return power_kw


class Bays:
    """Cars in order of arrival. They join and leave the table only at step boundaries.

    Each car's column is one run of bytes, so that a car costs no NumPy call to add, read or drop.
    The columns of cars that wait for their first boundary lie just beyond the table.

    Attributes:
        bookings: The booking in each column of the table.
        gone: The table's columns whose cars left since the last boundary.
        plain: Whether no car so far had a loss in charging, a cap on its intake, or more charge
            than its ceiling. Then several array operations in each step would change nothing.
    """

    def __init__(self) -> None:
        self.bookings: list[Booking] = []
        self.gone: list[int] = []
        self.plain = True
        self._plugged = 0
        self._tickets: list[int] = []  # these two count the waiting cars too
        self._bookings: list[Booking] = []
        self._never_plugged: list[int] = []  # as `gone`, for cars that left while they waited
        self._house(bytearray(64 * _SIZE))

    def _house(self, memory: bytearray) -> None:
        self._memory, self._room = memoryview(memory), len(memory) // _SIZE
        self._columns: Floats = np.frombuffer(memory).reshape(-1, ROWS).T
        self.table = self._columns[:, : self._plugged]

    def add(
        self,
        ticket: int,
        booking: Booking,
        vehicle: Vehicle,
        ratings_kw: tuple[float, float],
        arrival_h: float,
    ) -> None:
        """Let a car wait for the next boundary. Tickets must rise."""
        battery, stored, target, floor, ceiling, _, into, out_of, intake = vehicle
        charge_kw, discharge_kw = ratings_kw
        ceiling = ceiling if ceiling < battery else battery
        goal = target if target < ceiling else ceiling
        if (position := len(self._tickets)) == self._room:
            self._house(bytearray(self._memory) * 2)
        self._tickets.append(ticket)
        self._bookings.append(booking)
        _NEW_COLUMN.pack_into(
            self._memory, position * _SIZE,
            ticket, stored, charge_kw, discharge_kw, arrival_h, booking.departure_h, goal,
            battery, stored, target, floor, ceiling, into, out_of, intake,
        )  # fmt: skip
        if into != 1.0 or intake < inf or stored > ceiling:
            self.plain = False

    def position(self, ticket: int) -> int | None:
        """A parked car's column, or None while it waits for its first boundary."""
        position = bisect_left(self._tickets, ticket)
        return position if position < self._plugged else None

    def remove(self, ticket: int) -> tuple[int | None, list[float]]:
        """Unplug a car, and return its `position` and a copy of its column.

        The column stays in the table, powerless, until the next boundary.
        """
        position = bisect_left(self._tickets, ticket)
        entry = [*_COLUMN.unpack_from(self._memory, position * _SIZE)]
        if position < self._plugged:
            self.gone.append(position)
            return position, entry
        self._never_plugged.append(position)
        return None, entry

    @property
    def present(self) -> Flags:
        """Whether each column's car is still here."""
        gone = np.zeros(self._plugged, bool)
        gone.put(self.gone, True)
        return ~gone

    def refresh(self) -> Floats:
        """Drop the cars that left, take in those that wait, and return a read-only copy."""
        if self.gone or self._never_plugged:
            self._close_gaps(self.gone + self._never_plugged)
            self.gone, self._never_plugged = [], []
        self.bookings = self._bookings.copy()  # earlier views keep the old list
        self._plugged = len(self.bookings)
        self.table = self._columns[:, : self._plugged]
        cars = self.table.copy("F")
        cars.setflags(False)  # type: ignore[call-arg]  # `write`; the keyword takes thrice as long
        return cars

    def _close_gaps(self, gaps: list[int]) -> None:
        """Move each stretch of columns down, once, over the gaps before it."""
        memory, tickets, bookings = self._memory, self._tickets, self._bookings
        gaps.sort()
        gaps.append(len(tickets))
        position, closed = gaps[0], 0
        for following in gaps[1:]:
            to = position - closed
            del tickets[to], bookings[to]
            stretch = memory[(position + 1) * _SIZE : following * _SIZE]
            memory[to * _SIZE : to * _SIZE + len(stretch)] = stretch
            position, closed = following, closed + 1
