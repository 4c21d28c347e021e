"""The base class of the planners that use a heuristic search."""

import math

import numpy as np

from ...grid.basics.arrays import Floats
from ..planning.model.plan_model import PlanModel
from ..planning.model.problem import Plan, PlanningProblem
from ..planning.search.annealing import anneal
from ..planning.search.decoder import ScheduleDecoder
from ..planning.search.price_signals import PriceSignalDecoder
from .planner import Planner


class SearchPlanner(Planner):
    """A planner that searches for a good schedule, starting from its current plan."""

    def can_search(self, problem: PlanningProblem) -> bool:
        """Return whether the problem has cars to schedule, and only terms that a search handles."""
        if not problem.is_searchable:
            self.briefing.note(
                "The exact solver replaced the policy's search, which cannot handle circuits, a "
                "minimum current, monthly charges, a building, solar panels or a battery."
            )
        return problem.is_searchable and bool(len(problem.slots.job))

    def solve_linear(self, model: PlanModel) -> Plan:
        """Solve a purely linear model, which is faster and better than any search.

        Among equally good plans, cars charge early, as they do in a search's first schedule.
        """
        self.briefing.note("The problem is linear, so the exact solver replaced the search.")
        model.prefer_early_charging()
        return model.solve(self.options.gap, self.options.time_limit_s)

    def anneal_plan(self, model: PlanModel, rounds: int, exactly: bool = False) -> Plan:
        """Anneal from the current plan. A new car starts from its own cheapest schedule."""
        problem, limit_s = model.problem, self.options.time_limit_s
        decoder = ScheduleDecoder(problem, exactly=exactly)
        kept_kw = self.carried_over(problem, self.plan.power_kw if self.plan else None)
        new = np.isnan(kept_kw)
        first_kw = decoder.make_feasible(
            np.where(new, PriceSignalDecoder(decoder).cheapest_schedule(), kept_kw)
        )
        rounds = max(math.ceil(rounds * new.mean() ** 0.5), rounds // 20)
        power_kw, objective, late = anneal(
            decoder, model.evaluator(), first_kw, rounds, self.briefing.rng, limit_s
        )
        return Plan(problem, power_kw, objective, stop_reason="time limit reached" if late else "")

    def carried_over(self, problem: PlanningProblem, values: Floats | None) -> Floats:
        """Map values from the current plan's slots to a new problem's, with NaN for new slots."""
        slots, found = problem.slots, np.full(len(problem.slots.job), np.nan)
        if self.plan is not None and values is not None:
            evs = np.array([visit.booking.ev for visit in problem.visits], object)[slots.job]
            for edge in np.unique(slots.edge).tolist():
                now = np.flatnonzero(slots.edge == edge)
                old = self.plan.slots_at(evs[now].tolist(), problem.edges_h[edge])
                found[now[old >= 0]] = values[old[old >= 0]]
        return found
