"""Charging policies: the rules and planners that decide each car's power."""

from ...grid.basics.registry import Registry
from ..records.decisions import Decision, Scores
from . import baselines  # noqa: F401  # light enough not to wait until a run asks for them
from .base import Briefing, Policy, PriorityPolicy

__all__ = ["POLICIES", "Briefing", "Decision", "Policy", "PriorityPolicy", "Scores"]

POLICIES = Registry(
    "policy",
    Policy,
    __name__,
    {
        "idle": ".baselines:Idle",
        "uncontrolled": ".baselines:Uncontrolled",
        "edf": ".baselines:EarliestDeadline",
        "llf": ".baselines:LeastLaxity",
        "balanced": ".balanced:Balanced",
        **{f"jozi-{n}": f".jozi:Strategy{n}" for n in range(1, 6)},
        "alinejad": ".alinejad:Alinejad",
        "sadati": ".sadati:Sadati",
        "askari": ".askari:Askari",
        "mpc": ".mpc.policy:ModelPredictive",
        "oracle": ".oracle:Oracle",
    },
)
