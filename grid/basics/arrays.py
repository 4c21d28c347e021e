"""Array type aliases, and a few operations that NumPy does not have."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]


def weighted_sum(values: ArrayLike, weights: Floats) -> Floats:
    """Return `values @ weights`, computed without BLAS.

    BLAS shares a long sum among its threads, which changes the order of the additions. A study's
    workers have one thread and the main process has many, so their results would differ.
    """
    total: Floats = np.multiply(values, weights).sum(axis=-1)
    return total


def expand_ranges(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """Expand ranges of `count` integers from `first`. Return each member's range and value."""
    run = np.repeat(np.arange(len(count)), count)
    return run, first[run] + np.arange(len(run)) - (count.cumsum() - count)[run]


def interval_of(edges: Floats, values: Any) -> Any:
    """Return the index i for each value such that edges[i] <= value < edges[i + 1]."""
    return edges.searchsorted(values, "right") - 1
