"""Plots of a run's feeder: its state at one time, and its voltage over time."""

from typing import Any

from matplotlib.axes import Axes

from ...grid.basics.errors import InputError
from ...grid.feeder.power_flow import LOWEST_PU
from ...world.outputs.logged_run import RunLike, opened
from . import style
from .feeder import plot_feeder
from .selection import busbars, lowest_voltage_h, outage_peak_h, run_title, solves_power_flow
from .series import line
from .time_axis import Hours, span_h, time_axis


def plot_outage(run: RunLike, time_h: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the feeder's state of supply at `time_h`, or by default at the peak of the outages.

    If the run has a power flow, voltages and loadings are drawn too. If it also has no outage, the
    default time is that of the lowest voltage.
    """
    result = opened(run)
    feeder, calendar = result.feeder, result.calendar
    if feeder is None:
        raise InputError("this run has no feeder to draw. Add a [feeder] table to its scenario.")
    time_h = outage_peak_h(result) if time_h is None else time_h
    if time_h is not None and not 0 <= time_h <= calendar.horizon_h:
        raise InputError(
            f"the time {time_h:g} h is outside the run. Give a time from 0 to "
            f"{calendar.horizon_h:g} h."
        )
    electrical = None
    if solves_power_flow(result):
        time_h = lowest_voltage_h(result) if time_h is None else time_h
        electrical = result.power_flow.at(time_h)
    state = result.feeder_state(time_h or 0.0)
    ax = plot_feeder(feeder, state, lots=busbars(result), electrical=electrical, ax=ax)
    when = "with no outage" if time_h is None else f"at {calendar.describe(time_h)}"
    style.heading(ax, f"Feeder {feeder.name} {when}")
    return ax


def plot_voltage(run: RunLike, *, hours: Hours | None = None, ax: Axes | None = None) -> Axes:
    """Plot the feeder's lowest voltage over time, and its highest loading if it has ratings."""
    result = opened(run)
    flow, ax = result.power_flow, style.axes(ax, (9, 3.6))
    time_axis(ax, result.calendar, span_h(result.calendar, hours))
    lowest_pu = flow.totals["min_v_pu"].to_numpy()
    key = {"lowest voltage": line(ax, flow.edges_h, lowest_pu, color=style.BLUE)}
    key["0.90 pu"] = ax.axhline(LOWEST_PU, color=style.RED, linestyle="--", linewidth=1)
    ax.set_ylabel("Voltage (pu)")
    if (loading := flow.totals["max_loading"]).notna().any():
        twin: Any = ax.twinx()
        key["highest loading"] = line(
            twin, flow.edges_h, 100 * loading.to_numpy(), color=style.ORANGE
        )
        twin.set(ylabel="Loading (% of rating)", ylim=(0, None))
        twin.spines[:].set_visible(False)
    style.heading(ax, f"Voltage: {run_title(result)}", key)
    return ax
