"""A population of drivers stored as columns, from which the owners' trips are built."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...agents.records.booking import Booking, Driver, Trip, Vehicle
from ...grid.basics.arrays import Flags, Floats, Ints
from ...grid.basics.calendar import to_ticks

Names = NDArray[np.object_]
_BLOCK = 4096


@dataclass(frozen=True)
class DriverTable:
    """One row for each visit. The `declared_` columns are the booking, and the rest are actual.

    The columns are those of a `Trip`. `notice_h` is how long before the declared arrival the
    booking is made.
    """

    ev: Names
    owner: Names
    lot: Names
    notice_h: Floats
    parking_only: Flags
    no_show: Flags
    group: Ints
    excuse: Names
    patience_h: Floats
    other_lots: Flags
    arrival_h: Floats
    departure_h: Floats
    battery_kwh: Floats
    arrival_kwh: Floats
    target_kwh: Floats
    min_kwh: Floats
    max_kwh: Floats
    max_kw: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    max_intake_kwh: Floats
    taper_kw: Floats
    charger_kw: Floats
    charger: Names
    says_energy: Flags
    says_charge: Flags
    declared_arrival_h: Floats
    declared_departure_h: Floats
    declared_battery_kwh: Floats
    declared_arrival_kwh: Floats
    declared_target_kwh: Floats
    declared_max_kw: Floats

    @classmethod
    def of(cls, **columns: Any) -> Self:
        """Build drivers who follow their bookings, unless `declared_` columns are given.

        The two times and the three energies are required. A single value fills a whole column.
        """
        size = len(columns["arrival_h"])
        plain = {"ev": "", "owner": "", "lot": "", "parking_only": False, "no_show": False}
        plain |= {"group": 0, "charger": "", "excuse": "as recorded", "other_lots": False}
        plain |= {"says_energy": True, "says_charge": True}
        columns = {
            **plain,
            "notice_h": 0.0,
            "patience_h": 0.0,
            **Vehicle._field_defaults,
            **columns,
        }
        arrays: dict[str, Any] = {}
        for name in (field.name for field in fields(cls)):
            value = columns.get(name, columns.get(name.removeprefix("declared_")))
            kind = {str: object, bool: bool, int: int}.get(type(plain.get(name)), float)
            arrays[name] = np.broadcast_to(np.asarray(value, dtype=kind), size)
        return cls(**arrays)

    @classmethod
    def joined(cls, groups: Sequence[Self]) -> Self:
        """Concatenate several groups."""
        if len(groups) == 1:
            return groups[0]
        return cls(*(np.concatenate([getattr(g, f.name) for g in groups]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.ev)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    @property
    def made_h(self) -> Floats:
        """The time at which each booking is made, which is never after the arrival."""
        return to_ticks(np.minimum(self.declared_arrival_h - self.notice_h, self.arrival_h).clip(0))

    def within(self, horizon_h: float, *, cut_bookings: bool = True) -> Self:
        """Return the drivers who are present during the run, with their stays cut to it."""
        inside = (self.arrival_h < horizon_h) & (self.departure_h > 0)
        kept = self if inside.all() else self[inside]
        arrival_h = to_ticks(kept.arrival_h.clip(0))
        declared_h = to_ticks(kept.declared_arrival_h.clip(0, horizon_h))
        latest_h = horizon_h if cut_bookings else np.inf
        return replace(
            kept,
            arrival_h=arrival_h,
            departure_h=to_ticks(kept.departure_h.clip(arrival_h, horizon_h)),
            declared_arrival_h=declared_h,
            declared_departure_h=to_ticks(kept.declared_departure_h.clip(declared_h, latest_h)),
        )

    def __iter__(self) -> Iterator[Driver]:
        return (trip.driver for trip in self.trips())

    def trips(self) -> Iterator[Trip]:
        """Yield the trips in order of booking. They are built in blocks, to save memory."""
        order = self.made_h.argsort(kind="stable")
        for first in range(0, len(order), _BLOCK):
            yield from self[order[first : first + _BLOCK]]._trips()

    def _trips(self) -> list[Trip]:
        columns = vars(self)
        # A battery's limits are shares of its size, so a wrong size gives wrong limits.
        scale = np.maximum(self.declared_battery_kwh, 1e-9) / np.maximum(self.battery_kwh, 1e-9)
        declared = {
            name: columns.get(f"declared_{name}", column) for name, column in columns.items()
        }
        declared |= {"min_kwh": self.min_kwh * scale, "max_kwh": self.max_kwh * scale}
        vehicles = _records(Vehicle, columns)
        truthful = all(np.array_equal(declared[name], columns[name]) for name in Vehicle._fields)
        declared["vehicle"] = vehicles if truthful else _records(Vehicle, declared)
        declared |= {"made_h": self.made_h, "allows_v2g": [True] * len(self)}
        return _records(
            Trip, {**columns, "vehicle": vehicles, "declared": _records(Booking, declared)}
        )


def _records(kind: Any, columns: Mapping[str, Any]) -> list[Any]:
    """Build a named tuple for each row, from the columns that are named like its fields."""
    chosen = (columns[name] for name in kind._fields)
    return list(map(kind, *(c.tolist() if isinstance(c, np.ndarray) else c for c in chosen)))


NO_DRIVERS = DriverTable.of(
    arrival_h=[], departure_h=[], battery_kwh=0, arrival_kwh=0, target_kwh=0
)
