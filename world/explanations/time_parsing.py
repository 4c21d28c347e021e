"""The parsing of a moment in a run, as a user writes it."""

import re
from datetime import date, datetime, time, timedelta
from numbers import Real

import numpy as np

from ...grid.basics.calendar import Calendar, to_tick
from ...grid.basics.errors import InputError

Moment = float | str | date | time | timedelta
_ON_DAY = re.compile(r"day (\d{1,6}),? (\d\d?):([0-5]\d)", re.IGNORECASE)


def hours_at(when: Moment, calendar: Calendar, now_h: float, clipped: bool = True) -> float:
    """Return hours from the start. If `clipped`, they are at most the horizon.

    A bare clock time is the next from `now_h` on.
    """
    moment = _parsed(when) if isinstance(when, str) else when
    if isinstance(when, str) and (named := _ON_DAY.fullmatch(when.strip())):
        day, hour, minute = map(int, named.groups())
        moment = calendar.elapsed_h(np.array([24 * (day - 1) + hour + minute / 60])).item()
    if isinstance(moment, timedelta):
        time_h = moment.total_seconds() / 3600
    elif isinstance(moment, date) and calendar.start is None:
        raise InputError("this run has no date. Give hours from its start, such as 14.5.")
    elif isinstance(moment, time | date):
        time_h = calendar.hours_until(moment, now_h)
    elif isinstance(moment, Real) and moment == moment:
        time_h = float(moment)
    else:
        forms = "hours from the start (14.5), a clock time (14:30 or day 2 14:30) or a date"
        forms += " (2025-01-06 14:30)"
        raise InputError(f"{when!r} is not a time. Give {forms}.")
    if time_h < 0:
        raise InputError(f"{when} is before the run, which starts at {calendar.describe(0)}.")
    return to_tick(min(time_h, calendar.horizon_h) if clipped else time_h)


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
