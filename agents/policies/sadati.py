"""The joint schedule of several lots by Sadati et al., eqs. 8–21."""

from collections.abc import Sequence

from ...grid.basics.settings import setting
from ..planning.model.plan_model import PlanModel
from ..planning.model.problem import Plan
from .planner import GAP_HELP, Planner, PlannerOptions
from .view import LotView


class SadatiOptions(PlannerOptions):
    """Options of the `sadati` policy."""

    gap: float = setting(0.02, "share", GAP_HELP, ge=0)


class Sadati(Planner):
    """One plan for all lots that maximises their weighted profit and meets every target."""

    Options = SadatiOptions

    def make_plan(self, lots: Sequence[LotView]) -> Plan:
        model = PlanModel(self.problem(lots))
        model.penalise_missed_targets(exactly=True)
        return model.solve(self.options.gap, self.options.time_limit_s)
