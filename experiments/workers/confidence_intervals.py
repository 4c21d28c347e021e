"""Confidence intervals over replications."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


def mean_ci95(values: ArrayLike) -> tuple[float, float]:
    """Return the mean and the half-width of its 95% confidence interval.

    The half-width is t(0.975, n − 1) · s / √n, with Student's t and the sample standard deviation
    s. It is NaN for a single value.
    """
    sample = np.asarray(values, dtype=float).ravel()
    count = len(sample)
    if count < 2:
        return (float(sample[0]) if count else math.nan), math.nan
    if (sample == sample[0]).all():  # summing would leave rounding noise in both
        return float(sample[0]), 0.0
    error = sample.std(ddof=1) / math.sqrt(count)
    return float(sample.mean()), float(stdtrit(count - 1, 0.975) * error)
