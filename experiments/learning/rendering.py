"""Draw the frames of the environment's `rgb_array` mode."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...agents.policies.view import LotView


def render_frame(lots: Sequence[LotView], slots: int, title: str) -> NDArray[np.uint8]:
    """Draw the energy that each slot's car needs, as an image of 360 × 640 RGB pixels."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    from ..plots import style

    figure = Figure(figsize=(6.4, 3.6), dpi=100, layout="constrained")
    canvas, ax = FigureCanvasAgg(figure), style.axes(figure.subplots())
    for position, lot in enumerate(lots):
        needed_kwh, width = lot.needed_kwh[:slots], 0.8 / len(lots)
        left = np.arange(len(needed_kwh)) - 0.4 + position * width
        name = style.literal(lot.site.name)
        colour = style.PALETTE[position % len(style.PALETTE)]
        ax.bar(left, needed_kwh, width, align="edge", color=colour, label=name)
    ax.set(title=title, xlabel="Slot", ylabel="Energy needed (kWh)", xlim=(-0.5, slots - 0.5))
    ax.set_ylim(0, max(ax.get_ylim()[1], 10))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if len(lots) > 1 and any(map(len, lots)):
        ax.legend(frameon=False, loc="upper right")
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3]
