"""Allocate power to cars so that the lot's circuits deliver as much as possible."""

import highspy
import numpy as np

from ...grid.basics.arrays import Floats
from ..planning.model.circuits import linear_limits
from .view import LotView


class CircuitAllocator:
    """A small linear programme, solved only when some circuit would be overloaded."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")

    def allocate(
        self, lot: LotView, wanted_kw: Floats, priority: Floats, limit_kw: float
    ) -> Floats:
        """Maximise Σ priority × power, within the requests, the circuits and a total limit."""
        circuits = lot.circuits
        if circuits is None or (circuits.loads(wanted_kw) <= circuits.limits).all():
            return wanted_kw
        weights, limits = linear_limits(circuits)
        rows = np.vstack([weights.T, np.ones(len(lot))])
        limits = np.append(limits, limit_kw)
        binds = (rows * wanted_kw).sum(axis=1) > limits
        rows, limits, highs = rows[binds], limits[binds], self._highs
        highs.clearModel()
        highs.addVars(len(lot), np.zeros(len(lot)), wanted_kw)
        highs.changeColsCost(len(lot), np.arange(len(lot), dtype=np.int32), -priority)
        row, car = rows.nonzero()
        starts = row.searchsorted(np.arange(len(rows)))
        highs.addRows(
            len(rows), np.full(len(rows), -np.inf), limits, len(car), starts, car, rows[row, car]
        )
        highs.run()
        return np.array(highs.getSolution().col_value).clip(0, wanted_kw)
