"""A text chart of a series by hour of the day, which reveals a wrong time zone or unit."""

import sys

import numpy as np
import pandas as pd

from ...grid.basics.arrays import Floats

_HEIGHT = 5
_HOUR = pd.Timedelta(hours=1)


def hourly_means(start: pd.Series, end: pd.Series, values: pd.Series, tz: str) -> Floats:
    """Return a series' time-weighted mean in each local hour, or NaN if the hour has no data."""
    edges = pd.date_range(start.iloc[0].floor("h"), end.iloc[-1].ceil("h"), freq="15min")
    times_h = np.column_stack([(time - edges[0]) / _HOUR for time in (start, end)]).ravel()
    length_h = ((end - start) / _HOUR).to_numpy()
    hour = edges[:-1].tz_convert(tz).hour

    def by_hour(amounts: Floats) -> Floats:
        so_far = np.repeat(np.append(0, amounts.cumsum()), 2)[1:-1]
        quarters = np.diff(np.interp(np.arange(len(edges)) / 4, times_h, so_far))
        return np.bincount(hour, quarters, 24).astype(float)

    covered_h = by_hour(length_h)
    return by_hour(length_h * values.to_numpy()) / np.where(covered_h > 1e-9, covered_h, np.nan)


def bar_chart(by_hour: Floats) -> list[str]:
    """Draw a bar for each of 24 hours, with the scale at the left and the hours below."""
    blocks = " ▁▂▃▄▅▆▇█" if "utf" in (sys.stdout.encoding or "").lower() else " ...::::#"
    known = np.isfinite(by_hour)
    low, high = by_hour[known].min(initial=0), by_hour[known].max(initial=0)
    share = np.where(known, (by_hour - low) / (high - low or 1), 0)
    eighths = np.round(share * 8 * _HEIGHT).astype(int)
    scale = {0: f"{low:,.4g}", _HEIGHT - 1: f"{high:,.0f}" if high >= 1000 else f"{high:.3g}"}
    lines = [
        f"{scale.get(row, ''):>9} |"
        + "".join(2 * blocks[n] for n in (eighths - 8 * row).clip(0, 8))
        for row in reversed(range(_HEIGHT))
    ]
    hours = " " * 11 + "".join(f"{hour:<6}" for hour in range(0, 25, 3))
    return [line.rstrip() for line in [*lines, hours]]
