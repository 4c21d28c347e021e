"""The policy `oracle`: the optimal schedule with perfect foresight."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...grid.basics.errors import InputError, WarningNote
from ...grid.basics.settings import setting
from ..contracts.base import stay_bill
from ..contracts.retail import Retail
from ..hardware.premises import NO_BATTERY
from ..planning.model.plan_model import PlanModel
from ..planning.model.problem import ChargingJob, LotConditions, Plan, PlanningProblem
from ..planning.model.solver import relative_gap
from ..records.payment import paid_by
from .base import Briefing
from .planner import Planner, PlannerOptions
from .view import LotView


class OracleOptions(PlannerOptions):
    """Options of the `oracle` policy."""

    serve_first: bool | None = setting(
        None,
        "",
        "Deliver as much energy as possible first, and then maximise profit. Unset: true only "
        "under a demand charge with the default contract, because that contract's assumed price "
        "would otherwise decide which cars are left short.",
    )


class Oracle(Planner):
    """Maximise profit with every true stay and price known. This bounds all other policies."""

    Options = OracleOptions
    options: OracleOptions
    sees_future = True

    def prepare(self, briefing: Briefing) -> None:
        super().prepare(briefing)
        assert briefing.truth is not None
        market, unplannable = briefing.truth.market, briefing.truth.unplannable
        if unplannable:
            raise InputError(
                f"oracle cannot plan for {unplannable}, or use the policy mpc instead."
            )
        # The bound is on the lots' summed profit, whatever weights other planners give them.
        sites = [site.model_copy(update={"weight": 1.0}) for site in briefing.sites]
        visits = briefing.truth.rehearse()
        jobs = [ChargingJob(visit) for visit in visits if visit.outcome == "served"]
        conditions = [
            LotConditions(
                briefing.truth.profiles.get(site.name), (site.battery or NO_BATTERY).start_kwh
            )
            for site in sites
        ]
        problem = PlanningProblem(
            jobs, sites, market, briefing.contract, forward=briefing.forward, conditions=conditions
        )
        model, self._serve_first = PlanModel(problem), self._chooses_to_serve_first(briefing)
        plan, self._bound = self._solve(model)
        self.adopt(plan if self._serve_first else replace(plan, bound=self._bound))
        if self._serve_first and math.isfinite(self._bound):
            briefing.note(
                "profit_bound applies to every policy, including those that deliver less energy. "
                "solver_gap compares oracle only with the best plan that serves the cars first, "
                "so the gap can be 0 while the profit is far below the bound."
            )
        if problem.has_minimum_current:
            briefing.note(
                "oracle's plan is rounded to the chargers' minimum current, which profit_bound "
                "ignores. solver_gap includes the profit that this rounding lost."
            )
        for reason in model.relaxed:
            effect = "The real profit may be less than planned, but profit_bound is still valid."
            briefing.note(WarningNote(f"In oracle's model, {reason}. {effect}"))
        contract, named = briefing.contract, {site.name: site for site in sites}
        self._fees = -sum(
            paid_by("lot", contract.on_booking(visit.booking))
            + paid_by("lot", stay_bill(contract, visit, named[visit.booking.lot], market))
            for visit in visits
            if visit.outcome != "stayed_away"
        )
        self._visits = len(visits)

    def _solve(self, model: PlanModel) -> tuple[Plan, float]:
        """Return the plan to follow, and a bound on the profit of any policy."""
        limits = self.options.gap, self.options.time_limit_s
        inexact = _is_inexact(model)
        if not (inexact or self._serve_first):
            plan = model.solve(*limits, bound_all_policies=True)
            return plan, plan.bound
        bound = math.inf
        if not self.options.serve_first:
            for_bound = PlanModel(replace(model.problem, for_bound=True)) if inexact else model
            best = for_bound.solve(*limits, rounded=False, bound_all_policies=True)
            bound = best.bound
            if not (inexact or model.problem.has_minimum_current or best.shortfall_kwh.any()):
                return best, bound  # the most profitable plan serves every car anyway
            if best.stop_reason:
                what = "may be higher than needed" if math.isfinite(bound) else "is unknown"
                why = f"The solver stopped early ({best.stop_reason}) on oracle's upper bound"
                self.briefing.note(WarningNote(f"{why}, so profit_bound {what}."))
        if self._serve_first:
            model.penalise_missed_targets()
        return model.solve(*limits), bound

    def _chooses_to_serve_first(self, briefing: Briefing) -> bool:
        if self.options.serve_first is not None:
            return self.options.serve_first
        billing = briefing.market.billing
        if serves := bool(billing and billing.peaks and briefing.contract == Retail()):
            briefing.note(
                "oracle first delivers as much energy as possible, and then minimises the bill. "
                "To maximise profit instead, add --set policy_options.oracle.serve_first=false"
            )
        return serves

    def needs_plan(self, lots: Sequence[LotView]) -> bool:
        """Return False, after checking that the owners acted as in the run with no charging."""
        assert self.plan is not None
        problem, now_h = self.plan.problem, lots[0].time_h
        parked = np.flatnonzero((problem.arrival_h <= now_h) & (now_h < problem.departure_h))
        foreseen = {(b.lot, b.ev) for b in (problem.visits[job].booking for job in parked)}
        if mismatched := foreseen ^ {(b.lot, b.ev) for lot in lots for b in lot.bookings}:
            raise InputError(
                f"oracle cannot give a bound: by {now_h:g} h, the owner of "
                f"car {min(mismatched)[1]} had acted differently than in a run with no charging. "
                "Remove depends_on_policy = False from the owner's class, and use the policy mpc."
            )
        return False

    def report(self, summary: Mapping[str, Any]) -> Mapping[str, float]:
        assert self.plan is not None
        margins = {
            "planned_profit": math.nan if self._serve_first else self.plan.objective,
            "profit_bound": self._bound,
        }
        known = {name: m + self._fees for name, m in margins.items() if math.isfinite(m)}
        figures = {**super().report(summary), **known}
        if summary["sessions"]["total"] == self._visits and not self._serve_first:
            # A relaxed term can make a plan promise more than it pays, and the gap must show it.
            paid_gap = relative_gap(summary["profit"] - self._fees, self.plan.bound - 1e-4)
            figures["solver_gap"] = max(figures["solver_gap"], paid_gap)
        return figures


def _is_inexact(model: PlanModel) -> bool:
    """Return whether another policy could do something that the model does not allow."""
    problem = model.problem
    if model.connections.reserves_battery:
        return True
    in_amps = any(circuit.limit_a for site in problem.sites for circuit in site.circuits)
    return bool(_lot_may_change_power_midway(problem) or problem.tapers.any() or in_amps)


def _lot_may_change_power_midway(problem: PlanningProblem) -> bool:
    """Return whether a departure within a step can change another car's or a battery's power."""
    if problem.market.between_steps or np.isin(problem.departure_h, problem.market.edges_h).all():
        return False
    limited = np.isfinite(problem.limits_kw).any() or any(problem.circuits_can_bind)
    shared_again = problem.cars_coupled and (limited or problem.may_trade)
    return bool(shared_again) or any(site.has_battery for site in problem.sites)
