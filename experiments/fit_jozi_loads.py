"""Fit the shares of Jozi's Table 6 load on A, B and C, which the paper does not give.

python experiments/fit_jozi_loads.py
"""

from scipy.optimize import brentq

from parkwatt.experiments.papers.jozi.reliability import NO_V2G, TABLE_7, hourly_of, lot_day
from parkwatt.grid import analyse
from parkwatt.grid.feeder.published_feeders import ABC_SHARES, abc
from parkwatt.world import run
from parkwatt.world.inputs.reading import read_inputs


def fit_shares(runs: int = 100) -> tuple[float, float, float]:
    """Fit A's share to the ENS with no lot, and then C's share to strategy 3's SAIDI."""
    inputs = read_inputs("jozi")
    days = [lot_day(run(inputs, "jozi-3", seed=seed)) for seed in range(runs)]

    def ens_error(a: float) -> float:
        # B and C have equal outage times, so their split of the remaining load does not matter.
        return analyse(abc((a, 0, 1 - a))).ens_kwh - TABLE_7[NO_V2G][3]

    def saidi_error(c: float) -> float:
        return hourly_of(abc((a, 1 - a - c, c)), days).mean().saidi - TABLE_7["Strategy 3"][1]

    a = brentq(ens_error, 0, 1)
    c = brentq(saidi_error, 0.05, 0.95 - a)
    return a, 1 - a - c, c


if __name__ == "__main__":
    for name, fitted, used in zip("ABC", fit_shares(), ABC_SHARES, strict=True):
        print(f"{name}: fitted {fitted:.3f}, in use {used:.2f}")
