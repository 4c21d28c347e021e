"""A plan's cash flow, and its typical and worst day."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..plots import style
from ..plots.series import area, line
from ..plots.site import DAY_EDGES_H, day_axis
from .options import shown_option
from .result import Plan


def plot_cash_flow(plan: Plan, *, ax: Axes | None = None) -> Axes:
    """Draw what the recommended option gains in each year over its rival, and the total so far."""
    ax, option = style.axes(ax), shown_option(plan.options, plan.recommended)
    flows = np.array(option.cash_flows)
    years = np.arange(len(flows))
    key: dict[str, Any] = {
        "in the year": ax.bar(years, flows, color=style.SKY),
        "total so far": ax.plot(years, flows.cumsum(), color=style.INK)[0],
    }
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(style.thousands)
    ax.set(xlabel="Year", ylabel=f"Gain ({style.literal(style.money_unit(plan.currency))})")
    rival = plan[option.compared_with].label.lower()
    style.heading(ax, f"Cash flow: {option.label.lower()}, against {rival}", key)
    return ax


def plot_planned_day(plan: Plan, day: str, *, ax: Axes | None = None) -> Axes:
    """Draw the `typical` or the `worst` day's import, unmanaged and as recommended."""
    ax, option, days = style.axes(ax), shown_option(plan.options, plan.recommended), plan.days
    unmanaged_kw = days[day]["unmanaged"]
    key = {
        "unmanaged": area(ax, DAY_EDGES_H, 0 * unmanaged_kw, unmanaged_kw, color=style.PALE),
        option.label.lower(): line(ax, DAY_EDGES_H, days[day][option.name], color=style.BLUE),
    }
    day_axis(ax)
    top_kw = max(kw[name].max() for kw in days.values() for name in ("unmanaged", option.name))
    ax.set(ylabel="From the grid (kW)", ylim=(0, 1.05 * top_kw or 1.0))
    style.heading(ax, "A typical working day" if day == "typical" else "The worst day", key)
    return ax
