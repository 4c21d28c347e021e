"""Plots of the income and cost lines of Jozi et al. (2022)."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...plots import style
from ..reproduction import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_WORDS = {
    "B_gdch": "Sales to the grid",
    "B_park": "Parking fees",
    "B_ech": "Sales to owners",
    "C_gch": "Bought from the grid",
    "C_edch": "Bought from owners",
    "C_mcs": "Compensation",
    "C_sh": "Owners' share",
    "B_pen": "Fines",
    "W_total": "Profit",
}


def draw_lines(figure: "Figure", rows: Sequence[Row]) -> None:
    """Plot each income and cost line by strategy: our mean and interval, and the paper's value."""
    table = pd.DataFrame(rows)
    lines = table[table["case"].str.startswith("Strategy")].groupby("quantity", sort=False)
    count = math.ceil(len(lines) / 2)
    figure.set_figheight(0.4 + 1.25 * count)
    for place, (symbol, part) in enumerate(lines, 1):
        ax = style.axes(figure.add_subplot(count, 2, place))
        strategies = part["case"].str.removeprefix("Strategy ")
        ours = ax.errorbar(strategies, part["ours"], part["ci95"], fmt="o", color=style.BLUE, ms=4)
        (paper,) = ax.plot(strategies, part["paper"], "x", color=style.RED, ms=6, zorder=3)
        ax.set_title(f"{_WORDS[symbol]} (€)", loc="left", size=7.5)
        ax.tick_params(labelsize=7)
        ax.margins(x=0.15, y=0.15)
    figure.supxlabel("strategy", size=7.5)
    labels = ["ours, with its 95% interval", "the paper's"]
    figure.legend([ours[0], paper], labels, loc="outside upper left", ncols=2, **style.SMALL_KEY)


def draw_step_lengths(figure: "Figure", hourly: pd.DataFrame, quarterly: pd.DataFrame) -> None:
    """Draw Figure 2: strategy 1 at two step lengths, and the distribution of its profit."""
    lines, changes, spread = style.panels(figure, 1, 3, 2.3)
    slow, quick = (runs.drop(columns="B_pen").mean() for runs in (hourly, quarterly))
    at = np.arange(len(slow))
    bars = {
        "1 h": lines.barh(at - 0.2, slow, 0.4, color=style.BLUE)[0],
        "15 min": lines.barh(at + 0.2, quick, 0.4, color=style.ORANGE)[0],
    }
    changes.barh(at, (quick - slow) / slow["W_total"] * 100, color=style.ORANGE)
    spread.hist(hourly["W_total"], bins=12, color=style.BLUE, edgecolor="white")
    for ax, unit in ((lines, "€"), (changes, "% of the profit")):
        ax.set(yticks=at, yticklabels=slow.index.map(_WORDS), xlabel=unit)
        ax.invert_yaxis()
    spread.set(xlabel="€", ylabel="replications")
    style.heading(lines, "By step length", bars)
    style.heading(changes, "Change at 15 min")
    style.heading(spread, "Profit at 1 h")
