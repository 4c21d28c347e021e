"""The parts that all reports share: headline tiles and pictures."""

import base64
from collections.abc import Callable
from io import BytesIO
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from ...agents.policies import POLICIES
from ..plots import style

_WIDE_IN = 10.5


class Tile(NamedTuple):
    """A headline number, with its label and a line of detail."""

    label: str
    value: str
    detail: str


class Picture(NamedTuple):
    """A plot as two data URLs: one drawn for a wide screen, and one for a phone."""

    url: str
    narrow_url: str
    caption: str


def picture(
    plot: Callable[..., Any], height_in: float, caption: str, width_in: float = _WIDE_IN
) -> Picture:
    """Draw a plot as SVG for an img element, in which no script can run."""
    narrow = style.COLUMN_IN, float(min(max(0.85 * height_in, 2.8), 6))
    return Picture(_drawn(plot, (width_in, height_in)), _drawn(plot, narrow), caption)


def _drawn(plot: Callable[..., Any], size_in: tuple[float, float]) -> str:
    figure = Figure(size_in, layout="constrained")
    plain: Any = {"svg.fonttype": "none", "svg.hashsalt": "parkwatt", "svg.image_inline": True}
    with matplotlib.rc_context(plain), style.quiet_fonts():
        plot(ax=figure.add_subplot())
        figure.savefig(svg := BytesIO(), format="svg", dpi=170, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


def policy_in_words(name: str) -> str:
    """Return a policy's name, followed by its description if the policy is built in."""
    doc = POLICIES[name].__doc__ if name in POLICIES.names else None
    how = (doc or "").partition("\n")[0].replace("`", "")
    return f"{name}. {how}".rstrip()
