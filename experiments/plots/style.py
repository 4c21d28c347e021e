"""The style that all plots share: colours, axes, legends, and the escaping of users' text.

This module does not change `rcParams`, so the user's own style is kept. It imports matplotlib only
when something is drawn.
"""

import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE = "#56B4E9", "#CC79A7"
INK, GREY, PALE = "#1F2933", "#66707A", "#C9CFD6"
GRID = "#E8EBEE"
PALETTE = (BLUE, ORANGE, GREEN, RED, SKY, PURPLE, INK)
MARKERS = "osD^vPX*"
COLUMN_IN = 3.5  # the width of a paper's column, and of a phone's screen

SMALL_KEY: dict[str, Any] = {"frameon": False, "fontsize": 7.5}
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def literal(text: object, most: int = 60) -> str:
    """Shorten text to at most `most` characters, and escape it so that it is not mathtext."""
    plain = _UNPRINTABLE.sub(" ", str(text))
    if len(plain) > most:  # long IDs and paths differ at either end
        plain = f"{plain[: most // 2]}…{plain[-((most - 1) // 2) :]}"
    return plain.replace("$", r"\$")


def axes(ax: "Axes | None" = None, size: tuple[float, float] = (9, 3.8), grid: str = "y") -> "Axes":
    """Apply the shared style to `ax`, or to the axes of a new pyplot figure of `size` inches."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(figsize=size, layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(PALE)
    ax.tick_params(color=PALE, labelcolor=INK, labelsize=9)
    ax.set_axisbelow(True)
    if grid:
        ax.grid(axis=grid, color=GRID, linewidth=0.8)  # type: ignore[arg-type]
    return ax


def panels(
    figure: "Figure", rows: int, columns: int, height_in: float, **shared: Any
) -> list["Axes"]:
    """Create a grid of axes, each `height_in` high. A narrow figure gets a single column."""
    if figure.get_figwidth() < 1.5 * COLUMN_IN:
        rows, columns = rows * columns, 1
    figure.set_figheight(rows * height_in)
    return [axes(ax) for ax in figure.subplots(rows, columns, squeeze=False, **shared).flat]


def width_pt(ax: "Axes") -> float:
    """Estimate the width of the axes in points, without their labels."""
    share = ax.get_position(original=True).width / 0.775  # lone axes start this wide
    return max(share * ax.figure.bbox.width / ax.figure.dpi * 72 - 75, 60)


def height_pt(ax: "Axes") -> float:
    """Estimate the height of the axes in points, without their title and legend."""
    share = ax.get_position(original=True).height / 0.77  # lone axes start this high
    return max(share * ax.figure.bbox.height / ax.figure.dpi * 72 - 55, 30)


def is_narrow(ax: "Axes") -> bool:
    """Return whether the axes are as narrow as a paper's column or a phone's screen."""
    return bool(width_pt(ax) < 260)


def wrapped(text: str, room_pt: float, size: float) -> str:
    """Wrap text of font size `size` into lines that fit in `room_pt` points."""
    return textwrap.fill(text, max(int(room_pt / (0.62 * size)), 8), break_on_hyphens=False)


def heading(ax: "Axes", title: str, key: Mapping[str, "Artist"] | None = None) -> None:
    """Put a title above `ax`, and under it a legend. On narrow axes all text is set smaller."""
    from matplotlib.lines import Line2D

    rows, room_pt, size = 0, width_pt(ax), 7.5 if is_narrow(ax) else 9.0
    if key:
        labels = [literal(label, 36) for label in key]
        lines_only = all(isinstance(artist, Line2D) for artist in key.values())
        handle = 3.0 if lines_only and len(key) > 2 else 1.4  # dashes need room to show
        widths_pt = [size * (0.54 * len(label) + handle + 1.5) for label in labels]
        columns = len(labels) if sum(widths_pt) < room_pt else int(room_pt // max(widths_pt)) or 1
        rows = -(-len(labels) // columns)
        layout: dict[str, Any] = {"handlelength": handle, "handletextpad": 0.5, "columnspacing": 1}
        layout |= {"borderpad": 0, "borderaxespad": 0.5, "frameon": False, "fontsize": size}
        # The labels are set afterwards, as a legend hides those with a leading underscore.
        blank = [" "] * len(labels)
        legend = ax.legend(
            key.values(), blank, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **layout
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
    font: dict[str, Any] = {"size": size * 1.22, "weight": "bold", "color": INK, "parse_math": True}
    title = wrapped(literal(title, 90), room_pt, font["size"])
    ax.set_title(title, x=0, ha="left", pad=8 + 1.55 * size * rows, **font)
    if is_narrow(ax):
        _shrink(ax, size)


def _shrink(ax: "Axes", size: float) -> None:
    twins = ax.get_shared_x_axes().get_siblings(ax)
    for each in (*twins, *ax.child_axes):  # type: ignore[attr-defined]
        each.tick_params(labelsize=size - 0.5)
        each.yaxis.label.set_fontsize(size)
        each.xaxis.label.set_fontsize(size)
        for text in each.texts:
            text.set_fontsize(min(float(text.get_fontsize()), size - 0.5))
    ax.set_xlabel(wrapped(ax.get_xlabel(), width_pt(ax), size - 1))


def nothing_to_show(ax: "Axes", why: str) -> "Axes":
    """Write on empty axes the reason why they are empty."""
    ax.text(0.5, 0.5, literal(why, 200), ha="center", color=GREY, transform=ax.transAxes)
    ax.set_yticks([])
    return ax


@contextmanager
def quiet_fonts() -> Iterator[None]:
    """Suppress matplotlib's warnings about characters that the font does not have."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def money_unit(currency: str) -> str:
    """Return the unit of money for an axis label."""
    return currency or "money"


def thousands(value: float, _: object = None) -> str:
    """Format a tick label with thousands separators, and with no offset or power of ten."""
    return f"{round(value, 9) + 0.0:,.10g}".replace("-", "−")
