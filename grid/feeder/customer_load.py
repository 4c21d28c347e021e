"""The load of a feeder's customers, hour by hour."""

from collections.abc import Sequence
from math import floor, lcm

import numpy as np

from ..basics.arrays import Floats, Ints
from .equipment import LoadPoint


class CustomerLoad:
    """The hourly load of each load point. Times are hours since the load shapes' first midnight.

    Load points mostly share a few shapes, so each distinct shape is kept once.
    """

    def __init__(self, loads: Sequence[LoadPoint]) -> None:
        distinct: dict[tuple[float, ...], int] = {}
        self.average_kw = np.array([load.average_kw for load in loads], dtype=float)
        self._shape_of = np.array([distinct.setdefault(x.shape, len(distinct)) for x in loads], int)
        self._shapes = [np.array(shape) / np.mean(shape) for shape in distinct]
        self._sums = [np.concatenate([[0.0], np.cumsum(shape)]) for shape in self._shapes]
        self.period_h = max((len(shape) for shape in self._shapes), default=1)

    def load_kw(self, time_h: float) -> Floats:
        """Return the load of each load point at `time_h`."""
        hour = floor(time_h)
        factors = np.array([shape[hour % len(shape)] for shape in self._shapes])
        return self.average_kw * factors[self._shape_of]

    def factors(self, hours: Ints) -> Floats:
        """Return each load point's load (columns) in some hours, as a multiple of its average."""
        by_shape = np.array([shape[hours % len(shape)] for shape in self._shapes])
        return by_shape.reshape(len(self._shapes), len(hours)).T[:, self._shape_of]

    @property
    def peak_hour(self) -> int:
        """The first hour in which the whole feeder's load is highest."""
        return int((self.factors(np.arange(self.period_h)) * self.average_kw).sum(axis=1).argmax())

    def typical_kw(self, hours: int) -> Floats:
        """Return the mean load in each hour (rows) of a cycle of `hours`, such as one day."""
        cycles = [np.resize(x, lcm(len(x), hours)).reshape(-1, hours) for x in self._shapes]
        factors = np.array([cycle.mean(axis=0) for cycle in cycles])
        return self.average_kw * factors[self._shape_of].T

    def energy_kwh(self, share: Floats, start_h: Floats | float, end_h: Floats | float) -> Floats:
        """Return the energy used by `share` of each load point's customers, in each period."""
        weights = np.bincount(self._shape_of, share * self.average_kw, len(self._shapes))
        total = np.zeros(np.shape(start_h))
        for index in np.flatnonzero(weights).tolist():
            total += weights[index] * (self._used(index, end_h) - self._used(index, start_h))
        return total

    def _used(self, index: int, time_h: Floats | float) -> Floats:
        """Integrate a load shape from 0 to `time_h`."""
        shape = self._shapes[index]
        hours = np.floor(time_h).astype(int)
        hour = hours % len(shape)
        return hours - hour + self._sums[index][hour] + (time_h - hours) * shape[hour]
