"""The plot of the power at the meter, with the price and the site's limits."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...world.outputs.logged_run import LoggedRun, RunLike, opened
from . import style
from .selection import disconnected_periods, lot_names, readings_in, run_title
from .series import MeterSeries, area, line
from .time_axis import Hours, span_h, time_axis

_LOT_COLOURS = (style.BLUE, style.SKY, style.GREEN, style.PURPLE, style.GREY)
_PEAK_COLOUR = "#C3DCEC"
_PRICE_SHARE = 0.27  # of the axes' height


def plot_power(
    run: RunLike, *, lot: str | None = None, hours: Hours | None = None, ax: Axes | None = None
) -> Axes:
    """Plot import above zero and export below zero, with the price in a band at the top.

    Up to five lots are stacked, and their limits are summed. A run with more intervals than a month
    has quarter hours is aggregated into longer periods, each with its mean and its peak.
    """
    result = opened(run)
    names, span = lot_names(result, lot), span_h(result.calendar, hours)
    ax = style.axes(ax, (9, 4))
    time_axis(ax, result.calendar, span)
    ax.set_ylabel("Power from the grid (kW)", y=(1 - _PRICE_SHARE) / 2)
    meter = readings_in(result, names, span)
    key: dict[str, Artist] = {}
    if meter.empty:
        style.nothing_to_show(ax, "The run has no meter readings yet.")
    else:
        series = MeterSeries(meter)
        key |= _draw_power(ax, series, names)
        key |= _draw_limits(ax, series)
        key |= _shade_outages(ax, result, names)
        key |= _draw_prices(ax, series, result.currency)
    style.heading(ax, f"Power and price: {run_title(result, lot)}", key)
    return ax


def _draw_power(ax: Axes, series: MeterSeries, names: list[str]) -> dict[str, Artist]:
    key, edges_h = {}, series.edges_h
    stacked = 1 < len(names) <= len(_LOT_COLOURS)
    ways = (("import", 1, style.BLUE), ("export", -1, style.GREEN))
    for way, sign, colour in ways:
        top_kw = np.zeros(len(edges_h) - 1)
        parts = zip(names, _LOT_COLOURS, strict=False) if stacked else [(None, colour)]
        for name, shade in parts:
            power_kw = sign * series.mean(f"{way}ed_kwh", name)
            if power_kw.any():
                label = way if name is None else f"lot {name}"
                key[label] = area(ax, edges_h, top_kw, top_kw + power_kw, color=shade)
                top_kw = top_kw + power_kw
        peak_kw = sign * series.peak(f"{way}_kw")
        if np.abs(peak_kw - top_kw).max() > 0.05 * np.abs(peak_kw).max() > 0:
            label = f"peak in {series.pool_h:.3g} h" if series.pool_h else "peak in the step"
            key[label] = area(ax, edges_h, top_kw, peak_kw, color=_PEAK_COLOUR)
    if (island_kw := series.mean("island_kwh")).any():
        key["to an island"] = area(ax, edges_h, top_kw, top_kw - island_kw, color=style.ORANGE)
    for column, label, dashes in ("v2v_kwh", "car to car", "-"), ("bought_kwh", "lot to lot", ":"):
        if (power_kw := series.mean(column)).any():
            power_kw[power_kw == 0] = np.nan
            key[label] = line(ax, edges_h, power_kw, color=style.ORANGE, linestyle=dashes)
    ax.axhline(0, color=style.GREY, linewidth=0.6)
    return key


def _draw_limits(ax: Axes, series: MeterSeries) -> dict[str, Artist]:
    key = {}
    for way, sign in ("import", 1), ("export", -1):
        limit_kw = series.peak(f"{way}_limit_kw")
        peak_kw = series.peak(f"{way}_kw").max()
        # Hide a limit that is far above the power, because it would flatten the plot. Also hide a
        # limit that is only ever zero, which may be just an outage.
        shown = np.isfinite(limit_kw) & (limit_kw <= (4 * peak_kw or (np.inf if sign > 0 else 0)))
        if (limit_kw[shown] > 0).any() or (peak_kw and shown.any()):
            values = np.where(shown, sign * limit_kw, np.nan)
            look = {"color": style.RED, "linestyle": "--", "linewidth": 1.1}
            key["limit"] = line(ax, series.edges_h, values, **look)
        elif peak_kw and np.isfinite(limit_kw.max()):
            key[f"{way} limit {limit_kw.max():,.0f} kW"] = Line2D([], [], linestyle="")
    return key


def _shade_outages(ax: Axes, result: LoggedRun, names: list[str]) -> dict[str, Artist]:
    periods = [(start_h, end_h - start_h) for start_h, end_h in disconnected_periods(result, names)]
    if not periods:
        return {}
    look: dict[str, Any] = {"color": style.INK, "alpha": 0.1, "linewidth": 0.5, "zorder": 0}
    return {"outage": ax.broken_barh(periods, (0, 1), transform=ax.get_xaxis_transform(), **look)}


def _draw_prices(ax: Axes, series: MeterSeries, currency: str) -> dict[str, Artist]:
    """Draw the price in its own band at the top, where it cannot hide the power."""
    low_kw, high_kw = min(ax.dataLim.y0, 0.0), max(ax.dataLim.y1, 1.0)
    _confine(ax, low_kw, high_kw, 0.02 if low_kw else 0.0, 0.94 - _PRICE_SHARE, 6)
    twin: Any = ax.twinx()
    twin.spines[:].set_visible(False)
    twin.tick_params(color=style.PALE, labelcolor=style.INK, labelsize=9)
    unit = style.literal(style.money_unit(currency))
    twin.set_ylabel(f"Price\n({unit}/kWh)", y=1 - _PRICE_SHARE / 2, size=9)
    buy, sell = series.price("buy_per_kwh"), series.price("sell_per_kwh")
    key = {"price": line(twin, series.edges_h, buy, color=style.INK)}
    if series.peak("export_kw").any() and not np.allclose(buy, sell):
        key["export price"] = line(twin, series.edges_h, sell, color=style.GREY, linestyle=":")
        buy = np.append(buy, sell)
    low, high = min(buy.min(), 0.0), max(buy.max(), 0.0)
    _confine(twin, low, high if high > low else 1.0, 1 - _PRICE_SHARE, 0.98, 3)
    twin.grid(axis="y", color=style.GRID, linewidth=0.8)
    twin.set_axisbelow(True)
    return key


def _confine(ax: Axes, low: float, high: float, bottom: float, top: float, ticks: int) -> None:
    """Scale the y axis so that `low` to `high` fills the band from `bottom` to `top`."""
    height = (high - low) / (top - bottom)
    values = np.asarray(MaxNLocator(ticks, steps=[1, 2, 5, 10]).tick_values(low, high))
    ax.set_yticks(values[(values >= low - 0.02 * height) & (values <= high + 0.03 * height)])
    ax.set_ylim(low - bottom * height, high + (1 - top) * height)
    ax.yaxis.set_major_formatter(style.thousands)
