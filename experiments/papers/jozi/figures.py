"""Figures of Jozi's money lines."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...plots import style
from ..reproduction import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_lines(figure: "Figure", rows: Sequence[Row]) -> None:
    """Each money line in each case, ours with its interval beside the paper's."""
    table = pd.DataFrame(rows)
    table = table[table["case"].str.startswith("Strategy")]
    figure.set_size_inches(9, 6.5)
    panels = figure.subplots(3, 3).ravel()
    for ax, (symbol, part) in zip(panels, table.groupby("quantity", sort=False), strict=False):
        strategies = part["case"].str.removeprefix("Strategy ")
        style.axes(ax).errorbar(strategies, part["ours"], part["ci95"], fmt="o", color=style.BLUE)
        ax.plot(strategies, part["paper"], "x", color=style.RED, markersize=8, zorder=3)
        ax.set(xlabel="strategy", ylabel=f"{symbol} (€)", xmargin=0.15)
    for ax in panels[table["quantity"].nunique() :]:
        ax.remove()
    marks = [panels[0].containers[0], panels[0].lines[-1]]
    labels = ["ours, with its 95% interval", "the paper's"]
    figure.legend(marks, labels, loc="outside upper left", ncols=2, frameon=False)


def draw_step_lengths(figure: "Figure", hourly: pd.DataFrame, quarterly: pd.DataFrame) -> None:
    """The paper's Figure 2: strategy 1 at two step lengths, and the spread of its profit."""
    figure.set_size_inches(11, 4)
    lines, changes, spread = map(style.axes, figure.subplots(1, 3, width_ratios=(3, 3, 2)))
    slow, quick = (runs.drop(columns="B_pen").mean() for runs in (hourly, quarterly))
    at = np.arange(len(slow))
    bars = {
        "1 h": lines.bar(at - 0.2, slow, 0.4, color=style.BLUE),
        "15 min": lines.bar(at + 0.2, quick, 0.4, color=style.ORANGE),
    }
    changes.bar(at, (quick - slow) / slow["W_total"] * 100, color=style.ORANGE)
    spread.hist(hourly["W_total"], bins=12, color=style.BLUE, edgecolor="white")
    for ax, unit in ((lines, "€"), (changes, "% of W_total")):
        ax.set_xticks(at, slow.index, rotation=60)
        ax.set_ylabel(unit)
    spread.set(xlabel="W_total (€)", ylabel="replications")
    style.heading(lines, "A. Lines by step length", {name: bar[0] for name, bar in bars.items()})
    style.heading(changes, "B. Change at 15 minutes")
    style.heading(spread, "C. Profit at 1 h")
