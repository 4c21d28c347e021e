"""A run's feeder at one moment."""

from matplotlib.axes import Axes

from ...grid.basics.errors import InputError
from ...world.results.run import RunLike, opened
from . import style
from .feeder import plot_feeder
from .selection import busbars, telling_moment_h


def plot_outage(run: RunLike, time_h: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Who is fed, dark and islanded at `time_h`, or else at the height of the run's outages."""
    result = opened(run)
    feeder, calendar = result.feeder, result.calendar
    if feeder is None:
        raise InputError("this run has no feeder. Add a [feeder] table to its scenario.")
    time_h = telling_moment_h(result) if time_h is None else time_h
    if time_h is not None and not 0 <= time_h <= calendar.horizon_h:
        raise InputError(f"{time_h:g} h is outside the run, 0 to {calendar.horizon_h:g} h.")
    ax = plot_feeder(feeder, result.feeder_state(time_h or 0.0), lots=busbars(result), ax=ax)
    when = "with no outage" if time_h is None else f"at {calendar.describe(time_h)}"
    style.heading(ax, f"Feeder {feeder.name} {when}")
    return ax
