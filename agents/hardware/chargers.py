"""The chargers of one lot, and the cars on them."""

from bisect import bisect_left
from math import inf
from operator import attrgetter

import numpy as np

from ...grid.basics.arrays import Flags
from .cars import NO_CARS, ParkedCar

_ticket = attrgetter("ticket")


class Chargers:
    """Cars plug in and out at any moment, but join and leave the table only when it is refreshed.

    So a decision, which has an entry for each row, stays valid until the next one.

    Attributes:
        table: The cars under the standing decision, as they were when last metered.
        cars: The `ParkedCar` of each row.
        gone: The rows whose cars have left since.
        waiting: The cars that have come since.
        any_tapers: Whether any car so far had a charging curve.
    """

    def __init__(self) -> None:
        self.table = NO_CARS
        self.cars: list[ParkedCar] = []
        self.gone: list[int] = []
        self.waiting: list[ParkedCar] = []
        self.any_tapers = False

    def plug_in(self, car: ParkedCar) -> None:
        """Let a car wait for the next decision. Tickets must rise."""
        self.waiting.append(car)
        self.any_tapers = self.any_tapers or car.vehicle.taper_kw < inf

    def row_of(self, car: ParkedCar) -> int | None:
        """A parked car's row, or None while it waits."""
        row = bisect_left(self.cars, car.ticket, key=_ticket)
        return row if row < len(self.cars) else None

    def unplug(self, car: ParkedCar) -> int | None:
        """Let a car go. Returns its row, which stays without power until the table is refreshed."""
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
        """Drop the cars that left, and take in those that wait."""
        if self.gone or self.waiting:
            self.table = self.table.changed(self.gone, self.waiting)
            self.cars = self.cars + self.waiting  # a new list, as earlier views hold the old one
            for row in sorted(self.gone, reverse=True):
                del self.cars[row]
            self.gone, self.waiting = [], []
