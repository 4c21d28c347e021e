"""A run's calendar: its start, time zone and steps, and conversions to local clock time."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, cached_property
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from .arrays import Flags, Floats, interval_of
from .errors import InputError, did_you_mean
from .input_limits import MAX_STEPS

TICKS_PER_H = 3_600_000.0
"""Times are exact to the millisecond."""
ANY_DAY = datetime(2024, 1, 1, tzinfo=UTC)
"""The start that is used for a run with no date."""


def to_ticks(time_h: Floats) -> Floats:
    """Round times to whole milliseconds, as the timeline does, so that equal times are equal."""
    return np.round(time_h * TICKS_PER_H) / TICKS_PER_H


def to_tick(time_h: float) -> float:
    """Round one time to a whole millisecond. NaN and infinity stay unchanged."""
    return round(time_h * TICKS_PER_H) / TICKS_PER_H if math.isfinite(time_h) else time_h


def local_midnight(moment: datetime, tz: str, days_later: int = 0) -> datetime:
    """Return the start of the local day that contains `moment`, or of a later day, in UTC."""
    day = moment.astimezone(ZoneInfo(tz)).date() + timedelta(days=days_later)
    return datetime(day.year, day.month, day.day, tzinfo=ZoneInfo(tz)).astimezone(UTC)


@cache
def zone_names() -> dict[str, str]:
    """Return every IANA time zone name, keyed by its lower-case form."""
    return {name.lower(): name for name in sorted(available_timezones())}


def zone_name(name: str) -> str:
    """Return the correct spelling of an IANA time zone name, given in any letter case."""
    if proper := zone_names().get(name.strip().lower()):
        return proper
    hint = did_you_mean(name, zone_names().values(), "Give a name such as Europe/Oslo or UTC.")
    raise InputError(f"no time zone is called {name!r}. {hint}")


@dataclass(frozen=True)
class Calendar:
    """A run's period and steps. `start` is in UTC. With None, the run starts at any midnight."""

    start: datetime | None
    tz: str
    horizon_h: float
    step_minutes: float
    naive: bool = False  # the files name no time zone, so UTC is only a placeholder

    def __post_init__(self) -> None:
        if (steps := self.horizon_h * 60 / self.step_minutes) > MAX_STEPS:
            raise InputError(
                f"{self.horizon_h:,.0f} h in steps of {self.step_minutes:g} minutes is "
                f"{steps:,.0f} steps, and the limit is {MAX_STEPS:,}. "
                "Lengthen step_minutes or shorten horizon_h."
            )

    @cached_property
    def edges_h(self) -> Floats:
        """The step boundaries. The last step ends at the horizon, even if that shortens it."""
        end = round(self.horizon_h * TICKS_PER_H)
        ticks = np.arange(0, end, round(self.step_minutes / 60 * TICKS_PER_H))
        return np.append(ticks, end) / TICKS_PER_H

    def hours(self, times: pd.Series) -> Floats:
        """Convert zone-aware times to hours from the start. Missing times become NaN."""
        return to_ticks(((times - self.start).dt.total_seconds() / 3600).to_numpy(float))

    def hours_until(self, moment: time | date, from_h: float = 0.0) -> float:
        """Convert a local date and time to hours from the start.

        A clock time with no date means its first occurrence at or after `from_h`.
        """
        zone = ZoneInfo(self.tz) if self.start else UTC
        start = self.start or ANY_DAY
        if isinstance(moment, time):
            today = (start + timedelta(hours=from_h)).astimezone(zone).date()
            days = (today, today + timedelta(days=1))
            today_h, tomorrow_h = (self.hours_until(datetime.combine(d, moment)) for d in days)
            return tomorrow_h if today_h < from_h - 0.5 / TICKS_PER_H else today_h
        instant = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
        return (instant.replace(tzinfo=instant.tzinfo or zone) - start).total_seconds() / 3600

    def times(self, time_h: Floats) -> pd.DatetimeIndex:
        """Convert hours from the start to local times. The run must have a date."""
        offsets = pd.to_timedelta(np.round(np.asarray(time_h) * TICKS_PER_H), unit="ms")
        return pd.DatetimeIndex(self.start + offsets).tz_convert(self.tz)

    def clock_h(self, time_h: Floats) -> Floats:
        """Return the local clock in hours from the first midnight. It jumps at clock changes."""
        if self.start is None:
            return time_h
        midnight = pd.Timestamp(self.start.astimezone(ZoneInfo(self.tz)).date())
        wall = self.times(time_h).tz_localize(None)
        return np.asarray((wall - midnight).total_seconds()) / 3600

    def wall_s(self, time_h: Floats) -> Floats:
        """Return the local clock in seconds since 1970, from which days and months follow."""
        return self.first_day * 86_400 + np.round(self.clock_h(time_h) * 3600, 3)

    @cached_property
    def first_day(self) -> int:
        """The local day on which the run starts, counted from 1 January 1970."""
        day = self.start.astimezone(ZoneInfo(self.tz)).date() if self.start else ANY_DAY.date()
        return (day - date(1970, 1, 1)).days

    @cached_property
    def offset_h(self) -> float:
        """The hours by which the zone's standard time, without summer time, is ahead of UTC."""
        year = (self.start or ANY_DAY).year
        seasons = (datetime(year, month, 1, tzinfo=ZoneInfo(self.tz)) for month in (1, 7))
        return min(day.utcoffset() or timedelta() for day in seasons) / timedelta(hours=1)

    @property
    def standard_h(self) -> float:
        """The start in hours since 1970, on a clock that keeps standard time."""
        return (self.start or ANY_DAY).timestamp() / 3600 + self.offset_h

    def elapsed_h(self, clock_h: Floats) -> Floats:
        """Invert `clock_h`: return when the local clock first shows each time, or skips it."""
        if self.start is None:
            return clock_h
        reached_h, ahead_h, until_h = self._quarters
        at = np.maximum(interval_of(reached_h, clock_h), 0)
        return np.minimum(clock_h - ahead_h[at], until_h[at])

    @cached_property
    def _quarters(self) -> tuple[Floats, Floats, Floats]:
        """For each quarter hour: the latest clock time so far, the clock's offset, and the end."""
        time_h = np.arange(-48, self.horizon_h + 72, 0.25) - self.clock_h(np.zeros(1))
        clock_h = self.clock_h(time_h)
        return (
            np.maximum.accumulate(clock_h),
            to_ticks(clock_h - time_h),
            np.append(time_h[1:], np.inf),
        )

    def describe(self, time_h: float) -> str:
        """Format a moment as a local date and time, or with no date as `19:30` or `day 2 19:30`."""
        if self.start is not None:
            text = f"{self.times(np.array([time_h]))[0]:%Y-%m-%d %H:%M %Z}"
            return text.removesuffix(" UTC") if self.naive else text
        if time_h == self.horizon_h == 24:
            return "24:00"
        day, minutes = divmod(round(time_h * 3600) // 60, 24 * 60)
        clock = f"{minutes // 60:02}:{minutes % 60:02}"
        return f"day {day + 1} {clock}" if day or self.horizon_h > 24 else clock


def format_duration(hours: float) -> str:
    """Format hours as text such as `2 h 15 min`."""
    if math.isnan(hours):
        return ""
    whole_h, minutes = divmod(round(hours * 60), 60)
    parts = [f"{count} {unit}" for count, unit in ((whole_h, "h"), (minutes, "min")) if count]
    return " ".join(parts) or f"{hours * 3600:.0f} s"


def in_daily_window(hour: Floats, first: float, last: float) -> Flags:
    """Return which hours of the day are in a window. It may span midnight, as 22 to 6 does."""
    after, before = hour >= first, hour < last
    return after & before if first <= last else after | before


def weekday_of(day: Any) -> Any:
    """Return the weekday (0 is Monday) of days counted from Thursday, 1 January 1970."""
    return (day + 3) % 7
