"""The electrical side of one lot: all that lies between the grid's meter and the cars."""

from functools import cached_property
from math import inf

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.calendar import to_tick
from ...grid.market.prices import Market
from ..records.events import Flows, Reading
from ..records.journal import Journal
from ..records.terms import Decision, Offer
from ..records.visit import Usage
from . import meter
from .battery import InstantReach, Power, Reach
from .cars import NO_CARS, Car
from .chargers import Chargers
from .flow import Flow, Moved
from .limits import above_minimum, within_cars, within_site
from .site import Site

NOTHING = Decision(np.zeros(0))
_ROUNDING_H = 1e-10
_NO_REACH = Reach(NO_CARS, 1.0, None)


class Switchboard:
    """Turns the standing decision into a flow that keeps every limit, and meters that flow.

    Attributes:
        number: The lot's position in the scenario.
        dark: Whether an outage has cut it off from the grid.
        possible_kw: The decision, cut to what the cars can do.
        traded_kw: What it is buying from other lots, and selling to them.
        flow: What flows now. None between a reading and switching on again, and while idle.
    """

    def __init__(self, number: int, site: Site, market: Market, journal: Journal) -> None:
        self.number, self.site, self.name = number, site, site.name
        self._market, self._journal = market, journal
        self.chargers = Chargers()
        self.dark = False
        self.decision, self.possible_kw = NOTHING, NOTHING.power_kw
        self.traded_kw = (0.0, 0.0)
        self.flow: Flow | None = None
        self._flow_limits_kw = (0.0, 0.0)
        self._reach = _NO_REACH

    @property
    def idle(self) -> bool:
        """Whether nothing can flow here, so that a step may pass it by."""
        return not (self.chargers.cars or self.dark)

    @cached_property
    def _own_limits_kw(self) -> tuple[Floats, Floats]:
        return self.site.own_limits_kw(self._market)

    def limits_kw(self, offer: Offer) -> tuple[float, float]:
        """The most that may be imported in a step, and exported."""
        if self.dark:
            return 0.0, 0.0
        import_kw, export_kw = self._own_limits_kw
        return min(import_kw.item(offer.step), offer.cap_kw(self.name)), export_kw.item(offer.step)

    # Cars

    def account(self, car: Car, now_h: float) -> tuple[float, Usage]:
        """A parked car's charge at this instant, and what it has used."""
        return self._account(car, self.chargers.row_of(car), now_h)

    def unplug(self, car: Car, now_h: float) -> tuple[float, Usage]:
        """Let a car go, and return its account."""
        row = self.chargers.unplug(car)
        if self.flow and row is not None:
            self.flow.stop(row, now_h)
        return self._account(car, row, now_h)

    def _account(self, car: Car, row: int | None, now_h: float) -> tuple[float, Usage]:
        if row is None:
            return car.vehicle.arrival_kwh, Usage()
        cars, row = self.flow.car_until(row, now_h) if self.flow else (self.chargers.table, row)
        return cars.account(row)

    def frees_power(self, car: Car) -> bool:
        """Whether the standing decision asks anything for a car, which others could have."""
        row = self.chargers.row_of(car)
        return row is not None and self.decision.power_kw.item(row) != 0

    def others_depend_on(self, car: Car) -> bool:
        """Whether a car's leaving would change the power of others, here or elsewhere."""
        return bool(self.flow and self.flow.coupled and self.chargers.row_of(car) is not None)

    # Power

    def reach(self, hours: float) -> Reach:
        """What the cars, as last metered, can take and give."""
        if self._reach.cars is not self.chargers.table or self._reach.hours != hours:
            kind = InstantReach if self._market.between_steps else Reach
            curve = self.site.curve if self.chargers.any_tapers else None
            self._reach = kind(self.chargers.table, hours, curve)
        return self._reach

    def prepare(self, offer: Offer, now_h: float) -> None:
        """Cut the standing decision to what the cars can do for the rest of the step."""
        reach, gone = self.reach(offer.end_h - now_h), self.chargers.gone
        self.possible_kw = within_cars(self.decision.power_kw, reach, gone, self.site.v2g)

    def switch_on(self, offer: Offer, now_h: float) -> None:
        """Let the prepared power flow, within the site's limits and its trades with other lots."""
        self._flow_limits_kw = import_kw, export_kw = self.limits_kw(offer)
        bought_kw, sold_kw = self.traded_kw
        scores, too_low = self.decision.scores, None

        def cut(power_kw: Floats) -> Power:
            return within_site(
                power_kw, self.site, import_kw + bought_kw, export_kw + sold_kw, scores
            )

        if self.site.min_a:
            power, too_low = above_minimum(self.possible_kw, self._least_kw(), cut, scores)
        else:
            power = cut(self.possible_kw)
        self.flow = Flow(now_h, offer, power, self.chargers)
        self.flow.too_low = too_low
        if self._market.between_steps:
            self.flow.end_h = min(offer.end_h, self._holds_until_h(power, now_h))
        if power.discharging_kw or bought_kw or sold_kw:
            trade_per_kwh = self._market.between_lots_per_kwh or 0.0
            self.flow.share(self.site.nets, bought_kw, sold_kw, trade_per_kwh)

    def _holds_until_h(self, power: Power, now_h: float) -> float:
        asked_h = self.decision.until_h if self.decision.until_h > now_h + _ROUNDING_H else inf
        until_h = min(asked_h, now_h + self._reach.lasts_h(power))
        # A car that is full at 18:00, but for rounding, is full when others come at 18:00.
        tick_h = to_tick(until_h)
        return tick_h if tick_h > now_h and abs(tick_h - until_h) < _ROUNDING_H else until_h

    def _least_kw(self) -> Floats:
        """A car that needs or can take less than the minimum draws less of its own accord."""
        reach = self._reach
        needed_kw = reach.to_target_kw()
        return np.minimum(
            reach.cars.min_charge_kw, np.where(needed_kw > 0, needed_kw, reach.charge_kw)
        )

    def feed_island(self, discharge_kw: Floats, offer: Offer, now_h: float) -> None:
        """While dark, give this power from each car."""
        power = Power(
            charge_kw=np.zeros(len(discharge_kw)),
            discharge_kw=discharge_kw,
            charging_kw=0.0,
            discharging_kw=float(discharge_kw.sum()),
        )
        self._flow_limits_kw = self.limits_kw(offer)
        self.flow = Flow(now_h, offer, power, self.chargers)
        self.flow.island()

    # Metering

    def read_meter(self, now_h: float) -> Reading | None:
        """End the flow, move its energy and log it. There is no reading if no time has passed."""
        flow, self.flow, journal = self.flow, None, self._journal
        if flow is None or now_h == flow.start_h:
            return None
        moved = flow.until(now_h)
        self.chargers.table = moved.cars
        if flow.plugged and journal.keep_flows:
            journal.flows.append(self.flows(flow, now_h, moved))
            journal.array_rows += flow.plugged
        if flow.v2v_kw and self.site.v2v:
            self._log_pairs(flow, now_h - flow.start_h)
        journal.readings.append(reading := self.reading(flow, now_h, moved))
        return reading

    def reading(self, flow: Flow, end_h: float, moved: Moved) -> Reading:
        """The `meter` table's row for the latest flow."""
        return meter.reading(self.name, flow, end_h, moved, self._flow_limits_kw)

    def flows(self, flow: Flow, end_h: float, moved: Moved) -> Flows:
        """The `flows` table's rows for it."""
        return meter.flows(self.name, flow, end_h, moved, self.decision, self.possible_kw)

    def _log_pairs(self, flow: Flow, hours: float) -> None:
        cars = self.chargers.cars
        for giver, taker, power_kw in flow.pairs():
            ev, peer = cars[giver].booking.ev, cars[taker].booking.ev
            self._journal.note("v2v", self.name, ev, peer=peer, energy_kwh=power_kw * hours)
