"""The switchboard of one lot, which applies the policy's decision and meters the result."""

from functools import cached_property
from math import inf

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.calendar import to_tick
from ...grid.feeder.island import INSTANT_H, IslandRule, IslandSource, SourceOutput
from ...grid.market.prices import Market
from ..records.decisions import Decision, GridOffer
from ..records.events import Flows, Reading
from ..records.journal import Journal
from ..records.reasons import Reason
from ..records.visit import Usage
from ..settings.site import Site
from . import meter
from .car_batteries import CarPower, InstantPowerBounds, PowerBounds
from .cars import NO_CARS, ParkedCar
from .chargers import Chargers
from .circuits import CircuitLoading, Wiring
from .connection import Connection, export_pays
from .demand_meter import DemandMeter
from .power_limits import PowerRequests, minimum_kw, within_cars
from .premises import Premises, PremisesProfiles
from .steady_flow import FlowResult, SitePower, SteadyFlow

NOTHING = Decision(np.zeros(0))
_ROUNDING_H = 1e-10
_NO_BOUNDS = PowerBounds(NO_CARS, 1.0, None)


class Switchboard:
    """A lot's electrical system. It turns the current decision into a flow within all limits.

    Attributes:
        number: The lot's position in the scenario.
        wiring, demand_meter, premises: Its circuits; its demand meter; and its building, solar
            panels and battery. Each is None if the scenario has none.
        dark: Whether an outage has cut it off from the grid.
        possible_kw: The decision, cut to what the cars can do.
        traded_kw: What it is buying from other lots, and selling to them.
        flow: The current flow. It is None from a reading until `switch_on`, and while idle.
    """

    def __init__(
        self,
        number: int,
        site: Site,
        profiles: PremisesProfiles | None,
        market: Market,
        journal: Journal,
    ) -> None:
        self.number, self.site, self.name = number, site, site.name
        self._market, self._journal = market, journal
        self.chargers = Chargers()
        self.wiring = Wiring(site) if site.circuits else None
        self.demand_meter = DemandMeter(market.billing) if market.billing else None
        self.premises: Premises | None = None
        if profiles and site.has_premises:
            self.premises = Premises(profiles, site)
        self.dark = False
        self.decision, self.possible_kw = NOTHING, NOTHING.power_kw
        self.traded_kw = (0.0, 0.0)
        self.flow: SteadyFlow | None = None
        self._flow_limits_kw = (0.0, 0.0)
        self._bounds = _NO_BOUNDS
        self._explains_battery = site.has_battery and journal.reasons.kept
        self._continued: SteadyFlow | None = None  # a flow whose cars keep their power in the next

    @property
    def idle(self) -> bool:
        """Whether no power can flow here, so that a step may skip this lot."""
        return not (self.chargers.cars or self.dark or self.premises)

    @cached_property
    def _own_limits_kw(self) -> tuple[Floats, Floats]:
        return self.site.own_limits_kw(self._market)

    def limits_kw(self, offer: GridOffer) -> tuple[float, float]:
        """Return the import and export limits of a step."""
        if self.dark:
            return 0.0, 0.0
        import_kw, export_kw = self._own_limits_kw
        return min(import_kw.item(offer.step), offer.cap_kw(self.name)), export_kw.item(offer.step)

    # Cars

    def account(self, car: ParkedCar, now_h: float) -> tuple[float, Usage]:
        """Return a parked car's stored energy at this instant, and its usage so far."""
        return self._account(car, self.chargers.row_of(car), now_h)

    def unplug(self, car: ParkedCar, now_h: float) -> tuple[float, Usage]:
        """Unplug a car, and return its stored energy and its usage."""
        row = self.chargers.unplug(car)
        if self.flow and row is not None:
            self.flow.stop(row, now_h)
        return self._account(car, row, now_h)

    def _account(self, car: ParkedCar, row: int | None, now_h: float) -> tuple[float, Usage]:
        if row is None:
            return car.vehicle.arrival_kwh, Usage()
        cars, row = self.flow.car_until(row, now_h) if self.flow else (self.chargers.table, row)
        return cars.account(row)

    def frees_power(self, car: ParkedCar) -> bool:
        """Return whether a car's departure frees power that the decision had given to it."""
        row = self.chargers.row_of(car)
        return row is not None and self.decision.power_kw.item(row) != 0

    def is_due(self, now_h: float) -> bool:
        """Return whether the current decision expires now."""
        return self.decision.until_h <= now_h + _ROUNDING_H

    def others_depend_on(self, car: ParkedCar) -> bool:
        """Return whether a car's departure changes other power, in this lot or another."""
        return bool(self.flow and self.flow.coupled and self.chargers.row_of(car) is not None)

    # Power

    def power_bounds(self, hours: float) -> PowerBounds:
        """Return the bounds on the cars' power, from their state at the last meter reading."""
        if self._bounds.cars is not self.chargers.table or self._bounds.hours != hours:
            kind = InstantPowerBounds if self._market.between_steps else PowerBounds
            curve = self.site.curve if self.chargers.any_tapers else None
            self._bounds = kind(self.chargers.table, hours, curve)
        return self._bounds

    def prepare(self, offer: GridOffer, now_h: float) -> None:
        """Cut the current decision to what the cars can do for the rest of the step."""
        if self._continued:
            self.possible_kw = self.possible_kw * self.chargers.present
        elif self.chargers.cars:
            bounds, gone = self.power_bounds(offer.end_h - now_h), self.chargers.gone
            self.possible_kw = within_cars(self.decision.power_kw, bounds, gone, self.site.v2g)
        else:
            self.possible_kw = NOTHING.power_kw

    def requests(self) -> PowerRequests:
        """Return the prepared power, ready to be cut to the site's limits."""
        power_kw, min_kw = self.possible_kw, None
        if self._continued:
            power_kw = self._continued.power_kw * self.chargers.present
        if self.site.min_a and self.chargers.cars:
            bounds = self._bounds
            min_kw = minimum_kw(bounds.cars.min_charge_kw, bounds.to_target_kw(), bounds.charge_kw)
        scores = self.decision.scores
        return PowerRequests(power_kw, scores, self.site, self._circuits(), min_kw, self.traded_kw)

    def _circuits(self) -> CircuitLoading | None:
        if not self.wiring:
            return None
        return self.wiring.of([car.booking.charger for car in self.chargers.cars])

    def switch_on(self, offer: GridOffer, now_h: float) -> None:
        """Start a flow with the prepared power, within the site's limits and its trades."""
        self._flow_limits_kw = self.limits_kw(offer)
        cars, site_power = self.requests(), None
        if self.premises:
            hours = self._asked_until_h(offer, now_h) - now_h
            connection = self._connection(offer, self.premises)
            power, site_power = self.premises.share(
                hours, connection, cars, self.decision.battery_kw
            )
            if self._explains_battery:
                steered = self.decision.battery_kw is not None
                why = self.premises.reason(site_power.battery_kw, hours, connection, steered)
                self._explain_battery(why, by_rule=not steered)
        else:
            power = cars.to(*self._flow_limits_kw)
        self.flow = flow = SteadyFlow(now_h, offer, power, self.chargers)
        cuts = self._continued or cars
        flow.site_power, flow.too_low, flow.held_by = site_power, cuts.too_low, cuts.held_by
        if self._market.between_steps:
            flow.end_h = min(offer.end_h, self._holds_until_h(power, offer, now_h))
        if power.discharging_kw or any(self.traded_kw):
            flow.share(self.site.nets, *self.traded_kw, self._market.between_lots_per_kwh or 0.0)

    def _explain_battery(self, why: Reason, by_rule: bool) -> None:
        reasons = self._journal.reasons
        reasons.give(("battery", self.name), [why._replace(source="lot", lot=self.name)])
        if not by_rule:
            reasons.give(("battery rule", self.name), ())

    def _connection(self, offer: GridOffer, premises: Premises) -> Connection:
        reward_per_kwh = offer.reward_per_kwh if offer.cap_kw(self.name) < inf else 0.0
        pays = export_pays(offer.sell_per_kwh, reward_per_kwh)
        return Connection(*self._flow_limits_kw, *premises.at(offer.step), self.site.gross, pays)

    def _asked_until_h(self, offer: GridOffer, now_h: float) -> float:
        until_h = self.decision.until_h
        heeded = self._market.between_steps and now_h + _ROUNDING_H < until_h < offer.end_h
        return until_h if heeded else offer.end_h

    def _holds_until_h(self, power: CarPower, offer: GridOffer, now_h: float) -> float:
        until_h = min(self._asked_until_h(offer, now_h), now_h + self._bounds.lasts_h(power))
        # Round to the clock's ticks, so that a car that is full at 18:00 ends as others arrive.
        tick_h = to_tick(until_h)
        return tick_h if tick_h > now_h and abs(tick_h - until_h) < _ROUNDING_H else until_h

    # Islands

    def source(self, rule: IslandRule, step: int, dark_since_h: float) -> IslandSource:
        """Return what the lot could supply to an island. Its battery is listed after the cars."""
        cars, limit_kw = self.chargers.table, self.site.export_limit_kw
        reserve_kwh = rule.reserve_kwh(cars.battery_kwh, cars.min_kwh, cars.target_kwh)
        spare_kwh = (cars.stored_kwh - reserve_kwh) * cars.discharge_efficiency
        max_kw = cars.max_discharge_kw * self.chargers.present
        if circuits := self._circuits():
            max_kw, _ = circuits.cut(max_kw * (spare_kwh > max_kw * INSTANT_H), None)
        own_kw = 0.0, 0.0
        if premises := self.premises:
            battery, own_kw = premises.battery, premises.at(step)
            spare_kwh = np.append(spare_kwh, premises.stored_kwh * battery.discharge_efficiency)
            max_kw = np.append(max_kw, battery.power_kw)
        bus = self.site.bus or ""
        return IslandSource(
            bus, inf if limit_kw is None else limit_kw, dark_since_h, spare_kwh, max_kw, *own_kw
        )

    def feed_island(self, given: SourceOutput, offer: GridOffer, now_h: float) -> None:
        """Start a flow that supplies an island during an outage."""
        discharge_kw = given.power_kw[: len(self.chargers.cars)]
        power = CarPower(
            charge_kw=np.zeros(len(discharge_kw)),
            discharge_kw=discharge_kw,
            charging_kw=0.0,
            discharging_kw=float(discharge_kw.sum()),
        )
        self._flow_limits_kw = self.limits_kw(offer)
        self.flow = SteadyFlow(now_h, offer, power, self.chargers)
        self.flow.island()
        if self.premises:
            building_kw, solar_kw = self.premises.at(offer.step)
            self.flow.site_power = SitePower(
                building_kw=given.building_kw,
                solar_kw=given.solar_kw,
                battery_kw=0.0 - given.power_kw.item(-1),
                curtailed_kw=solar_kw - given.solar_kw,
                unserved_kw=building_kw - given.building_kw,
            )
            if self._explains_battery:
                why = self.premises.outage_reason(self.flow.site_power, given.island_kw)
                self._explain_battery(why, by_rule=False)

    # Metering

    def read_meter(self, now_h: float, interrupted: bool = False) -> Reading | None:
        """End the flow, move its energy and log it. There is no reading if no time has passed.

        If the flow is only `interrupted`, the same decision goes on. Where power is decided at
        step boundaries only, the limits are then shared out again only among cars that feed one
        another. Other cars keep their power, as they do in a lot with nothing but chargers.
        """
        flow, self.flow, journal = self.flow, None, self._journal
        continues = interrupted and flow and not (flow.cars_coupled or self._market.between_steps)
        self._continued = flow if continues else None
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
        if self.premises:
            self.premises.stored_kwh = reading.battery_stored_kwh
        if self.demand_meter and (reading.imported_kwh or reading.exported_kwh):
            self.demand_meter.add(reading, flow)
        return reading

    def reading(self, flow: SteadyFlow, end_h: float, moved: FlowResult) -> Reading:
        """Return the row of the `meter` table for a flow."""
        stored_kwh = 0.0
        if self.premises and flow.site_power:
            stored_kwh = self.premises.stored_after(
                flow.site_power.battery_kw, end_h - flow.start_h
            )
        return meter.reading(self.name, flow, end_h, moved, self._flow_limits_kw, stored_kwh)

    def flows(self, flow: SteadyFlow, end_h: float, moved: FlowResult) -> Flows:
        """Return the rows of the `flows` table for a flow."""
        return meter.flows(self.name, flow, end_h, moved, self.decision, self.possible_kw)

    def _log_pairs(self, flow: SteadyFlow, hours: float) -> None:
        cars = self.chargers.cars
        for giver, taker, power_kw in flow.pairs():
            ev, peer = cars[giver].booking.ev, cars[taker].booking.ev
            self._journal.note("v2v", self.name, ev, peer=peer, energy_kwh=power_kw * hours)
