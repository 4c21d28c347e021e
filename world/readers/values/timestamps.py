"""Arrays of times: checking their years, moving them to UTC, and writing them out."""

from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from ....grid.basics import input_limits
from ....grid.basics.arrays import Flags, Floats
from .dates import HOUR, NAT, Stamps

_YEAR = np.timedelta64(366, "D")


def stray_time(times: Stamps) -> tuple[int, str] | None:
    """The position of a time whose year cannot be right, and why."""
    if not (sane := plausible(times)).all():
        years = f"{input_limits.YEARS[0]} to {input_limits.YEARS[-1]}"
        return int(np.argmin(sane)), f"is outside the limit of the years {years}"
    if len(times) < 2:
        return None
    order = np.argsort(times, kind="stable")
    gaps = np.diff(times[order])
    at = int(np.argmax(gaps))
    if gaps[at] > input_limits.MAX_SILENCE_YEARS * _YEAR:
        stray = order[at] if at + 1 < len(times) / 2 else order[at + 1]
        limit = input_limits.MAX_SILENCE_YEARS
        return int(stray), f"is {gaps[at] / _YEAR:,.0f} years from the rest (the limit is {limit})"
    if gaps.sum() > input_limits.MAX_SPAN_YEARS * _YEAR:
        return int(
            order[-1]
        ), f"is over the limit of {input_limits.MAX_SPAN_YEARS} years after the first"
    return None


def plausible(times: Stamps) -> Flags:
    """Which times lie within the years that are accepted."""
    first, end = (
        np.datetime64(str(year)) for year in (input_limits.YEARS.start, input_limits.YEARS.stop)
    )
    return (times >= first) & (times < end)


def hours(values: Floats) -> Any:
    """Hours as time differences, to the second."""
    seconds = np.round(np.clip(values, -1e8, 1e8) * 3600)
    return np.where(
        np.isnan(seconds), np.timedelta64("NaT", "s"), np.nan_to_num(seconds).astype("m8[s]")
    )


def iso(time: Any, naive: bool) -> str:
    """An instant as ISO text, in UTC unless its file had no zone."""
    return pd.Timestamp(time).strftime("%Y-%m-%dT%H:%M:%S") + ("" if naive else "Z")


def in_utc(wall: Stamps, clock: tzinfo) -> tuple[Stamps, Stamps, Flags]:
    """The earlier and later instant at which `clock` showed `wall`, and where it never did."""
    sane = plausible(wall)

    def convert(times: Stamps, summer: bool) -> Stamps:
        index = pd.DatetimeIndex(times).tz_localize(clock, np.full(len(times), summer), "NaT")
        return index.tz_convert(None).to_numpy().astype("datetime64[us]")

    safe = np.where(sane, wall, NAT)
    one, other = convert(safe, True), convert(safe, False)
    early, late = np.minimum(one, other), np.maximum(one, other)
    skipped = np.isnat(early) & sane
    early[skipped] = late[skipped] = convert(wall[skipped] - 3 * HOUR, True) + 3 * HOUR
    return np.where(sane, early, wall), np.where(sane, late, wall), skipped
