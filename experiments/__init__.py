"""Replications, paper reproductions, plots, reports and the command line."""

from typing import TYPE_CHECKING

from ..grid.basics.lazy_imports import lazy_getattr
from .learning.registration import register

if TYPE_CHECKING:
    from .comparison.result import Comparison
    from .comparison.study import compare
    from .investment.result import Plan
    from .investment.study import plan
    from .learning.encoding import AgentPolicy
    from .learning.environment import LotEnv as LotEnv  # not in __all__: it needs an extra
    from .learning.learner import train
    from .papers import reproduce
    from .reliability.assessment import assess
    from .reliability.siting import rank_busbars
    from .report.page import write_report
    from .sizing.study import size
    from .workers.confidence_intervals import mean_ci95
    from .workers.expected_values import expected
    from .workers.jobs import ReplicationError
    from .workers.replications import replicate

__all__ = [
    "AgentPolicy",
    "Comparison",
    "Plan",
    "ReplicationError",
    "assess",
    "compare",
    "expected",
    "mean_ci95",
    "plan",
    "rank_busbars",
    "replicate",
    "reproduce",
    "size",
    "train",
    "write_report",
]
__getattr__ = lazy_getattr(
    __name__,
    {
        ".investment.result": "Plan",
        ".learning.encoding": "AgentPolicy",
        ".learning.environment": "LotEnv",
        ".learning.learner": "train",
        ".papers": "reproduce",
        ".workers.expected_values": "expected",
        ".investment.study": "plan",
        ".reliability.assessment": "assess",
        ".reliability.siting": "rank_busbars",
        ".report.page": "write_report",
        ".comparison.result": "Comparison",
        ".workers.confidence_intervals": "mean_ci95",
        ".workers.jobs": "ReplicationError",
        ".workers.replications": "replicate",
        ".sizing.study": "size",
        ".comparison.study": "compare",
    },
)
register()
