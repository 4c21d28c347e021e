"""The chargers of one lot, and the cars that are plugged into them."""

from bisect import bisect_left
from math import inf
from operator import attrgetter

import numpy as np

from ...grid.basics.arrays import Flags
from .cars import NO_CARS, ParkedCar

_ticket = attrgetter("ticket")


class Chargers:
    """A lot's plugged-in cars. They join and leave the table only when it is refreshed.

    A decision has an entry for each row, and so stays valid until the next decision.

    Attributes:
        table: The cars of the current decision, as they were at the last meter reading.
        cars: The `ParkedCar` of each row.
        gone: The rows whose cars have left since that decision.
        waiting: The cars that have arrived since that decision.
        any_tapers: Whether any car so far had a charging curve.
    """

    def __init__(self) -> None:
        self.table = NO_CARS
        self.cars: list[ParkedCar] = []
        self.gone: list[int] = []
        self.waiting: list[ParkedCar] = []
        self.any_tapers = False

    def plug_in(self, car: ParkedCar) -> None:
        """Add a car that waits for the next decision. Its ticket must be the highest so far."""
        self.waiting.append(car)
        self.any_tapers = self.any_tapers or car.vehicle.taper_kw < inf

    def row_of(self, car: ParkedCar) -> int | None:
        """Return a parked car's row, or None while it waits for its first decision."""
        row = bisect_left(self.cars, car.ticket, key=_ticket)
        return row if row < len(self.cars) else None

    def unplug(self, car: ParkedCar) -> int | None:
        """Unplug a car and return its row, which has no power until the next refresh."""
        if (row := self.row_of(car)) is None:
            self.waiting.remove(car)
        else:
            self.gone.append(row)
        return row

    @property
    def present(self) -> Flags:
        """Whether each row's car is still here."""
        present = np.ones(len(self.cars), bool)
        present[self.gone] = False
        return present

    def refresh(self) -> None:
        """Remove the cars that left from the table, and add those that wait."""
        if self.gone or self.waiting:
            self.table = self.table.changed(self.gone, self.waiting)
            self.cars = self.cars + self.waiting  # a new list, as earlier views hold the old one
            for row in sorted(self.gone, reverse=True):
                del self.cars[row]
            self.gone, self.waiting = [], []
