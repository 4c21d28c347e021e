"""The parking lot agent, which takes bookings, assigns spaces, and bills each visit."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from math import inf
from typing import NamedTuple

import mesa
import simpy

from .contracts.visit_cost import quote
from .control.battery_control import BatteryControl
from .control.site_state import SiteState
from .forecasts.declared_view import DeclaredView
from .forecasts.forecaster import Forecaster
from .forecasts.visit_history import VisitHistory
from .hardware.cars import ParkedCar
from .hardware.connection import Connection
from .hardware.premises import PremisesProfiles, PremisesView
from .operator import GridOperator
from .policies.view import LotView
from .records.booking import Booking, Vehicle
from .records.decisions import Decision
from .records.payment import WEAR, Payment, per_kwh
from .records.reasons import Reason
from .records.visit import Visit
from .settings.site import Site

_NO_PREMISES = PremisesView()


class QueuedCar(NamedTuple):
    """A car that waits at the gate of a full lot."""

    vehicle: Vehicle
    since_h: float
    let_in: simpy.Event


class ParkingLot(mesa.Agent):
    """A car park. Its policy requests power for each car, and its switchboard applies the limits.

    Attributes:
        expected: The open bookings whose cars have no space yet, by `ev`.
        queue: The cars that wait for a space, in order of arrival.
        parked: The cars that have a space, by `ev`.
        forecaster: The forecasts for the lot's policy, which are learnt from the lot's past.
    """

    def __init__(
        self,
        model: mesa.Model,
        site: Site,
        grid: GridOperator,
        profiles: PremisesProfiles | None,
        history: VisitHistory,
    ) -> None:
        super().__init__(model)
        self.site, self.name, self.grid, self.contract = site, site.name, grid, grid.contract
        self.timeline, self.journal = model.timeline, model.journal
        self.board = grid.connect(site, profiles)
        seen = self.board.premises.measured if self.board.premises else None
        self.forecaster = Forecaster(
            history, self.board.demand_meter, seen, grid.market, site.gross
        )
        if self.board.premises and site.has_battery:
            control = BatteryControl(site, grid.market, self.forecaster, cars_are_firm=True)
            self.board.premises.default_rule = partial(self._battery_kw, control)
        step_h = grid.market.step_h.item(0)
        self._declared = None if history.knows_need else DeclaredView(history, step_h)
        self.expected: dict[str, Booking] = {}
        self.queue: dict[str, QueuedCar] = {}
        self.parked: dict[str, ParkedCar] = {}
        self._deposits: dict[str, tuple[Payment, ...]] = {}
        self._spaces = inf if site.spaces is None else site.spaces

    def __repr__(self) -> str:
        return f"<ParkingLot {self.name!r}: {len(self.parked)} parked>"

    # What owners can see

    @property
    def free_spaces(self) -> float:
        """The number of cars that could park now. It is infinite if `spaces` is not set."""
        return 0 if self.queue else self._spaces - len(self.parked)

    @property
    def dark(self) -> bool:
        """Whether an outage has cut the lot off from the grid."""
        return self.board.dark

    @property
    def buy_per_kwh(self) -> float:
        """The grid's price for this step. Until that is posted, it is the published price."""
        offer, now_h, market = self.grid.offer, self.timeline.now_h, self.grid.published
        if now_h < offer.end_h:
            return offer.buy_per_kwh
        return market.buy_per_kwh.item(market.steps_during(now_h, now_h).start)

    def quote(self, booking: Booking) -> float:
        """Return what an owner who keeps the booking would pay, if the car charges on arrival."""
        market, offer = self.grid.published, self.grid.offer
        if self.timeline.now_h < offer.end_h:
            market = market.with_prices(offer.step, offer.buy_per_kwh, offer.sell_per_kwh)
        return quote(self.contract, booking._replace(lot=self.name), self.site, market)

    # Bookings

    def book(self, booking: Booking) -> None:
        """Accept a booking. A booking does not reserve a space."""
        self.journal.note("book", self.name, booking.ev)
        self._open(booking)

    def _open(self, booking: Booking) -> None:
        self.expected[booking.ev] = booking
        if deposit := tuple(self.contract.on_booking(booking)):
            self._deposits[booking.ev] = deposit
            self.journal.pay(deposit, self.name, booking)

    def hand_over(self, ev: str, other: "ParkingLot") -> None:
        """Transfer a booking to another lot, and refund any deposit that was paid for it."""
        booking = self.expected.pop(ev)
        self.journal.note("divert", self.name, ev, peer=other.name)
        refund = [
            paid._replace(payer=paid.payee, payee=paid.payer, working="returned", figures=())
            for paid in self._deposits.pop(ev, ())
        ]
        self.journal.pay(refund, self.name, booking)
        other._open(booking._replace(lot=other.name, charger=""))

    def forfeit(self, ev: str) -> Visit:
        """Close the booking of an owner who never came."""
        booking = self.expected.pop(ev)
        self.journal.note("no_show", self.name, ev)
        return self._settle(Visit.absent(booking, booking.vehicle, "no_show"))

    # Spaces

    def join_queue(self, ev: str, vehicle: Vehicle) -> simpy.Event:
        """Add a car to the queue. Return an event that occurs when the car gets a space."""
        self.journal.note("queue", self.name, ev, detail="{} ahead", figures=(len(self.queue),))
        self.queue[ev] = QueuedCar(vehicle, self.timeline.now_h, self.timeline.event())
        return self.queue[ev].let_in

    def leave_queue(self, ev: str) -> float:
        """Remove a car from the queue, and return the hours that it waited."""
        return self.timeline.now_h - self.queue.pop(ev).since_h

    def admit(self, ev: str, vehicle: Vehicle, waited_h: float) -> None:
        """Give a car a space. The booking is postponed by any time in the queue, to avoid fines."""
        booking, journal = self.expected.pop(ev), self.journal
        if waited_h:
            booking = booking.postponed(waited_h, self.grid.market.end_h)
        if self.site.chargers:
            taken = {car.booking.charger for car in self.parked.values()}
            booking = booking._replace(charger=booking.charger or self.site.free_charger(taken))
            if (group := self.site.group_of(booking.charger)) and group.kw:
                vehicle = vehicle._replace(charger_kw=group.kw)
        charge_kw, discharge_kw = self.site.ratings_kw(
            vehicle, booking.parking_only, booking.allows_v2g
        )
        self.parked[ev] = car = ParkedCar(
            ticket=len(journal.names),
            booking=booking,
            vehicle=vehicle,
            arrival_h=self.timeline.now_h,
            waited_h=waited_h,
            max_charge_kw=charge_kw,
            max_discharge_kw=discharge_kw,
            min_charge_kw=self.site.min_power_kw(booking.charger) if self.site.min_a else 0.0,
        )
        journal.names.append(ev)
        self.board.chargers.plug_in(car)
        self.grid.network.wake(self.board)
        journal.note("arrive", self.name, ev, energy_kwh=vehicle.arrival_kwh)

    def turn_away(self, ev: str, vehicle: Vehicle, waited_h: float) -> Visit:
        """Close the booking of a car that found no space."""
        now_h = self.timeline.now_h
        self.journal.note("turn_away", self.name, ev, detail=f"all {self._spaces} spaces taken")
        visit = Visit(
            self.expected.pop(ev),
            vehicle,
            "turned_away",
            arrival_h=now_h,
            departure_h=now_h,
            final_kwh=vehicle.arrival_kwh,
            waited_h=waited_h,
        )
        return self._settle(visit)

    def release(self, ev: str) -> Visit:
        """Unplug a car, settle its bill, and give its space to the first in the queue."""
        car, network, now_h = self.parked.pop(ev), self.grid.network, self.timeline.now_h
        affected = network.interrupt() if self.board.others_depend_on(car) else None
        if network.between_steps and (self.board.frees_power(car) or self.board.is_due(now_h)):
            network.request_decision(self.board)
        final_kwh, usage = self.board.unplug(car, now_h)
        self.journal.note("depart", self.name, ev, energy_kwh=final_kwh)
        visit = Visit(
            car.booking,
            car.vehicle,
            "served",
            arrival_h=car.arrival_h,
            departure_h=now_h,
            final_kwh=final_kwh,
            usage=usage,
            earlier_v2v_kwh=self.grid.credit_v2v(car.booking.owner, usage.v2v_out_kwh),
            waited_h=car.waited_h,
        )
        visit = self._settle(visit)
        self.forecaster.history.remember(visit, car.max_charge_kw)
        if affected:
            network.dispatch(affected)
        if self.queue and now_h < self.grid.market.end_h:
            first, waiting = next(iter(self.queue.items()))
            self.admit(first, waiting.vehicle, self.leave_queue(first))
            waiting.let_in.succeed()
        return visit

    def _settle(self, visit: Visit) -> Visit:
        journal, market, booking = self.journal, self.grid.market, visit.booking
        payments = self.contract.settle(visit, self.site, market)
        if (rate := self.site.wear_per_kwh) and (given_kwh := visit.usage.discharged_kwh):
            payments = [*payments, per_kwh("lot", "owner", WEAR, given_kwh, rate)]
        journal.pay(payments, self.name, booking)
        if visit.outcome == "served":
            for name, amount in self.contract.tally(visit, self.site, market).items():
                journal.tallies[name] += amount
        visit = visit._replace(bill=(*self._deposits.pop(booking.ev, ()), *payments))
        journal.visits.append(visit)
        return visit

    # Charging

    def _battery_kw(
        self, control: BatteryControl, hours: float, connection: Connection, cars_kw: float
    ) -> float:
        """Return the battery's power under its default rule, for a policy that does not set it."""
        offer, premises = self.grid.offer, self.board.premises
        assert premises is not None
        now = self.grid.published, offer.step, self.timeline.now_h, hours
        meter = connection.import_kw, connection.load_kw(), premises.stored_kwh
        site = SiteState(*now, offer.buy_per_kwh, offer.sell_per_kwh, *meter)
        reasons: list[Reason] | None = [] if self.journal.reasons.kept else None
        power_kw = control.default_kw(site, cars_kw, reasons)
        if reasons:
            self._log_reasons("battery rule", reasons)
        return power_kw

    def follow(self, decision: Decision, view: LotView) -> None:
        """Apply the policy's decision, and log the reasons that the policy noted on its view."""
        self.board.decision = decision
        if view.reasons is not None:
            self._log_reasons("policy", view.reasons)

    def _log_reasons(self, source: str, reasons: Iterable[Reason]) -> None:
        signed = [given._replace(source=source, lot=self.name) for given in reasons]
        self.journal.reasons.give((source, self.name), signed, self.grid.offer.end_h)

    def view(self) -> LotView:
        """Return what the policy is allowed to know about the lot now."""
        offer, now_h, board = self.grid.offer, self.timeline.now_h, self.board
        import_limit_kw, export_limit_kw = limits_kw = board.limits_kw(offer)
        premises, bounds = _NO_PREMISES, board.power_bounds(offer.end_h - now_h)
        if board.premises:
            premises = board.premises.view(offer.step, bounds.hours)
            if not board.dark:
                own_kw = premises.own_kw
                import_limit_kw = max(import_limit_kw - own_kw + premises.can_discharge_kw, 0.0)
                export_limit_kw = max(export_limit_kw + own_kw * (not self.site.gross), 0.0)
        cars: Sequence[ParkedCar] = board.chargers.cars
        expected: Mapping[str, Booking] = self.expected
        if self._declared:
            bounds, cars, expected = self._declared.seen(bounds, cars, expected)
        return LotView(
            site=self.site,
            market=self.grid.published,
            import_limit_kw=import_limit_kw,
            export_limit_kw=export_limit_kw,
            time_h=now_h,
            connection_kw=limits_kw[0],
            premises=premises,
            _offer=offer,
            _bounds=bounds,
            _cars=cars,
            _open_bookings=expected,
            _forecaster=self.forecaster,
            _wiring=board.wiring,
            reasons=[] if self.journal.reasons.kept else None,
        )
