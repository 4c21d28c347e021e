"""The parking lot: it admits cars, enforces every limit, meters and settles."""

import math
from typing import TYPE_CHECKING, NamedTuple

import mesa
import numpy as np

from ..grid.basics.arrays import Floats
from .contracts.base import Contract
from .engine.base import Agent
from .hardware import bays
from .hardware.interval import Interval
from .hardware.limits import total, within_cars, within_site
from .hardware.site import Site
from .policies.base import Decision
from .policies.view import LotView
from .records.events import Flows, Reading
from .records.visit import Booking, Vehicle, Visit, record

if TYPE_CHECKING:
    from .operator import GridOperator

_NONE = np.empty(0)
_DARK_KW = (0.0, 0.0)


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
        self.bays = bays.Bays()
        self.expected: dict[str, Booking] = {}
        self.parked: dict[str, Parked] = {}
        self.dark = False  # cut off from the grid by an outage
        self.decision = Decision(_NONE)
        self.possible_kw = _NONE  # the decision, cut to what the cars can do
        self.limits_kw = (math.inf, math.inf)  # on import and export, in this step
        self.traded_kw = (0.0, 0.0)  # what it is buying from other lots, and selling to them
        self.interval: Interval | None = None
        # A contract's methods are slow to look up, and most of its hooks are not used.
        self._bill, self._ratings_kw, kind = contract.settle, site.ratings_kw, type(contract)
        self._bills_bookings = kind.on_booking is not Contract.on_booking
        self.bills_readings = kind.on_reading is not Contract.on_reading
        self._tallies = kind.tally is not Contract.tally
        self._spaces = math.inf if site.spaces is None else site.spaces
        self._import_kw, self._export_kw = (kw.tolist() for kw in site.limits_kw(grid.market))
        grid.lots.append(self)

    def __repr__(self) -> str:
        return f"<ParkingLot {self.name!r}: {len(self.parked)} parked>"

    # What owners do

    def book(self, booking: Booking) -> None:
        """Take a booking. It does not hold a space."""
        now_h, ev = self.timeline.now_h, booking.ev
        self.expected[ev] = booking
        self.journal.move(now_h, "book", self.name, ev)
        if self._bills_bookings:
            self.journal.pay(now_h, self.contract.on_booking(booking), self.name, booking)

    def forfeit(self, booking: Booking) -> None:
        """Close the booking of an owner who never came."""
        del self.expected[booking.ev]
        now_h, nan = self.timeline.now_h, math.nan
        self.journal.move(now_h, "no_show", self.name, booking.ev)
        self._settle(now_h, booking, Visit(booking, booking.vehicle, "no_show", nan, nan, nan))

    def admit(self, ev: str, vehicle: Vehicle) -> bool:
        """Give an arriving car a space, or turn it away if there is none."""
        booking, now_h, journal = self.expected.pop(ev), self.timeline.now_h, self.journal
        if len(self.parked) >= self._spaces:
            journal.note("turn_away", self.name, ev, "all {} spaces taken", (self._spaces,))
            visit = Visit(booking, vehicle, "turned_away", now_h, now_h, vehicle.arrival_kwh)
            self._settle(now_h, booking, visit)
            return False
        ticket = len(journal.names)
        journal.names.append(ev)
        self.parked[ev] = record(Parked, (ticket, booking, vehicle, now_h))
        ratings_kw = self._ratings_kw(vehicle, booking.parking_only)
        self.bays.add(ticket, booking, vehicle, ratings_kw, now_h)
        journal.move(now_h, "arrive", self.name, ev, vehicle.arrival_kwh)
        return True

    def release(self, ev: str) -> None:
        """Unplug a car and settle its bill."""
        ticket, booking, vehicle, arrival_h = self.parked.pop(ev)
        now_h, affected = self.timeline.now_h, None
        if self.interval and self.interval.coupled and self.bays.position(ticket) is not None:
            affected = self.grid.interrupt()
        position, entry = self.bays.remove(ticket)
        if self.interval and position is not None:
            self.interval.unplug(position, entry, now_h)
        final_kwh, usage = entry[bays.STORED], bays.usage_of(entry)
        self.journal.move(now_h, "depart", self.name, ev, final_kwh)
        earlier = self.grid.credit_v2v(booking.owner, usage.v2v_out_kwh)
        visit = (booking, vehicle, "served", arrival_h, now_h, final_kwh, usage, earlier)
        self._settle(now_h, booking, record(Visit, visit))
        if affected:
            self.grid.dispatch(affected)

    def _settle(self, now_h: float, booking: Booking, visit: Visit) -> None:
        self.journal.visits.append(visit)
        self.journal.pay(now_h, self._bill(visit, self.site, self.grid.market), self.name, booking)
        if self._tallies and visit.outcome == "served":
            self.journal.tallies.update(self.contract.tally(visit, self.site, self.grid.market))

    # What happens at each step

    def view(self) -> LotView:
        """Take in the cars that wait, and show the policy what it may know."""
        plugged, offer = self.bays, self.grid.offer
        cars = plugged.refresh()
        self.limits_kw = self._import_kw[offer.step], self._export_kw[offer.step]
        import_kw, export_kw = _DARK_KW if self.dark else self.limits_kw
        return LotView(
            self.site,
            self.grid.published,
            import_kw,
            export_kw,
            plugged.bookings,
            offer,
            cars,
            plugged.plain,
            self.expected,
        )

    def adopt(self, decision: Decision, view: LotView) -> bool:
        """Take the policy's decision for the step. Returns whether it is free of NaN."""
        self.decision = decision
        self.possible_kw = power_kw = decision.power_kw
        if power_kw.tobytes() == view._needed_bytes:  # known to need no cutting
            return True
        self.prepare(view.time_h)
        return not math.isnan(power_kw.item(power_kw.argmax()))

    def prepare(self, now_h: float) -> None:
        """Cut the standing decision to what the cars can do for the rest of the step."""
        hours = self.grid.offer.end_h - now_h
        self.possible_kw = within_cars(self.decision.power_kw, self.bays, hours, self.site.v2g)

    def switch_on(self, now_h: float) -> None:
        """Let the prepared power flow, within the site's limits and its trades with other lots."""
        offer, (bought_kw, sold_kw) = self.grid.offer, self.traded_kw
        import_kw, export_kw = self.limits_kw
        import_kw, export_kw = import_kw + bought_kw, export_kw + sold_kw
        power = within_site(self.possible_kw, self.site, import_kw, export_kw, self.decision.scores)
        self.interval = interval = Interval(now_h, offer, power, self.bays.gone)
        if interval.discharging_kw or bought_kw or sold_kw:
            price = self.grid.market.between_lots_per_kwh or 0.0
            interval.share(self.site.nets, bought_kw, sold_kw, price)

    def support(self, discharge_kw: Floats) -> None:
        """While dark, feed an island with this power from each car."""
        power = np.zeros(len(discharge_kw)), discharge_kw, 0.0, total(discharge_kw)
        now_h, offer = self.timeline.now_h, self.grid.offer
        self.interval = Interval(now_h, offer, power, self.bays.gone)
        self.interval.island()

    def meter(self, now_h: float) -> None:
        """End the running interval: move its energy, log it, and have the grid bill it."""
        interval, journal = self.interval, self.journal
        self.interval = None
        if interval is None or now_h == interval.start_h:
            return
        cars = self.bays.table
        charged_kwh, discharged_kwh = interval.close(cars, now_h, self.bays.plain)
        if interval.cars and journal.keep_flows:
            journal.flows.append(self.flows(interval, now_h, cars))
            journal.flow_rows += interval.cars
        if interval.v2v_kw and self.site.v2v:
            self._log_pairs(interval, now_h - interval.start_h)
        reading = self.reading(interval, now_h, charged_kwh, discharged_kwh)
        journal.readings.append(reading)
        self.grid.bill(self, reading)

    def flows(self, interval: Interval, end_h: float, cars: Floats) -> Flows:
        """The log's entry for an interval, given the table of cars at its end."""
        requested_kw, scores, _ = self.decision
        was_cut = self.possible_kw is not requested_kw
        cut = (self.possible_kw, cars[bays.RATINGS].copy()) if was_cut else None
        return record(Flows, (
            interval.start_h, end_h, self.name, interval.dark, interval.left_h,
            cars[bays.TICKET].copy(), cars[bays.STORED].copy(),
            scores, requested_kw, cut, interval.power_kw,
        ))  # fmt: skip

    def _log_pairs(self, interval: Interval, hours: float) -> None:
        plugged = self.bays.bookings
        for giver, taker, power_kw in interval.pairs():
            giver_ev, taker_ev = plugged[giver].ev, plugged[taker].ev
            self.journal.note(
                "v2v", self.name, giver_ev, peer=taker_ev, energy_kwh=power_kw * hours
            )

    def reading(
        self, flow: Interval, end_h: float, charged_kwh: float, discharged_kwh: float
    ) -> Reading:
        """The meter's entry for an interval, given what passed the plugs."""
        hours, offer = end_h - flow.start_h, flow.offer
        if flow.coupled:  # nobody left midway, so power was steady
            charged_kwh, discharged_kwh = flow.import_kw * hours, flow.export_kw * hours
        import_limit_kw, export_limit_kw = _DARK_KW if flow.dark else self.limits_kw
        return record(Reading, (
            flow.start_h, end_h, self.name, flow.cars, flow.import_kw, flow.export_kw,
            charged_kwh, discharged_kwh, flow.v2v_kw * hours, flow.bought_kw * hours,
            flow.sold_kw * hours, flow.island_kw * hours, offer.buy_per_kwh, offer.sell_per_kwh,
            import_limit_kw, export_limit_kw,
        ))  # fmt: skip
