"""Vehicle presence curves: how many cars are parked in each hour of a day."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...grid.basics.arrays import Floats, interval_of
from ...grid.basics.errors import InputError

SHAPE_SPACES = 50
# These curves are made up, not measured. The last three each total 450 car-hours, so they differ
# only in timing.
# fmt: off
SHAPES = {
    "weekday": (
        3, 2, 2, 2, 2, 3, 6, 12, 22, 31, 37, 42, 46, 45, 40, 37, 36, 38, 42, 41, 34, 24, 13, 6,
    ),
    "weekend": (
        6, 4, 3, 2, 2, 2, 3, 5, 9, 16, 25, 33, 39, 41, 39, 35, 32, 32, 35, 36, 31, 23, 15, 9,
    ),
    "restaurant": (
        2, 1, 0, 0, 0, 0, 1, 4, 8, 10, 14, 28, 44, 42, 26, 16, 18, 30, 44, 49, 46, 36, 22, 9,
    ),
    "cinema": (
        14, 4, 0, 0, 0, 0, 0, 0, 0, 2, 6, 12, 18, 24, 29, 32, 34, 38, 44, 49, 50, 44, 32, 18,
    ),
    "office": (
        1, 1, 1, 1, 1, 2, 7, 20, 38, 47, 49, 48, 43, 45, 47, 43, 30, 14, 5, 3, 1, 1, 1, 1,
    ),
}
# A longer gap in a file is treated as a closed car park, not as missed counts.
LONGEST_GAP_H = 3


def mean_day(
    table: pd.DataFrame, weekdays: Sequence[str], spaces: int | None, file: str
) -> tuple[Floats, list[str]]:
    """Return the mean count in each hour of the day, scaled to `spaces`, with notes."""
    # A count stamped 07:59:42 is the one of 08:00.
    table = table.assign(time=table["time"].dt.round("min"))
    if weekdays:
        names = table["time"].dt.day_name().str[:3].str.lower()
        if (table := table[names.isin(weekdays)]).empty:
            raise InputError(
                f"{file}: no counts fall on {', '.join(weekdays)}, only on "
                f"{', '.join(names.unique())}. Choose other days, or take all with "
                "--set population.weekdays=none."
            )
    hourly = table.groupby(table["time"].dt.floor("h"))[["count", "capacity"]].mean()
    counts, which = hourly["count"], f" ({', '.join(weekdays)})" if weekdays else ""
    days = hourly.index.normalize().nunique()
    notes = [f"the presence curve is the mean of {days:,} day{'s' * (days > 1)}{which}"]
    if spaces is not None:
        capacity = hourly["capacity"].ffill().bfill()
        size = f"a capacity of {capacity.max():,.0f}"
        if capacity.isna().all():
            capacity = max(table["count"].max(), 1.0)
            size = f"the highest count, {capacity:,.0f},"
        counts = counts * spaces / capacity
        notes.append(f"{size} is scaled to {spaces:,} spaces")
    curve, filled = _whole_day(counts.groupby(counts.index.hour).mean())
    return curve, [f"occupancy: {note}" for note in [*notes, *filled]]


def _whole_day(counts: pd.Series) -> tuple[Floats, list[str]]:
    """Return the counts for all 24 hours, with the missing hours filled in."""
    counted, hours = counts.index.to_numpy(), np.arange(24)
    around = np.concatenate([counted[-1:] - 24, counted, counted[:1] + 24])
    gap_h = (np.diff(around) - 1)[interval_of(around, hours)]
    missing = ~np.isin(hours, counted)
    closed = missing & (gap_h > LONGEST_GAP_H)
    curve = np.where(closed, 0.0, np.interp(hours, counted, counts.to_numpy(), period=24))
    return curve, [
        f"these hours of the day have no counts and are {how}: "
f"{', '.join(map(str, hours[which]))}"
        for how, which in (("taken as empty", closed), ("interpolated", missing & ~closed))
        if which.any()
    ]
