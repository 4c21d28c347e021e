"""The types of arrays, and a few operations that NumPy lacks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]


def weighted_sum(values: ArrayLike, weights: Floats) -> Floats:
    """`values @ weights`, without BLAS.

    BLAS shares a long sum among its threads, which changes the order of the additions. A study's
    workers have one thread and the main process has many, so their results would differ.
    """
    total: Floats = np.multiply(values, weights).sum(axis=-1)
    return total


def expand_ranges(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """For runs of consecutive numbers: which run each member belongs to, and its number."""
    run = np.repeat(np.arange(len(count)), count)
    return run, first[run] + np.arange(len(run)) - (count.cumsum() - count)[run]


def interval_of(edges: Floats, values: Any) -> Any:
    """The interval between rising edges that each value is in. An edge starts its interval."""
    return edges.searchsorted(values, "right") - 1
