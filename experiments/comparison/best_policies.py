"""Finding the best policy by a metric, at each point of a sweep."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from ..workers.confidence_intervals import mean_ci95
from .metric_arrays import SHARE, point_name
from .result import Comparison


class BestPolicy(NamedTuple):
    """The best policy at one point.

    Attributes:
        ties: The policies whose difference from the best is not statistically significant.
        share: The share of the energy that it delivers, if another policy delivers clearly more.
    """

    point: str
    policy: str
    mean: float
    ties: list[str]
    share: float | None


def best_policies(study: Comparison, metric: str, highest: bool) -> Iterator[BestPolicy]:
    """Yield the best policy at each point of the sweep that has finished runs."""
    keys = list(study.sweep)
    table = study.table.dropna(subset=metric)
    for values, runs in table.groupby(keys, sort=False) if keys else [((), table)]:
        yield _best_policy(point_name(dict(zip(keys, values, strict=True))), runs, metric, highest)


def tied_with(runs: pd.DataFrame, best: Any) -> list[Any]:
    """Return the columns whose paired difference from `best` is within its 95% interval."""
    leads = {case: mean_ci95((runs[best] - runs[case]).dropna()) for case in runs}
    return [case for case, (lead, ci95) in leads.items() if abs(lead) <= ci95 or abs(lead) < 1e-9]


def _best_policy(point: str, table: pd.DataFrame, metric: str, highest: bool) -> BestPolicy:
    runs = table.pivot_table(metric, "seed", "policy", sort=False)
    best = runs.mean().idxmax() if highest else runs.mean().idxmin()
    ties = [policy for policy in tied_with(runs, best) if policy != best]
    # Delivering less energy improves most metrics, so report it beside the result.
    share = None
    if SHARE in table:  # studies saved by the first release do not have this metric
        shares = table.groupby("policy")[SHARE].mean()
        share = shares[best] if shares[best] < shares.max() - 0.005 else None
    return BestPolicy(point, best, runs[best].mean(), ties, share)
