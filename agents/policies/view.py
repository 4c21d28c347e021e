"""All that a policy may know: bookings and measurements, never an owner's true plans."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...grid.basics.arrays import Floats
from ...grid.market.prices import Market
from ..hardware import bays
from ..hardware.bays import ZERO
from ..hardware.site import Site
from ..records.visit import Booking, Visit


class Offer(NamedTuple):
    """What the grid agent posts at the start of a step."""

    step: int
    start_h: float
    end_h: float
    buy_per_kwh: float
    sell_per_kwh: float


def _row(index: int, doc: str) -> Any:
    return property(lambda view: view._cars[index], doc=doc)


def _read_only(values: Floats) -> Floats:
    values.setflags(write=False)
    return values


@dataclass
class LotView:
    """One lot at a step boundary. Arrays are read-only, one entry a car, in order of arrival.

    Attributes:
        site: The lot's settings.
        market: The prices published in advance, for every step of the run.
        import_limit_kw: The most the lot may draw in this step; infinite if unlimited.
        export_limit_kw: The most it may send.
        bookings: What each plugged car's owner declared.
    """

    site: Site
    market: Market
    import_limit_kw: float
    export_limit_kw: float
    bookings: Sequence[Booking]
    _offer: Offer
    _cars: Floats
    _plain: bool
    _open_bookings: Mapping[str, Booking]
    _needed_bytes = b""  # the last `needed_kw`, which is known to be within the cars' limits

    stored_kwh = _row(bays.STORED, "The energy in each battery now.")
    target_kwh = _row(bays.TARGET, "The energy each owner wants on leaving.")
    battery_kwh = _row(bays.BATTERY, "The size of each battery.")
    min_kwh = _row(bays.FLOOR, "The level below which a battery is never discharged.")
    max_kwh = _row(bays.CEILING, "The level above which a battery is never charged.")
    arrival_kwh = _row(bays.ARRIVAL_KWH, "The energy each car arrived with.")
    arrival_h = _row(bays.ARRIVAL, "When each car arrived.")
    declared_departure_h = _row(bays.DECLARED_DEPARTURE, "When owners said they'd go, or NaN.")
    max_charge_kw = _row(bays.MAX_CHARGE, "The lesser of the charger's and the car's rating.")
    max_discharge_kw = _row(bays.MAX_DISCHARGE, "The same, or 0 if the car may not discharge.")
    charge_efficiency = _row(bays.CHARGE_EFFICIENCY, "The share of charging that is stored.")
    discharge_efficiency = _row(bays.DISCHARGE_EFFICIENCY, "The share that reaches the plug.")
    charged_kwh = _row(bays.CHARGED, "What each car has taken so far, at the plug.")
    discharged_kwh = _row(bays.DISCHARGED, "What each car has given so far, at the plug.")

    def __len__(self) -> int:
        return len(self.bookings)

    def __repr__(self) -> str:
        return f"<LotView of {self.site.name!r} at {self.time_h:g} h: {len(self)} cars>"

    @property
    def step(self) -> int:
        """The index of this step in the market's arrays."""
        return self._offer.step

    @property
    def time_h(self) -> float:
        """Now, in hours from the start of the run."""
        return self._offer.start_h

    @property
    def step_h(self) -> float:
        """How long the decision will hold."""
        return self._offer.end_h - self._offer.start_h

    @property
    def buy_per_kwh(self) -> float:
        """What energy from the grid costs in this step."""
        return self._offer.buy_per_kwh

    @property
    def sell_per_kwh(self) -> float:
        """What energy sent to the grid earns in this step."""
        return self._offer.sell_per_kwh

    @cached_property
    def ev(self) -> NDArray[np.object_]:
        """Each car's ID, as in the log."""
        return np.array([booking.ev for booking in self.bookings], dtype=object)

    @cached_property
    def can_charge_kw(self) -> Floats:
        """The most each car can take in this step, given charger and battery."""
        return _read_only(bays.charging_kw(self._cars, bays.CEILING, self.step_h, self._plain))

    @cached_property
    def can_discharge_kw(self) -> Floats:
        """The most each car can give in this step."""
        return _read_only(bays.discharging_kw(self._cars, self.step_h))

    @property
    def needed_kwh(self) -> Floats:
        """What each car must still take at the plug to reach its target."""
        cars = self._cars
        return (
            np.maximum(cars[bays.TARGET] - cars[bays.STORED], ZERO) / cars[bays.CHARGE_EFFICIENCY]
        )

    @property
    def needed_kw(self) -> Floats:
        """The power that takes each car towards its target fastest, and no further."""
        power_kw = bays.charging_kw(self._cars, bays.GOAL, self.step_h, self._plain)
        self._needed_bytes = power_kw.tobytes()
        return power_kw

    @property
    def visits(self) -> list[Visit]:
        """Each car's visit as a contract would settle it if the car left now."""
        visits = []
        for booking, entry in zip(self.bookings, self._cars.T.tolist(), strict=True):
            vehicle, usage = bays.vehicle_of(entry), bays.usage_of(entry)
            arrival_h, stored_kwh = entry[bays.ARRIVAL], entry[bays.STORED]
            visits.append(
                Visit(booking, vehicle, "served", arrival_h, self.time_h, stored_kwh, usage)
            )
        return visits

    @property
    def expected(self) -> list[Booking]:
        """The bookings whose cars have not come yet, and whose time has not run out."""
        now_h = self.time_h
        return [b for b in self._open_bookings.values() if not b.departure_h <= now_h]
