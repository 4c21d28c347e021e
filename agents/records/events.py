"""The entries of the log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import nan
from typing import Any, NamedTuple

from ...grid.basics.arrays import Flags, Floats, Ints
from .decisions import GridOffer


@dataclass(slots=True)
class Event:
    """One row of the log's `events` table.

    With `figures`, `detail` is a format template, which is filled in only if the log is read.
    """

    time_h: float
    kind: str
    lot: str | None = None
    ev: str | None = None
    peer: str | None = None
    energy_kwh: float = nan
    amount: float = nan
    payer: str | None = None
    payee: str | None = None
    line: str | None = None
    detail: str = ""
    figures: tuple[Any, ...] = ()

    @property
    def text(self) -> str:
        """The detail with its figures."""
        return self.detail.format(*self.figures) if self.figures else self.detail


class Reading(NamedTuple):
    """One lot's meter over one interval: a step, or a part of one if its flows changed midway.

    `import_kw` and `export_kw` hold at the start, and are the interval's peaks.
    `building_kwh` is without what went `unserved_kwh` in an outage, and `solar_kwh` without what
    was `curtailed_kwh`. `battery_kwh` is what the stationary battery took, or if negative gave.
    """

    start_h: float
    end_h: float
    lot: str
    plugged: int
    import_kw: float
    export_kw: float
    imported_kwh: float
    exported_kwh: float
    v2v_kwh: float
    bought_kwh: float
    sold_kwh: float
    island_kwh: float
    buy_per_kwh: float
    sell_per_kwh: float
    import_limit_kw: float
    export_limit_kw: float
    building_kwh: float = 0.0
    solar_kwh: float = 0.0
    curtailed_kwh: float = 0.0
    unserved_kwh: float = 0.0
    battery_kwh: float = 0.0
    battery_stored_kwh: float = 0.0


class IdleMeters(NamedTuple):
    """One entry for all the lots that had no cars over an interval, in place of their readings.

    Lots are given by their numbers. The `meter` table has a row for each, among the others'.

    Attributes:
        busy: The lots that were not idle.
        read: Those of them that were read at `end_h`.
        position: How many readings the journal held before theirs.
    """

    start_h: float
    end_h: float
    offer: GridOffer
    busy: Sequence[int]
    read: Sequence[int]
    position: int


class Flows(NamedTuple):
    """What each plugged car did over one interval, as arrays with one entry a car.

    Power is positive when charging.

    Attributes:
        left_h: When the cars that were not there to the end left, by their place in the arrays.
        stored_kwh: The charge at the interval's end.
        possible_kw: The request, cut to what the car and its charger could do.
        too_low: The cars that got nothing since they would have had less than their least power.
        held_by: The position among the lot's circuits of the one that cut each car, or -1.
    """

    start_h: float
    end_h: float
    lot: str
    dark: bool
    left_h: Mapping[int, float]
    tickets: Floats
    stored_kwh: Floats
    max_charge_kw: Floats
    max_discharge_kw: Floats
    scores: Floats | None
    requested_kw: Floats
    possible_kw: Floats
    power_kw: Floats
    too_low: Flags | None
    held_by: Ints | None


class SupplyChange(NamedTuple):
    """One row of the log's `supply` table: the new state of something on the feeder."""

    time_h: float
    kind: str
    name: str
    status: str
    dark_share: float
    power_kw: float
