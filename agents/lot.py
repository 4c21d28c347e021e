"""The parking lot: it admits cars, enforces every limit, meters and settles."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import mesa
import numpy as np

from ..grid.prices import Floats
from . import bays
from .base import Agent
from .bays import ZERO
from .contracts.base import Contract
from .events import GRID, Flows, Payment, Reading, lot_account, owner_account
from .interval import Interval
from .limits import within_cars, within_site
from .policies.base import Decision
from .site import Site
from .view import LotView
from .visit import Booking, Usage, Vehicle, Visit

if TYPE_CHECKING:
    from .operator import GridOperator

_NONE = np.empty(0)
_UNUSED = Usage()


class Parked(NamedTuple):
    """A car in a space. The ticket numbers arrivals across all lots."""

    ticket: int
    booking: Booking
    vehicle: Vehicle
    arrival_h: float


class ParkingLot(Agent):
    """One car park. A policy proposes power for each car; the lot decides what really flows."""

    def __init__(
        self, model: mesa.Model, site: Site, contract: Contract, grid: "GridOperator"
    ) -> None:
        super().__init__(model)
        self.site, self.name, self.contract, self.grid = site, site.name, contract, grid
        self.timeline, self.journal = grid.timeline, grid.journal
        self.accounts = {"lot": lot_account(site.name), "grid": GRID}
        self.bays = bays.Bays()
        self.expected: dict[str, Booking] = {}
        self.parked: dict[str, Parked] = {}
        self.dark = False  # cut off from the grid by an outage
        self.decision = Decision(_NONE)
        self.interval: Interval | None = None
        self._tallies = type(contract).tally is not Contract.tally
        self._spaces = math.inf if site.spaces is None else site.spaces
        self._limits_kw = np.column_stack(site.limits_kw(grid.market)).tolist()
        self._possible_kw = self._up_kw = self._down_kw = _NONE
        grid.lots.append(self)

    def __repr__(self) -> str:
        return f"<ParkingLot {self.name!r}: {len(self.parked)} parked>"

    # What owners do

    def book(self, booking: Booking) -> None:
        """Take a booking. It does not hold a space."""
        self.expected[booking.ev] = booking
        self.journal.note("book", self.name, booking.ev)
        if payments := self.contract.on_booking(booking):
            self._pay(payments, booking)

    def forfeit(self, booking: Booking) -> None:
        """Close the booking of an owner who never came."""
        del self.expected[booking.ev]
        self.journal.note("no_show", self.name, booking.ev)
        self._settle(Visit(booking, booking.vehicle, "no_show", math.nan, math.nan, math.nan))

    def admit(self, ev: str, vehicle: Vehicle) -> bool:
        """Give an arriving car a space, or turn it away if there is none."""
        booking, now_h, journal = self.expected.pop(ev), self.timeline.now_h, self.journal
        if len(self.parked) >= self._spaces:
            journal.note("turn_away", self.name, ev, "all {} spaces taken", (self._spaces,))
            self._settle(Visit(booking, vehicle, "turned_away", now_h, now_h, vehicle.arrival_kwh))
            return False
        ticket = len(journal.names)
        journal.names.append(ev)
        self.parked[ev] = Parked(ticket, booking, vehicle, now_h)
        self.bays.add(ticket, booking, bays.column(ticket, booking, vehicle, self.site, now_h))
        journal.note("arrive", self.name, ev, energy_kwh=vehicle.arrival_kwh)
        return True

    def release(self, ev: str) -> None:
        """Unplug a car and settle its bill."""
        ticket, booking, vehicle, arrival_h = self.parked[ev]
        now_h, position = self.timeline.now_h, self.bays.position(ticket)
        final_kwh, usage, affected = vehicle.arrival_kwh, _UNUSED, []
        if position is not None:
            if self.interval and self.interval.coupled:
                affected = self.grid.interrupt()
            entry = self.bays.table[:, position].tolist()
            if self.interval:
                self.interval.unplug(position, entry, now_h)
            final_kwh, usage = entry[bays.STORED], bays.usage_of(entry)
        del self.parked[ev]
        self.bays.remove(ticket, position)
        self.journal.note("depart", self.name, ev, energy_kwh=final_kwh)
        earlier = self.grid.credit_v2v(booking.owner, usage.v2v_out_kwh)
        self._settle(Visit(booking, vehicle, "served", arrival_h, now_h, final_kwh, usage, earlier))
        if affected:
            self.grid.dispatch(affected)

    def _settle(self, visit: Visit) -> None:
        self.journal.visits.append(visit)
        self._pay(self.contract.settle(visit, self.site, self.grid.market), visit.booking)
        if self._tallies and visit.outcome == "served":
            self.journal.tallies.update(self.contract.tally(visit, self.site, self.grid.market))

    def _pay(self, payments: Iterable[Payment], booking: Booking) -> None:
        accounts = self.accounts
        accounts["owner"] = owner_account(booking.owner)
        for payment in payments:
            self.journal.pay(payment, accounts, self.name, booking.ev)

    # What happens at each step

    def view(self) -> LotView:
        """Take in the cars that wait, and show the policy what it may know."""
        self.bays.refresh()
        offer = self.grid.offer
        self._measure_room(offer.end_h - offer.start_h)
        cars = self.bays.table.copy()
        for array in (cars, self._up_kw, self._down_kw):
            array.setflags(write=False)
        import_kw, export_kw = (0.0, 0.0) if self.dark else self._limits_kw[offer.step]
        return LotView(
            *(self.site, self.grid.published, import_kw, export_kw, self._up_kw, self._down_kw),
            *(self.bays.bookings, offer, cars, self.expected),
        )

    def _measure_room(self, hours: float) -> None:
        if not self.bays.bookings:
            self._up_kw = self._down_kw = _NONE
            return
        self._up_kw = self.bays.can_charge_kw(hours)
        self._down_kw = (
            self.bays.can_discharge_kw(hours) if self.site.v2g else np.zeros(len(self._up_kw))
        )

    def prepare(self) -> Floats:
        """Cut the standing decision to what the cars can do for the rest of the step."""
        now_h, offer = self.timeline.now_h, self.grid.offer
        if now_h > offer.start_h:
            self._measure_room(offer.end_h - now_h)
        requested_kw, down_kw = self.decision.power_kw, self._down_kw if self.site.v2g else None
        self._possible_kw = (
            within_cars(requested_kw, self._up_kw, down_kw) if len(requested_kw) else _NONE
        )
        return self._possible_kw

    def switch_on(self, bought_kw: float = 0.0, sold_kw: float = 0.0) -> None:
        """Let the prepared power flow, within the site's limits and its trades with other lots."""
        offer, nets = self.grid.offer, self.site.nets
        import_kw, export_kw = self._limits_kw[offer.step]
        charge_kw, discharge_kw = self._possible_kw, None
        if self.site.v2g:
            charge_kw, discharge_kw = np.maximum(charge_kw, ZERO), np.maximum(-charge_kw, ZERO)
        charge_kw, discharge_kw = within_site(
            *(charge_kw, discharge_kw, import_kw + bought_kw, export_kw + sold_kw),
            *(nets, self.decision.scores),
        )
        self.interval = Interval(
            *(self.timeline.now_h, offer, charge_kw, discharge_kw, self.bays.gone),
            nets=nets,
            bought_kw=bought_kw,
            sold_kw=sold_kw,
            trade_per_kwh=self.grid.market.between_lots_per_kwh or 0.0,
        )

    def support(self, discharge_kw: Floats | None = None) -> None:
        """While dark, feed an island with this power from each car, or do nothing."""
        idle_kw = np.zeros(len(self._possible_kw))
        self.interval = Interval(
            self.timeline.now_h, self.grid.offer, idle_kw, discharge_kw, self.bays.gone, dark=True
        )

    def meter(self) -> None:
        """End the running interval: move its energy, log it, and have the grid bill it."""
        interval, now_h = self.interval, self.timeline.now_h
        self.interval = None
        if interval is None or now_h == interval.start_h:
            return
        charged_kwh, discharged_kwh = interval.close(self.bays.table, now_h)
        if interval.cars and self.journal.keep_flows:
            self._log_flows(interval)
        if interval.v2v_kw and self.site.v2v:
            self._log_pairs(interval, now_h - interval.start_h)
        reading = self._reading(interval, now_h, charged_kwh, discharged_kwh)
        self.journal.readings.append(reading)
        self.grid.bill(self, reading)

    def _log_flows(self, interval: Interval) -> None:
        self.journal.add_flows(
            Flows(
                *(interval.start_h, self.name, interval.dark, self.bays.table[bays.LOGGED].copy()),
                *(interval.end_h, self.decision.scores, self.decision.power_kw),
                *(self._possible_kw, interval.power_kw),
            )
        )

    def _log_pairs(self, interval: Interval, hours: float) -> None:
        plugged = self.bays.bookings
        for giver, taker, power_kw in interval.pairs():
            giver_ev, taker_ev = plugged[giver].ev, plugged[taker].ev
            self.journal.note(
                "v2v", self.name, giver_ev, peer=taker_ev, energy_kwh=power_kw * hours
            )

    def _reading(
        self, flow: Interval, now_h: float, charged_kwh: float, discharged_kwh: float
    ) -> Reading:
        hours, offer = now_h - flow.start_h, flow.offer
        if flow.coupled:  # nobody left midway, so power was steady
            charged_kwh, discharged_kwh = flow.import_kw * hours, flow.export_kw * hours
        limits_kw = (0.0, 0.0) if flow.dark else self._limits_kw[offer.step]
        return Reading(
            *(flow.start_h, now_h, self.name, flow.cars, flow.import_kw, flow.export_kw),
            *(charged_kwh, discharged_kwh, flow.v2v_kw * hours, flow.bought_kw * hours),
            *(flow.sold_kw * hours, flow.island_kw * hours, offer.buy_per_kwh, offer.sell_per_kwh),
            *limits_kw,
        )
