"""Sharing power among cars so that no phase stands idle while another is full."""

import highspy
import numpy as np

from ...grid.basics.arrays import Floats
from ..planning.circuits import facets
from ..records.terms import Decision
from .base import Briefing, Policy
from .baselines import LeastLaxity
from .view import LotView

URGENCY = 0.3  # a kW to a car with no time to spare counts this much more than one to any other


class Balanced(Policy):
    """Least laxity first, but with each car's power chosen to get the most through the circuits."""

    decides_between_steps = True

    def prepare(self, briefing: Briefing) -> None:
        self._sharer = Sharer()

    def decide(self, lot: LotView) -> Decision:
        scores = LeastLaxity().charge_priority(lot)
        slack_h = np.nan_to_num(-scores, nan=np.inf).clip(0)
        worth = 1 + URGENCY / (1 + slack_h)
        return Decision(
            self._sharer.fullest(lot, lot.needed_kw, worth, lot.import_limit_kw), scores
        )


class Sharer:
    """A small linear programme, solved only when some circuit would be overloaded."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")

    def fullest(self, lot: LotView, wanted_kw: Floats, worth: Floats, limit_kw: float) -> Floats:
        """The power of the greatest worth that the lot's circuits and a total limit allow."""
        circuits = lot.circuits
        if circuits is None or (circuits.loads(wanted_kw) <= circuits.limits).all():
            return wanted_kw
        weights, limits = facets(circuits)
        rows, limits = np.vstack([weights.T, np.ones(len(lot))]), np.append(limits, limit_kw)
        binds = (rows * wanted_kw).sum(axis=1) > limits
        rows, limits, highs = rows[binds], limits[binds], self._highs
        highs.clearModel()
        highs.addVars(len(lot), np.zeros(len(lot)), wanted_kw)
        highs.changeColsCost(len(lot), np.arange(len(lot), dtype=np.int32), -worth)
        row, car = rows.nonzero()
        starts = row.searchsorted(np.arange(len(rows)))
        highs.addRows(
            len(rows), np.full(len(rows), -np.inf), limits, len(car), starts, car, rows[row, car]
        )
        highs.run()
        return np.array(highs.getSolution().col_value).clip(0, wanted_kw)
