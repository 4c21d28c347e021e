"""Estimation of the arrival rate on each day of a log, without the sampling noise of its count."""

from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats, Ints

_RATES, _ITERATIONS = 60, 300


class DailyRates(NamedTuple):
    """The arrival rates that could lie behind the counts of some similar days.

    Attributes:
        rates: The candidate rates, in arrivals a day.
        probabilities: For each day, the probability of each rate, given that day's count.
        dispersion: The variance of a count about its rate, as a share of a Poisson count's.
            It is below 1 where the same drivers come day after day.
    """

    rates: Floats
    probabilities: Floats
    dispersion: float

    def draw(self, days: Ints, rng: np.random.Generator) -> Floats:
        """Draw a rate for each of these days, which are given by their position."""
        passed = self.probabilities[days].cumsum(axis=1) < rng.random((len(days), 1))
        return self.rates[np.minimum(passed.sum(axis=1), len(self.rates) - 1)]


def daily_rates(counts: Ints) -> DailyRates:
    """Estimate the rates behind daily counts, by empirical Bayes.

    The model is count ~ Poisson(rate), with each day's rate drawn from one unknown distribution.
    Expectation-maximisation finds the most likely such distribution on a grid of rates. Counts that
    differ only by chance then share one rate, while a holiday or a very busy day keeps its own.
    """
    rates = np.linspace(np.sqrt(counts.min()), np.sqrt(counts.max()), _RATES) ** 2
    log_likelihood = counts[:, None] * np.log(np.maximum(rates, 1e-12)) - rates
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    prior = np.ones(_RATES)
    for _ in range(_ITERATIONS):
        probabilities = likelihood * prior
        probabilities /= probabilities.sum(axis=1, keepdims=True)
        prior = probabilities.mean(axis=0)
    return DailyRates(rates, probabilities, _dispersion(counts))


def _dispersion(counts: Ints) -> float:
    """Estimate the dispersion from the changes between one day and the next.

    For Poisson counts a and b, (a - b)² / (a + b) is nearly χ² with one degree of freedom. The
    largest fifth is left out, because holidays cause it. The rest of a χ² has a mean of 0.438.
    """
    sums = counts[1:] + counts[:-1]
    changes = np.sort(np.diff(counts)[sums > 0] ** 2 / sums[sums > 0])
    if len(changes) < 3:
        return 1.0
    return min(float(changes[: round(0.8 * len(changes))].mean()) / 0.438, 1.0)


def counts_around(rates: Floats, dispersion: float, total: float, rng: np.random.Generator) -> Ints:
    """Draw daily counts that are in proportion to `rates` on average, and add up to `total`."""
    counts = np.maximum(rates + np.sqrt(dispersion) * (rng.poisson(rates) - rates), 0.0)
    counts = next(each for each in (counts, rates, np.ones(len(rates))) if each.any())
    return round_randomly(counts * total / counts.sum(), rng)


def round_randomly(amounts: Floats, rng: np.random.Generator) -> Ints:
    """Round at random, without bias, so that each amount and their sum move by less than one."""
    return np.diff(np.floor(np.cumsum(amounts) + rng.random()), prepend=0).astype(int)
