"""A time axis whose values are hours from the start, and whose labels are local dates."""

from collections.abc import Sequence
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import InputError

Hours = tuple[float, float]


def span_h(calendar: Calendar, hours: Hours | None) -> Hours:
    """Clip `hours` to the run, or return the whole run if `hours` is None."""
    if hours is None:
        return 0.0, calendar.horizon_h
    start_h, end_h = max(hours[0], 0.0), min(hours[1], calendar.horizon_h)
    if not start_h < end_h:
        raise InputError(
            f"the hours {hours[0]:g} to {hours[1]:g} contain no part of the run. Give a start and "
            f"a later end between 0 and {calendar.horizon_h:g} h."
        )
    return start_h, end_h


def time_axis(ax: Axes, calendar: Calendar, span: Hours) -> None:
    """Label the x axis of `ax` for a run. The labels follow any later zoom."""
    ax.set_xlim(*span)
    if calendar.start is None:
        ax.xaxis.set_major_locator(_HourLocator())
        ax.set_xlabel("Time from the start (h)")
    else:
        ax.xaxis.set_major_locator(_LocalTimeLocator(calendar))
        ax.xaxis.set_major_formatter(_LocalTimeFormatter(calendar))
        ax.set_xlabel(f"Local time ({calendar.tz})")


def _max_ticks(axis: Any) -> int:
    return int(np.clip(axis.get_tick_space() * 0.6, 3, 10))


class _HourLocator(ticker.Locator):
    """Ticks at round numbers of hours, or at whole days."""

    def __call__(self) -> Any:
        low, high = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        least_h = (high - low) / _max_ticks(self.axis)
        unit_h = 24 if least_h > 12 else 1
        steps = [1, 1.2, 2, 3, 6, 10] if 6 < least_h <= 12 else [1, 2, 3, 6, 10]
        rounded = ticker.MaxNLocator(_max_ticks(self.axis), steps=steps)
        return np.asarray(rounded.tick_values(low / unit_h, high / unit_h)) * unit_h


class _LocalTimeLocator(ticker.Locator):
    """Ticks at round local times, also across a change to or from daylight saving time."""

    def __init__(self, calendar: Calendar) -> None:
        self.zone = ZoneInfo(calendar.tz)
        self.origin = dates.date2num(calendar.start)

    def __call__(self) -> Any:
        view_h = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        low, high = (dates.num2date(self.origin + h / 24, self.zone) for h in view_h)
        locator = dates.AutoDateLocator(
            self.zone, minticks=2, maxticks=max(_max_ticks(self.axis), 5)
        )
        locator.intervald[dates.HOURLY] = [1, 2, 3, 6, 12, 24]
        return (np.asarray(locator.tick_values(low, high)) - self.origin) * 24


class _LocalTimeFormatter(ticker.Formatter):
    """Labels with the clock time. The date and the year are added where they change."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.calendar.describe(x)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        low, high = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        times = self.calendar.times(np.round(np.array(values, float) * 3600) / 3600)
        whole_days = bool((times.hour <= 1).all() and (times.minute == 0).all()) and high - low > 24
        labels, last = [], None
        for time_h, time in zip(values, times, strict=True):
            day = f"{time.day} {time:%b}" if last is None or last.date() != time.date() else ""
            year = str(time.year) if last is None or last.year != time.year else ""
            clock = f"{time:%H:%M:%S}".removesuffix(":00")
            labels.append(f"{day}\n{year}" if whole_days else f"{clock}\n{day} {year}")
            last = time if time_h >= low - 1e-6 else None
        return [label.strip() for label in labels]
