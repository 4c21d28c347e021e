"""Simulate overlapping outages on a feeder, with lots whose states come from recorded runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats, Ints
from ..feeder.faults import Outage, outage_stages
from ..feeder.interruptions import Interruptions, count_interruptions
from ..feeder.island import INSTANT_H, IslandRule, IslandSource, dispatch_islands
from ..feeder.radial_feeder import Feeder
from ..feeder.topology import FED


class PremisesRecord(NamedTuple):
    """A lot's building load, solar output and battery over one period of its recorded run.

    Attributes:
        edges_h: The times of its readings. Power is steady between them.
        spare_kwh: The energy that the battery could supply at each of those times.
    """

    edges_h: Floats
    building_kw: Floats
    solar_kw: Floats
    spare_kwh: Floats
    battery_kw: float

    def _in_run_h(self, time_h: float) -> float:
        first_h, last_h = self.edges_h[[0, -1]]
        return float(first_h + (time_h - first_h) % (last_h - first_h))

    def spare_at(self, time_h: float) -> float:
        return float(np.interp(self._in_run_h(time_h), self.edges_h, self.spare_kwh))

    def at(self, time_h: float) -> tuple[float, float, float]:
        """Return the building's load, the solar output, and the time at which they next change."""
        run_h = self._in_run_h(time_h + INSTANT_H)
        at = min(int(self.edges_h.searchsorted(run_h, "right")), len(self.edges_h) - 1) - 1
        until_h = time_h + INSTANT_H + self.edges_h.item(at + 1) - run_h
        return self.building_kw.item(at), self.solar_kw.item(at), until_h


@dataclass(frozen=True, eq=False)
class LotRecord:
    """A lot's run with no outage, repeated every `period_h`. Times are on the feeder's clock.

    A run longer than its period overlaps the next repetition, and their cars park side by side.

    Attributes:
        arrival_h, departure_h, max_kw: One entry per car; `max_kw` is its discharge limit.
        knot_car, knot_h, knot_kwh: Each car's energy above its reserve, measured at the busbar and
            negative below the reserve. It is linear between knots, which are sorted by car and then
            by time. Every car has a knot at its arrival and at its departure.
        meter_h, meter_kwh: The energy imported so far, linear between readings.
        premises: The building, solar array and battery behind the lot's meter.
        within_circuits: Reduces the power of some cars, given by index, to the circuits' limits.
    """

    busbar: str
    limit_kw: float
    period_h: float
    arrival_h: Floats
    departure_h: Floats
    max_kw: Floats
    knot_car: Ints
    knot_h: Floats
    knot_kwh: Floats
    meter_h: Floats
    meter_kwh: Floats
    premises: PremisesRecord | None = None
    within_circuits: Callable[[Ints, Floats], Floats] | None = None

    @cached_property
    def _stride_h(self) -> float:
        return float(self.knot_h.max(initial=0.0) - self.knot_h.min(initial=0.0)) + 1

    @cached_property
    def _keys(self) -> Floats:
        """All cars' knots on one rising axis, so that one interpolation serves them all."""
        return self.knot_car * self._stride_h + self.knot_h

    def _shifts_h(self, start_h: float, end_h: float) -> Floats:
        """Return the time offset of each repetition of the run that overlaps the period."""
        first = ceil((start_h - self.meter_h[-1]) / self.period_h)
        last = floor((end_h - self.meter_h[0]) / self.period_h)
        return np.arange(first, last + 1) * float(self.period_h)

    def imported_kwh(self, start_h: float, end_h: float) -> float:
        spans_h = np.array([[start_h], [end_h]]) - self._shifts_h(start_h, end_h)
        before, after = np.interp(spans_h, self.meter_h, self.meter_kwh)
        return float((after - before).sum())

    def disconnect(self, start_h: float, end_h: float) -> "DisconnectedLot":
        """Return the cut-off lot, with the cars that park during the period and their charge."""
        shifts_h = self._shifts_h(start_h, end_h)[:, None]
        arrival_h, departure_h = self.arrival_h + shifts_h, self.departure_h + shifts_h
        found = (arrival_h < end_h) & (departure_h > start_h)
        repetition, car = np.nonzero(found)
        seen_h = np.maximum(self.arrival_h[car], start_h - shifts_h[repetition, 0])
        keys = car * self._stride_h + seen_h
        spare_kwh = np.interp(keys, self._keys, self.knot_kwh) if len(car) else np.zeros(0)
        if self.premises:
            spare_kwh = np.append(spare_kwh, self.premises.spare_at(start_h))
        return DisconnectedLot(self, start_h, car, arrival_h[found], departure_h[found], spare_kwh)


@dataclass(eq=False)
class DisconnectedLot:
    """A recorded lot while it is cut off. Cars still arrive and leave, but none charges.

    `spare_kwh` has an entry for each car, and then one for the lot's own battery.
    """

    record: LotRecord
    since_h: float
    cars: Ints
    arrival_h: Floats
    departure_h: Floats
    spare_kwh: Floats

    def source(self, time_h: float) -> IslandSource:
        parked = (self.arrival_h <= time_h) & (time_h < self.departure_h)
        record, own_kw = self.record, (0.0, 0.0)
        max_kw = record.max_kw[self.cars] * parked
        if record.within_circuits:
            ready = self.spare_kwh[: len(max_kw)] > max_kw * INSTANT_H
            max_kw = record.within_circuits(self.cars, max_kw * ready)
        if record.premises:
            max_kw = np.append(max_kw, record.premises.battery_kw)
            own_kw = record.premises.at(time_h)[:2]
        return IslandSource(
            record.busbar, record.limit_kw, self.since_h, self.spare_kwh, max_kw, *own_kw
        )

    def next_change_h(self, time_h: float) -> float:
        """Return the time of the next arrival, departure, or change in load or solar output."""
        moves_h = np.where(self.arrival_h > time_h, self.arrival_h, self.departure_h)
        change_h = self.record.premises.at(time_h)[2] if self.record.premises else inf
        return float(moves_h.min(where=moves_h > time_h, initial=change_h))


class OutageImpact(NamedTuple):
    """The impact of some outages. `lot_ens_kwh` is the import that the cut-off lots lost."""

    interruptions: Interruptions
    ens_kwh: float
    island_kwh: float
    lot_ens_kwh: float


def simulate_episode(
    feeder: Feeder, outages: Sequence[Outage], lots: Sequence[LotRecord], rule: IslandRule
) -> OutageImpact:
    """Simulate `outages` from the first fault to the last repair."""
    stages = outage_stages(feeder, outages)
    edges_h, dark = [stages[0].start_h], []
    dark_lots: dict[LotRecord, DisconnectedLot] = {}
    ens_kwh = island_kwh = lot_ens_kwh = 0.0
    for time_h, end_h, supply in stages:
        pieces = {lot: supply.piece[feeder.topology.nodes[lot.busbar]] for lot in lots}
        dark_lots = {
            lot: dark_lots.get(lot) or lot.disconnect(time_h, stages[-1].end_h)
            for lot in lots
            if pieces[lot] != FED
        }
        lot_ens_kwh += sum(lot.imported_kwh(time_h, end_h) for lot in dark_lots)
        ens_kwh += float(feeder.demand.energy_kwh(supply.dark, time_h, end_h))
        able_lots = [
            state
            for lot, state in dark_lots.items()
            if rule.allowed and (pieces[lot] > FED or lot.premises)
        ]
        while time_h < end_h:
            dispatch = dispatch_islands(
                feeder, rule, supply, [x.source(time_h) for x in able_lots], time_h
            )
            until_h = min(
                end_h, dispatch.until_h, *(lot.next_change_h(time_h) for lot in able_lots)
            )
            for lot, output in zip(able_lots, dispatch.outputs, strict=True):
                lot.spare_kwh -= output.power_kw * (until_h - time_h)
                island_kwh += output.island_kw * (until_h - time_h)
            dark.append(dispatch.dark)
            edges_h.append(time_h := until_h)
    interruptions = count_interruptions(edges_h, np.array(dark))
    return OutageImpact(interruptions, ens_kwh - island_kwh, island_kwh, lot_ens_kwh)
