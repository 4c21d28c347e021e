"""The schedule of Askari and Khoshkholgh (2021), sections 3.2 and 4."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ...grid.basics.settings import setting
from ..planning.model.plan_model import PlanModel
from ..planning.model.problem import Plan
from ..planning.model.solver import relative_gap
from ..planning.search.decoder import ScheduleDecoder
from ..planning.search.pymoo_search import maximise
from .base import Briefing
from .planner import PlannerOptions
from .search_planner import SearchPlanner
from .view import LotView


class AskariOptions(PlannerOptions):
    """Options of the `askari` policy."""

    method: Literal["anneal", "genetic", "exact"] = setting(
        "anneal",
        "",
        "The search method: simulated annealing (`anneal`), the paper's `genetic` algorithm, or "
        "the `exact` solver.",
    )
    rounds: int = setting(150, "", "The number of rounds of `anneal`.", ge=1)
    population: int = setting(80, "", "The schedules in each generation.", ge=2, le=10_000)
    generations: int = setting(300, "", "The most generations in one search.", ge=1)
    patience: int = setting(20, "", "Stop after this many generations with no improvement.", ge=1)


class Askari(SearchPlanner):
    """Search for the most profitable schedule that leaves each car exactly at its target.

    The same problem (eq. 21) is also solved exactly. The search gets only the optimal value, to
    measure its gap and to stop when the gap is closed.
    """

    Options = AskariOptions
    options: AskariOptions

    def prepare(self, briefing: Briefing) -> None:
        super().prepare(briefing)
        self._genes = np.empty(0)  # those of the plan being followed
        self._first: dict[str, float] = {}

    def make_plan(self, lots: Sequence[LotView]) -> Plan:
        model = PlanModel(self.problem(lots))
        model.penalise_missed_targets(exactly=True)
        exact = model.solve(self.options.gap, self.options.time_limit_s)
        if self.options.method == "exact" or not self.can_search(model.problem):
            return exact
        if model.problem.may_trade:
            self.briefing.note(
                "askari's search does not trade between lots. solver_gap includes this loss."
            )
        if self.options.method == "genetic":
            plan = self._genetic_plan(model, exact)
        else:
            plan = replace(
                self.anneal_plan(model, self.options.rounds, exactly=True), bound=exact.bound
            )
        if not self._first and np.isfinite(exact.objective):
            self._first = {"search_objective": plan.objective, "exact_objective": exact.objective}
        return plan

    def _genetic_plan(self, model: PlanModel, exact: Plan) -> Plan:
        from ..planning.search.genetic import genetic_algorithm, schedules

        options, problem, rng = self.options, model.problem, self.briefing.rng
        decoder, evaluate = ScheduleDecoder(problem, exactly=True), model.evaluator()
        kept = self.carried_over(problem, self._genes)
        new = np.isnan(kept)
        population, generations = options.population, options.generations
        if self.plan is not None:  # updating a plan needs a shorter search
            population = max(population // 2, 2)
            generations = min(generations, 3 + int(new.sum()) // 3)
        first = np.where(new, rng.integers(-1, 2, (population, decoder.size)), kept)

        def is_good_enough(objective: float) -> bool:
            return relative_gap(objective, exact.bound) <= options.gap

        started = time.monotonic()
        self._genes, history = maximise(
            lambda genes: evaluate(schedules(decoder, genes)),
            decoder.size,
            genetic_algorithm(decoder, first, options.patience, is_good_enough),
            generations,
            rng,
            options.time_limit_s,
        )
        late = time.monotonic() - started >= options.time_limit_s
        stop_reason = "time limit reached" if late else exact.stop_reason
        power_kw = schedules(decoder, self._genes[None])[0]
        return Plan(problem, power_kw, history[-1], exact.bound, stop_reason)

    def report(self, summary: Mapping[str, Any]) -> Mapping[str, float]:
        """Add the objective of the first search, and the exact optimum of the same problem."""
        return {**super().report(summary), **self._first}
