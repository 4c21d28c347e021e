"""The entries of the log: events, meter readings, power flows and changes of supply."""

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
    """One lot's meter reading over an interval: a step, or part of a step if the power changed.

    `import_kw` and `export_kw` are the values at the start, and are the interval's peaks.
    `building_kwh` excludes `unserved_kwh`, the load lost in an outage. `solar_kwh` excludes
    `curtailed_kwh`. `battery_kwh` is positive if the stationary battery charged, and negative if it
    discharged.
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
        read: The busy lots whose meters were read at `end_h`.
        position: The number of readings in the journal before the readings of those lots.
    """

    start_h: float
    end_h: float
    offer: GridOffer
    busy: Sequence[int]
    read: Sequence[int]
    position: int


class Flows(NamedTuple):
    """The power of each plugged-in car over one interval, as arrays with one entry for each car.

    Power is positive when charging.

    Attributes:
        left_h: The departure time of each car that left during the interval, by its index.
        stored_kwh: The charge at the interval's end.
        possible_kw: The requested power, reduced to the limits of the car and its charger.
        too_low: The cars that got no power because their share was below the minimum current.
        held_by: The index of the circuit that limited each car, or -1.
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
