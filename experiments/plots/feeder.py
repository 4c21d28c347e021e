"""The single-line diagram of a feeder, with the state of supply at each node."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ...grid.feeder.equipment import SOURCE, Section
from ...grid.feeder.radial_feeder import Feeder
from ...grid.feeder.state import FeederState
from . import style
from .feeder_layout import Point, extent, feeder_layout, figure_size, section_path
from .voltage import draw_electrical

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...grid.feeder.peak_load_flow import VoltagesAndCurrents


# Line styles and markers repeat what the colours show, for printing in black and white.
COLOURS = {"fed": style.BLUE, "islanded": style.ORANGE, "dark": "#555555", "fault": style.RED}
_LINES = {"fed": "-", "islanded": "-", "dark": ":"}
_MARKERS = {"fed": "o", "islanded": "D", "dark": "o"}
_LABELS = {"fed": "grid supply", "islanded": "island supply", "dark": "without supply"}
_MOST_LABELS = 160
_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False, "textcoords": "offset points"}


def plot_feeder(
    feeder: Feeder,
    state: FeederState | None = None,
    *,
    lots: Mapping[str, str] | None = None,
    electrical: "VoltagesAndCurrents | None" = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a feeder's single-line diagram in `state`, or with no fault.

    `lots` maps the name of each lot to its busbar. With `electrical`, the result of a power flow, a
    node's colour shows its voltage. A section's width then shows its loading, or its current if it
    has no rating.
    """
    state, places = state or FeederState(), feeder_layout(feeder)
    width, depth = extent(places)
    ax = style.axes(ax, figure_size(feeder), grid="")
    room_pt = min(style.width_pt(ax) / (width + 1.2), style.height_pt(ax) / (depth + 1.4))
    labelled = len(places) <= _MOST_LABELS and room_pt > 24
    _draw_sections(ax, feeder, state, places, labelled)
    _draw_nodes(ax, feeder, state, places, labelled)
    if electrical:
        draw_electrical(ax, feeder, electrical, places)
    size = _label_pt(ax)
    for busbar in dict.fromkeys((lots or {}).values()):
        feeder.check_busbar(busbar)
        here = [name for name, place in (lots or {}).items() if place == busbar]
        power = {name: f"\nsupplies {kw:.0f} kW" for name, kw in state.island_kw.items() if kw}
        text = "\n".join(f"lot {name}{power.get(name, '')}" for name in here)
        ax.plot(
            *places[busbar], "s", ms=17, mfc="none", mec=style.GREEN, mew=2, label="parking lot"
        )
        ax.annotate(text, places[busbar], (0, -15), ha="center", va="top", size=size, **_TEXT)
    handles, labels = ax.get_legend_handles_labels()
    key = dict(zip(labels, handles, strict=True))  # each label once
    look: dict[str, Any] = {**style.SMALL_KEY, "columnspacing": 1, "markerscale": 0.65}
    columns = max(int(style.width_pt(ax) // 80), 3)
    ax.legend(key.values(), key, loc="upper left", bbox_to_anchor=(0, 0), ncols=columns, **look)
    ax.set(xlim=(-0.5, width + 0.7), ylim=(-depth - 0.7, 0.7))
    ax.set_title(feeder.name, parse_math=False, usetex=False)
    ax.set_axis_off()
    return ax


def _label_pt(ax: "Axes") -> int:
    return 7 if style.is_narrow(ax) else 8


def _draw_sections(
    ax: "Axes", feeder: Feeder, state: FeederState, places: Mapping[str, Point], labelled: bool
) -> None:
    from matplotlib.collections import LineCollection

    paths: dict[str, list[list[Point]]] = {status: [] for status in _LINES}
    for name, section in feeder.sections.items():
        path = section_path(section, places)
        if section.normally_open:
            _draw_tie(ax, section, path, state, labelled)
            continue
        upper = section.from_node
        if path[0][0] > path[-1][0]:
            upper, path = section.to_node, path[::-1]
        # The vertical line down to a branch is drawn as part of the busbar above it.
        if len(path) > 2:
            paths[state.nodes.get(upper, "fed")].append(path[:-1])
        (x0, y), (x1, _), status = *path[-2:], state.sections.get(name, "fed")
        # If a section and its end node differ in supply, a switch is open. Draw a gap there.
        lower = section.to_node if upper == section.from_node else section.from_node
        near, far = (0.16 * (state.nodes.get(node, "fed") != status) for node in (upper, lower))
        paths[status].append([(x0 + near, y), (x1 - far, y)])
        middle = (x0 + x1) / 2, y
        if name in state.failed:
            ax.plot(*middle, "X", ms=13, color=COLOURS["fault"], mec="w", zorder=4, label="fault")
        if labelled:
            ax.annotate(name, middle, (0, -13), ha="center", size=7, color="#555555", **_TEXT)
            from_x, to_x = (x0, x1) if upper == section.from_node else (x1, x0)
            _draw_switchgear(ax, section, from_x, to_x, y)
    for status, lines in paths.items():
        look = {"colors": COLOURS[status], "linestyles": _LINES[status]}
        ax.add_collection(LineCollection(lines, linewidths=2 if labelled else 0.6, **look))  # type: ignore[arg-type]


def _draw_tie(ax: "Axes", tie: Section, path: list[Point], state: FeederState, named: bool) -> None:
    closed = tie.name in state.closed_ties
    status = state.nodes.get(tie.from_node, "fed")
    look: dict[str, Any] = (
        {"color": COLOURS[status], "lw": 2, "ls": "-.", "label": "closed tie"}
        if closed
        else {"color": "#999999", "lw": 1, "ls": "--", "label": "open tie"}
    )
    if SOURCE in (tie.from_node, tie.to_node):
        # Draw a tie to a second supply as a stub, so that it does not cross the diagram.
        x, y = path[1] if tie.from_node == SOURCE else path[0]
        corners, name = [(x, y), (x + 0.4, y + 0.4)], f"{tie.name} to {SOURCE}"
    else:
        # Route the tie between the columns and between the rows, where there are no nodes.
        (x0, y0), (x1, y1) = sorted(path, key=lambda point: -point[1])
        lane_x, lane_y, name = x0 + 0.2, y1 + 0.58, tie.name
        start = (lane_x, y0 - 0.35) if y0 > y1 else (lane_x, y0 + 0.2)
        turns = [(lane_x, lane_y), (x1 + 0.2, lane_y), (x1 + 0.2, y1 + 0.2)]
        corners = [(x0, y0), start, *turns, (x1, y1)]
    ax.plot(*zip(*corners, strict=True), zorder=1, **look)
    if named:
        ax.annotate(name, corners[:3][-1], (3, 0), size=7, color="#555555", **_TEXT)


def _draw_switchgear(ax: "Axes", section: Section, from_x: float, to_x: float, y: float) -> None:
    near, far = (from_x + (to_x - from_x) * share for share in (0.22, 0.8))
    look: dict[str, Any] = {"color": "k", "mfc": "w", "ls": "", "zorder": 3}
    if section.protection:
        marker = "s" if section.protection == "breaker" else "d"
        ax.plot(near, y, marker=marker, ms=6, label=section.protection, **look)
    at_from = section.disconnect_at_from and not section.protection
    for x, present in (near, at_from), (far, section.disconnect_at_to):
        if present:
            ax.plot(x, y, marker=(2, 0, -30), ms=11, label="disconnect", **look)


def _draw_nodes(
    ax: "Axes", feeder: Feeder, state: FeederState, places: Mapping[str, Point], labelled: bool
) -> None:
    for status, marker in _MARKERS.items():
        nodes = [node for node in places if state.nodes.get(node, "fed") == status]
        look: dict[str, Any] = {"color": COLOURS[status], "ls": "", "zorder": 3}
        if loads := [places[node] for node in nodes if node in feeder.loads]:
            face = "w" if status == "dark" else COLOURS[status]
            size = 9 if labelled else 3
            ax.plot(
                *zip(*loads, strict=True),
                marker=marker,
                ms=size,
                mfc=face,
                label=_LABELS[status],
                **look,
            )
        if labelled and (joints := [places[node] for node in nodes if node not in feeder.loads]):
            ax.plot(*zip(*joints, strict=True), marker=".", ms=8, **look)
    size, word = _label_pt(ax), "on" if style.is_narrow(ax) else "supplied"
    for node in places if labelled else [SOURCE]:
        share = state.dark_share.get(node, 0)
        text = f"{node} ({1 - share:.0%} {word})" if 0 < share < 1 else node
        weight, lift = ("bold", 12) if node in feeder.loads else ("normal", 6)
        ax.annotate(text, places[node], (0, lift), ha="center", size=size, weight=weight, **_TEXT)
