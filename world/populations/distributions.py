"""Quantities that are either a fixed number or drawn from a distribution."""

import math
from collections import Counter
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Tag, model_validator

from ...grid.basics.arrays import Floats
from ...grid.basics.errors import WarningNote
from ...grid.basics.settings import Settings, setting

_PARAMETERS = {
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sigma"),
    "uniform": ("min", "max"),
    "choice": ("values",),
}


class Distribution(Settings):
    """A random quantity, in the unit of the setting that holds it."""

    kind: Literal["normal", "lognormal", "uniform", "choice"] = setting(
        "normal", "", "The type of distribution."
    )
    mean: float | None = setting(None, "", "The mean of a normal distribution.")
    sd: float | None = setting(None, "", "The standard deviation of a normal distribution.", ge=0)
    median: float | None = setting(None, "", "The median of a log-normal distribution.", gt=0)
    sigma: float | None = setting(
        None, "", "The standard deviation of the logarithm, in a log-normal distribution.", ge=0
    )
    values: tuple[float, ...] | None = setting(
        None, "", "The values that a `choice` selects from.", min_length=1
    )
    weights: tuple[float, ...] | None = setting(
        None, "", "The relative probabilities of `values`. Unset: equal."
    )
    min: float | None = setting(None, "", "The lowest value.")
    max: float | None = setting(None, "", "The highest value.")
    truncate: bool = setting(
        False,
        "",
        "Whether to use a truncated distribution. If false, draws outside `min` and `max` are set "
        "to those limits.",
    )
    round_to: float | None = setting(
        None, "", "Draws are rounded to a multiple of this value.", gt=0
    )
    round_down: bool = setting(
        False, "", "Whether to round down, instead of to the nearest multiple."
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name in _PARAMETERS[self.kind]:
            if getattr(self, name) is None:
                raise ValueError(f"a {self.kind} distribution needs {name}.")
        for name in ("mean", "sd", "median", "sigma", "values"):
            if getattr(self, name) is not None and name not in _PARAMETERS[self.kind]:
                kind = next(kind for kind, names in _PARAMETERS.items() if name in names)
                raise ValueError(
                    f'a {self.kind} distribution takes no {name}. For that, set kind = "{kind}".'
                )
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min {self.min:g} is above max {self.max:g}.")
        if (weights := self.weights) is not None and (
            len(weights) != len(self.values or ()) or np.min(weights) < 0 or not sum(weights)
        ):
            raise ValueError("weights needs one non-negative number for each of the values.")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        """`min` and `max`, infinite where they are unset."""
        low = -math.inf if self.min is None else self.min
        return low, math.inf if self.max is None else self.max

    @property
    def _log_bounds(self) -> list[float]:
        return [math.log(end) if end > 0 else -math.inf for end in self.bounds]

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Draw `size` independent values."""
        low, high = self.bounds
        if self.kind == "uniform":
            drawn = rng.uniform(low, high, size)
        elif self.values:
            weights = np.array(self.weights or np.ones(len(self.values)))
            drawn = rng.choice(self.values, size, p=weights / weights.sum())
        elif self.median:
            logs = self._log_bounds
            drawn = np.exp(self._normal(rng, size, math.log(self.median), self.sigma, *logs))
        else:
            drawn = self._normal(rng, size, self.mean or 0.0, self.sd, low, high)
        drawn = drawn.clip(low, high)
        if self.round_to:
            rounded = np.floor if self.round_down else np.round
            drawn = rounded(drawn / self.round_to) * self.round_to
        return drawn

    def clipped_share(self) -> float:
        """Return the probability that a draw is clipped to `min` or `max`."""
        low, high = self.bounds
        if self.values:
            outside = [not low <= value <= high for value in self.values]
            return float(np.average(outside, weights=self.weights))
        if self.kind == "uniform" or (self.truncate and (self.sd or self.sigma)):
            return 0.0
        if self.median:
            low, high = self._log_bounds
        centre = math.log(self.median) if self.median else self.mean or 0.0
        if not (spread := self.sd or self.sigma):
            return float(not low <= centre <= high)
        normal = NormalDist(centre, spread)
        return normal.cdf(low) + 1 - normal.cdf(high)

    def _normal(
        self, rng: np.random.Generator, size: int, mean: float, sd: float | None, *ends: float
    ) -> Floats:
        if not (self.truncate and sd and ends[0] < ends[1]):
            return mean + (sd or 0.0) * rng.standard_normal(size)
        from scipy.stats import truncnorm

        low, high = ((end - mean) / sd for end in ends)
        return truncnorm.ppf(rng.random(size), low, high, mean, sd)


def _form(value: Any) -> str:
    return "[random]" if isinstance(value, dict | Distribution) else "[fixed]"


Quantity = Annotated[
    Annotated[float, Tag("[fixed]")] | Annotated[Distribution, Tag("[random]")],
    Discriminator(_form),
]


def draw(quantity: float | Distribution, rng: np.random.Generator, size: int) -> Floats:
    """Draw `size` values of a quantity."""
    if isinstance(quantity, Distribution):
        return quantity.draw(rng, size)
    return np.full(size, float(quantity))


def minimum_of(quantity: float | Distribution) -> float:
    """Return the smallest value that a quantity can take."""
    if not isinstance(quantity, Distribution):
        return quantity
    least = min(quantity.values) if quantity.values else 0.0 if quantity.median else -math.inf
    return max(least, quantity.bounds[0])


def median_of(quantity: float | Distribution) -> float:
    """Return a quantity's median, estimated from a fixed sample if it is not a parameter."""
    if not isinstance(quantity, Distribution):
        return quantity
    centre = quantity.mean if quantity.median is None else quantity.median
    if centre is None:
        return float(np.median(quantity.draw(np.random.default_rng(0), 999)))
    return min(max(centre, minimum_of(quantity)), quantity.bounds[1])


def parameters_of(quantity: float | Distribution) -> list[float]:
    """Return a quantity's parameters of location and spread that are in its own unit."""
    if not isinstance(quantity, Distribution):
        return [quantity]
    if quantity.kind == "uniform":
        return [(minimum_of(quantity) + (quantity.max or 0.0)) / 2]
    numbers = (quantity.mean, quantity.median, quantity.sd, *(quantity.values or ()))
    return [number for number in numbers if number is not None]


class ClippedCounts(Counter[str]):
    """The number of impossible draws that were clipped, by the reason."""

    def clip(self, what: str, values: Floats, low: Floats | float, high: Floats | float) -> Floats:
        """Clip `values` to their bounds, and count those that were outside."""
        clipped = values.clip(low, high)
        self[what] += int((np.abs(clipped - values) > 1e-9).sum())
        return clipped

    def notes(self, visits: int) -> list[str]:
        """Return one note that lists all the counts, if any value was clipped."""
        parts = [f"{count:,} {what}" for what, count in self.items() if count]
        if not parts:
            return []
        text = (
            f"Among {visits:,} visits, some random draws were impossible and were set to the "
            f"nearest possible value: {'; '.join(parts)}."
        )
        return [WarningNote(text) if max(self.values()) > visits / 4 else text]
