"""The battery or solar array with the lowest yearly cost."""

import math
from typing import Any

import numpy as np

from ...grid.basics.errors import Caveat, InputError
from ..findings.intervals import mean_ci95
from ..findings.sizes import DIMENSIONS
from .searches import Scale, cheapest
from .trials import Trials, share_of


class CheapestSize:
    """The cost is the bill, the energy that drivers lack, and an annuity on the capital."""

    def __init__(
        self,
        trials: Trials,
        deliver: float | None,
        cost: float | None,
        years: float | None,
        interest: float,
        notes: list[str],
    ) -> None:
        usual, inputs = DIMENSIONS[trials.what], trials.inputs
        price, years = cost or usual.cost, years or usual.years
        yearly_share = interest / (1 - (1 + interest) ** -years) if interest else 1 / years
        self._trials, self._deliver = trials, deliver
        self._capital = price * yearly_share * len(inputs.sites)
        self._runs_a_year = 8760 / inputs.calendar.horizon_h
        terms = f"{price:,g} for each {usual.unit}, paid off over {years:g} years"
        terms += f" at {100 * interest:g}%"
        notes.append(
            f"Capital: {terms}."
            if cost
            else Caveat(f"Capital is assumed: {terms}. Give your own with --cost.")
        )
        if self._runs_a_year > 1.1:
            days = inputs.calendar.horizon_h / 24
            notes.append(
                Caveat(f"A year is taken to be like these {days:.3g} days, with no other season.")
            )
        if trials.what == "solar" and not inputs.sites[0].solar.kwp:  # type: ignore[union-attr]
            notes.append(
                "The array's size is its highest output in the run, which is below its rating."
            )
        notes.append(
            "Energy that drivers lack costs the run's highest price, so serving less never pays."
        )

    def best(self, page: bool) -> tuple[dict[str, Any], None]:
        """The size with its interval: the sizes whose cost is not told apart from its."""
        trials = self._trials
        peak_kw = max(run.summary["peak_import_kw"] for run in trials.at(0.0))
        first = peak_kw / len(trials.inputs.sites)
        value = cheapest(self._mean_cost, max(first / 2, 1.0), Scale(whole=False))
        if self._mean_cost(value) == math.inf:
            return {"value": None}, None
        if value > 500 * max(first, 2.0):
            raise InputError(
                "the larger it is, the more it earns. Limit what may be exported, as in "
                "--set lots.export_limit_kw=100, or give the export rate, prices.sell_per_kwh."
            )
        best: dict[str, Any] = {"value": value}
        if len(trials.at(value)) > 1:
            gaps = {
                other: mean_ci95(self._costs(other) - self._costs(value)) for other in trials.done
            }
            alike = [
                other
                for other, (mean, half) in gaps.items()
                if mean <= half and self._mean_cost(other) < math.inf
            ]
            best |= {"low": min(alike), "high": max(alike)}
        return best, None

    def _costs(self, value: float) -> Any:
        price = self._trials.inputs.market.with_levies().refill_per_kwh
        summaries = [run.summary for run in self._trials.at(value)]
        costs = [s["bill"]["total"] + s["energy_kwh"]["unmet"] * price for s in summaries]
        return np.array(costs) * self._runs_a_year + self._capital * value

    def _mean_cost(self, value: float) -> float:
        if self._deliver and share_of(self._trials.at(value)) < self._deliver:
            return math.inf
        return float(self._costs(value).mean())

    def figures(self, value: float) -> dict[str, float]:
        return {"yearly_cost": float(self._costs(value).mean())}
