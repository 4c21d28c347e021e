"""Figures 6 to 19 of Askari and Khoshkholgh (2021), drawn from our runs."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ....grid.basics.arrays import Floats
from ...plots.style import GREY, MARKERS, PALETTE, heading, panels
from ...workers.confidence_intervals import mean_ci95
from .days import DAYS, EFFICIENCIES, UNCERTAINTY, USES, Days

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def inputs(days: Days, prices: Mapping[str, Floats], figure: "Figure") -> None:
    """Draw Figs. 6–10: the presence curves and the prices."""
    left, right = panels(figure, 1, 2, 2.4)
    _hourly(left, "Presence curves (assumed)", "cars", _means(days, DAYS, "presence"))
    _hourly(right, "Prices (assumed)", "$ per kWh", prices)
    right.set_ylim(0)


def markets(days: Days, figure: "Figure") -> None:
    """Draw Figs. 11–14: the hourly trades on the forward and spot markets."""
    left, right = panels(figure, 1, 2, 2.4)
    _hourly(left, "Bought on the forward market", "kWh", _means(days, DAYS, "forward_curve_kwh"))
    sales_kwh = _means(days, DAYS, "spot_sales_kwh")
    _hourly(right, "Sold (+) and bought (−) on the spot market", "kWh", sales_kwh)
    right.axhline(0, color=GREY, linewidth=0.8)


def efficiency(days: Days, figure: "Figure") -> None:
    """Draw Figs. 15 and 16: the profit against discharge and charge efficiency."""
    levels = [f"{efficiency:.0%}" for efficiency in EFFICIENCIES]
    for ax, way in zip(
        panels(figure, 1, 2, 2.4, sharey=True), ("discharge", "charge"), strict=True
    ):
        series = {
            part: [days[f"{way} {level}"][part] for level in levels]
            for part in ("total", "exchange", "storage")
        }
        ax.set_xlabel(f"{way} efficiency")
        _points(ax, f"Profit by {way} efficiency", "$ a day, with 95% intervals", levels, series)
    ax.set_ylim(0)


def uncertainty(days: Days, figure: "Figure") -> None:
    """Draw Figs. 17 and 18: the forward purchase and the profit against price uncertainty."""
    measures = (("Forward purchase", "kWh", "forward_kwh"), ("Expected profit", "$", "total"))
    levels = [f"{level}: {2 * chance:.0%}" for level, chance in UNCERTAINTY.items()]
    for ax, (title, unit, quantity) in zip(panels(figure, 1, 2, 2.4), measures, strict=True):
        series = {
            label: [days[f"{level}, {against}"][quantity] for level in UNCERTAINTY]
            for against, label in (("mean", "against the mean spot"), ("each", "each outcome"))
        }
        _points(ax, title, f"{unit} a day, with 95% intervals", levels, series)
        ax.set(
            xlabel="probability of a 10% error in the spot price", ylim=(0, 1.1 * ax.get_ylim()[1])
        )


def uses(days: Days, spot_per_kwh: Floats, figure: "Figure") -> None:
    """Draw Fig. 19, the forward purchase for each use of the lot, with the presence curves."""
    left, right = panels(figure, 1, 2, 2.4)
    _hourly(left, "Presence curves (assumed)", "cars", _means(days, USES, "presence"))
    curves = _means(days, USES, "forward_curve_kwh")
    swing = (spot_per_kwh - spot_per_kwh.min()) / np.ptp(spot_per_kwh)
    curves["spot, rescaled"] = swing * np.max(list(curves.values()))
    _hourly(right, "Bought on the forward market", "kWh", curves)


def _means(days: Days, cases: Sequence[str], curve: str) -> dict[str, Floats]:
    return {case: days[case][curve].mean(axis=0) for case in cases}


def _hourly(ax: "Axes", title: str, unit: str, curves: Mapping[str, Floats]) -> None:
    ax.set(xlabel="hour of the day", ylabel=unit, xlim=(0, 24), xticks=range(0, 25, 3))
    key = {
        label: ax.stairs(curve, baseline=None, color=colour, linewidth=1.8)
        for (label, curve), colour in zip(curves.items(), PALETTE, strict=False)
    }
    heading(ax, title, {label: ax.plot([], color=s.get_edgecolor())[0] for label, s in key.items()})


def _points(
    ax: "Axes", title: str, unit: str, levels: list[str], series: Mapping[str, list[Floats]]
) -> None:
    ax.set_ylabel(unit)
    key: dict[str, Any] = {}
    for (label, runs), colour, marker in zip(series.items(), PALETTE, MARKERS, strict=False):
        mean, half_width = np.array([mean_ci95(values) for values in runs]).T
        bars = ax.errorbar(levels, mean, half_width, color=colour, marker=marker, capsize=3)
        key[label] = bars[0]
    heading(ax, title, key)
