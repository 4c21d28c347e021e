"""Size against service or cost, and a day before and after."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ..plots import style
from ..plots.series import area, line
from ..plots.site import DAY_EDGES_H, day_axis
from .result import Sizing


def plot_sizes(sizing: Sizing, *, ax: Axes | None = None) -> Axes:
    """The share delivered at each size tried, or for a battery or solar the yearly cost."""
    ax = style.axes(ax, (9, 3.8))
    tried = sizing.to_frame()
    dimension = sizing.dimension
    column = "yearly_cost" if dimension.is_equipment else "delivered_share"
    key: dict[str, Any] = {}
    if "bound_share" in tried:
        look = {"color": style.GREY, "linestyle": ":"}
        key["perfect foresight"] = ax.plot(tried["value"], tried["bound_share"], **look)[0]  # type: ignore[arg-type]
    (key[sizing.policy],) = ax.plot(tried["value"], tried[column], "o-", color=style.BLUE, ms=3)
    if dimension.is_equipment:
        ax.set_ylabel(f"Yearly cost ({style.literal(style.money_unit(sizing.currency))})")
        ax.yaxis.set_major_formatter(style.thousands)
    else:
        half = np.array([entry.get("ci95", {}).get(column, 0.0) for entry in sizing.tried])
        low, high = np.clip([tried[column] - half, tried[column] + half], 0, 1)
        ax.fill_between(tried["value"], low, high, color=style.BLUE, alpha=0.15, linewidth=0)
        key["wanted"] = ax.axhline(
            sizing.deliver or 0, color=style.RED, linestyle="--", linewidth=1
        )
        ax.set_ylabel("Energy delivered")
        ax.yaxis.set_major_formatter(PercentFormatter(1.0))
    if sizing.value is not None:
        best = tried[tried["value"] == sizing.value]
        (dot,) = ax.plot(best["value"], best[column], "o", color=style.ORANGE, ms=8)
        key[sizing.sized(sizing.value)] = dot
    ax.set_xlabel(dimension.noun.capitalize() + f" ({dimension.unit})" * (sizing.what != "spaces"))
    style.heading(ax, f"Size against {'cost' if dimension.is_equipment else 'service'}", key)
    return ax


def plot_change(sizing: Sizing, *, ax: Axes | None = None) -> Axes:
    """The import on a typical day, before and after."""
    ax = style.axes(ax, (9, 3.8))
    before_kw, after_kw = np.array(list(sizing.days.values()))
    key = {
        "before": area(ax, DAY_EDGES_H, 0 * before_kw, before_kw, color=style.PALE),
        "after": line(ax, DAY_EDGES_H, after_kw, color=style.BLUE, linewidth=2),
    }
    if sizing.what == "limit" and sizing.value is not None:
        limit_kw = sizing.value * len(sizing.best["summary"]["lots"])
        key["limit"] = ax.axhline(limit_kw, color=style.RED, linestyle="--", linewidth=1)
    day_axis(ax)
    ax.set(ylabel="Power from the grid (kW)", ylim=(0, None))
    style.heading(ax, "A typical day", key)
    return ax
