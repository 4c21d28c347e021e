"""Count the customers' sustained and momentary interruptions."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats
from .faults import MOMENTARY_H


class Interruptions(NamedTuple):
    """The number and hours of interruptions for the average customer of each load point."""

    sustained: Floats
    sustained_h: Floats
    momentary: Floats


def count_interruptions(
    edges_h: Sequence[float], dark: Floats, still_dark: Floats | None = None
) -> Interruptions:
    """Count interruptions from the share of customers without supply.

    `dark` has a row for each period and a column for each load point. The customers of a load point
    are always shed in the same order. A customer whom an island supplies and then drops is
    interrupted twice. The share `still_dark` at the last edge has not been restored, so its
    interruption counts as sustained, however short it has been so far.
    """
    last = np.zeros(dark.shape[1]) if still_dark is None else still_dark
    histories = [tuple(history) for history in np.vstack([dark, last]).T.tolist()]
    counts = {history: _count(edges_h, history) for history in set(histories)}
    return Interruptions(*np.array([counts[history] for history in histories]).T)


def _count(edges_h: Sequence[float], shares: Sequence[float]) -> tuple[float, float, float]:
    sustained = sustained_h = momentary = 0.0
    # A stack of groups without supply: the cumulative share, and when each group lost supply.
    layers = [(0.0, 0.0)]
    for time_h, share in zip(edges_h, shares, strict=True):
        since_h = time_h
        while layers[-1][0] > share:
            top, since_h = layers.pop()
            restored = top - max(share, layers[-1][0])
            if time_h - since_h > MOMENTARY_H:
                sustained += restored
                sustained_h += restored * (time_h - since_h)
            else:
                momentary += restored
        if share > layers[-1][0]:
            layers.append((share, since_h))
    for (below, _), (top, since_h) in pairwise(layers):
        sustained += top - below
        sustained_h += (top - below) * (edges_h[-1] - since_h)
    return sustained, sustained_h, momentary
