"""Figures of runs and comparisons. Each takes a result or its folder, and returns axes."""

from typing import TYPE_CHECKING

from ...grid.basics.lazy import lazily

if TYPE_CHECKING:
    from .comparison import plot_comparison
    from .feeder import plot_feeder
    from .meter import plot_meter
    from .money import plot_money
    from .outage import plot_outage
    from .power import plot_power
    from .scrubbing import slider
    from .stays import plot_charge, plot_stays

__all__ = [
    "plot_charge",
    "plot_comparison",
    "plot_feeder",
    "plot_meter",
    "plot_money",
    "plot_outage",
    "plot_power",
    "plot_stays",
    "slider",
]
__getattr__ = lazily(
    __name__,
    {
        ".comparison": "plot_comparison",
        ".feeder": "plot_feeder",
        ".meter": "plot_meter",
        ".money": "plot_money",
        ".outage": "plot_outage",
        ".power": "plot_power",
        ".scrubbing": "slider",
        ".stays": "plot_charge plot_stays",
    },
)
