"""The fitted distributions of arrival time, stay and energy for each type of site."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.optimize import minimize_scalar

from ...grid.basics.arrays import Flags, Floats, weighted_sum

FILE = Path(__file__).parent / "builtin" / "site_distributions.toml"
MAX_DEVIATIONS = 2.5
"""Draws are clipped at this many standard deviations, or some stays would last for weeks."""
MAX_TILT = 2.0
"""Beyond this, one component would take nearly all the sessions."""


class SessionMixture(NamedTuple):
    """A Gaussian mixture over a session's hour of arrival, log of its stay, and root of its energy.

    The stay is in hours. The energy is a multiple of its site's mean, so that sites can be pooled.

    Attributes:
        shares: The share of the sessions in each component.
        means: A row of three means for each component.
        factors: The Cholesky factor of each component's covariance.
    """

    shares: Floats
    means: Floats
    factors: Floats

    @classmethod
    def of(cls, components: list[dict[str, Any]]) -> Self:
        """Read the tables that `experiments/fit_site_types.py` writes."""
        keys = ("share", "mean", "factor")
        shares, means, factors = (np.array([part[key] for part in components]) for key in keys)
        return cls(shares / shares.sum(), means, factors)

    def tilted(self, tilt: float) -> tuple[Self, float]:
        """Reweight each component by (median stay)^tilt. Also return the mean weight."""
        weights = self.shares * np.exp(tilt * self.means[:, 1])
        return self._replace(shares=weights / weights.sum()), float(weights.sum())

    @property
    def mean_stay_h(self) -> float:
        """The mean of the log-normal stays."""
        variances = (self.factors[:, 1] ** 2).sum(axis=1)
        return float(weighted_sum(np.exp(self.means[:, 1] + variances / 2), self.shares))

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw sessions as three rows: the hour of arrival, the stay, and the relative energy."""
        part = rng.choice(len(self.shares), size, p=self.shares)
        noise = rng.standard_normal((size, 3)).clip(-MAX_DEVIATIONS, MAX_DEVIATIONS)
        values = self.means[part] + np.einsum("nij,nj->ni", self.factors[part], noise)
        return np.array([values[:, 0] % 24, np.exp(values[:, 1]), values[:, 2] ** 2])


class SiteDistributions(NamedTuple):
    """The fitted parameters of one type of site.

    Attributes:
        sources: The logs that it was fitted to.
        week: The arrivals on each day from Monday, as multiples of the mean over all days.
        daily_variation: The coefficient of variation of the daily arrival rate.
    """

    sources: str
    mean_kwh: float
    mean_stay_h: float
    week: Floats
    daily_variation: float
    weekday: SessionMixture
    weekend: SessionMixture

    @classmethod
    def of(cls, table: dict[str, Any]) -> Self:
        """Read one type's table."""
        mixtures = {key: SessionMixture.of(table[key]) for key in ("weekday", "weekend")}
        values: dict[str, Any] = table | mixtures
        return cls(**values | {"week": np.array(table["week"]) / np.mean(table["week"])})

    def with_stays_near(self, mean_stay_h: float) -> Self:
        """Favour the components with long or short stays, by exponential tilting.

        Sites with longer stays have more of the drivers who stay long, and those come at other
        times. So an office with long stays gets more early arrivals, and fewer at the weekend.
        """

        def error(tilt: float) -> float:
            shape = self._tilted(tilt)
            weekend = shape.week[5:].sum() / 7
            stay_h = weekend * shape.weekend.mean_stay_h + (1 - weekend) * shape.weekday.mean_stay_h
            return abs(stay_h - mean_stay_h)

        return self._tilted(minimize_scalar(error, bounds=(-MAX_TILT, MAX_TILT)).x)

    def _tilted(self, tilt: float) -> Self:
        weekday, weekday_weight = self.weekday.tilted(tilt)
        weekend, weekend_weight = self.weekend.tilted(tilt)
        week = self.week * np.repeat([weekday_weight, weekend_weight], [5, 2])
        return self._replace(week=week / week.mean(), weekday=weekday, weekend=weekend)

    def sessions(self, on_weekend: Flags, rng: np.random.Generator) -> Floats:
        """Draw a session for each flag, as `SessionMixture.draw` does."""
        drawn = np.empty((3, len(on_weekend)))
        for mixture, rows in ((self.weekday, ~on_weekend), (self.weekend, on_weekend)):
            drawn[:, rows] = mixture.draw(int(rows.sum()), rng)
        return drawn


@cache
def fitted_site_types() -> dict[str, SiteDistributions]:
    """Return the built-in types by name."""
    tables = tomllib.loads(FILE.read_text("utf-8"))
    return {name: SiteDistributions.of(table) for name, table in tables.items()}
