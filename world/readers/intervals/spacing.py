"""Infer the length of each interval from the spacing of the rows."""

from typing import Any

import numpy as np
import pandas as pd

from ....grid.basics.arrays import Ints
from ..columns.report import RowFilter
from ..values.dates import DAY, HOUR, Stamps

_MINUTE = HOUR // 60


def complete_intervals(
    start: Stamps, end: Stamps, rows: Ints, ending: bool, row_filter: RowFilter
) -> tuple[Stamps, Stamps]:
    """Return the start and end of `rows`. A missing one is inferred from the rows' spacing."""
    start, end = start[rows], end[rows]
    times, position = np.unique(end if ending else start, return_inverse=True)
    steps = np.diff(times)
    lengths, regular = _lengths(steps[::-1] if ending else steps)
    length = (lengths[::-1] if ending else lengths)[position]
    if ending:
        return end - length, end
    wrong = np.zeros(len(row_filter.keep), dtype=bool)
    # An end far beyond the spacing of all the other rows is a mistyped date.
    given = end - start
    too_long = regular & (given > length + DAY) & ((given == length).mean() > 0.5)
    wrong[rows] = (end <= start) | too_long | (given > 3660 * DAY)
    row_filter.note_rows(
        wrong, "An impossible end time is replaced, using the spacing of the rows."
    )
    if np.isnat(end).any() and not regular:
        row_filter.report.assume(
            "The file has no end times and no regular spacing, so each value applies until the "
            f"next row. The last value applies for {lengths[-1] / HOUR:g} h."
        )
    # An interval that ends at 00:59 or 00:59:59 runs until 01:00.
    short = (given < length) & (given >= length - _MINUTE) & (length > _MINUTE)
    return start, np.where(np.isnat(end) | wrong[rows] | short, start + length, end)


def _lengths(steps: Any) -> tuple[Any, bool]:
    """Return the interval lengths for times that are `steps` apart, and whether they are regular.

    In a regular series a longer step is a gap. The spacing may change, as markets did when they
    went from hours to quarter hours.
    """
    if not len(steps):
        return np.array([HOUR]), False
    values, counts = np.unique(steps, return_counts=True)
    usual = values[counts.argmax()]
    if usual > HOUR and (usual != DAY or counts.max() < len(steps) / 2):
        last = steps[-1] if steps[-1] < 28 * DAY else max(steps[-1], 31 * DAY)
        return np.append(steps, last), False
    if usual == DAY:
        return np.append(np.where(steps <= DAY + HOUR, steps, DAY), DAY), True
    if counts.max() < len(steps) / 3:
        return np.append(steps, steps[-1]), False
    run = np.cumsum(np.append(True, steps[1:] != steps[:-1]))
    repeats = np.bincount(run)[run] + (steps == HOUR)
    steady = (steps <= HOUR) & ((repeats >= 3) | (steps == usual))
    spacing = pd.Series(steps).where(steady).ffill().bfill().to_numpy()
    # A logger's clock wanders, so a step that is only a little long leaves no gap.
    return np.append(
        np.where(steps < 1.5 * spacing, steps, spacing), min(spacing[-1], steps[-1])
    ), True
