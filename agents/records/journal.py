"""The journal, in which agents record events, payments and readings during a run."""

from collections import defaultdict
from collections.abc import Iterable
from math import nan
from typing import Any

from ..engine.timeline import Timeline
from .booking import Booking
from .events import Event, Flows, IdleMeters, Reading, SupplyChange
from .payment import GRID, PER_KWH, Payment, lot_account, owner_account
from .reasons import ReasonLog
from .visit import Visit


class Journal:
    """The entries that the log has not yet converted into tables.

    Attributes:
        names: The `ev` of each ticket. Tickets number the arrivals at all lots, from 0.
        tallies: The totals that the contract counts over the whole run.
        reasons: Why each decision was made. Reasons are logged only if flows are logged.
        array_rows: The number of table rows that `flows` and `idle` will become.
    """

    def __init__(self, timeline: Timeline, keep_flows: bool = True) -> None:
        self._timeline, self.keep_flows = timeline, keep_flows
        self.names: list[str] = []
        self.tallies: dict[str, float] = defaultdict(int)
        self.reasons = ReasonLog(timeline, kept=keep_flows)
        self.clear()

    def clear(self) -> None:
        """Remove the entries, after the log has stored them."""
        self.events: list[Event] = []
        self.readings: list[Reading] = []
        self.idle: list[IdleMeters] = []
        self.flows: list[Flows] = []
        self.visits: list[Visit] = []
        self.supply: list[SupplyChange] = []
        self.reasons.ended = []
        self.array_rows = 0

    def note(
        self,
        kind: str,
        lot: str | None = None,
        ev: str | None = None,
        *,
        peer: str | None = None,
        energy_kwh: float = nan,
        detail: str = "",
        figures: tuple[Any, ...] = (),
    ) -> None:
        """Record an event at the current time."""
        now_h = self._timeline.now_h
        self.events.append(
            Event(now_h, kind, lot, ev, peer, energy_kwh, detail=detail, figures=figures)
        )

    def pay(self, payments: Iterable[Payment], lot: str, booking: Booking | None = None) -> None:
        """Record the non-zero payments between a lot, the grid and a booking's owner."""
        accounts = {"lot": lot_account(lot), "grid": GRID}
        if booking:
            accounts["owner"] = owner_account(booking.owner)
        for payment in payments:
            if payment.amount:
                event = Event(
                    time_h=self._timeline.now_h,
                    kind="payment",
                    lot=lot,
                    ev=booking.ev if booking else None,
                    amount=payment.amount,
                    payer=accounts[payment.payer],
                    payee=accounts[payment.payee],
                    line=payment.line,
                    detail=payment.working,
                    figures=payment.figures,
                )
                self.events.append(event)

    def trade(self, seller: str, buyer: str, energy_kwh: float, per_kwh: float) -> None:
        """Record the energy that one lot sold to another, and the payment for it."""
        self.note("trade", seller, peer=buyer, energy_kwh=energy_kwh)
        event = Event(
            time_h=self._timeline.now_h,
            kind="payment",
            lot=buyer,
            peer=seller,
            amount=energy_kwh * per_kwh,
            payer=lot_account(buyer),
            payee=lot_account(seller),
            line="lot_trade",
            detail=PER_KWH,
            figures=(energy_kwh, per_kwh),
        )
        self.events.append(event)
