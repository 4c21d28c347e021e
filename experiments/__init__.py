"""Replications, paper reproductions, plots, reports and the command line."""

from typing import TYPE_CHECKING

from ..grid.lazy import lazily

if TYPE_CHECKING:
    from .report.page import write_report
    from .studies.comparison import Comparison
    from .studies.intervals import mean_ci95
    from .studies.jobs import ReplicationError
    from .studies.replications import replicate
    from .studies.study import compare

__all__ = [
    "Comparison",
    "ReplicationError",
    "compare",
    "mean_ci95",
    "replicate",
    "write_report",
]
__getattr__ = lazily(
    __name__,
    {
        ".report.page": "write_report",
        ".studies.comparison": "Comparison",
        ".studies.intervals": "mean_ci95",
        ".studies.jobs": "ReplicationError",
        ".studies.replications": "replicate",
        ".studies.study": "compare",
    },
)
