"""The schedule of Askari and Khoshkholgh (2021), sections 3.2 and 4."""

from collections.abc import Sequence

from ..planning.model import PlanModel
from ..planning.planner import Planner
from ..planning.problem import Plan
from ..view import LotView


class Askari(Planner):
    """The most profit that leaves every car exactly on its target."""

    def make_plan(self, lots: Sequence[LotView]) -> Plan:
        model = PlanModel(self.problem(lots))
        model.insist_on_targets(exactly=True)
        return model.solve(self.options.gap, self.options.time_limit_s)
