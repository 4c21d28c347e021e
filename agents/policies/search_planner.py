"""What the planners that search, in place of solving, have in common."""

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
    """A planner that looks for a good schedule, starting from the one that it is following."""

    def can_search(self, problem: PlanningProblem) -> bool:
        """Whether a search over the cars' schedules has anything to find, and can judge it."""
        if not problem.is_searchable:
            self.briefing.note(
                "A search cannot weigh circuits, a minimum current, monthly charges, a building, "
                "solar or a battery, so the same problem goes to the solver."
            )
        return problem.is_searchable and bool(len(problem.slots.job))

    def solve_linear(self, model: PlanModel) -> Plan:
        """Solve a model with no either-or in it, which is quicker and better than any search.

        Among equally good plans, cars charge early, as in the schedule that a search starts from.
        """
        self.briefing.note("The plan is a linear programme here, so it is solved and not searched.")
        model.prefer_early_charging()
        return model.solve(self.options.gap, self.options.time_limit_s)

    def anneal_plan(self, model: PlanModel, rounds: int, exactly: bool = False) -> Plan:
        """Search car by car. It starts from the running plan, and a new car from its cheapest."""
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
        """Values of the running plan's slots, for each of a problem's. NaN where it has none."""
        slots, found = problem.slots, np.full(len(problem.slots.job), np.nan)
        if self.plan is not None and values is not None:
            evs = np.array([visit.booking.ev for visit in problem.visits], object)[slots.job]
            for edge in np.unique(slots.edge).tolist():
                now = np.flatnonzero(slots.edge == edge)
                old = self.plan.slots_at(evs[now].tolist(), problem.edges_h[edge])
                found[now[old >= 0]] = values[old[old >= 0]]
        return found
