"""The results of a study: every run, the means, and the paired differences."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ...grid.basics.arrays import Floats
from ...grid.basics.errors import warnings_first
from ...world.outputs.notebook_html import blocks_html
from ..workers.confidence_intervals import mean_ci95
from .metric_arrays import MetricArrays, label, points_of
from .overview import heading, overview
from .study_folder import read_rows, read_study

SHARED_METRICS = ("profit", "energy_margin")
# A policy, a metric, its mean and the half-width of the 95% interval.
Estimate = tuple[str, str, float, float]
_Values = Mapping[str, Floats]  # each metric by policy and seed


class Comparison:
    """The results of policies that were run with the same seeds, at each point of a sweep.

    Attributes:
        name: The scenario's name.
        currency: The symbol of all amounts.
        policies: The policies' names. The first is the baseline for differences.
        sweep: The values of each swept setting, as they appear in the tables.
        runs: The number of seeds, counted from `seed`.
        metrics: The dotted keys of the runs' summaries.
        notes: The runs' notes, with each kind listed once.
        warnings: The notes about assumptions that change a result.
    """

    def __init__(self, study: Mapping[str, Any], findings: MetricArrays) -> None:
        self.name: str = study["name"]
        self.currency: str = study["currency"]
        self.policies: list[str] = list(study["policies"])
        self.sweep = {key: list(map(label, values)) for key, values in study["sweep"].items()}
        self.runs: int = study["runs"]
        self.seed: int = study["seed"]
        messages = warnings_first(findings.notes())
        self.notes, self.warnings = messages["notes"], messages["warnings"]
        self._optimum: str | None = study["optimum"]
        self._arrays, self._values = findings, findings.values()
        self.metrics = list(self._values)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Open a stored study, finished or not. Nothing in the folder is executed."""
        study = read_study(Path(folder))
        findings = MetricArrays(study)
        read_rows(Path(folder), findings.add)
        return cls(study, findings)

    def __repr__(self) -> str:
        swept = f", sweeping {', '.join(self.sweep)}" if self.sweep else ""
        return (
            f"<Comparison of {', '.join(self.policies)} in {self.name!r}{swept}: {self.runs} runs>"
        )

    def _repr_html_(self) -> str:
        summary = self.to_dict()
        return blocks_html(heading(summary), overview(summary), self.notes, self.warnings)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each run: the swept settings, `policy`, `seed`, and a column per metric."""
        return self._arrays.table()

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The means: swept settings, `policy`, `metric`, `mean` and the 95% half-width `ci95`."""
        return self._frame(self._means)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Each later policy minus the first, paired by seed. The columns are as in `summary`."""
        return self._frame(self._differences)

    @cached_property
    def sweep_differences(self) -> pd.DataFrame:
        """Each later value of a swept `setting` minus its first value, in the form of `summary`.

        The runs are paired seed by seed, under the same policy and the same other settings.
        """
        rows = [
            (*point.values(), key, *estimate)
            for position, point in enumerate(points_of(self.sweep))
            for key, paired in self._differences_from_first_values(position)
            for estimate in self._means(paired)
        ]
        columns = [*self.sweep, "setting", "policy", "metric", "mean", "ci95"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def shares(self) -> pd.DataFrame:
        """Profit and energy margin as shares of `oracle`'s, if it ran, in the form of `summary`.

        A share is a ratio of means, and is NaN unless the optimum is positive.
        """
        return self._frame(self._shares)

    def to_dict(self) -> dict[str, Any]:
        """Return what `compare --json` prints. The top-level figures average a sweep's points."""
        pooled = {metric: _over_points(array) for metric, array in self._values.items()}
        points = [{"settings": point, **self._nested(values)} for point, values in self._points()]
        for position, point in enumerate(points):
            point["sweep_differences"] = {
                key: _by_policy(self._means(paired))
                for key, paired in self._differences_from_first_values(position)
            }
        return {
            "scenario": self.name,
            "currency": self.currency,
            "runs": self.runs,
            "seed": self.seed,
            "baseline": self.policies[0],
            **self._nested(pooled),
            **({"sweep": points} if self.sweep else {}),
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def _points(self) -> Iterator[tuple[dict[str, Any], _Values]]:
        for position, point in enumerate(points_of(self.sweep)):
            yield point, {metric: array[position] for metric, array in self._values.items()}

    def _differences_from_first_values(self, position: int) -> Iterator[tuple[str, _Values]]:
        """For each swept setting, yield a point's runs minus those at the setting's first value."""
        stride = math.prod(map(len, self.sweep.values()))
        for key, values in self.sweep.items():
            stride //= len(values)  # the number of points from one of its values to the next
            if steps := position // stride % len(values):
                first = position - steps * stride
                yield (
                    key,
                    {name: runs[position] - runs[first] for name, runs in self._values.items()},
                )

    def _frame(self, estimates: Callable[[_Values], Iterator[Estimate]]) -> pd.DataFrame:
        rows = [
            (*point.values(), *estimate)
            for point, values in self._points()
            for estimate in estimates(values)
        ]
        return pd.DataFrame(rows, columns=[*self.sweep, "policy", "metric", "mean", "ci95"])

    def _nested(self, values: _Values) -> dict[str, Any]:
        kinds = {"policies": self._means, "differences": self._differences, "shares": self._shares}
        return {kind: _by_policy(estimates(values)) for kind, estimates in kinds.items()}

    def _means(self, values: _Values) -> Iterator[Estimate]:
        for position, policy in enumerate(self.policies):
            for metric, array in values.items():
                if len(sample := array[position][~np.isnan(array[position])]):
                    yield policy, metric, *mean_ci95(sample)

    def _differences(self, values: _Values) -> Iterator[Estimate]:
        paired = {metric: array - array[0] for metric, array in values.items()}
        return (estimate for estimate in self._means(paired) if estimate[0] != self.policies[0])

    def _shares(self, values: _Values) -> Iterator[Estimate]:
        if self._optimum is not None and values:
            best = self.policies.index(self._optimum)
            for position, policy in enumerate(self.policies):
                for metric in SHARED_METRICS:
                    yield policy, metric, *_ratio(values[metric][position], values[metric][best])


def _by_policy(estimates: Iterator[Estimate]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for policy, metric, mean, ci95 in estimates:
        nested.setdefault(policy, {})[metric] = {"mean": mean, "ci95": ci95}
    return nested


def _over_points(array: Floats) -> Floats:
    """Average over a sweep's points. Seeds stay separate, because only they are independent."""
    counts = (~np.isnan(array)).sum(axis=0)
    return np.nansum(array, axis=0) / np.where(counts, counts, np.nan)


def _ratio(top: Floats, bottom: Floats) -> tuple[float, float]:
    """Return the ratio R = mean(top) / mean(bottom) of paired samples, and its 95% half-width.

    By the delta method, the half-width is that of (top − R · bottom), divided by mean(bottom).
    """
    both = ~np.isnan(top + bottom)
    top, bottom = top[both], bottom[both]
    if not both.any() or bottom.mean() <= 1e-9:
        return math.nan, math.nan
    ratio = float(top.mean() / bottom.mean())
    return ratio, mean_ci95(top - ratio * bottom)[1] / float(bottom.mean())
