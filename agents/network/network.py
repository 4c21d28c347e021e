"""Dispatch the power of all lots, and read their meters."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter

import simpy

from ...grid.market.prices import Market
from ..engine.timeline import EventPhase, Timeline
from ..hardware.premises import PremisesProfiles
from ..hardware.steady_flow import SteadyFlow
from ..hardware.switchboard import NOTHING, Switchboard
from ..records.decisions import GridOffer
from ..records.events import IdleMeters, Reading
from ..records.journal import Journal
from ..settings.site import Site
from .trade import Trade, match_trades, totals_kw, tradable_kw

MAX_DECISIONS_PER_CAR = 200
"""The limit for each car or battery in one step. After it, only an arrival or departure counts."""
_number = attrgetter("number")


class Network:
    """The switchboards of all lots. Each step visits only those where power can flow.

    Attributes:
        offer: The prices, caps and rewards of the current step.
        live: The switchboards that are active in this step, in the scenario's order.
        trades: The power that lots are selling to one another now.
        on_dispatch: The functions to call after each dispatch.
        decide: Asks the policy for the decisions of some switchboards. The simulation sets it.
        decides_together: Whether the policy always decides for all lots at once.
    """

    def __init__(
        self,
        timeline: Timeline,
        journal: Journal,
        market: Market,
        bill: Callable[[Switchboard, Reading], None],
    ) -> None:
        self.timeline, self.journal, self._market, self._bill = timeline, journal, market, bill
        self.boards: list[Switchboard] = []
        self.offer = GridOffer(step=-1, start_h=0.0, end_h=0.0)
        self.live: list[Switchboard] = []
        self.trades: list[Trade] = []
        self.on_dispatch: list[Callable[[], None]] = []
        self._may_trade = market.between_lots_per_kwh is not None
        self._woken: list[Switchboard] = []
        self.between_steps = market.between_steps
        self.decide: Callable[[Sequence[Switchboard]], None] = lambda boards: None
        self.decides_together = False
        self._due: set[Switchboard] = set()
        self._decision_counts: Counter[Switchboard] = Counter()  # in this step

    def connect(self, site: Site, profiles: PremisesProfiles | None) -> Switchboard:
        """Create and return the switchboard of a new lot."""
        board = Switchboard(len(self.boards), site, profiles, self._market, self.journal)
        self.boards.append(board)
        if not board.idle:
            self._woken.append(board)
        return board

    def wake(self, board: Switchboard) -> None:
        """Include a switchboard in the next decision, because a car has arrived."""
        self._woken.append(board)
        self.request_decision(board)

    def request_decision(self, board: Switchboard) -> None:
        """Schedule a new decision for a lot at this instant, if power may change between steps."""
        if self.between_steps and self.timeline.now_h < self.offer.end_h:
            if not self._due:
                self.timeline.at(self.timeline.now_h, EventPhase.DECIDE).callbacks.append(
                    self._decide_between_steps
                )
            self._due.add(board)

    def _flow_ends(self, board: Switchboard, flow: SteadyFlow, event: simpy.Event) -> None:
        if board.flow is flow:  # otherwise the flow was replaced before its end
            self.request_decision(board)

    def _decide_between_steps(self, _: simpy.Event) -> None:
        """Read the meters of the lots that need a decision, ask the policy, and dispatch them."""
        boards, self._due = self._due, set()
        for board in boards.difference(self.live):
            # The lot has been idle since the step began, and that period needs its own reading.
            board.prepare(self.offer, self.offer.start_h)
            board.switch_on(self.offer, self.offer.start_h)
            self.live = sorted([*self.live, board], key=_number)
        if self._may_trade or self.decides_together:
            boards = set(self.live)
        # Every dispatch also updates the islands, so the cut-off lots must be metered too.
        due = [board for board in self.live if board in boards or board.dark]
        self._read(due)
        if self._should_ask_policy(due):
            for board in due:
                board.chargers.refresh()
                board.decision = NOTHING
            self.decide(due)
        self.dispatch(due)

    def _should_ask_policy(self, boards: Sequence[Switchboard]) -> bool:
        """Return whether to ask again. A policy that keeps reversing must not stall the clock."""
        self._decision_counts.update(boards)
        return any(
            board.chargers.gone
            or board.chargers.waiting
            or self._decision_counts[board]
            <= MAX_DECISIONS_PER_CAR * (len(board.chargers.cars) + board.site.has_battery)
            for board in boards
        )

    def open_step(self, offer: GridOffer, include_idle: bool) -> None:
        """Start a step: connect the waiting cars, and find the lots that need a decision."""
        self.offer = offer
        self._decision_counts.clear()
        boards = sorted({*self.live, *self._woken}, key=_number)
        self._woken = []
        for board in boards:
            board.chargers.refresh()
            board.decision = NOTHING
        include_all = include_idle or self._may_trade
        self.live = self.boards if include_all else [board for board in boards if not board.idle]

    def dispatch(self, boards: Sequence[Switchboard]) -> None:
        """Start the power flows of some lots, whose meters have just been read."""
        now_h, offer = self.timeline.now_h, self.offer
        if now_h >= offer.end_h:
            return  # the next step is about to dispatch them
        for board in boards:
            board.prepare(offer, now_h)
        fed = [board for board in boards if not board.dark]
        if self._may_trade:
            self._match(fed)
        for board in fed:
            board.switch_on(offer, now_h)
            if (flow := board.flow) and flow.end_h < offer.end_h:
                ends = self.timeline.exactly_at(flow.end_h)
                ends.callbacks.append(partial(self._flow_ends, board, flow))
        for action in self.on_dispatch:
            action()

    def _match(self, boards: Sequence[Switchboard]) -> None:
        orders = [
            Trade(seller=seller, buyer=board.name, power_kw=power_kw)
            for board in boards
            for seller, power_kw in (board.decision.buy_from_kw or {}).items()
        ]
        tradable = {
            board.name: tradable_kw(board.requests().wired_kw, board.site.nets) for board in boards
        }
        self.trades = match_trades(orders, tradable)
        bought_kw, sold_kw = totals_kw(self.trades)
        for board in boards:
            board.traded_kw = bought_kw.get(board.name, 0.0), sold_kw.get(board.name, 0.0)

    def interrupt(self) -> list[Switchboard]:
        """Read the meters of the lots whose flows are coupled, and return them for a dispatch."""
        boards = [board for board in self.live if board.flow and board.flow.coupled]
        self._read(boards, interrupted=True)
        return boards

    def interrupt_all(self) -> list[Switchboard]:
        """Read the meters of all lots, including idle ones, and return them for a dispatch."""
        self.read_meters()
        self.live = self.boards
        return self.live

    def read_meters(self) -> None:
        """Read and bill every meter."""
        journal, offer, now_h = self.journal, self.offer, self.timeline.now_h
        position = len(journal.readings)
        read = self._read(self.live)
        if (idle := len(self.boards) - len(self.live)) and now_h > offer.start_h:
            entry = IdleMeters(
                start_h=offer.start_h,
                end_h=now_h,
                offer=offer,
                busy=[board.number for board in self.live],
                read=read,
                position=position,
            )
            journal.idle.append(entry)
            journal.array_rows += idle

    def _read(self, boards: Sequence[Switchboard], interrupted: bool = False) -> list[int]:
        """Read and bill some meters, and return the numbers of the lots that had a reading."""
        now_h, read = self.timeline.now_h, []
        for board in boards:
            if reading := board.read_meter(now_h, interrupted):
                self._bill(board, reading)
                read.append(board.number)
        return read
