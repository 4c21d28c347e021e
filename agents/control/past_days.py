"""Replay a lot's past days under many settings of the charging rule at once."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats, Ints, expand_ranges
from ..forecasts.outcomes import VisitOutcomes
from ..forecasts.similar_visits import VisitTable
from ..settings.equipment import Battery
from .battery_arithmetic import drain_kwh
from .charging_rule import DeferralValue, allocate, value_deferral
from .prices import CheaperHours

_CHARGED = np.linspace(0, 0.999, 4)  # cars are appraised at these shares of their possible intake
_BATCH = 512


class PastDays(NamedTuple):
    """Some days in slots of equal length, with the visits that began in them.

    Attributes:
        start_h: When each slot starts.
        powered_h: When each visit could first get power.
        forecasts: What the lot would have expected of each visit as its car arrived.
        own_kw: The building's load less the solar output, in each slot.
        exponent: How strongly urgent cars are preferred.
    """

    start_h: Floats
    slot_h: float
    visits: VisitTable
    powered_h: Floats
    forecasts: VisitOutcomes
    own_kw: Floats
    buy_per_kwh: Floats
    solar_per_kwh: Floats
    exponent: float

    def stays(self) -> tuple[Ints, Ints, Floats]:
        """List every car in every slot of its stay: the car, the slot and the hours of power."""
        first, stop = (
            ((time_h - self.start_h[0]) / self.slot_h).clip(0, len(self.start_h))
            for time_h in (self.powered_h + 1e-9, self.visits.departure_h - 1e-9)
        )
        first = first.astype(np.intp)
        car, slot = expand_ranges(first, (np.ceil(stop).astype(np.intp) - first).clip(0))
        order = slot.argsort(kind="stable")
        car, slot = car[order], slot[order]
        until_h = np.minimum(self.visits.departure_h[car], self.start_h[slot] + self.slot_h)
        return car, slot, (until_h - np.maximum(self.powered_h[car], self.start_h[slot])).clip(0)


def replay(
    days: PastDays, ceilings_kw: Floats, unmet_per_kwh: Floats, battery: Battery, lookahead_h: float
) -> tuple[Floats, Floats]:
    """Return each visit's unmet energy, and the cars' power in each slot, for each setting.

    The battery gives the cars all the charge that the building will not need, and recharges as
    soon as there is room.

    Args:
        ceilings_kw: A row for each setting, with the most that the meter may draw in each slot.
        unmet_per_kwh: For each setting, the value of a kWh that goes unmet.
    """
    visits, slot_h = days.visits, days.slot_h
    car, slot, hours = days.stays()
    rating_kw, from_h = visits.rating_kw[car], np.maximum(days.powered_h[car], days.start_h[slot])
    most_kwh = np.minimum(rating_kw * (from_h - days.powered_h[car]), visits.needed_kwh[car]) + 1e-9
    tables = _deferral_tables(days, car, slot, from_h, most_kwh, lookahead_h)
    can_kw = rating_kw * hours / slot_h

    missing_kwh = np.tile(visits.needed_kwh, (len(ceilings_kw), 1))
    cars_kw = np.zeros(ceilings_kw.shape)
    rooms_kw = (ceilings_kw - days.own_kw).T[:, :, None]
    storage = _ReplayedBattery(battery, rooms_kw, slot_h) if battery.kwh else None
    bounds = slot.searchsorted(np.arange(len(days.start_h) + 1)).tolist()
    for at, (first, stop) in enumerate(pairwise(bounds)):
        if first < stop:
            rows, here = slice(first, stop), car[first:stop]
            short_kwh = missing_kwh[:, here]
            charged = (visits.needed_kwh[here] - short_kwh) / most_kwh[rows]
            _, power_kw = allocate(
                np.minimum(can_kw[rows], short_kwh / slot_h),
                _interpolated(tables[:, rows], charged),
                days.exponent,
                unmet_per_kwh[:, None],
                days.buy_per_kwh[at],
                (-days.own_kw[at], days.solar_per_kwh[at]),
                rooms_kw[at] + storage.spare_kw(at) if storage else rooms_kw[at],
            )
            missing_kwh[:, here] = short_kwh - power_kw * slot_h
            cars_kw[:, at] = power_kw.sum(axis=1)
        if storage:
            storage.cover(cars_kw[:, at, None] - rooms_kw[at])
    return missing_kwh.clip(0), cars_kw


def _deferral_tables(
    days: PastDays, car: Ints, slot: Ints, from_h: Floats, most_kwh: Floats, lookahead_h: float
) -> Floats:
    """Tabulate each car's `DeferralValue` in each slot, for a few amounts of energy taken."""
    later = np.where(days.own_kw < 0, days.solar_per_kwh, days.buy_per_kwh)
    slots = int(min(lookahead_h, 168) / days.slot_h) + 1
    cheaper = CheaperHours.of(days.buy_per_kwh, later, slots, days.slot_h)
    tables = np.zeros((2, len(car), len(_CHARGED)))
    for first in range(0, len(car), _BATCH):
        rows = slice(first, first + _BATCH)
        visits, moment = days.forecasts.rows(car[rows]), slot[rows, None]
        tables[:, rows] = value_deferral(
            visits,
            days.visits.rating_kw[car[rows]],
            most_kwh[rows, None] * _CHARGED,
            from_h[rows],
            days.slot_h,
            cheaper.before(moment, visits.departure_h - days.start_h[moment]),
        )
    return tables


def _interpolated(tables: Floats, charged: Floats) -> DeferralValue:
    """Interpolate the tables at the share of its possible energy that each car has taken."""
    place = charged.clip(0, 0.999999) * (len(_CHARGED) - 1)
    below = place.astype(np.intp)
    flat = tables.reshape(2, -1)
    at = below + len(_CHARGED) * np.arange(charged.shape[1])
    low = flat.take(at, axis=1)
    return DeferralValue(*(low + (flat.take(at + 1, axis=1) - low) * (place - below)))


class _ReplayedBattery:
    """The battery's charge under each setting, as the replay goes on."""

    def __init__(self, battery: Battery, rooms_kw: Floats, slot_h: float) -> None:
        self._battery, self._slot_h = battery, slot_h
        self._stored_kwh = np.full(rooms_kw.shape[1:], battery.kwh)
        self._kept_kwh = np.zeros(rooms_kw.shape)  # for the building, as each slot ends
        drains_kwh = drain_kwh(battery, -rooms_kw, slot_h)
        for at in range(len(rooms_kw) - 1, 0, -1) if (rooms_kw < 0).any() else ():
            self._kept_kwh[at - 1] = (self._kept_kwh[at] + drains_kwh[at]).clip(0, battery.kwh)

    def spare_kw(self, at: int) -> Floats:
        spare_kwh = (self._stored_kwh - self._kept_kwh[at]) * self._battery.discharge_efficiency
        return (spare_kwh / self._slot_h).clip(0, self._battery.power_kw)

    def cover(self, excess_kw: Floats) -> None:
        self._stored_kwh -= drain_kwh(self._battery, excess_kw, self._slot_h)
        self._stored_kwh = self._stored_kwh.clip(0, self._battery.kwh)
