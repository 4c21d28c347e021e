"""The grid agent's control room: it plays outages on the timeline, and runs the islands."""

from collections.abc import Sequence
from functools import partial
from math import floor, inf
from typing import TYPE_CHECKING

import numpy as np

from ...grid.basics.arrays import weighted_sum
from ...grid.basics.calendar import TICKS_PER_H
from ...grid.feeder.faults import Outage, phases
from ...grid.feeder.graph import Feeder
from ...grid.feeder.interruptions import count_interruptions
from ...grid.feeder.island import IslandRule, Source, hold_islands
from ...grid.feeder.state import FeederState, named_state
from ...grid.feeder.topology import FED, Supply
from ..engine.timeline import Phase
from ..hardware import bays
from ..lot import ParkingLot
from ..records.events import SupplyChange

if TYPE_CHECKING:
    from ..operator import GridOperator


class ControlRoom:
    """Knows the feeder and its coming outages, which no lot or policy is told.

    Attributes:
        state: Who is fed, dark and islanded now.
        clock_h: Where the start of the run lies in the feeder's load shapes.
    """

    def __init__(
        self,
        grid: "GridOperator",
        feeder: Feeder,
        outages: Sequence[Outage],
        rule: IslandRule,
        support_per_kwh: float,
        clock_h: float,
    ) -> None:
        self.grid, self.feeder, self.rule = grid, feeder, rule
        self.support_per_kwh, self.clock_h = support_per_kwh, clock_h
        self.timeline, self.journal = grid.timeline, grid.journal
        self.state = FeederState()
        self._supply = healthy = feeder.topology.supply(frozenset(), frozenset())
        self._failed: list[str] = []
        self._faults = 0
        self._dark_since_h: dict[ParkingLot, float] = {}
        self._switched = False
        self._alarm = -1  # the tick at which the islands next need attention
        self._edges_h, self._dark = [0.0], [healthy.dark]
        for outage in outages:
            self._schedule(outage)
        course = phases(feeder, outages)
        changes = [(phase.start_h, phase.supply) for phase in course]
        for time_h, supply in changes + [(phase.end_h, healthy) for phase in course[-1:]]:
            self.timeline.call_at(time_h, Phase.FEEDER, partial(self._switch, supply))

    def __repr__(self) -> str:
        return f"<ControlRoom of {self.feeder.name!r}: {len(self._failed)} faults now>"

    # Faults and switching

    def _schedule(self, outage: Outage) -> None:
        switching_h = self.feeder.sections[outage.section].switching_h
        self.timeline.call_at(outage.start_h, Phase.FEEDER, partial(self._fail, outage))
        if switching_h < outage.duration_h:
            isolate = partial(self._note, "isolate", "switches isolate {}", outage.section)
            self.timeline.call_at(outage.start_h + switching_h, Phase.FEEDER, isolate)
        self.timeline.call_at(outage.end_h, Phase.FEEDER, partial(self._repair, outage))

    def _note(self, kind: str, detail: str, section: str) -> None:
        self.journal.note(kind, detail=detail, figures=(section,), peer=section)

    def _fail(self, outage: Outage) -> None:
        self._failed.append(outage.section)
        self._faults += 1
        detail = "the transformer on {} fails" if outage.transformer else "{} fails"
        self._note("fault", detail, outage.section)

    def _repair(self, outage: Outage) -> None:
        self._failed.remove(outage.section)
        detail = "the transformer on {} is back" if outage.transformer else "{} is repaired"
        self._note("repair", detail, outage.section)

    def _switch(self, supply: Supply) -> None:
        before, self._supply, self._switched = self._supply, supply, True
        for name in self.feeder.topology.tripped(before, supply):
            device = self.feeder.sections[name].protection or "breaker"
            self._note("trip", f"the {device} on {{}} opens", name)
        for name in sorted({*before.closed_ties} ^ {*supply.closed_ties}):
            self._note("tie", "{} closes" if name in supply.closed_ties else "{} opens", name)
        lots, nodes = self.grid.lots, self.feeder.topology.nodes
        flipped = [lot for lot in lots if lot.dark == (supply.piece[nodes[_bus(lot)]] == FED)]
        if not flipped:
            self.grid.dispatch(self.grid.interrupt())
            return
        # All meters are read, so that the lots' joint peak is seen if it comes now.
        for lot in lots:
            lot.meter(self.timeline.now_h)
        for lot in flipped:
            lot.dark = not lot.dark
            if lot.dark:
                self._dark_since_h[lot] = self.timeline.now_h + self.clock_h
            else:
                del self._dark_since_h[lot]
            self.journal.note("dark" if lot.dark else "reconnect", lot.name, peer=_bus(lot))
        self.grid.dispatch(lots)

    # Islands

    def hold_islands(self) -> None:
        """Set the power of the dark lots, which have been metered up to now, and log the state."""
        if not (self._switched or self._dark_since_h):
            return
        lots, now_h = list(self._dark_since_h), self.timeline.now_h
        sources = [self._source(lot) for lot in lots]
        dispatch = hold_islands(self.feeder, self.rule, self._supply, sources, now_h + self.clock_h)
        island_kw = {}
        for lot, power_kw in zip(lots, dispatch.power_kw, strict=True):
            lot.support(power_kw)
            island_kw[lot.name] = round(float(power_kw.sum()), 9)
        self._switched, self._alarm = False, -1
        if dispatch.until_h < inf:
            # Rounded down to the timeline's tick, so that no car goes below its reserve.
            ticks = floor((dispatch.until_h - self.clock_h) * TICKS_PER_H + 1e-3)
            self._alarm = max(ticks, round(now_h * TICKS_PER_H) + 1)
            self.timeline.call_at(self._alarm / TICKS_PER_H, Phase.FEEDER, self._wake)
        feeding = [_bus(lot) for lot in lots if island_kw[lot.name]]
        failed, dark = self._failed, dispatch.dark
        self._log(named_state(self.feeder, self._supply, failed, dark, island_kw, feeding))
        self._log_customers(dark)

    def _wake(self) -> None:
        if self._alarm == self.timeline.now:
            self.grid.dispatch(self.grid.interrupt())

    def _source(self, lot: ParkingLot) -> Source:
        cars, limit_kw = lot.bays.table, lot.site.export_limit_kw
        reserve_kwh = self.rule.reserve_kwh(cars[bays.BATTERY], cars[bays.FLOOR], cars[bays.TARGET])
        return Source(
            _bus(lot),
            inf if limit_kw is None else limit_kw,
            self._dark_since_h[lot],
            spare_kwh=(cars[bays.STORED] - reserve_kwh) * cars[bays.DISCHARGE_EFFICIENCY],
            max_kw=cars[bays.MAX_DISCHARGE] * lot.bays.present,
        )

    # The log

    def _log(self, state: FeederState) -> None:
        before, self.state, now_h = self.state, state, self.timeline.now_h
        self.journal.supply += [SupplyChange(now_h, *row) for row in state.changes_since(before)]
        for name in {**before.island_kw, **state.island_kw}:
            was_kw, power_kw = before.island_kw.get(name, 0.0), state.island_kw.get(name, 0.0)
            if power_kw and not was_kw:
                self.journal.note("island", name, None, "starts at {:.1f} kW", (power_kw,))
            elif was_kw and not power_kw:
                self.journal.note("island", name, None, "ends")

    def _log_customers(self, dark: np.ndarray) -> None:
        if (dark != self._dark[-1]).any():
            self._edges_h.append(self.timeline.now_h)
            self._dark.append(dark)
            figures = (weighted_sum(dark, self.feeder.customers), self.feeder.customers.sum())
            self.journal.note("supply", None, None, "{:.0f} of {:.0f} customers are dark", figures)

    def report(self) -> dict[str, float]:
        """What the customers have lived through so far, from the shares that were logged."""
        edges_h = np.array([*self._edges_h, self.timeline.now_h])
        lasting = np.diff(edges_h) > 0
        starts_h, dark = edges_h[:-1][lasting], np.array(self._dark)[lasting]
        edges_h = np.append(starts_h, edges_h[-1]) + self.clock_h
        counts = weighted_sum(count_interruptions(edges_h.tolist(), dark), self.feeder.customers)
        spans = zip(dark, edges_h, edges_h[1:], strict=False)
        return {
            "faults": self._faults,
            "customer_interruptions": float(counts[0]),
            "customer_hours": float(counts[1]),
            "momentary_interruptions": float(counts[2]),
            "ens_kwh": float(sum(self.feeder.demand.energy_kwh(*span) for span in spans)),
        }


def _bus(lot: ParkingLot) -> str:
    return lot.site.bus or ""
