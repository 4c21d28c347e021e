"""Sums that come out the same to the last digit, however many threads a process has."""

import numpy as np
from numpy.typing import ArrayLike

from .prices import Floats


def weighted_sum(values: ArrayLike, weights: Floats) -> Floats:
    """`values @ weights`, without BLAS.

    BLAS shares a long sum among its threads, which changes the order of the additions. A study's
    workers have one thread and the main process has many, so their results would differ.
    """
    total: Floats = np.multiply(values, weights).sum(axis=-1)
    return total
