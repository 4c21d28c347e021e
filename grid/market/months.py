"""The intervals and calendar months into which a bill divides a run."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats
from ..basics.calendar import Calendar, to_ticks
from .tariff import months_since_1970


class Month(NamedTuple):
    """The part of a calendar month that a run covers.

    Attributes:
        serial: Months since January 1970.
        intervals: Its demand intervals.
        days: The number of its days in the run.
        share: Those days as a share of the whole month.
    """

    serial: int
    intervals: slice
    end_h: float
    days: float
    share: float

    @property
    def name(self) -> str:
        return f"{np.datetime64(self.serial, 'M').item():%B %Y}"

    @property
    def number(self) -> int:
        """1 for January, up to 12 for December."""
        return self.serial % 12 + 1


def clock_edges_h(calendar: Calendar, length_h: float) -> Floats:
    """Return the boundaries of equal intervals that are aligned with the local clock."""
    past_h = calendar.clock_h(np.zeros(1))[0] % length_h
    inner_h = to_ticks(
        np.arange(1, (calendar.horizon_h + past_h) / length_h + 1) * length_h - past_h
    )
    end_h = calendar.edges_h[-1]
    return np.concatenate([[0.0], inner_h[(inner_h > 0) & (inner_h < end_h)], [end_h]])


def months_of(calendar: Calendar, edges_h: Floats, clock_s: Floats) -> Iterator[Month]:
    """Yield the months of a run, given its intervals and the local time in the middle of each."""
    serials = np.maximum.accumulate(months_since_1970(clock_s))
    firsts = np.flatnonzero(np.diff(serials, prepend=-1)).tolist()
    for first, stop in pairwise([*firsts, len(serials)]):
        serial = int(serials[first])
        whole = np.diff(np.array([serial, serial + 1], "datetime64[M]").astype("datetime64[D]"))
        days = float(np.diff(calendar.wall_s(edges_h[[first, stop]]))[0]) / 86_400
        share = days / int(whole.astype(int)[0])
        yield Month(serial, slice(first, stop), edges_h.item(stop), days, share)
