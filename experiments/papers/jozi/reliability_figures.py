"""Figures 5 to 8 of Jozi et al. (2022). Each function draws on an empty figure."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ....grid.basics.arrays import Floats
from ....grid.reliability.hourly import HourlyIndices
from ...plots.style import BLUE, GREEN, GREY, GRID, ORANGE, PURPLE, RED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BIN_KW = 3.2  # One charger.
_COLOURS = (GREY, BLUE, ORANGE, GREEN, PURPLE, RED)
_LINES = (":", "-", "--", "-.", (0, (5, 3)), "-")


def power_distributions(figure: "Figure", power_kw: Floats) -> None:
    """Figure 5, from strategy 1's net import by replication (rows) and hour."""
    panels = [("(A) Consumption", 17, 1), ("(B) Generation", 19, -1)]
    for ax, (title, hour, sign) in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
        values = sign * power_kw[:, hour]
        shares = np.full(len(values), 1 / len(values))
        bins = np.arange(values.min() // _BIN_KW - 0.5, values.max() / _BIN_KW + 1.5) * _BIN_KW
        ax.hist(values, bins=bins, weights=shares, color=BLUE, edgecolor="w")
        ax.set(title=f"{title}, {hour}:00 to {hour}:59", xlabel="kW, both days added")
    figure.axes[0].set_ylabel("probability")
    figure.suptitle("Figure 5: the lot's power under strategy 1")


def hourly(figure: "Figure", cases: Mapping[str, HourlyIndices]) -> None:
    """Figure 6."""
    left, right = figure.subplots(1, 2)
    for (case, hours), colour, line in zip(cases.items(), _COLOURS, _LINES, strict=True):
        for ax, values in (left, hours.ens_kwh), (right, hours.asai):
            ax.stairs(values, range(25), baseline=None, color=colour, ls=line, lw=1.5, label=case)
    for ax, title in (left, "(A) ENS (kWh a year)"), (right, "(B) ASAI"):
        ax.set(title=title, xlabel="hour of the day", xticks=range(0, 25, 4))
        ax.ticklabel_format(axis="y", useOffset=False)
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    figure.suptitle("Figure 6: the indices hour by hour")


def energy(figure: "Figure", energy_kwh: Mapping[str, Floats]) -> None:
    """Figure 7, from each strategy's mean import, export and gain in charge."""
    ax, places = figure.subplots(), np.arange(len(energy_kwh))
    labels = ("from the grid", "to the grid", "gained by batteries")
    for at, values in enumerate(np.array(list(energy_kwh.values())).T):
        bars = ax.bar(
            places + (at - 1) * 0.28, values, 0.28, color=_COLOURS[at + 1], label=labels[at]
        )
        ax.bar_label(bars, fmt="%.0f", size=8)
    ax.set(xticks=places, xticklabels=list(energy_kwh), ylabel="kWh in 48 h")
    figure.legend(loc="outside lower center", ncols=3)
    figure.suptitle("Figure 7: energy under each strategy")


def averages(
    figure: "Figure", ours: Mapping[str, Sequence[float]], paper: Mapping[str, Sequence[float]]
) -> None:
    """Figure 8, from the rows of Table 7."""
    panels = [("(A) SAIFI", 0), ("(B) SAIDI (h)", 1), ("(C) ENS (kWh)", 3)]
    for ax, (title, column) in zip(figure.subplots(1, 3, sharey=True), panels, strict=True):
        for label, rows, marker, colour in ("paper", paper, "x", GREY), ("ours", ours, "o", BLUE):
            values = [row[column] for row in rows.values()]
            ax.plot(values, list(rows), marker, color=colour, mfc="none", ms=8, label=label)
        ax.set_title(title)
        ax.grid(axis="y", color=GRID)
    ax.invert_yaxis()
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.suptitle("Figure 8: the indices averaged over the day")
