"""The figures of Sadati et al.: arrivals and departures, the lots' power, and their profits."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...plots import style
from .tables import LOTS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_stays(figure: "Figure", stays: pd.DataFrame) -> None:
    """Draw Figures 3 and 4. As in the paper, a car is still parked in its hour of departure."""
    hours = {"Arrivals": stays["arrival_h"], "Departures": stays["departure_h"] - 1}
    panels = style.panels(figure, 1, 2, 2.1, sharey=True)
    for ax, (title, hour) in zip(panels, hours.items(), strict=True):
        counts = pd.crosstab(hour, stays["lot"])
        bars = {
            lot: ax.bar(counts.index + (at - 1) / 4, counts[lot], 0.25, color=colour)[0]
            for at, (lot, colour) in enumerate(zip(LOTS, style.PALETTE, strict=False))
        }
        ax.set(xlabel="hour of the day", ylabel="cars")
        style.heading(ax, title, bars)


def draw_power(figure: "Figure", meters: Mapping[int, pd.DataFrame]) -> None:
    """Draw Figures 6 to 14: each lot's charging (positive) and discharging in each mode."""
    figure.set_figheight(4.2)
    grid = figure.subplots(len(meters), len(LOTS), sharex=True, sharey=True)
    for row, (mode, meter) in zip(grid, meters.items(), strict=True):
        for ax, lot in zip(row, LOTS, strict=True):
            own = meter[meter["lot"] == lot].set_index("start_h").filter(like="_kwh") / 1000
            style.axes(ax).axvspan(12, 18, color=style.PALE, alpha=0.35, linewidth=0)
            for sign, with_grid, with_lots in ((1, "imported", "bought"), (-1, "exported", "sold")):
                base, more = sign * own[f"{with_grid}_kwh"], sign * own[f"{with_lots}_kwh"]
                marks = [
                    ax.bar(own.index + 0.5, base, color=style.BLUE),
                    ax.bar(own.index + 0.5, more, bottom=base, color=style.ORANGE),
                ]
            ax.axhline(0, color=style.INK, linewidth=0.6)
            ax.set(xlim=(5, 24), xticks=range(6, 25, 6), ylim=(-7.5, 7.5))
            ax.tick_params(labelsize=7)
            ax.set_title(f"Mode {mode}, {lot}", loc="left", fontsize=7.5)
    figure.supxlabel("hour of the day (the peak is shaded)", fontsize=7.5)
    figure.supylabel("discharging (−) and charging (+), MW", fontsize=7.5)
    labels = ["with the grid", "with other lots"]
    figure.legend(marks, labels, loc="outside upper left", ncols=2, **style.SMALL_KEY)


def draw_modes(figure: "Figure", books: Mapping[int, pd.DataFrame]) -> None:
    """Draw Figure 15, the lots' profit in each mode, and beside it what the owners pay."""
    lots, owners = style.panels(figure, 1, 2, 2.0)
    means = pd.DataFrame({mode: b.mean() for mode, b in books.items()})
    at = np.arange(len(books))
    bars = {
        lot: lots.bar(at + (place - 1) / 4, means.loc[lot, "profit"], 0.25, color=colour)[0]
        for place, (lot, colour) in enumerate(zip(LOTS, style.PALETTE, strict=False))
    }
    owners.bar(at, means.loc["owners", "paid per car ($)"], 0.6, color=style.GREY)
    for ax, unit in ((lots, "$ a day"), (owners, "$ a car, net")):
        ax.set(xticks=at, xticklabels=[f"mode {mode}" for mode in books], ylabel=unit)
    style.heading(lots, "The lots' profit", bars)
    style.heading(owners, "What owners pay")


def draw_sensitivity(figure: "Figure", table: pd.DataFrame) -> None:
    """Draw Figures 16 to 18 for the total profit, whose split among the lots is not unique."""
    studies = table.groupby("study", sort=False)
    for ax, (study, rows) in zip(
        style.panels(figure, 1, 3, 1.9, sharey=True), studies, strict=True
    ):
        line = {"marker": "o", "color": style.BLUE}
        ax.errorbar(rows["value"], rows["profit"], rows["ci95"], **line)  # type: ignore[arg-type]
        ax.set(xlabel=style.literal(study), ylabel=style.literal("$ a day"))
        style.heading(ax, f"Profit by {study.partition(' (')[0]}")
