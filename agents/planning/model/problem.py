"""The input of a planner, `PlanningProblem`, and its output, `Plan`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from ....grid.basics.arrays import Flags, Floats, Ints, expand_ranges, interval_of
from ....grid.basics.calendar import to_ticks
from ....grid.market.prices import Market
from ...hardware.car_batteries import NEGLIGIBLE_KWH
from ...hardware.circuits import Wiring
from ...hardware.premises import NO_BATTERY, PremisesProfiles
from ...records.booking import Vehicle
from ...records.forward_purchase import ForwardPurchase
from ...records.visit import Usage, Visit
from ...settings.charging_curve import CurveLowerBound
from ...settings.site import Site
from .solver import relative_gap

# The largest share of a tapering car's battery that one slot may fill, if slots can be shortened.
SLOT_SHARE = 0.05


class PlannableContract(Protocol):
    """The part of a contract that a planner needs."""

    def plan_terms(self, model: Any) -> None:
        """Add the lot's income and costs from charging to a `PlanModel`."""


class ChargingJob(NamedTuple):
    """A car to plan for.

    Attributes:
        visit: The stay as it is expected to end. `final_kwh` and `usage` are as they stand now.
        earlier: Other times at which the car may leave, each with its probability. The
            remaining probability belongs to the visit's own departure.
        chance: The probability that the car arrives at all.
    """

    visit: Visit
    earlier: Sequence[tuple[float, float]] = ()
    chance: float = 1.0


class LotConditions(NamedTuple):
    """The state of a lot and its forecasts, apart from its cars.

    Attributes:
        profiles: The power of its building and its panels, from the problem's step on.
        battery_kwh: Its stationary battery's charge.
        imported_kwh: Its import so far in each demand interval.
        peaks_kw: For each demand charge, a peak that it expects to pay for in any case.
        reserved_kw: The power to keep free under its import limit, from the problem's step on.
    """

    profiles: PremisesProfiles | None = None
    battery_kwh: float = 0.0
    imported_kwh: Floats | None = None
    peaks_kw: Floats | None = None
    reserved_kw: Floats | None = None


class Slots(NamedTuple):
    """The periods in which each car can get power, ordered by car and then by time.

    A slot is one car in one period. `hours` is how long the car is plugged in, which is less than
    `full_h` if it leaves within the period. `edge` is the index of the slot's start in
    `PlanningProblem.edges_h`. `first` and `length` locate the slots of each car.
    """

    job: Ints
    edge: Ints
    step: Ints
    hours: Floats
    full_h: Floats
    first: Ints
    length: Ints

    @property
    def last(self) -> Ints:
        """For each slot, the index of the last slot of the same car."""
        return (self.first + self.length - 1)[self.job]

    def later(self, amounts: Floats) -> Floats:
        """Return, for each slot (last axis), the sum of `amounts` over its car's later slots."""
        total = amounts.cumsum(axis=-1)
        return total[..., self.last] - total


@dataclass(frozen=True)
class PlanningProblem:
    """The cars, lots, prices and contract to plan for, from `step` until `stop` or the end.

    If the market lets power change between steps, the plan starts at `now_h`, and power may change
    whenever a car arrives or leaves.

    A problem `for_bound` gives an upper bound for all policies. It allows what no plan can request
    but another policy might get: power changes whenever a car leaves, no charging curve applies,
    and no battery is kept charged for a building above the import limit.
    """

    jobs: Sequence[ChargingJob]
    sites: Sequence[Site]
    market: Market
    contract: PlannableContract
    step: int = 0
    forward: ForwardPurchase | None = None
    for_bound: bool = False
    now_h: float | None = None
    stop: int | None = None
    conditions: Sequence[LotConditions] = ()

    @property
    def lot_conditions(self) -> Sequence[LotConditions]:
        """`conditions`, or by default no other load and each battery's initial charge."""
        batteries = (site.battery or NO_BATTERY for site in self.sites)
        return self.conditions or [
            LotConditions(battery_kwh=battery.start_kwh) for battery in batteries
        ]

    @cached_property
    def visits(self) -> list[Visit]:
        return [job.visit for job in self.jobs]

    @cached_property
    def cars(self) -> Vehicle:
        """The jobs' cars, with an array in each field."""
        return Vehicle(*_columns([visit.vehicle for visit in self.visits], Vehicle._fields))

    @cached_property
    def slot_cars(self) -> Any:
        """Like `cars`, with an entry for each slot."""
        return Vehicle(*np.array(self.cars)[:, self.slots.job])

    @cached_property
    def ceiling_kwh(self) -> Floats:
        """The level above which each job's battery is never charged."""
        return np.minimum(self.cars.max_kwh, self.cars.battery_kwh)

    @cached_property
    def intake_left_kwh(self) -> Floats:
        """The energy that each car may still take at the plug."""
        return np.maximum(self.cars.max_intake_kwh - self.usage.charged_kwh, 0.0)

    @cached_property
    def kwh_per_kw(self) -> tuple[Floats, Floats]:
        """For each slot, the kWh stored per kW of charging, and removed per kW of discharging."""
        hours, cars = self.slots.hours, self.slot_cars
        return hours * cars.charge_efficiency, hours / cars.discharge_efficiency

    @cached_property
    def usage(self) -> Usage:
        """The energy and money of each visit so far, with an array in each field."""
        return Usage(*_columns([visit.usage for visit in self.visits], Usage._fields))

    @cached_property
    def stored_kwh(self) -> Floats:
        return np.array([visit.final_kwh for visit in self.visits], float)

    @cached_property
    def arrival_h(self) -> Floats:
        return np.array([visit.arrival_h for visit in self.visits], float)

    @cached_property
    def departure_h(self) -> Floats:
        return np.array([visit.departure_h for visit in self.visits], float)

    @cached_property
    def lot(self) -> Ints:
        """The index in `sites` of each job's lot."""
        places = {site.name: place for place, site in enumerate(self.sites)}
        return np.array([places[visit.booking.lot] for visit in self.visits], np.intp)

    @cached_property
    def ratings_kw(self) -> Floats:
        """Two rows: each car's maximum charging power, and its maximum discharging power."""
        ratings = [
            self.sites[lot].ratings_kw(
                visit.vehicle, visit.booking.parking_only, visit.booking.allows_v2g
            )
            for lot, visit in zip(self.lot.tolist(), self.visits, strict=True)
        ]
        return np.array(ratings, float).reshape(-1, 2).T

    @cached_property
    def minimum_kw(self) -> Floats:
        """The minimum power of each car's charger, or 0."""
        places = zip(self.lot.tolist(), self.visits, strict=True)
        return np.array(
            [self.sites[lot].min_power_kw(visit.booking.charger) for lot, visit in places]
        )

    @property
    def has_minimum_current(self) -> bool:
        """Whether a plan must keep to `lots.min_a`."""
        return any(site.min_a for site in self.sites)

    @cached_property
    def limits_kw(self) -> Floats:
        """The import and export limits, by lot, direction and step."""
        limits_kw = np.array([site.limits_kw(self.market) for site in self.sites])
        for (import_kw, _), lot in zip(limits_kw, self.conditions, strict=False):
            if lot.reserved_kw is not None:
                steps = slice(self.step, self.step + len(lot.reserved_kw))
                import_kw[steps] -= np.minimum(lot.reserved_kw, import_kw[steps] / 2)
        return limits_kw

    @property
    def has_premises(self) -> bool:
        """Whether a building, solar or a battery shares some lot's meter."""
        return any(site.has_premises for site in self.sites)

    @property
    def bills_monthly(self) -> bool:
        """Whether the cost of a kWh depends on the other energy of the month."""
        billing = self.market.billing
        return bool(
            billing and (billing.peaks or any(billing.tiers) or billing.charges.nets_within_hours)
        )

    @property
    def is_searchable(self) -> bool:
        """Whether only the cars, the prices and the lots' limits matter, as a search requires."""
        wired = any(self.circuits_can_bind)
        return not (self.has_premises or self.bills_monthly or wired or self.has_minimum_current)

    @cached_property
    def circuits_can_bind(self) -> list[bool]:
        """For each lot, whether all of its cars together could overload one of its circuits."""
        chargers = [visit.booking.charger for visit in self.visits]
        binds = [False] * len(self.sites)
        for lot, site in enumerate(self.sites):
            if site.circuits:
                circuits = Wiring(site).of(chargers)
                most = circuits.loads(self.ratings_kw[0] * (self.lot == lot))
                binds[lot] = bool((most > circuits.limits).any())
        return binds

    @property
    def _boundaries_h(self) -> Floats:
        return self.market.edges_h[self.step : None if self.stop is None else self.stop + 1]

    @property
    def may_trade(self) -> bool:
        """Whether lots can buy from one another."""
        return self.market.between_lots_per_kwh is not None and len(self.sites) > 1

    @property
    def cars_coupled(self) -> bool:
        """Whether cars can feed one another, in one lot or between lots."""
        return any(site.v2g and (site.nets or self.may_trade) for site in self.sites)

    @property
    def is_coupled(self) -> bool:
        """Whether cars can be fed by more than the grid, so that a departure changes the flows."""
        return self.cars_coupled or self.has_premises

    @cached_property
    def edges_h(self) -> Floats:
        """The times at which power may change."""
        if self.for_bound or self.market.between_steps:
            return self.edges_and_departures_h
        return self._boundaries_h

    @cached_property
    def edges_and_departures_h(self) -> Floats:
        """The step boundaries to come, and the moments between them at which flows can change."""
        edges_h, moments_h = self._boundaries_h, [self.departure_h]
        if self.market.between_steps:
            edges_h = np.append(self.now_h or edges_h[0], edges_h[1:])
            tapering = np.flatnonzero(self.tapers).tolist()
            moments_h += [self.arrival_h, *map(self._along_curve_h, tapering), self._metering_h()]
        return np.union1d(edges_h, np.concatenate(moments_h).clip(edges_h[0], edges_h[-1]))

    def _metering_h(self) -> Floats:
        """Return the edges of the demand intervals in each step whose intervals are not alike.

        Constant power would not give the lowest bill in such a step. Intervals differ if a car
        arrives or leaves, if the billing rules change, or if one reaches into another step.
        """
        billing, edges_h = self.market.billing, self.market.edges_h
        if not (billing and billing.couples_intervals):
            return np.zeros(0)
        events_h, uneven = billing.rule_changes_h, np.zeros(len(edges_h), bool)
        if self.bills_monthly:
            events_h = np.concatenate([events_h, self.arrival_h, self.departure_h])
            unaligned = ~np.isin(edges_h, billing.edges_h)
            uneven = unaligned | np.roll(unaligned, -1)
        uneven[interval_of(edges_h, np.setdiff1d(events_h, edges_h))] = True
        return billing.edges_h[uneven[interval_of(edges_h, billing.edges_h)]]

    def _along_curve_h(self, job: int) -> Floats:
        """Return extra edges for a tapering car, whose power must fit its curve at a slot's end."""
        visit = self.visits[job]
        minutes = 60 * SLOT_SHARE * visit.vehicle.battery_kwh / self.ratings_kw[0, job]
        slot_h = max((m for m in (3, 5, 15, 60) if m <= minutes), default=1) / 60
        slots = np.arange(np.ceil(visit.arrival_h / slot_h), visit.departure_h / slot_h)
        return to_ticks(slots * slot_h)

    @cached_property
    def curves(self) -> CurveLowerBound:
        """For each job, a linear lower bound on its charging curve, in kW against kWh."""
        under = np.array([site.curve.lower_bound for site in self.sites])[self.lot].T
        peak_kw = np.where(self.tapers, self.cars.taper_kw, 0.0)
        top, start, slope = under * peak_kw
        return CurveLowerBound(top, start, slope / np.maximum(self.cars.battery_kwh, 1e-9))

    @cached_property
    def tapers(self) -> Flags:
        """Whether each job's charging curve can limit its power to less than its rating."""
        lowest = np.array([site.curve.shares.min() for site in self.sites])[self.lot]
        return (self.cars.taper_kw * lowest / 4 < self.ratings_kw[0]) & (not self.for_bound)

    @cached_property
    def slots(self) -> Slots:
        edges_h = self.edges_h
        start = edges_h.searchsorted(self.market.next_boundary_h(self.arrival_h))
        stop = np.minimum(edges_h.searchsorted(self.departure_h), len(edges_h) - 1)
        count = np.maximum(stop - start, 0)
        job, index = expand_ranges(start, count)
        hours = np.minimum(edges_h[index + 1], self.departure_h[job]) - edges_h[index]
        step = interval_of(self.market.edges_h, edges_h[index])
        full_h, first = np.diff(edges_h)[index], count.cumsum() - count
        return Slots(job, index, step, hours, full_h, first, length=count)

    @cached_property
    def may_need_new_power(self) -> Flags:
        """For each slot, whether a different power than in the previous slot could be better.

        Where cars share no limit and no source, only the energy in each step and each demand
        interval counts. Another car's arrival or departure is then no reason to change power.
        """
        slots, billing = self.slots, self.market.billing
        wired = any(self.circuits_can_bind)
        if self.is_coupled or wired or self.forward or self.has_minimum_current:
            return np.ones(len(slots.job), bool)
        marks_h = np.union1d(self.market.edges_h, billing.edges_h if billing else ())
        lot, all_cars_kw = self.lot[slots.job], np.bincount(self.lot, self.ratings_kw[0])
        limited = self.limits_kw[lot, 0, slots.step] < all_cars_kw[lot]
        return limited | np.isin(self.edges_h, marks_h)[slots.edge]


def _columns(rows: Sequence[Sequence[float]], fields: Sequence[str]) -> Floats:
    return np.array(rows, float).reshape(-1, len(fields)).T


@dataclass(frozen=True)
class Plan:
    """The power in each slot of a problem (positive is charging), and the expected profit.

    Attributes:
        objective: The profit without fees and fines, less any costs that the planner added.
        bound: A proven upper bound on the objective.
        stop_reason: Why the solver or the search stopped early, if it did.
        buy_from_kw: For a buying lot and an edge, the power from each selling lot.
        battery_kw: By lot, the stationary battery's power at each edge.
        demand_kw: By lot, the mean import in each demand interval, if a demand charge applies.
        lost_to_rounding_kwh: The shortfall that rounding to the minimum current added.
        lost_to_stop_kwh: The most shortfall that an early stop may have added.
    """

    problem: PlanningProblem
    power_kw: Floats
    objective: float = float("nan")
    bound: float = float("inf")
    stop_reason: str = ""
    buy_from_kw: Mapping[tuple[str, int], Mapping[str, float]] = field(default_factory=dict)
    battery_kw: Mapping[str, Floats] = field(default_factory=dict)
    demand_kw: Mapping[str, Floats] = field(default_factory=dict)
    lost_to_rounding_kwh: float = 0.0
    lost_to_stop_kwh: float = 0.0

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @cached_property
    def gain_kwh(self) -> Floats:
        """The energy that each slot adds to its car's battery."""
        cars = self.problem.slot_cars
        factor = np.where(self.power_kw > 0, cars.charge_efficiency, 1 / cars.discharge_efficiency)
        return self.power_kw * self.problem.slots.hours * factor

    @cached_property
    def final_kwh(self) -> Floats:
        """The charge of each car at its departure."""
        problem = self.problem
        return problem.stored_kwh + np.bincount(problem.slots.job, self.gain_kwh, len(problem.jobs))

    @property
    def shortfall_kwh(self) -> Floats:
        """The energy by which each car misses its target, apart from rounding errors."""
        short_kwh = self.problem.cars.target_kwh - self.final_kwh
        return np.where(short_kwh > NEGLIGIBLE_KWH, short_kwh, 0.0)

    @cached_property
    def before_kwh(self) -> Floats:
        """The car's charge at the start of each slot."""
        slots, total_kwh = self.problem.slots, self.gain_kwh.cumsum() - self.gain_kwh
        return self.problem.stored_kwh[slots.job] + total_kwh - total_kwh[slots.first[slots.job]]

    @cached_property
    def _spans(self) -> dict[str, tuple[int, int, int]]:
        slots = self.problem.slots
        spans = zip(self.problem.visits, slots.first.tolist(), slots.length.tolist(), strict=True)
        return {v.booking.ev: (first, int(slots.edge[first]), n) for v, first, n in spans if n}

    @cached_property
    def lots(self) -> dict[str, str]:
        """The lot at which each car was planned."""
        return {visit.booking.ev: visit.booking.lot for visit in self.problem.visits}

    def edge_at(self, time_h: float) -> int:
        """Return the index in the problem's `edges_h` of the period that contains a time."""
        return int(interval_of(self.problem.edges_h, time_h + 1e-9))

    def stored_kwh(self, slots: Ints, time_h: float) -> Floats:
        """Return the cars' charge at a time within the given slots."""
        own = self.problem.slots
        done = (time_h - self.problem.edges_h[own.edge[slots]]) / own.hours[slots]
        return self.before_kwh[slots] + self.gain_kwh[slots] * done

    def slots_at(self, evs: Sequence[str], time_h: float) -> Ints:
        """Return each car's slot at some time, or -1 if the plan has none for the car."""
        edge = self.edge_at(time_h)
        spans = (self._spans.get(ev, (0, 0, 0)) for ev in evs)
        slots = [first + edge - at if 0 <= edge - at < n else -1 for first, at, n in spans]
        return np.array(slots, np.intp)
