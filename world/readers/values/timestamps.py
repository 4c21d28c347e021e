"""Check the years of arrays of times, convert the times to UTC, and format them."""

from collections.abc import Callable
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from ....grid.basics import input_limits
from ....grid.basics.arrays import Flags, Floats
from ....grid.basics.errors import InputError
from .dates import HOUR, NAT, Stamps

_YEAR = np.timedelta64(366, "D")


def check_years(times: Stamps, place: Callable[[int], str], key: str) -> None:
    """Refuse a mistyped year, which would stretch a run over many empty years.

    `place` describes the row at a position, and `key` is the scenario table with the options.
    """
    order = np.argsort(times, kind="stable")
    gaps_y = np.diff(times[order]) / _YEAR
    if not (valid := plausible(times)).all():
        at = np.argmin(valid)
        problem = (
            f"outside the limit of the years {input_limits.YEARS[0]} to {input_limits.YEARS[-1]}"
        )
    elif gaps_y.max(initial=0) > (limit := input_limits.MAX_SILENCE_YEARS):
        gap = np.argmax(gaps_y)
        at = order[gap] if gap + 1 < len(times) / 2 else order[gap + 1]
        problem = f"{gaps_y[gap]:,.0f} years from the other rows (the limit is {limit})"
    elif len(times) and np.ptp(times) > (limit := input_limits.MAX_SPAN_YEARS) * _YEAR:
        at, problem = order[-1], f"more than the limit of {limit} years after the first row"
    else:
        return
    raise InputError(
        f"{place(int(at))}. This time is {problem}. Correct the year, or leave the row out with "
        f"--set {key}.first_day=DATE or {key}.last_day=DATE."
    )


def plausible(times: Stamps) -> Flags:
    """Mark the times that lie within the accepted years."""
    years = input_limits.YEARS
    return (times >= np.datetime64(str(years.start))) & (times < np.datetime64(str(years.stop)))


def hours(values: Floats) -> Any:
    """Convert hours to time differences, rounded to the second."""
    seconds = np.round(np.clip(values, -1e8, 1e8) * 3600)
    return np.where(
        np.isnan(seconds), np.timedelta64("NaT", "s"), np.nan_to_num(seconds).astype("m8[s]")
    )


def iso(time: Any, naive: bool) -> str:
    """Format a time as ISO text, marked as UTC unless its file had no time zone."""
    return pd.Timestamp(time).strftime("%Y-%m-%dT%H:%M:%S") + ("" if naive else "Z")


def to_utc(wall: Stamps, clock: tzinfo) -> tuple[Stamps, Stamps, Flags]:
    """Convert clock times to UTC: the earlier and the later choice, and where there is none."""
    valid = plausible(wall)

    def convert(times: Stamps, summer: bool) -> Stamps:
        index = pd.DatetimeIndex(times).tz_localize(clock, np.full(len(times), summer), "NaT")
        return index.tz_convert(None).to_numpy().astype("datetime64[us]")

    safe = np.where(valid, wall, NAT)
    one, other = convert(safe, True), convert(safe, False)
    early, late = np.minimum(one, other), np.maximum(one, other)
    skipped = np.isnat(early) & valid
    early[skipped] = late[skipped] = convert(wall[skipped] - 3 * HOUR, True) + 3 * HOUR
    return np.where(valid, early, wall), np.where(valid, late, wall), skipped
