"""What a planner is asked, and the plan it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...grid.basics.arrays import Floats, Ints, runs
from ...grid.market.prices import Market
from ..hardware.site import Site
from ..records.booking import Vehicle
from ..records.forward import Forward
from ..records.visit import Usage, Visit
from .solver import relative_gap


class Plannable(Protocol):
    """A contract, as far as planning goes."""

    def plan_terms(self, model: Any) -> None:
        """Write into a `PlanModel` what the charging is worth to the lot."""


class Job(NamedTuple):
    """A car to plan for.

    Attributes:
        visit: The stay as it is expected to end. `final_kwh` and `usage` are as they stand now.
        earlier: Other times at which the car may leave, each with its chance. The chance that
            is left belongs to the visit's own departure.
        chance: That the car comes at all.
    """

    visit: Visit
    earlier: Sequence[tuple[float, float]] = ()
    chance: float = 1.0


class Slots(NamedTuple):
    """Each car in each stretch of time for which it can be given power, car by car.

    `hours` is how long it is plugged in, which is less than `full_h` if it leaves midway.
    `edge` is its start in `Problem.edges_h`. `first` and `length` locate each car's own slots.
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
        """For each slot, its car's last."""
        return (self.first + self.length - 1)[self.job]

    def later(self, amounts: Floats) -> Floats:
        """For each slot (the last axis), the sum of `amounts` over its car's later slots."""
        total = amounts.cumsum(axis=-1)
        return total[..., self.last] - total


@dataclass(frozen=True)
class Problem:
    """Cars to plan from `step` on.

    With `mid_step`, power may also change whenever any car leaves. No policy can ask for that,
    but the lot's own cuts can cause it, so a bound on all policies has to allow it.
    """

    jobs: Sequence[Job]
    sites: Sequence[Site]
    market: Market
    contract: Plannable
    step: int = 0
    forward: Forward | None = None
    mid_step: bool = False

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
    def usage(self) -> Usage:
        """What each has used so far, with an array in each field."""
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
        """Each job's place in `sites`."""
        places = {site.name: place for place, site in enumerate(self.sites)}
        return np.array([places[visit.booking.lot] for visit in self.visits], np.intp)

    @cached_property
    def ratings_kw(self) -> Floats:
        """Two rows: the most each car can charge, and discharge."""
        ratings = [
            self.sites[lot].ratings_kw(
                visit.vehicle, visit.booking.parking_only, visit.booking.allows_v2g
            )
            for lot, visit in zip(self.lot.tolist(), self.visits, strict=True)
        ]
        return np.array(ratings, float).reshape(-1, 2).T

    @cached_property
    def limits_kw(self) -> Floats:
        """The import and export limits, by lot, direction and step."""
        return np.array([site.limits_kw(self.market) for site in self.sites])

    @property
    def may_trade(self) -> bool:
        """Whether lots can buy from one another."""
        return self.market.between_lots_per_kwh is not None and len(self.sites) > 1

    @property
    def is_coupled(self) -> bool:
        """Whether cars can feed other cars, so that a departure changes the flows of the rest."""
        return any(site.v2g and (site.nets or self.may_trade) for site in self.sites)

    @cached_property
    def edges_h(self) -> Floats:
        """The times at which power may change."""
        return self.edges_and_departures_h if self.mid_step else self.market.edges_h[self.step :]

    @cached_property
    def edges_and_departures_h(self) -> Floats:
        """The step boundaries to come, and the departures between them."""
        edges_h = self.market.edges_h[self.step :]
        return np.union1d(edges_h, self.departure_h.clip(edges_h[0], edges_h[-1]))

    @cached_property
    def slots(self) -> Slots:
        edges_h = self.edges_h
        start = edges_h.searchsorted(self.market.next_boundary_h(self.arrival_h))
        stop = np.minimum(edges_h.searchsorted(self.departure_h), len(edges_h) - 1)
        count = np.maximum(stop - start, 0)
        job, index = runs(start, count)
        hours = np.minimum(edges_h[index + 1], self.departure_h[job]) - edges_h[index]
        step = self.market.edges_h.searchsorted(edges_h[index], "right") - 1
        return Slots(
            job, index, step, hours, np.diff(edges_h)[index], count.cumsum() - count, count
        )


def _columns(rows: Sequence[Sequence[float]], fields: Sequence[str]) -> Floats:
    return np.array(rows, float).reshape(-1, len(fields)).T


@dataclass(frozen=True)
class Plan:
    """Power for each of a problem's slots, positive to charge, and what it should earn.

    `buy_from_kw` gives, for a buying lot and a step, the power from each selling lot.
    `objective` is profit without fees and fines, less any costs that the planner added, and
    `bound` is the most that it could be.
    """

    problem: Problem
    power_kw: Floats
    objective: float = float("nan")
    bound: float = float("inf")
    trouble: str = ""
    buy_from_kw: Mapping[tuple[str, int], Mapping[str, float]] = field(default_factory=dict)

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @cached_property
    def gain_kwh(self) -> Floats:
        """What each slot adds to its battery."""
        cars = self.problem.slot_cars
        factor = np.where(self.power_kw > 0, cars.charge_efficiency, 1 / cars.discharge_efficiency)
        return self.power_kw * self.problem.slots.hours * factor

    @cached_property
    def final_kwh(self) -> Floats:
        """Each battery at its departure."""
        problem = self.problem
        return problem.stored_kwh + np.bincount(problem.slots.job, self.gain_kwh, len(problem.jobs))

    @cached_property
    def before_kwh(self) -> Floats:
        """Each battery at the start of each of its slots."""
        slots, total_kwh = self.problem.slots, self.gain_kwh.cumsum() - self.gain_kwh
        return self.problem.stored_kwh[slots.job] + total_kwh - total_kwh[slots.first[slots.job]]

    @cached_property
    def _spans(self) -> dict[str, tuple[int, int, int]]:
        slots = self.problem.slots
        spans = zip(self.problem.visits, slots.first.tolist(), slots.length.tolist(), strict=True)
        return {v.booking.ev: (first, int(slots.step[first]), n) for v, first, n in spans if n}

    @cached_property
    def lots(self) -> dict[str, str]:
        """The lot at which each car was planned."""
        return {visit.booking.ev: visit.booking.lot for visit in self.problem.visits}

    def slots_at(self, evs: Sequence[str], step: int) -> Ints:
        """Each car's slot in one step, or -1 if the plan has none for it."""
        spans = (self._spans.get(ev, (0, 0, 0)) for ev in evs)
        slots = [first + step - at if 0 <= step - at < n else -1 for first, at, n in spans]
        return np.array(slots, np.intp)
