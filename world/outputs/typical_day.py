"""The mean daily power profile of a run."""

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.calendar import weekday_of
from .logged_run import LoggedRun

QUARTERS = 96


def typical_day(result: LoggedRun, column: str, lots: list[str] | None = None) -> Floats:
    """Return the mean power of a `meter` energy column in each quarter hour of the local day.

    The mean is over Monday to Friday, or over all days if the run has no date or no such day. A
    last day on which no car arrives is not counted as a day.
    """
    calendar, meter = result.calendar, result.meter
    edges_h = np.arange(0, calendar.horizon_h + 0.25, 0.25).clip(max=calendar.horizon_h)
    energy_kwh = np.zeros(len(edges_h) - 1)
    for name, rows in meter.groupby("lot"):
        if lots is None or name in lots:
            so_far_kwh = np.append(0.0, rows[column].cumsum())
            energy_kwh += np.diff(np.interp(edges_h, np.append(0.0, rows["end_h"]), so_far_kwh))
    day, second = divmod(calendar.wall_s(edges_h[:-1] + 0.125), 86_400)
    first_h, last_h = _visited_span_h(result)
    counted = (edges_h[:-1] >= first_h) & (edges_h[:-1] < last_h)
    if calendar.start:
        counted[counted] = working_days(day[counted])
    quarter = (second // 900).astype(np.intp)[counted]
    hours = np.diff(edges_h)[counted]
    totals_kwh = np.bincount(quarter, energy_kwh[counted], QUARTERS)
    return totals_kwh / np.maximum(np.bincount(quarter, hours, QUARTERS), 1e-9)


def _visited_span_h(result: LoggedRun) -> tuple[float, float]:
    """Return the period to average. Without arrivals on the last day, it is one day shorter.

    The period then starts at the first arrival, so that it still includes the last night.
    """
    horizon_h, arrival_h = result.calendar.horizon_h, result.visits["arrival_h"]
    if not (len(arrival_h) and arrival_h.max() < horizon_h - 24 and horizon_h >= 48):
        return 0.0, horizon_h
    first_h = min(arrival_h.min() // 0.25 * 0.25, 24.0)
    return first_h, first_h + horizon_h - 24


def working_days(day: Floats) -> np.ndarray:
    """Flag the days since 1970 that are Monday to Friday, or all days if there is none."""
    working = weekday_of(day) < 5
    return working | ~working.any()
