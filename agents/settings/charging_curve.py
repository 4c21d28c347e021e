"""The charging curve, by which a car's charging power falls as its battery fills."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats, Ints

# The median over 293 cars of DC power as a share of each car's peak, at every 5% of charge.
# From chargeprice's Open EV Data (2021), © 2019 Niklas Hösl, MIT licence.
_MEDIAN_DC = (
    0.968, 0.959, 0.963, 0.957, 0.955, 0.955, 0.968, 0.952, 0.943, 0.899, 0.851,
    0.761, 0.704, 0.664, 0.574, 0.520, 0.480, 0.386, 0.297, 0.216, 0.115,
)  # fmt: skip
STAIRS = 20
Points = tuple[tuple[float, float], ...]


class CurveLowerBound(NamedTuple):
    """A lower bound on a charging curve: min(`top`, `start` + `slope` × state of charge)."""

    top: Any
    start: Any
    slope: Any


class ChargingCurve:
    """Power as a share of a car's `taper_kw`, in stairs of 5% of the battery.

    Stairs keep power steady between events, and make the result the same at any length of step.
    The methods take `cars` with arrays under the names of a `Vehicle`'s fields.
    """

    def __init__(self, points: Sequence[tuple[float, float]]) -> None:
        self.edges = np.linspace(0.0, 1.0, STAIRS + 1)
        self.shares = np.interp(self.edges[:-1] + 0.5 / STAIRS, *np.transpose(points))

    def _stair(self, cars: Any, stored_kwh: Floats) -> Ints:
        soc = stored_kwh / np.maximum(cars.battery_kwh, 1e-9)
        return np.minimum((soc * STAIRS + 1e-6).astype(np.intp), STAIRS - 1)

    def power_kw(self, cars: Any, stored_kwh: Floats) -> Floats:
        """Return the highest charging power of each battery at this stored energy."""
        return cars.taper_kw * self.shares[self._stair(cars, stored_kwh)]

    def next_stair_kwh(self, cars: Any, stored_kwh: Floats) -> Floats:
        """Return the stored energy at which each car's power next changes, or infinity."""
        level_kwh = self.edges[self._stair(cars, stored_kwh) + 1] * cars.battery_kwh
        return np.where(np.isfinite(cars.taper_kw), level_kwh, np.inf)

    def _climb(self, cars: Any, from_kwh: Floats, to_kwh: Floats, rating_kw: Floats) -> Any:
        """Return the energy and the power on each stair (rows) for each car (columns)."""
        gain_kwh = np.diff((self.edges[:, None] * cars.battery_kwh).clip(from_kwh, to_kwh), axis=0)
        power_kw = np.minimum(self.shares[:, None] * cars.taper_kw, rating_kw)
        return gain_kwh, np.maximum(power_kw * cars.charge_efficiency, 1e-12)

    def hours(self, cars: Any, from_kwh: Floats, to_kwh: Floats, rating_kw: Floats) -> Floats:
        """Return the time that each car needs from one charge to another, at full power."""
        gain_kwh, power_kw = self._climb(cars, from_kwh, to_kwh, rating_kw)
        return (gain_kwh / power_kw).sum(axis=0)

    def gain_kwh(self, cars: Any, from_kwh: Floats, hours: Any, rating_kw: Floats) -> Floats:
        """Return the energy that each battery gains in some hours at full power."""
        gain_kwh, power_kw = self._climb(cars, from_kwh, np.full(1, np.inf), rating_kw)
        stair_h = gain_kwh / power_kw
        reached_h = stair_h.cumsum(axis=0) - stair_h
        return (power_kw * (hours - reached_h).clip(0, stair_h)).sum(axis=0)

    @cached_property
    def lower_bound(self) -> CurveLowerBound:
        """The tightest lower bound on the curve that has two straight pieces, for planners."""
        lines = [CurveLowerBound(self.shares.min(), self.shares.min(), 0.0)]
        for knee in range(STAIRS - 1):
            top, later = self.shares[: knee + 1].min(), slice(knee + 1, STAIRS)
            slopes = (self.shares[later] - top) / (self.edges[later] - self.edges[knee])
            slope = min(slopes.min(), 0.0)
            lines.append(CurveLowerBound(top, top - slope * self.edges[knee], slope))
        # A line that reached zero would never let a battery fill.
        fills = (line for line in lines if line.start + line.slope >= self.shares.min() / 4)
        return max(fills, key=lambda x: np.minimum(x.top, x.start + x.slope * self.edges).sum())


@lru_cache
def curve_of(points: Points | None) -> ChargingCurve:
    """Return the curve through some (charge, power) shares, or by default the median DC curve."""
    return ChargingCurve(
        points or [(step / STAIRS, share) for step, share in enumerate(_MEDIAN_DC)]
    )
