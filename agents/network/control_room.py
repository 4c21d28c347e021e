"""Simulate the feeder's outages on the timeline, and dispatch the islands."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import floor, inf

import numpy as np

from ...grid.basics.arrays import weighted_sum
from ...grid.basics.calendar import TICKS_PER_H
from ...grid.feeder.faults import Outage, outage_stages
from ...grid.feeder.interruptions import count_interruptions
from ...grid.feeder.island import IslandRule, dispatch_islands
from ...grid.feeder.radial_feeder import Feeder
from ...grid.feeder.state import FeederState, build_feeder_state
from ...grid.feeder.topology import FED, SupplyState
from ..engine.timeline import EventPhase, Process
from ..hardware.switchboard import Switchboard
from ..records.events import SupplyChange
from .network import Network
from .supply_reasons import SupplyReasons


class ControlRoom:
    """The feeder's operator, who knows the coming outages. Lots and policies do not know them.

    Attributes:
        state: The parts of the feeder that are supplied, without supply or islanded now.
        states: The feeder's state after each switching operation, by time.
        clock_h: The hour of the feeder's load shapes at which the run starts.
    """

    def __init__(
        self,
        network: Network,
        feeder: Feeder,
        outages: Sequence[Outage],
        rule: IslandRule,
        support_per_kwh: float,
        clock_h: float,
    ) -> None:
        self.network, self.feeder, self.rule = network, feeder, rule
        self.support_per_kwh, self.clock_h = support_per_kwh, clock_h
        self.timeline, self.journal = network.timeline, network.journal
        self.state = FeederState()
        self.states: dict[float, FeederState] = {}
        self._supply = feeder.topology.supply(frozenset(), frozenset())
        self._outages: list[Outage] = []  # those that have not been repaired yet
        self._faults = 0
        self._dark_since_h: dict[Switchboard, float] = {}
        self._switched = False
        self._review_tick = -1  # when the islands must next be dispatched
        self._edges_h, self._dark = [0.0], [self._supply.dark]
        network.on_dispatch.append(self._dispatch_islands)
        self.timeline.start(self._run_outages(outages))

    def __repr__(self) -> str:
        return f"<ControlRoom of {self.feeder.name!r}: {len(self._failed)} faults now>"

    @property
    def _failed(self) -> list[str]:
        return [outage.section for outage in self._outages]

    def state_now(self) -> FeederState:
        """Return `state`, including any switching at this instant that has no islands yet."""
        if not self._switched:
            return self.state
        return build_feeder_state(
            self.feeder, self._supply, self._failed, self._supply.dark, {}, ()
        )

    # Faults and switching

    def _run_outages(self, outages: Sequence[Outage]) -> Process:
        actions = sorted(self._schedule(outages), key=lambda item: round(item[0] * TICKS_PER_H))
        for time_h, action in actions:
            yield self.timeline.at(time_h, EventPhase.FEEDER)
            action()

    def _schedule(self, outages: Sequence[Outage]) -> Iterator[tuple[float, Callable[[], None]]]:
        """Yield each action with its time. At equal times, faults and repairs precede switching."""
        for outage in outages:
            yield outage.start_h, partial(self._fail, outage)
            switching_h = self.feeder.sections[outage.section].switching_h
            if switching_h < outage.duration_h:
                yield outage.start_h + switching_h, partial(self._isolate, outage)
            yield outage.end_h, partial(self._repair, outage)
        healthy, stages = self._supply, outage_stages(self.feeder, outages)
        for stage in stages:
            yield stage.start_h, partial(self._switch, stage.supply)
        if stages:
            yield stages[-1].end_h, partial(self._switch, healthy)

    def _fail(self, outage: Outage) -> None:
        self._outages.append(outage)
        self._faults += 1
        self.journal.note("fault", peer=outage.section, detail=f"{_failed_part(outage)} fails")

    def _isolate(self, outage: Outage) -> None:
        part = _failed_part(outage) if outage.bus else outage.section
        self.journal.note("isolate", peer=outage.section, detail=f"switches isolate {part}")

    def _repair(self, outage: Outage) -> None:
        self._outages.remove(outage)
        detail = (
            f"{_failed_part(outage)} is {'back in service' if outage.transformer else 'repaired'}"
        )
        self.journal.note("repair", peer=outage.section, detail=detail)

    def _switch(self, supply: SupplyState) -> None:
        before, self._supply, self._switched = self._supply, supply, True
        for name in self.feeder.topology.tripped(before, supply):
            device = self.feeder.sections[name].protection or "breaker"
            self.journal.note("trip", peer=name, detail=f"the {device} on {name} opens")
        for name in sorted({*before.closed_ties} ^ {*supply.closed_ties}):
            move = "closes" if name in supply.closed_ties else "opens"
            self.journal.note("tie", peer=name, detail=f"{name} {move}")
        network, nodes = self.network, self.feeder.topology.nodes
        changed_boards = [
            b for b in network.boards if b.dark == (supply.piece[nodes[_bus(b)]] == FED)
        ]
        # If any lot loses or regains supply, read all meters, to record their joint peak.
        boards = network.interrupt_all() if changed_boards else network.interrupt()
        for board in changed_boards:
            board.dark = not board.dark
            if board.dark:
                self._dark_since_h[board] = self.timeline.now_h + self.clock_h
            else:
                del self._dark_since_h[board]
            network.request_decision(board)
            self.journal.note("dark" if board.dark else "reconnect", board.name, peer=_bus(board))
        network.dispatch(boards)

    # Islands

    def _dispatch_islands(self) -> None:
        """Set the power of the cut-off lots, whose meters have been read, and log the state."""
        if not (self._switched or self._dark_since_h):
            return
        boards, now_h = list(self._dark_since_h), self.timeline.now_h
        step = max(self.network.offer.step, 0)
        sources = [board.source(self.rule, step, self._dark_since_h[board]) for board in boards]
        dispatch = dispatch_islands(
            self.feeder, self.rule, self._supply, sources, now_h + self.clock_h
        )
        island_kw = {}
        for board, output in zip(boards, dispatch.outputs, strict=True):
            board.feed_island(output, self.network.offer, now_h)
            island_kw[board.name] = round(output.island_kw, 9)
        self._switched, self._review_tick = False, -1
        if dispatch.until_h < inf:
            # Rounded down to the timeline's tick, so that no car goes below its reserve.
            ticks = floor((dispatch.until_h - self.clock_h) * TICKS_PER_H + 1e-3)
            self._review_tick = max(ticks, round(now_h * TICKS_PER_H) + 1)
            self.timeline.start(self._review_islands_at(self._review_tick))
        feeding = [_bus(board) for board in boards if island_kw[board.name]]
        failed, dark = self._failed, dispatch.dark
        self._log(build_feeder_state(self.feeder, self._supply, failed, dark, island_kw, feeding))
        self._log_customers(dark)
        if self.journal.reasons.kept:
            lots = {board.name: source for board, source in zip(boards, sources, strict=True)}
            faults = {outage: _failed_part(outage) for outage in self._outages}
            reasons = SupplyReasons(self.feeder, self.rule, self._supply, faults, lots, dispatch)
            self.journal.reasons.give("supply", reasons.all(now_h + self.clock_h))

    def _review_islands_at(self, tick: int) -> Process:
        yield self.timeline.at(tick / TICKS_PER_H, EventPhase.ISLANDS)
        if self._review_tick == tick:  # otherwise a later dispatch has replaced this review
            self.network.dispatch(self.network.interrupt())

    # The log

    def _log(self, state: FeederState) -> None:
        before, self.state, now_h = self.state, state, self.timeline.now_h
        if (state.nodes.keys(), state.closed_ties) != (before.nodes.keys(), before.closed_ties):
            self.states[now_h] = state
        self.journal.supply += [SupplyChange(now_h, *row) for row in state.changes_since(before)]
        for name in {**before.island_kw, **state.island_kw}:
            was_kw, power_kw = before.island_kw.get(name, 0.0), state.island_kw.get(name, 0.0)
            if power_kw and not was_kw:
                self.journal.note("island", name, detail=f"starts at {power_kw:.1f} kW")
            elif was_kw and not power_kw:
                self.journal.note("island", name, detail="ends")

    def _log_customers(self, dark: np.ndarray) -> None:
        if (dark != self._dark[-1]).any():
            self._edges_h.append(self.timeline.now_h)
            self._dark.append(dark)
            customers = self.feeder.customers
            count = f"{weighted_sum(dark, customers):.0f} of {customers.sum():.0f}"
            self.journal.note("supply", detail=f"{count} customers are without supply")

    def report(self) -> dict[str, float]:
        """Return the customers' interruptions and the energy not supplied, so far in the run."""
        edges_h = np.array([*self._edges_h, self.timeline.now_h])
        lasting = np.diff(edges_h) > 0
        starts_h, dark = edges_h[:-1][lasting], np.array(self._dark)[lasting]
        edges_h = np.append(starts_h, edges_h[-1]) + self.clock_h
        still_dark = np.minimum(self._dark[-1], dark[-1]) if len(dark) else None
        each = count_interruptions(edges_h.tolist(), dark, still_dark)
        counts = weighted_sum(each, self.feeder.customers)
        spans = zip(dark, edges_h, edges_h[1:], strict=False)
        return {
            "faults": self._faults,
            "customer_interruptions": float(counts[0]),
            "customer_hours": float(counts[1]),
            "momentary_interruptions": float(counts[2]),
            "ens_kwh": float(sum(self.feeder.demand.energy_kwh(*span) for span in spans)),
        }


def _bus(board: Switchboard) -> str:
    return board.site.bus or ""


def _failed_part(outage: Outage) -> str:
    if outage.transformer:
        return f"the transformer on {outage.section}"
    return f"busbar {outage.bus}" if outage.bus else outage.section
