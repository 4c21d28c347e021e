"""Delivered and unmet energy by day, and the drivers who leave noticeably short."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from ...grid.basics.arrays import Floats, Ints
from ...grid.basics.calendar import Calendar
from ...world.outputs.logged_run import LoggedRun

SHORT_SHARE, SHORT_KWH = 0.25, 1.0
"""A driver leaves noticeably short if the unmet energy exceeds both this share and these kWh."""


class DailyService(NamedTuple):
    """The totals of the drivers who arrived on each local day of one run."""

    wanted_kwh: Floats
    unmet_kwh: Floats
    drivers: Ints
    short_drivers: Ints

    @classmethod
    def of(cls, result: LoggedRun) -> Self:
        """Add up a run's visits. If a driver found no space, the whole need is unmet."""
        calendar, visits = result.calendar, result.visits
        visits = visits[visits["outcome"] != "no_show"]
        wanted_kwh = (visits["target_kwh"] - visits["arrival_kwh"]).clip(lower=0).to_numpy(float)
        unmet_kwh = np.where(visits["outcome"] == "served", visits["unmet_kwh"], wanted_kwh)
        times_h = np.append(visits["arrival_h"].to_numpy(float), calendar.horizon_h - 1e-6)
        *day, last = (calendar.clock_h(times_h) // 24).astype(int).clip(0)
        days = np.minimum(np.array(day, int), last)
        short = unmet_kwh > np.maximum(SHORT_SHARE * wanted_kwh, SHORT_KWH)
        return cls(
            np.bincount(days, wanted_kwh, last + 1).astype(float),
            np.bincount(days, unmet_kwh, last + 1).astype(float),
            np.bincount(days[wanted_kwh > 0], minlength=last + 1),
            np.bincount(days[short], minlength=last + 1),
        )


def service_of(result: LoggedRun) -> dict[str, Any]:
    """Return a run's `short_per_100` and `worst_day`, as `service_figures` defines them."""
    return service_figures([DailyService.of(result)], result.calendar)


def service_figures(runs: Sequence[DailyService], calendar: Calendar) -> dict[str, Any]:
    """Return the drivers in a hundred who leave noticeably short, and the worst day of any run.

    The worst day has the most unmet energy. If all are served, it is the day with the most demand.
    """
    wanted_kwh, unmet_kwh, drivers, short = np.hstack([np.array(run) for run in runs])
    worst = int(np.lexsort((wanted_kwh, unmet_kwh.round(3)))[-1])
    day = worst % len(runs[0].drivers)
    date = np.datetime64(calendar.first_day + day, "D")
    return {
        "short_per_100": float(100 * short.sum() / max(drivers.sum(), 1)),
        "worst_day": {
            "day": str(date) if calendar.start else f"day {day + 1}",
            "start_h": float(calendar.elapsed_h(np.array([24.0 * day]))[0]),
            "delivered_share": float(1 - unmet_kwh[worst] / (wanted_kwh[worst] or 1.0)),
            "unmet_kwh": float(unmet_kwh[worst]),
            "short_drivers": int(short[worst]),
        },
    }
