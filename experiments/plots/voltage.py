"""Drawing voltages and loadings on a feeder's single-line diagram."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ...grid.feeder.power_flow import LOWEST_PU
from ...grid.feeder.radial_feeder import Feeder
from . import style
from .feeder_layout import Point, section_path

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...grid.feeder.peak_load_flow import VoltagesAndCurrents


def draw_electrical(
    ax: "Axes", feeder: Feeder, electrical: "VoltagesAndCurrents", places: Mapping[str, Point]
) -> None:
    """Colour the nodes by voltage, and set each section's width by its loading or current."""
    from matplotlib.collections import LineCollection

    v_pu, loading = electrical.v_pu, electrical.loading
    most_a = max(electrical.amps.values(), default=0.0) or 1.0
    shares = {
        n: loading.get(n, amps / most_a) for n, amps in electrical.amps.items() if amps > 1e-6
    }
    shares = {n: share for n, share in shares.items() if not feeder.sections[n].normally_open}
    over = [loading.get(name, 0.0) > 1 for name in shares]
    lines = LineCollection(
        [section_path(feeder.sections[name], places) for name in shares],
        linewidths=[1 + 5 * min(share, 1.2) for share in shares.values()],
        colors=[style.RED if is_over else style.BLUE for is_over in over],
    )
    ax.add_collection(lines)
    ax.plot([], [], color=style.BLUE, lw=5, label="width: loading" if loading else "width: current")
    if any(over):
        ax.plot([], [], color=style.RED, lw=5, label="overloaded")
    x, y = zip(*map(places.__getitem__, v_pu), strict=True)
    size = min(130, (style.width_pt(ax) / (max(x) + 1.2) * 0.6) ** 2)
    scale: dict[str, Any] = {
        "vmin": min(LOWEST_PU, *v_pu.values()),
        "vmax": max(1.0, *v_pu.values()),
    }
    dots = ax.scatter(x, y, size, list(v_pu.values()), cmap="viridis", zorder=5, **scale)
    if low := [places[node] for node, value in v_pu.items() if value < LOWEST_PU - 1e-6]:
        look: dict[str, Any] = {"facecolors": "none", "edgecolors": style.RED, "linewidths": 1.5}
        x, y = zip(*low, strict=True)
        ax.scatter(x, y, s=1.7 * size, zorder=5, label="under 0.90 pu", **look)
    bar = ax.figure.colorbar(dots, cax=ax.inset_axes((1.0, 0.1, 0.015, 0.8)))
    bar.set_label("Voltage (pu)", size=9)
    bar.ax.tick_params(labelsize=8)
