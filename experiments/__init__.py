"""Replications, paper reproductions, plots, reports and the command line."""

from typing import TYPE_CHECKING

from ..grid.lazy import lazily

if TYPE_CHECKING:
    from .papers import reproduce
    from .reliability import assess
    from .report.page import write_report
    from .siting import rank_busbars
    from .studies.comparison import Comparison
    from .studies.expectation import expected
    from .studies.intervals import mean_ci95
    from .studies.jobs import ReplicationError
    from .studies.replications import replicate
    from .studies.study import compare

__all__ = [
    "Comparison",
    "ReplicationError",
    "assess",
    "compare",
    "expected",
    "mean_ci95",
    "rank_busbars",
    "replicate",
    "reproduce",
    "write_report",
]
__getattr__ = lazily(
    __name__,
    {
        ".papers": "reproduce",
        ".studies.expectation": "expected",
        ".reliability": "assess",
        ".siting": "rank_busbars",
        ".report.page": "write_report",
        ".studies.comparison": "Comparison",
        ".studies.intervals": "mean_ci95",
        ".studies.jobs": "ReplicationError",
        ".studies.replications": "replicate",
        ".studies.study": "compare",
    },
)
