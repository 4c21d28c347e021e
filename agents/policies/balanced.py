"""Sharing power among cars so that no phase stands idle while another is full."""

import numpy as np

from ..records.decisions import Decision
from .base import Briefing, Policy
from .baselines import LeastLaxity
from .circuit_allocation import CircuitAllocator
from .view import LotView

URGENCY = 0.3  # a kW to a car with no time to spare counts this much more than one to any other


class Balanced(Policy):
    """Least laxity first, but with each car's power chosen to get the most through the circuits."""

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
