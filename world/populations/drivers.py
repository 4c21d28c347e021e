"""A whole population as columns, from which the owners are made one at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import chain, repeat
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...agents.records.visit import Booking, Driver, Stay, Vehicle, record
from ...grid.basics.arrays import Flags, Floats
from ...grid.basics.calendar import snapped

Names = NDArray[np.object_]
_BLOCK = 4096


@dataclass(frozen=True)
class Drivers:
    """One entry a visit. The `declared_` columns are the booking; the others are the truth.

    `notice_h` is how long before the declared arrival the booking is made.
    """

    ev: Names
    owner: Names
    lot: Names
    notice_h: Floats
    parking_only: Flags
    no_show: Flags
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
    declared_arrival_h: Floats
    declared_departure_h: Floats
    declared_battery_kwh: Floats
    declared_arrival_kwh: Floats
    declared_target_kwh: Floats
    declared_max_kw: Floats

    @classmethod
    def of(cls, **columns: Any) -> Self:
        """Drivers who keep their word, unless `declared_` columns say otherwise.

        Needs the two times and the three energies; a single value stands for a whole column.
        """
        size = len(columns["arrival_h"])
        plain = {"ev": "", "owner": "", "lot": "", "parking_only": False, "no_show": False}
        columns = {**plain, "notice_h": 0.0, **Vehicle._field_defaults, **columns}
        arrays = {}
        for name in (field.name for field in fields(cls)):
            value = columns.get(name, columns.get(name.removeprefix("declared_")))
            kind = {str: object, bool: bool}.get(type(plain.get(name)), float)
            arrays[name] = np.broadcast_to(np.asarray(value, dtype=kind), size)
        return cls(**arrays)

    @classmethod
    def joined(cls, groups: Sequence[Self]) -> Self:
        """Several groups as one."""
        if len(groups) == 1:
            return groups[0]
        return cls(*(np.concatenate([getattr(g, f.name) for g in groups]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.ev)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    @property
    def made_h(self) -> Floats:
        """When each booking is made: at the latest, on arriving."""
        return snapped(np.minimum(self.declared_arrival_h - self.notice_h, self.arrival_h).clip(0))

    def within(self, horizon_h: float, *, cut_bookings: bool = True) -> Self:
        """Those who come before the horizon, with their stays ending at it at the latest."""
        inside = (self.arrival_h < horizon_h) & (self.departure_h > 0)
        kept = self if inside.all() else self[inside]
        arrival_h = snapped(kept.arrival_h.clip(0))
        declared_h = snapped(kept.declared_arrival_h.clip(0, horizon_h))
        latest_h = horizon_h if cut_bookings else np.inf
        return replace(
            kept,
            arrival_h=arrival_h,
            departure_h=snapped(kept.departure_h.clip(arrival_h, horizon_h)),
            declared_arrival_h=declared_h,
            declared_departure_h=snapped(kept.declared_departure_h.clip(declared_h, latest_h)),
        )

    def __iter__(self) -> Iterator[Driver]:
        """The drivers in order of booking, built in blocks so that long runs stay small."""
        order = self.made_h.argsort(kind="stable")
        blocks = (self[order[first : first + _BLOCK]] for first in range(0, len(order), _BLOCK))
        return chain.from_iterable(block._rows() for block in blocks)

    def _rows(self) -> Iterator[Driver]:
        # Most drivers keep their word, so equal columns share their values, and cars their tuples.
        known: dict[bytes, list[float]] = {}

        def lists(*columns: Floats) -> list[list[float]]:
            return [
                known.get(key := column.tobytes()) or known.setdefault(key, column.tolist())
                for column in columns
            ]

        def rows(kind: type, *columns: Iterable[Any]) -> Iterator[Any]:
            return map(record, repeat(kind), zip(*columns, strict=True))

        real = lists(*(getattr(self, name) for name in Vehicle._fields))
        # A battery's limits are shares of its size, so a wrong size gives wrong limits.
        scale = np.maximum(self.declared_battery_kwh, 1e-9) / np.maximum(self.battery_kwh, 1e-9)
        said = lists(self.declared_battery_kwh, self.declared_arrival_kwh, self.declared_target_kwh)
        said += lists(self.min_kwh * scale, self.max_kwh * scale, self.declared_max_kw)
        said += real[len(said) :]
        vehicles = list(rows(Vehicle, *real))
        declared = vehicles if said == real else rows(Vehicle, *said)
        names = (self.ev.tolist(), self.owner.tolist(), self.lot.tolist())
        times = lists(self.made_h, self.declared_arrival_h, self.declared_departure_h)
        bookings = rows(Booking, *names, *times, declared, self.parking_only.tolist())
        stays = rows(Stay, *lists(self.arrival_h, self.departure_h), self.no_show.tolist())
        return rows(Driver, bookings, stays, vehicles)
