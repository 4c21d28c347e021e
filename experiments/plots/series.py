"""Meter readings as piecewise constant series, and functions that draw such series."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ...grid.basics.arrays import Floats, interval_of

MOST_INTERVALS = 3100  # a month of quarter hours; a plot cannot resolve more


_POOLS_H = (1 / 60, 0.25, 1, 3, 6, 24, 168)


class MeterSeries:
    """Several lots' readings on common intervals, aggregated if there are more than `most`."""

    def __init__(self, meter: pd.DataFrame, most: int = MOST_INTERVALS) -> None:
        self._lots = dict(list(meter.groupby("lot", sort=False)))
        self._fine_h = self.edges_h = fine_h = np.union1d(meter["start_h"], meter["end_h"])
        self.pool_h = 0.0
        if len(fine_h) > most + 1:
            least_h = (fine_h[-1] - fine_h[0]) / most * 3
            self.pool_h = next((h for h in _POOLS_H if h >= least_h), float(np.ceil(least_h)))
            wanted_h = np.arange(fine_h[0], fine_h[-1], self.pool_h)
            self.edges_h = np.union1d(fine_h[fine_h.searchsorted(wanted_h - 1e-9)], fine_h[-1])
        self._firsts = fine_h.searchsorted(self.edges_h[:-1])

    def _fine(self, column: str, lot: str | None) -> Floats:
        """Sum a column over the lots, before aggregation. Energy is converted to mean power."""
        total = np.zeros(len(self._fine_h) - 1)
        for name, rows in self._lots.items():
            if lot in (None, name):
                values = rows[column].to_numpy()
                if column.endswith("_kwh") and "_per_" not in column:
                    values = values / (rows["end_h"] - rows["start_h"]).to_numpy()
                reading = interval_of(rows["start_h"].to_numpy(), self._fine_h[:-1])
                total += values[reading]
        return total

    def mean(self, column: str, lot: str | None = None) -> Floats:
        """Return the mean in each interval, for one lot or for the sum of all lots."""
        weighted = self._fine(column, lot) * np.diff(self._fine_h)
        return np.add.reduceat(weighted, self._firsts) / np.diff(self.edges_h)

    def peak(self, column: str) -> Floats:
        """Return the highest value in each interval, for the sum of all lots."""
        return np.maximum.reduceat(self._fine(column, None), self._firsts)

    def price(self, column: str) -> Floats:
        """Return the mean price in each interval. All lots have the same price."""
        return self.mean(column, next(iter(self._lots)))


def area(ax: Axes, edges_h: Floats, low: Floats, high: Floats, **look: Any) -> Artist:
    """Fill the area between two piecewise constant series."""
    low, high = np.append(low, low[-1]), np.append(high, high[-1])
    return ax.fill_between(edges_h, low, high, step="post", linewidth=0, **look)


def line(ax: Axes, edges_h: Floats, values: Floats, **look: Any) -> Artist:
    """Draw a piecewise constant series as a line."""
    look.setdefault("linewidth", 1.4 if len(values) < 800 else 0.7)
    return ax.plot(edges_h, np.append(values, values[-1]), drawstyle="steps-post", **look)[0]
