"""A run's typical day."""

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.calendar import weekday_of
from .run import LoggedRun

QUARTERS = 96


def typical_day(result: LoggedRun, column: str, lots: list[str] | None = None) -> Floats:
    """An energy of the `meter` table as mean power, in each quarter hour of the local clock.

    It is the mean over Monday to Friday, or over all days if the run has no date or no such day.
    """
    calendar, meter = result.calendar, result.meter
    edges_h = np.arange(0, calendar.horizon_h + 0.25, 0.25).clip(max=calendar.horizon_h)
    energy_kwh = np.zeros(len(edges_h) - 1)
    for name, rows in meter.groupby("lot"):
        if lots is None or name in lots:
            so_far_kwh = np.append(0.0, rows[column].cumsum())
            energy_kwh += np.diff(np.interp(edges_h, np.append(0.0, rows["end_h"]), so_far_kwh))
    day, second = divmod(calendar.wall_s(edges_h[:-1] + 0.125), 86_400)
    counted = working_days(day) if calendar.start else np.ones(len(day), bool)
    quarter = (second // 900).astype(np.intp)[counted]
    hours = np.diff(edges_h)[counted]
    totals_kwh = np.bincount(quarter, energy_kwh[counted], QUARTERS)
    return totals_kwh / np.maximum(np.bincount(quarter, hours, QUARTERS), 1e-9)


def working_days(day: Floats) -> np.ndarray:
    """Which days since 1970 are from Monday to Friday; all of them if none is."""
    working = weekday_of(day) < 5
    return working | ~working.any()
