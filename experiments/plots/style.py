"""What all figures share: colours, axes, legends, and users' text kept as text.

Nothing here touches `rcParams`, so the user's own style is left alone. matplotlib is imported only
when something is drawn.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE = "#56B4E9", "#CC79A7"
INK, GREY, PALE = "#1F2933", "#66707A", "#C9CFD6"
GRID = "#E8EBEE"
PALETTE = (BLUE, ORANGE, GREEN, RED, SKY, PURPLE, INK)
MARKERS = "osD^vPX*"

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def literal(text: object, most: int = 60) -> str:
    """Any text as a label of at most `most` characters, which is never read as mathtext."""
    plain = _UNPRINTABLE.sub(" ", str(text))
    if len(plain) > most:  # long IDs and paths differ at either end
        plain = f"{plain[: most // 2]}…{plain[-((most - 1) // 2) :]}"
    return plain.replace("$", r"\$")


def axes(ax: "Axes | None" = None, size: tuple[float, float] = (9, 3.8), grid: str = "y") -> "Axes":
    """`ax` in the house style, or the axes of a new pyplot figure of `size` inches."""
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


def heading(ax: "Axes", title: str, key: Mapping[str, "Artist"] | None = None) -> None:
    """Put a title above `ax`, and under it a legend. Both are shown exactly as given."""
    from matplotlib.lines import Line2D

    rows = 0
    if key:
        labels = [literal(label, 36) for label in key]
        width_pt = ax.get_window_extent().width / ax.figure.dpi * 72
        lines_only = all(isinstance(artist, Line2D) for artist in key.values())
        handle = 3.0 if lines_only and len(key) > 2 else 1.4  # dashes need room to show
        widths_pt = [4.8 * len(label) + 9 * handle + 14 for label in labels]
        columns = len(labels) if sum(widths_pt) < width_pt else int(width_pt // max(widths_pt)) or 1
        rows = -(-len(labels) // columns)
        layout: dict[str, Any] = {"handlelength": handle, "handletextpad": 0.5, "columnspacing": 1}
        layout |= {"borderpad": 0, "borderaxespad": 0.5, "frameon": False, "fontsize": 9}
        # The labels are set afterwards, as a legend hides those with a leading underscore.
        blank = [" "] * len(labels)
        legend = ax.legend(
            key.values(), blank, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **layout
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
    font: dict[str, Any] = {"size": 11, "weight": "bold", "color": INK, "parse_math": True}
    ax.set_title(literal(title, 90), x=0, ha="left", pad=8 + 14 * rows, **font)


def nothing_to_show(ax: "Axes", why: str) -> "Axes":
    """Say on empty axes why they are empty."""
    ax.text(0.5, 0.5, literal(why, 200), ha="center", color=GREY, transform=ax.transAxes)
    ax.set_yticks([])
    return ax


@contextmanager
def quiet_fonts() -> Iterator[None]:
    """Save figures without a warning for each letter of a name that the font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def money_unit(currency: str) -> str:
    """The unit of an amount, for an axis."""
    return currency or "money"


def thousands(value: float, _: object = None) -> str:
    """A tick's label with thousands marks, and no offset or power of ten to overlook."""
    return f"{round(value, 9) + 0.0:,.10g}".replace("-", "−")
