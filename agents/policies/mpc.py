"""Replanning from what the lot knows, hedged against early departures."""

from collections.abc import Sequence

import numpy as np

from ...grid.basics.settings import setting
from ..planning.model import PlanModel
from ..planning.problem import Job, Plan
from .base import Briefing
from .departures import Departures
from .planner import Planner, PlannerOptions
from .view import LotView

GOODWILL = 0.4
# Breaks ties against pointless cycling, as a share of the mean price for each kWh discharged.
WEAR = 2e-4


class PredictiveOptions(PlannerOptions):
    """Options of the `mpc` policy."""

    gap: float = setting(
        1.0, "share", "The gap to prove. At 1, the first plan found will do.", ge=0
    )
    time_limit_s: float = setting(10.0, "s", "Stop each solve after this long.", gt=0)
    lookahead_h: float = setting(48.0, "h", "How far ahead it plans.", gt=0)
    replan_h: float = setting(1.0, "h", "How old a plan may get when no car arrives.", gt=0)
    endings: int = setting(8, "", "How many possible departures it weighs for each car.", ge=1)
    unmet_per_kwh: float | None = setting(
        None,
        "money/kWh",
        "What it counts for each kWh short of a target, beyond the contract's own terms. "
        f"Unset: {GOODWILL:g} times the mean price.",
        ge=0,
    )


class ModelPredictive(Planner):
    """Replan as cars come and go, for the best expected profit over when each may leave."""

    Options = PredictiveOptions
    options: PredictiveOptions

    def prepare(self, briefing: Briefing) -> None:
        super().prepare(briefing)
        self._departures = Departures(briefing.imagine, briefing.rng)
        self._planned_h = 0.0
        self._mean_per_kwh = float(abs(briefing.market.buy_per_kwh).mean())

    def needs_plan(self, lots: Sequence[LotView]) -> bool:
        for lot in lots:
            self._departures.watch(lot)
        if not any(lot.can_charge_kw.any() or lot.can_discharge_kw.any() for lot in lots):
            return False
        stale = lots[0].time_h - self._planned_h >= self.options.replan_h - 1e-9
        return stale or super().needs_plan(lots)

    def make_plan(self, lots: Sequence[LotView]) -> Plan:
        now, options = lots[0], self.options
        self._planned_h = now.time_h
        steps = now.market.steps_during(now.time_h, now.time_h + options.lookahead_h)
        edges_h = np.append(now.time_h, now.market.edges_h[steps.start + 1 : steps.stop + 1])
        jobs = [
            self._departures.job(visit, edges_h, options.endings)
            for lot in lots
            for visit in self.known_visits(lot)
            if visit.arrival_h < edges_h[-1]
        ]
        # Unknown departures blur a contract's kinks anyway, and straightening them saves much time.
        unknown = sum(_best_guess(job) < 0.5 for job in jobs) > len(jobs) / 2
        model = PlanModel(self.problem(lots, jobs), smooth=unknown)
        goodwill = options.unmet_per_kwh
        model.insist_on_targets(GOODWILL * self._mean_per_kwh if goodwill is None else goodwill)
        model.earn(model.discharged(-WEAR * self._mean_per_kwh))
        return model.solve(options.gap, options.time_limit_s)


def _best_guess(job: Job) -> float:
    """The chance of a car's likeliest departure."""
    chances = [chance for _, chance in job.earlier]
    return max([*chances, 1.0 - sum(chances)])
