"""The most that any policy could have earned."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...grid.basics.errors import Caveat, InputError
from ..contracts.base import stay_bill
from ..planning.model import PlanModel
from ..planning.problem import Job, Problem
from ..planning.solver import relative_gap
from ..records.payment import paid_by
from .base import Briefing
from .planner import Planner
from .view import LotView


class Oracle(Planner):
    """The best possible profit, knowing every true stay and price: a bound on all policies."""

    sees_future = True

    def prepare(self, briefing: Briefing) -> None:
        super().prepare(briefing)
        assert briefing.truth is not None
        market, upsets = briefing.truth.market, briefing.truth.upsets
        if upsets:
            raise InputError(
                f"oracle would be no bound: it cannot plan around {upsets}, or use mpc."
            )
        # The bound is on the lots' summed profit, whatever weights other planners give them.
        sites = [site.model_copy(update={"weight": 1.0}) for site in briefing.sites]
        visits = briefing.truth.rehearse()
        jobs = [Job(visit) for visit in visits if visit.outcome == "served"]
        problem = Problem(jobs, sites, market, briefing.contract, forward=briefing.forward)
        model, limits = PlanModel(problem), (self.options.gap, self.options.time_limit_s)
        plan = model.solve(*limits)
        bound = plan.bound
        if _lot_may_change_power_midway(problem) or problem.tapers.any():
            loose = PlanModel(replace(problem, loose=True)).solve(*limits)
            bound = loose.bound
            if loose.trouble:
                what = "is looser than it could be" if math.isfinite(bound) else "is unknown"
                why = f"The solver stopped early ({loose.trouble}) on oracle's bound"
                briefing.note(Caveat(f"{why}, so profit_bound {what}."))
        self.adopt(replace(plan, bound=bound))
        for reason in model.relaxed:
            briefing.note(f"In oracle's model {reason}; profit_bound still bounds every policy.")
        contract, named = briefing.contract, {site.name: site for site in sites}
        self._fees = -sum(
            paid_by("lot", contract.on_booking(visit.booking))
            + paid_by("lot", stay_bill(contract, visit, named[visit.booking.lot], market))
            for visit in visits
            if visit.outcome != "stayed_away"
        )
        self._visits = len(visits)

    def needs_plan(self, lots: Sequence[LotView]) -> bool:
        """Never. But owners who said that they ignore the charging are held to it."""
        assert self.plan is not None
        problem, now_h = self.plan.problem, lots[0].time_h
        due = np.flatnonzero((problem.arrival_h <= now_h) & (now_h < problem.departure_h))
        foreseen = {(b.lot, b.ev) for b in (problem.visits[job].booking for job in due)}
        if odd := foreseen ^ {(b.lot, b.ev) for lot in lots for b in lot.bookings}:
            raise InputError(
                f"oracle would be no bound: by {now_h:g} h the owner of car {min(odd)[1]} had "
                "acted otherwise than with no charging. Remove depends_on_policy = False from "
                "its class, and use mpc."
            )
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


def _lot_may_change_power_midway(problem: Problem) -> bool:
    """Whether a departure inside a step can make a lot share out its limit or its trades anew."""
    limited = bool(np.isfinite(problem.limits_kw).any())
    midway = not np.isin(problem.departure_h, problem.market.edges_h).all()
    return (
        midway
        and not problem.market.between_steps
        and problem.is_coupled
        and (limited or problem.may_trade)
    )
