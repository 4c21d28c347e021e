"""The plot of a run's load against the site's measured load."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...grid.basics.errors import InputError
from ...world.outputs.logged_run import RunLike, opened
from . import style
from .time_axis import Hours, span_h, time_axis


def plot_meter(run: RunLike, *, hours: Hours | None = None, ax: Axes | None = None) -> Axes:
    """Plot the simulated net import and the measured load, as means over the meter's intervals."""
    result = opened(run)
    if not result.record.get("measured"):
        raise InputError(
            "this run has no measured load to plot. Run the scenario again with --meter FILE."
        )
    load = pd.DataFrame(result.record["measured"])
    span = span_h(result.calendar, hours)
    ax = style.axes(ax, (9, 3.6))
    time_axis(ax, result.calendar, span)
    load = load[(load["end_h"] > span[0]) & (load["start_h"] < span[1])]
    times_h = load[["start_h", "end_h", "end_h"]].to_numpy().ravel()
    joined = load["end_h"] == load["start_h"].shift(-1)

    def steps_kw(column: str) -> np.ndarray:
        power_kw = load[column] / (load["end_h"] - load["start_h"])
        return np.column_stack([power_kw, power_kw, power_kw.where(joined)]).ravel()

    figures = result.summary["meter"]
    fitted = "held_out_rmse_kw" in figures
    measured = ax.fill_between(times_h, steps_kw("measured_kwh"), color=style.PALE, linewidth=0)
    line = ax.plot(times_h, steps_kw("run_kwh"), color=style.BLUE, linewidth=0.9)[0]
    ax.set_ylabel("Power from the grid (kW)")
    error = f"RMS error {figures['rmse_kw']:.2f} kW"
    if fitted:
        error += f" ({figures['held_out_rmse_kw']:.2f} kW on days not used for fitting)"
    key = {"measured": measured, "simulated, with fitted cars" if fitted else "simulated": line}
    style.heading(ax, f"Simulated and measured load: {error}", key)
    return ax
