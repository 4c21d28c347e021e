"""The policy `balanced`, which shares power so that all three phases are used."""

import numpy as np

from ...grid.basics.arrays import Floats
from ..hardware.car_batteries import CarPower
from ..hardware.power_limits import above_minimum
from ..records.decisions import Decision
from .base import Briefing, Policy
from .baselines import LeastLaxity
from .circuit_allocation import CircuitAllocator
from .view import LotView

URGENCY = 0.3  # the extra weight of a car with no laxity


class Balanced(Policy):
    """Maximise the power through the lot's circuits, and favour the cars with the least laxity.

    Each car's power has the weight 1 + `URGENCY` / (1 + laxity in hours).
    """

    decides_between_steps = True

    def prepare(self, briefing: Briefing) -> None:
        self._allocator = CircuitAllocator()

    def decide(self, lot: LotView) -> Decision:
        scores = LeastLaxity().charge_priority(lot)
        slack_h = np.nan_to_num(-scores, nan=np.inf).clip(0)
        weights = 1 + URGENCY / (1 + slack_h)

        def allocate(wanted_kw: Floats) -> CarPower:
            power_kw = self._allocator.allocate(lot, wanted_kw, weights, lot.import_limit_kw)
            return CarPower(power_kw, np.zeros(len(lot)), float(power_kw.sum()), 0.0)

        # A share below the minimum current would be lost, so it goes to the other cars.
        min_kw = np.minimum(lot.min_charge_kw, lot.needed_kw)
        power, _ = above_minimum(lot.needed_kw, min_kw, allocate, scores)
        return Decision(power.charge_kw, scores)
