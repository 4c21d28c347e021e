"""Figures 5 to 8 of Jozi et al. (2022). Each function draws on an empty figure."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ....grid.basics.arrays import Floats
from ....grid.reliability.hourly_indices import HourlyIndices
from ...plots.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, heading, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BIN_KW = 3.2  # One charger.
_COLOURS = (GREY, BLUE, ORANGE, GREEN, PURPLE, RED)
_LINES = (":", "-", "--", "-.", (0, (5, 3)), "-")


def power_distributions(figure: "Figure", power_kw: Floats) -> None:
    """Draw Figure 5, from strategy 1's net import by replication (rows) and hour (columns)."""
    cases = [("Import", 17, 1), ("Export", 19, -1)]
    for ax, (way, hour, sign) in zip(panels(figure, 1, 2, 2.0, sharey=True), cases, strict=True):
        values = sign * power_kw[:, hour]
        shares = np.full(len(values), 1 / len(values))
        bins = np.arange(values.min() // _BIN_KW - 0.5, values.max() / _BIN_KW + 1.5) * _BIN_KW
        ax.hist(
            values, bins=bins.tolist(), weights=shares, color=BLUE, edgecolor="w", linewidth=0.4
        )
        ax.set(xlabel="kW, summed over both days", ylabel="probability")
        heading(ax, f"{way} from {hour}:00, strategy 1")


def hourly(figure: "Figure", cases: Mapping[str, HourlyIndices]) -> None:
    """Draw Figure 6: ENS and ASAI by hour of the day."""
    indices = {"ens_kwh": "Energy not supplied (kWh a year)", "asai": "Share of hours supplied"}
    for ax, (index, title) in zip(panels(figure, 1, 2, 2.7), indices.items(), strict=True):
        key = {
            case: ax.stairs(getattr(hours, index), range(25), baseline=None, color=colour, ls=line)
            for (case, hours), colour, line in zip(cases.items(), _COLOURS, _LINES, strict=True)
        }
        ax.set(xlabel="hour of the day", xticks=range(0, 25, 4))
        ax.ticklabel_format(axis="y", useOffset=False)
        heading(ax, title, key)


def energy(figure: "Figure", energy_kwh: Mapping[str, Floats]) -> None:
    """Draw Figure 7, from each strategy's mean import, export and energy delivered."""
    (ax,) = panels(figure, 1, 1, 3.4)
    places = np.arange(len(energy_kwh))
    key, columns = {}, np.array(list(energy_kwh.values())).T
    for at, label in enumerate(("from the grid", "to the grid", "gained by batteries")):
        bars = ax.barh(places + (at - 1) * 0.28, columns[at], 0.28, color=_COLOURS[at + 1])
        ax.bar_label(bars, fmt="%.0f", size=7, padding=2)
        key[label] = bars[0]
    ax.set(yticks=places, yticklabels=list(energy_kwh), xlabel="kWh in 48 h", xmargin=0.15)
    ax.invert_yaxis()
    heading(ax, "Energy under each strategy", key)


def averages(
    figure: "Figure", ours: Mapping[str, Sequence[float]], paper: Mapping[str, Sequence[float]]
) -> None:
    """Draw Figure 8, from the rows of Table 7."""
    titles = {0: "Interruptions (SAIFI)", 1: "Outage hours (SAIDI)", 3: "Energy not supplied (kWh)"}
    sources = ("the paper's", paper, "x", GREY), ("ours", ours, "o", BLUE)
    for ax, (column, title) in zip(panels(figure, 1, 3, 1.9), titles.items(), strict=True):
        key = {}
        for label, rows, marker, colour in sources:
            values = [row[column] for row in rows.values()]
            (key[label],) = ax.plot(values, list(rows), marker, color=colour, mfc="none")
        ax.invert_yaxis()
        ax.margins(y=0.1)
        heading(ax, title, key)
