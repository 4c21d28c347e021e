"""Replications, paper reproductions, plots, reports and the command line."""

from typing import TYPE_CHECKING

from ..grid.basics.lazy import lazily
from .learning.registration import register

if TYPE_CHECKING:
    from .findings.comparison import Comparison
    from .findings.intervals import mean_ci95
    from .investment.advice import Plan
    from .learning.encoding import AgentPolicy
    from .learning.environment import LotEnv as LotEnv  # not in __all__: it needs an extra
    from .learning.learner import train
    from .papers import reproduce
    from .report.page import write_report
    from .studies.expectation import expected
    from .studies.jobs import ReplicationError
    from .studies.planning import plan
    from .studies.reliability import assess
    from .studies.replications import replicate
    from .studies.siting import rank_busbars
    from .studies.sizing import size
    from .studies.study import compare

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
__getattr__ = lazily(
    __name__,
    {
        ".investment.advice": "Plan",
        ".learning.encoding": "AgentPolicy",
        ".learning.environment": "LotEnv",
        ".learning.learner": "train",
        ".papers": "reproduce",
        ".studies.expectation": "expected",
        ".studies.planning": "plan",
        ".studies.reliability": "assess",
        ".studies.siting": "rank_busbars",
        ".report.page": "write_report",
        ".findings.comparison": "Comparison",
        ".findings.intervals": "mean_ci95",
        ".studies.jobs": "ReplicationError",
        ".studies.replications": "replicate",
        ".studies.sizing": "size",
        ".studies.study": "compare",
    },
)
register()
