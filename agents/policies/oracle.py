"""The most that any policy could have earned."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...grid.basics.errors import InputError
from ..hardware.site import Site
from ..planning.admission import finds_space
from ..planning.model import PlanModel
from ..planning.problem import Job, Problem
from ..planning.solver import relative_gap
from ..records.events import Payment
from ..records.visit import Driver, Visit
from .base import Briefing
from .planner import Planner
from .view import LotView


class Oracle(Planner):
    """The best possible profit, knowing every true stay and price: a bound on all policies."""

    sees_future = True

    def prepare(self, briefing: Briefing) -> None:
        super().prepare(briefing)
        assert briefing.truth is not None
        drivers, market, upsets = briefing.truth
        if upsets:
            raise InputError(
                f"oracle cannot plan around {upsets}, so it would be no bound. "
                "Turn them off in the scenario's [feeder] table, or use mpc."
            )
        # The bound is on the lots' summed profit, whatever weights other planners give them.
        sites = [site.model_copy(update={"weight": 1.0}) for site in briefing.sites]
        visits = list(_foreseen(drivers, sites))
        jobs = [Job(visit) for visit in visits if visit.outcome == "served"]
        problem = Problem(jobs, sites, market, briefing.contract, forward=briefing.forward)
        model, limits = PlanModel(problem), (self.options.gap, self.options.time_limit_s)
        plan = model.solve(*limits)
        bound = plan.bound
        if _lot_may_change_power_midway(problem):
            bound = PlanModel(replace(problem, mid_step=True)).solve(*limits).bound
        self.adopt(replace(plan, bound=bound))
        for reason in model.relaxed:
            briefing.note(f"In oracle's model {reason}; profit_bound still bounds every policy.")
        contract, named = briefing.contract, {site.name: site for site in sites}
        fees = sum(
            _to_lot(contract.on_booking(visit.booking))
            + _to_lot(contract.for_stay(visit, named[visit.booking.lot], market))
            for visit in visits
        )
        self._fees, self._visits = fees, len(visits)

    def needs_plan(self, lots: Sequence[LotView]) -> bool:
        return False

    def report(self, summary: Mapping[str, Any]) -> Mapping[str, float]:
        assert self.plan is not None
        margins = {"planned_profit": self.plan.objective, "profit_bound": self.plan.bound}
        known = {name: m + self._fees for name, m in margins.items() if math.isfinite(m)}
        figures = {**super().report(summary), **known}
        if summary["sessions"]["total"] == self._visits:
            # A relaxed term can make a plan promise more than it pays, and the gap must show it.
            paid_gap = relative_gap(summary["profit"] - self._fees, self.plan.bound - 1e-4)
            figures["solver_gap"] = max(figures["solver_gap"], paid_gap)
        return figures


def _foreseen(drivers: Sequence[Driver], sites: Sequence[Site]) -> Iterator[Visit]:
    """How each booking will end, in order of arrival, before any energy has moved."""
    turned_away: set[str] = set()
    for site in sites:
        come = [d for d in drivers if d.booking.lot == site.name and not d.stay.no_show]
        arrival_h = np.array([driver.stay.arrival_h for driver in come])
        departure_h = np.array([driver.stay.departure_h for driver in come])
        found = finds_space(arrival_h, departure_h, site.spaces)
        turned_away.update(come[car].booking.ev for car in np.flatnonzero(~found))
    for booking, stay, car in sorted(drivers, key=lambda driver: driver.stay.arrival_h):
        if stay.no_show:
            yield Visit(booking, booking.vehicle, "no_show", math.nan, math.nan, math.nan)
        elif booking.ev in turned_away:
            yield Visit(
                booking, car, "turned_away", stay.arrival_h, stay.arrival_h, car.arrival_kwh
            )
        else:
            yield Visit(booking, car, "served", stay.arrival_h, stay.departure_h, car.arrival_kwh)


def _lot_may_change_power_midway(problem: Problem) -> bool:
    """Whether a departure inside a step can make a lot share out its limit or its trades anew."""
    limited = bool(np.isfinite(problem.limits_kw).any())
    midway = not np.isin(problem.departure_h, problem.market.edges_h).all()
    return midway and problem.is_coupled and (limited or problem.may_trade)


def _to_lot(payments: Iterable[Payment]) -> float:
    return sum(p.amount * ((p.payee == "lot") - (p.payer == "lot")) for p in payments)
