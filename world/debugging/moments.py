"""A moment in a run, as a user names it."""

import re
from datetime import date, datetime, time, timedelta
from numbers import Real
from zoneinfo import ZoneInfo

from ...grid.basics.calendar import TICKS_PER_H, Calendar
from ...grid.basics.errors import InputError

Moment = float | str | date | time | timedelta


def hours_at(when: Moment, calendar: Calendar, now_h: float) -> float:
    """Hours from the start, at most the horizon. A bare clock time is the next from `now_h` on."""
    moment = _parsed(when) if isinstance(when, str) else when
    if isinstance(moment, timedelta):
        time_h = moment.total_seconds() / 3600
    elif isinstance(moment, time):
        time_h = _next_on_clock(moment, calendar, now_h)
    elif isinstance(moment, date):
        time_h = _on_date(moment, calendar)
    elif isinstance(moment, Real) and moment == moment:
        time_h = float(moment)
    else:
        forms = "hours from the start (14.5), a clock time (14:30) or a date (2025-01-06 14:30)"
        raise InputError(f"{when!r} is not a time. Give {forms}.")
    if time_h < 0:
        raise InputError(f"{when} is before the run, which starts at {calendar.describe(0)}.")
    return round(min(time_h, calendar.horizon_h) * TICKS_PER_H) / TICKS_PER_H


def _parsed(text: str) -> Moment | None:
    text = re.sub(r"(^|[ T])(\d:)", r"\g<1>0\2", text.strip())
    try:
        if re.match(r"\d{4}-", text):
            return datetime.fromisoformat(text)
        if text == "24:00":
            return time()
        return time.fromisoformat(text) if ":" in text else float(text.removesuffix("h"))
    except ValueError:
        return None


def _on_date(day: date, calendar: Calendar) -> float:
    if calendar.start is None:
        raise InputError("this run has no date. Give hours from its start, such as 14.5.")
    moment = day if isinstance(day, datetime) else datetime.combine(day, time())
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=ZoneInfo(calendar.tz))
    return (moment - calendar.start).total_seconds() / 3600


def _next_on_clock(clock: time, calendar: Calendar, now_h: float) -> float:
    if calendar.start is None:
        hour = clock.hour + clock.minute / 60 + clock.second / 3600
        times_h = [(now_h // 24 + days) * 24 + hour for days in (0, 1)]
    else:
        today = (calendar.start + timedelta(hours=now_h)).astimezone(ZoneInfo(calendar.tz)).date()
        moments = [datetime.combine(today + timedelta(days), clock) for days in (0, 1)]
        times_h = [_on_date(moment, calendar) for moment in moments]
    return times_h[times_h[0] < now_h - 0.5 / TICKS_PER_H]
