"""The policy `balanced`, which shares power so that all three phases are used."""

import numpy as np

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
        return Decision(
            self._allocator.allocate(lot, lot.needed_kw, weights, lot.import_limit_kw), scores
        )
