"""Times, energy and money as they are written in sentences and tables."""

import math
from datetime import timedelta
from zoneinfo import ZoneInfo

from ..calendar import Calendar
from ..overview import number


def moment(calendar: Calendar, time_h: float) -> str:
    """Hours from the start, or the local time if the run has a date."""
    if math.isnan(time_h):
        return ""
    if calendar.start is None:
        return f"{round(time_h, 3):.10g} h"
    instant = calendar.start + timedelta(seconds=round(time_h * 3600))
    return f"{instant.astimezone(ZoneInfo(calendar.tz)):%Y-%m-%d %H:%M}"


def duration(hours: float) -> str:
    """Such as `2 h 15 min`."""
    whole_h, minutes = divmod(round(hours * 60), 60)
    parts = [f"{count} {unit}" for count, unit in ((whole_h, "h"), (minutes, "min")) if count]
    return " ".join(parts) or f"{hours * 3600:.0f} s"


def kwh(energy_kwh: float) -> str:
    """Energy to two decimals, or more if those would show nothing."""
    return f"{energy_kwh:.1g} kWh" if 1e-6 < energy_kwh < 0.005 else f"{number(energy_kwh)} kWh"


def figure(value: float, digits: int = 2) -> str:
    """A number, or nothing for NaN."""
    return "" if math.isnan(value) else number(value, digits)


def score(value: float) -> str:
    """A score, which may be of any size."""
    return "" if math.isnan(value) else f"{value + 0.0:.6g}"
