"""Plots of runs and comparisons. Each function takes a result or its folder, and returns axes."""

from typing import TYPE_CHECKING

from ...grid.basics.lazy_imports import lazy_getattr

if TYPE_CHECKING:
    from ..comparison.figures import plot_comparison
    from ..investment.figures import plot_cash_flow
    from ..sizing.figures import plot_sizes
    from .feeder import plot_feeder
    from .meter import plot_meter
    from .money import plot_money
    from .outage import plot_outage, plot_voltage
    from .power import plot_power
    from .site import plot_day, plot_site
    from .stays import plot_charge, plot_stays
    from .time_slider import slider

__all__ = [
    "plot_cash_flow",
    "plot_charge",
    "plot_comparison",
    "plot_day",
    "plot_feeder",
    "plot_meter",
    "plot_money",
    "plot_outage",
    "plot_power",
    "plot_site",
    "plot_sizes",
    "plot_stays",
    "plot_voltage",
    "slider",
]
__getattr__ = lazy_getattr(
    __name__,
    {
        "..comparison.figures": "plot_comparison",
        "..investment.figures": "plot_cash_flow",
        ".feeder": "plot_feeder",
        ".meter": "plot_meter",
        ".money": "plot_money",
        ".outage": "plot_outage plot_voltage",
        ".power": "plot_power",
        ".time_slider": "slider",
        ".site": "plot_day plot_site",
        "..sizing.figures": "plot_sizes",
        ".stays": "plot_charge plot_stays",
    },
)
