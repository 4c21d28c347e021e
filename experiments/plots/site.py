"""Plots of the power behind the meter: the building, cars, solar panels and battery."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ...grid.basics.arrays import Floats
from ...world.outputs.logged_run import RunLike, opened
from ...world.outputs.typical_day import QUARTERS, typical_day
from . import style
from .selection import lot_names, readings_in, run_title
from .series import MeterSeries, area, line
from .time_axis import Hours, span_h, time_axis

_OF_METER = ("imported", "exported", "bought", "sold", "island", "building", "solar", "battery")
_COLOURS = {
    "building": style.PALE,
    "cars": style.SKY,
    "battery": style.PURPLE,
    "solar": style.ORANGE,
}
DAY_EDGES_H = np.linspace(0, 24, QUARTERS + 1)


def plot_site(
    run: RunLike, *, lot: str | None = None, hours: Hours | None = None, ax: Axes | None = None
) -> Axes:
    """Plot consumption above zero, generation below zero, and the net import as a line."""
    result = opened(run)
    names, span = lot_names(result, lot), span_h(result.calendar, hours)
    ax = style.axes(ax, (9, 4))
    time_axis(ax, result.calendar, span)
    meter = readings_in(result, names, span)
    key = {}
    if meter.empty:
        style.nothing_to_show(ax, "The run has no meter readings yet.")
    else:
        series = MeterSeries(meter)
        key = _stack(ax, series.edges_h, {name: series.mean(f"{name}_kwh") for name in _OF_METER})
    style.heading(ax, f"Behind the meter: {run_title(result, lot)}", key)
    return ax


def plot_day(run: RunLike, *, lot: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot the parts of `plot_site` for the mean day. A run with dates uses Monday to Friday."""
    result = opened(run)
    names, ax = lot_names(result, lot), style.axes(ax, (9, 3.8))
    key = _stack(
        ax, DAY_EDGES_H, {name: typical_day(result, f"{name}_kwh", names) for name in _OF_METER}
    )
    day_axis(ax)
    style.heading(ax, f"A typical day: {run_title(result, lot)}", key)
    return ax


def day_axis(ax: Axes) -> None:
    """Label the x axis with the hours of a day."""
    ax.set(xlim=(0, 24), xlabel="Time of day")
    ax.set_xticks(range(0, 25, 6), [f"{hour}:00" for hour in range(0, 25, 6)])


def _stack(ax: Axes, edges_h: Floats, kw: dict[str, Floats]) -> dict[str, Artist]:
    grid_kw = kw["imported"] - kw["exported"]
    supplied_kw = grid_kw + kw["bought"] - kw["sold"] - kw["island"]
    cars_kw = supplied_kw - kw["building"] + kw["solar"] - kw["battery"]
    parts = {
        "building": kw["building"],
        "cars": cars_kw,
        "solar": -kw["solar"],
        "battery": kw["battery"],
    }
    key: dict[str, Any] = {}
    above_kw, below_kw = np.zeros((2, len(grid_kw)))
    for name, power_kw in parts.items():
        if np.abs(power_kw).max() > 1e-6:
            for base_kw, part_kw in (
                (above_kw, power_kw.clip(0)),
                (below_kw, power_kw.clip(max=0)),
            ):
                key[name] = area(ax, edges_h, base_kw, base_kw + part_kw, color=_COLOURS[name])
                base_kw += part_kw
    key["from the grid"] = line(ax, edges_h, grid_kw, color=style.INK)
    ax.axhline(0, color=style.GREY, linewidth=0.6)
    ax.set_ylabel("Power (kW)")
    ax.yaxis.set_major_formatter(style.thousands)
    return key
