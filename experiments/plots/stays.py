"""Plots with a row for each vehicle or space: the stays, and the state of charge."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from ...world.explanations.steps import has_flows
from ...world.outputs.logged_run import RunLike, opened
from . import style
from .selection import assign_spaces, charge_curves, run_title, visits_in
from .time_axis import Hours, span_h, time_axis

_MOST_NAMES = 30
_COLUMNS, _MOST_ROWS = 1500, 2500  # of the heat map


def plot_stays(
    run: RunLike, *, lot: str | None = None, hours: Hours | None = None, ax: Axes | None = None
) -> Axes:
    """Plot a bar for each stay, coloured to show where it differs from its booking."""
    result = opened(run)
    span, all_visits = span_h(result.calendar, hours), result.visits
    from_h = all_visits[["arrival_h", "declared_arrival_h"]].min(axis=1)
    to_h = all_visits[["departure_h", "declared_departure_h", "declared_arrival_h"]].max(axis=1)
    from_h = np.fmin(from_h, all_visits["arrival_h"] - all_visits["waited_h"])
    visits = visits_in(result, lot, span, from_h.mask(all_visits["outcome"] == "stayed_away"), to_h)
    ax = style.axes(ax, (9, 4.6), grid="x")
    time_axis(ax, result.calendar, span)
    key: dict[str, Artist] = {}
    if visits.empty:
        style.nothing_to_show(ax, "No vehicle booked or arrived.")
    else:
        key = _draw_stays(ax, visits, _lay_rows(ax, visits, "Stays, packed into rows"))
    style.heading(ax, f"Stays, booked and actual: {run_title(result, lot)}", key)
    return ax


def _draw_stays(ax: Axes, visits: pd.DataFrame, rows: Any) -> dict[str, Artist]:
    arrival_h, departure_h, booked_from_h, booked_to_h = (
        visits[name].to_numpy()
        for name in ("arrival_h", "departure_h", "declared_arrival_h", "declared_departure_h")
    )
    served, no_show = ((visits["outcome"] == name).to_numpy() for name in ("served", "no_show"))
    has_departure = ~np.isnan(booked_to_h)
    reserved_to_h = np.where(has_departure, booked_to_h, arrival_h)
    later_start_h = np.maximum(arrival_h, booked_from_h)
    outside = "parked outside the booking"
    bars = [  # Later bars cover earlier ones. A bar that ends before it starts is not drawn.
        ("booked but absent", style.PALE, served, booked_from_h, reserved_to_h),
        (outside, style.ORANGE, served, arrival_h, np.minimum(booked_from_h, departure_h)),
        (outside, style.ORANGE, served, np.maximum(booked_to_h, arrival_h), departure_h),
        ("as booked", style.BLUE, served, later_start_h, np.minimum(departure_h, booked_to_h)),
        ("no departure declared", style.SKY, served & ~has_departure, later_start_h, departure_h),
        ("no-show", style.PURPLE, no_show, booked_from_h, booked_to_h),
        ("queueing", style.GREEN, ~no_show, arrival_h - visits["waited_h"].to_numpy(), arrival_h),
    ]
    key: dict[str, Artist] = {}
    count = rows.max() + 1
    half = 0.36 if count <= 120 else 0.5
    bar_look: dict[str, Any] = {"linewidths": 0, "rasterized": len(visits) > 400}
    # Antialiasing would blend rows that are thinner than a pixel.
    bar_look |= {"antialiased": count <= 120, "snap": count > 120}
    for label, colour, chosen, start_h, end_h in bars:
        if (chosen := chosen & (end_h > start_h)).any():
            x = np.column_stack([start_h, start_h, end_h, end_h])[chosen]
            y = rows[chosen, None] + np.array([-half, half, half, -half])
            boxes = PolyCollection(np.dstack([x, y]), facecolors=colour, **bar_look)  # type: ignore[arg-type]
            key[label] = ax.add_collection(boxes, autolim=False)
    marks = [
        ("turned away", style.INK, "x", ~served & ~no_show, arrival_h),
        ("no-show", style.PURPLE, "o", no_show & ~has_departure, booked_from_h),
    ]
    for label, colour, marker, chosen, time_h in marks:
        if chosen.any():
            look: dict[str, Any] = {"color": colour, "ms": 6 if count <= 70 else 2.5, "mew": 0.9}
            look |= {"rasterized": len(visits) > 400}
            key.setdefault(label, ax.plot(time_h[chosen], rows[chosen], marker, **look)[0])
    return dict(sorted(key.items(), key=lambda item: item[0] != "as booked"))


def plot_charge(
    run: RunLike, *, lot: str | None = None, hours: Hours | None = None, ax: Axes | None = None
) -> Axes:
    """Plot a heat map of each parked vehicle's state of charge."""
    result = opened(run)
    span, all_visits = span_h(result.calendar, hours), result.visits
    from_h = all_visits["arrival_h"].where(all_visits["outcome"] == "served")
    visits = visits_in(result, lot, span, from_h, all_visits["departure_h"])
    ax = style.axes(ax, (9, 4.6), grid="x")
    time_axis(ax, result.calendar, span)
    style.heading(ax, f"State of charge: {run_title(result, lot)}")
    if visits.empty:
        return style.nothing_to_show(ax, "No vehicle parked.")
    if not has_flows(result):
        return style.nothing_to_show(ax, 'The state of charge needs log = "full".')
    rows = _lay_rows(ax, visits, "Space")
    picture = _charge_picture(visits, charge_curves(result, visits), rows, span)
    look: dict[str, Any] = {"cmap": "viridis_r", "vmin": 0, "vmax": 100, "zorder": 2}
    extent = (*span, rows.max() + 0.5, -0.5)
    image = ax.imshow(picture, aspect="auto", interpolation="nearest", extent=extent, **look)
    if rows.max() < 70:
        ax.hlines(np.arange(rows.max()) + 0.5, *span, color="white", lw=40 / (rows.max() + 20))
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.015, 0, 0.018, 1)))
    bar.set_label("State of charge (%)", size=7.5 if style.is_narrow(ax) else None)
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(length=0, labelsize=7 if style.is_narrow(ax) else 9)
    return ax


def _charge_picture(visits: pd.DataFrame, curves: pd.DataFrame, rows: Any, span: Hours) -> Any:
    count, width_h = rows.max() + 1, (span[1] - span[0]) / _COLUMNS
    picture = np.full((min(count, _MOST_ROWS), _COLUMNS), np.nan, np.float32)
    centres_h = span[0] + (np.arange(_COLUMNS) + 0.5) * width_h
    firsts = curves["car"].to_numpy().searchsorted(np.arange(len(visits) + 1))
    time_h, stored_kwh = curves["time_h"].to_numpy(), curves["stored_kwh"].to_numpy()
    starts, ends = (centres_h.searchsorted(visits[name]) for name in ("from_h", "to_h"))
    for car, battery_kwh in enumerate(visits["battery_kwh"].tolist()):
        # A stay shorter than a column still gets one.
        stay = slice(starts[car], max(ends[car], starts[car] + 1))
        own = slice(firsts[car], firsts[car + 1])
        charge_kwh = np.interp(centres_h[stay], time_h[own], stored_kwh[own])
        share = charge_kwh / battery_kwh if battery_kwh else 1.0
        picture[rows[car] * len(picture) // count, stay] = 100 * share
    return picture


def _lay_rows(ax: Axes, visits: pd.DataFrame, packed_label: str) -> Any:
    """Return each visit's row, and set up the y axis. In a long run, visits share rows."""
    lots, spaces = visits.groupby("place", sort=True), assign_spaces(visits)
    heights = spaces.groupby(visits["place"]).max() + 1
    packed = len(visits) > max(60, 2.5 * heights.sum())
    if not packed:
        spaces, heights = lots.cumcount(), lots.size()
    tops = heights.cumsum() - heights
    rows = (spaces + visits["place"].map(tops)).to_numpy(int)
    ax.set_ylim(heights.sum() - 0.5, -0.5)
    ax.set_ylabel(packed_label if packed else "Vehicles, by arrival")
    ax.tick_params(axis="y", length=0)
    names = [style.literal(name, 22) for name in lots["lot"].first()]
    if len(visits) <= _MOST_NAMES:
        ax.set_yticks(rows, [style.literal(ev, 22) for ev in visits["ev"]], size=8)
        for top, name in zip(tops, names, strict=True) if len(names) > 1 else ():
            place = ax.get_yaxis_transform()
            ax.text(0.995, top, f"lot {name}", ha="right", va="center", size=8, transform=place)
    elif 1 < len(names) <= _MOST_NAMES:
        ax.set_yticks(tops + (heights - 1) / 2, names)
    else:
        counts = np.asarray(MaxNLocator(6, integer=True).tick_values(0, heights.sum()))
        counts = np.unique(counts[counts <= heights.sum()].clip(1).astype(int))
        ax.set_yticks(counts - 1, [f"{count:,}" for count in counts])
    for top in tops.iloc[1:] if len(names) <= _MOST_NAMES else ():
        ax.axhline(top - 0.5, color=style.GREY, linewidth=0.6, zorder=3)
    return rows
