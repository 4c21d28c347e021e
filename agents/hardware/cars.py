"""A parked car, and the table that holds the state of a lot's plugged-in cars."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter, itemgetter
from typing import Any, Self

import numpy as np

from ...grid.basics.arrays import Floats
from ..records.booking import Booking, Vehicle
from ..records.visit import Usage


@dataclass(slots=True, eq=False)
class ParkedCar:
    """A car in a space. Its ratings are the lower of its own and its charger's."""

    ticket: int
    booking: Booking
    vehicle: Vehicle
    arrival_h: float
    waited_h: float
    max_charge_kw: float
    max_discharge_kw: float
    min_charge_kw: float = 0.0


class _Column:
    """A column of `CarTable`. It starts as the `ParkedCar` attribute `source`, or at 0."""

    def __init__(self, source: str = "") -> None:
        self.source = source

    def __set_name__(self, table: type["CarTable"], name: str) -> None:
        self.position = len(table.columns)
        table.columns[name] = self

    def __get__(self, cars: "CarTable", _: Any = None) -> Floats:
        return cars.values[:, self.position]

    def __set__(self, cars: "CarTable", values: Floats) -> None:
        cars.values[:, self.position] = values


class CarTable:
    """A table with a row for each car, in order of arrival, so that a step works on arrays."""

    columns: dict[str, _Column] = {}  # noqa: RUF012

    ticket = _Column("ticket")
    arrival_h = _Column("arrival_h")
    declared_departure_h = _Column("booking.departure_h")
    max_charge_kw = _Column("max_charge_kw")
    max_discharge_kw = _Column("max_discharge_kw")
    min_charge_kw = _Column("min_charge_kw")

    stored_kwh = _Column("vehicle.arrival_kwh")
    battery_kwh = _Column("vehicle.battery_kwh")
    arrival_kwh = _Column("vehicle.arrival_kwh")
    target_kwh = _Column("vehicle.target_kwh")
    min_kwh = _Column("vehicle.min_kwh")
    max_kwh = _Column("vehicle.ceiling_kwh")
    charge_efficiency = _Column("vehicle.charge_efficiency")
    discharge_efficiency = _Column("vehicle.discharge_efficiency")
    max_intake_kwh = _Column("vehicle.max_intake_kwh")
    taper_kw = _Column("vehicle.taper_kw")

    # The fields of `Usage`. Columns that start at 0 come last.
    charged_kwh = _Column()
    discharged_kwh = _Column()
    grid_cost = _Column()
    v2v_cost = _Column()
    trade_cost = _Column()
    grid_value = _Column()
    v2v_value = _Column()
    trade_value = _Column()
    v2v_out_kwh = _Column()
    island_kwh = _Column()

    def __init__(self, values: Floats) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def copy(self, rows: slice = slice(None)) -> Self:
        """Return a writable copy of some or all rows."""
        return type(self)(self.values[rows].copy())

    def frozen(self) -> Self:
        """Make this table read-only, and return it."""
        self.values.setflags(write=False)
        return self

    def changed(self, gone: Sequence[int], new: Sequence[ParkedCar]) -> Self:
        """Return a table without the rows `gone`, and with the `new` cars at its end."""
        values = self.values
        if gone:
            left = np.zeros(len(values), bool)
            left.put(gone, True)
            values = values.compress(~left, axis=0)
        if new:
            rows = np.zeros((len(new), len(self.columns)))
            rows[:, : len(_SOURCES)] = list(map(_first_values, new))
            values = np.concatenate([values, rows])
        return type(self)(values).frozen()

    def account(self, row: int) -> tuple[float, Usage]:
        """Return one car's stored energy and its usage so far."""
        values = self.values[row].tolist()
        return values[_STORED], Usage._make(_usage_values(values))


_SOURCES = [column.source for column in CarTable.columns.values() if column.source]
_STORED = CarTable.columns["stored_kwh"].position
_first_values = attrgetter(*_SOURCES)
_usage_values = itemgetter(*(CarTable.columns[name].position for name in Usage._fields))
NO_CARS = CarTable(np.zeros((0, len(CarTable.columns)))).frozen()
