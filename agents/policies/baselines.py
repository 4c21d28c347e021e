"""Simple charging rules that serve as baselines."""

import numpy as np

from ...grid.basics.arrays import Floats
from ..records.decisions import Scores
from .base import Policy, PriorityPolicy
from .view import LotView


class Idle(Policy):
    """Never charge or discharge."""

    decides_between_steps = True

    def decide(self, lot: LotView) -> Floats:
        return np.zeros(len(lot))


class Uncontrolled(Policy):
    """Charge at full power until the target is reached. A site limit slows all cars alike."""

    decides_between_steps = True

    def decide(self, lot: LotView) -> Floats:
        return lot.needed_kw


class EarliestDeadline(PriorityPolicy):
    """Serve the earliest declared departure first, and those who declared none last."""

    def charge_priority(self, lot: LotView) -> Scores:
        return lot.time_h - lot.declared_departure_h


class LeastLaxity(PriorityPolicy):
    """Serve the car with the least spare time first, and cars with no declared departure last.

    laxity = time until the declared departure − needed energy / maximum power
    """

    def charge_priority(self, lot: LotView) -> Scores:
        charging_h = lot.needed_kwh / np.maximum(lot.max_charge_kw, 1e-9)
        return charging_h - (lot.declared_departure_h - lot.time_h)
