"""The plots of siting and reliability studies, drawn from their JSON records."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ...grid.feeder.radial_feeder import Feeder
from ..plots import style
from ..plots.feeder import plot_feeder
from ..plots.feeder_layout import feeder_layout
from .tables import INDEX_LABELS, MOST_ROWS, Record, worst_load_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIT_COLOURS = {True: style.GREEN, False: style.RED}


def plot_busbars(study: Record, feeder: Feeder, *, ax: "Axes") -> None:
    """Draw the feeder, and mark the best busbar and those where the lot fits or does not."""
    rows, places = study["ranking"], feeder_layout(feeder)
    for fits, marker, label in (True, "o", "the lot fits"), (False, "X", "the lot does not fit"):
        if points := [places[row["busbar"]] for row in rows if row.get("fits") is fits]:
            size = 10 if len(places) < 80 and not style.is_narrow(ax) else 5
            look: dict[str, Any] = {"color": _FIT_COLOURS[fits], "ls": "", "ms": size, "zorder": 5}
            ax.plot(*zip(*points, strict=True), marker=marker, label=label, **look)
    best = {study["lot"]: rows[0]["busbar"]} if rows[0].get("fits", True) else None
    plot_feeder(feeder, lots=best, ax=ax)


def plot_lowest_voltage(study: Record, *, ax: "Axes") -> None:
    """Draw the feeder's lowest voltage with the lot on each busbar."""
    rows = study["ranking"][:MOST_ROWS]
    _name_columns(ax, [row["busbar"] for row in rows], "Lowest voltage (pu)")
    ax.axhline(study["without_lot"]["min_v_pu"], color=style.GREY, ls=":", label="with no lot")
    ax.axhline(study["lowest_pu"], color=style.RED, lw=1, label="limit")
    _plot_by_fit(ax, rows, "min_v_pu")


def plot_index_change(study: Record, *, ax: "Axes") -> None:
    """Draw the change in the ranking's index with the lot on each busbar."""
    rows, (label, unit, _) = study["ranking"][:MOST_ROWS], INDEX_LABELS[study["by"]]
    _name_columns(ax, [row["busbar"] for row in rows], f"Change in {label}\n({unit} a year)")
    ax.axhline(0, color=style.GREY, lw=1)
    _plot_by_fit(ax, rows, study["by"])


def plot_outage_hours(study: Record, *, ax: "Axes") -> None:
    """Draw the hours without supply at each load point of a reliability study."""
    points = worst_load_points(study)
    _name_columns(ax, list(points), "Outage time (hours per year)")
    hours = [point["outage_h_per_yr"] for point in points.values()]
    ax.bar(range(len(points)), hours, 0.6, color=style.BLUE)
    ax.axhline(study["analytic"]["saidi"], color=style.INK, ls="--", lw=1, label="SAIDI")
    _legend_above(ax)


def _plot_by_fit(ax: "Axes", rows: Sequence[Record], key: str) -> None:
    looks: dict[bool | None, dict[str, Any]] = {
        True: {"fmt": "o", "color": _FIT_COLOURS[True], "label": "the lot fits"},
        False: {"fmt": "X", "color": _FIT_COLOURS[False], "label": "the lot does not fit"},
        None: {"fmt": "o", "color": style.BLUE},
    }
    for fits, look in looks.items():
        points = [
            (at, row[key], row.get(f"{key}_ci95", 0.0))
            for at, row in enumerate(rows)
            if row.get("fits") is fits and row[key] is not None
        ]
        if points:
            x, y, interval = zip(*points, strict=True)
            ax.errorbar(x, y, interval if any(interval) else None, ms=5, lw=1, **look)
    _legend_above(ax)


def _name_columns(ax: "Axes", names: list[str], y_label: str) -> None:
    style.axes(ax)
    labels = [style.literal(name, 16) for name in names]
    is_crowded = 7 * len(names) * max(map(len, labels)) > style.width_pt(ax)
    size = min(9.0, 0.8 * style.width_pt(ax) / len(names))
    ax.set_xticks(range(len(names)), labels, rotation=90 * is_crowded, size=size)
    ax.set_xlim(-0.7, len(names) - 0.3)
    ax.set_ylabel(y_label, size=9)


def _legend_above(ax: "Axes") -> None:
    if ax.get_legend_handles_labels()[0]:
        columns = 2 if style.is_narrow(ax) else 4
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **style.SMALL_KEY)
