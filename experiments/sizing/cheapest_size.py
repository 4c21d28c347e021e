"""Search for the battery or solar array with the lowest yearly cost."""

import math
from typing import Any

from ...grid.basics.errors import InputError, WarningNote
from ...world.inputs.run_inputs import Inputs
from ...world.scenario.costs import Costs
from ..costs.cash_flow import annuity_factor
from ..costs.equipment import EquipmentSizes, mean_solar_share, unit_battery
from ..costs.purchases import yearly_unit_prices
from ..workers.confidence_intervals import mean_ci95
from .baseline_limit import TrialsAtSmallestLimit, running_costs
from .result import DIMENSIONS
from .searches import SearchGrid, cheapest
from .trials import Trials, battery_hours, delivered_share


def yearly_price(
    inputs: Inputs, what: str, cost: float | None, years: float | None, interest: float | None
) -> tuple[float, str]:
    """Return what one kWh of battery or kW of solar costs a year, and a note on the terms.

    `cost` is the whole price. Without it, the price is that of `[costs]`, with upkeep and wear.
    """
    costs, unit = inputs.scenario.costs, DIMENSIONS[what].unit
    years = years or getattr(costs, f"{what}_years")
    interest = costs.discount_rate if interest is None else interest
    terms = f"paid off over {years:g} years at {100 * interest:g}%"
    if cost:
        note = f"Capital: {cost:,g} for each {unit}, {terms}."
        return cost * annuity_factor(interest, years), note
    changed = costs.model_copy(
        update={f"{what}_years": max(round(years), 1), "discount_rate": interest}
    )
    bought = _bought_for_one_unit(inputs, what)
    price = sum(size * each for size, each in zip(bought, yearly_unit_prices(changed), strict=True))
    keys = {"solar": ["solar_per_kw"], "battery": ["battery_per_kwh", "battery_per_kw"]}[what]
    prices = " and ".join(f"{getattr(costs, key):,g} (costs.{key})" for key in keys)
    note = f"{prices}, {terms}. With maintenance and wear, a {unit} costs {price:,.2f} a year."
    if all(getattr(costs, key) == getattr(Costs(), key) for key in keys):
        return price, WarningNote(
            f"The price of the equipment is assumed: {note} Set your own price, or use --cost."
        )
    return price, f"Capital: {note}"


def _bought_for_one_unit(inputs: Inputs, what: str) -> EquipmentSizes:
    """Return the new equipment that gives one kW or kWh on average over its life."""
    costs, site = inputs.scenario.costs, inputs.sites[0]
    if what == "solar":
        return EquipmentSizes(solar_kw=1 / mean_solar_share(costs))
    return EquipmentSizes(
        battery_kwh=1 / unit_battery(site, costs).kwh, battery_kw=1 / battery_hours(site)
    )


class CheapestSize:
    """Minimises the bill, plus the value of unmet energy, plus an annuity on the capital."""

    def __init__(
        self, trials: Trials, deliver: float | None, per_year: float, notes: list[str]
    ) -> None:
        """`per_year` is the yearly cost of one unit in one lot."""
        inputs = trials.inputs
        self._trials, self._deliver = trials, deliver
        self._capital = per_year * len(inputs.sites)
        if (days := inputs.calendar.horizon_h / 24) < 330:
            notes.append(
                WarningNote(
                    f"Yearly figures are scaled up from {days:.3g} days, so they include no other "
                    "season. The command parkwatt plan simulates a whole year."
                )
            )
        solar = inputs.sites[0].solar
        if trials.what == "solar" and solar and not (solar.kwp or solar.rated_kw):
            notes.append(
                "Solar sizes are given as the highest output in the run, which is below the rating."
            )
        notes.append(
            "Unmet energy is valued at the highest price, so that undercharging cars does not "
            "count as a saving."
        )

    def best(self, page: bool) -> tuple[dict[str, Any], None]:
        """Return the best size, and the range of sizes whose cost is not significantly higher."""
        trials = self._trials
        peak_kw = max(run.summary["peak_import_kw"] for run in trials.at(0.0))
        first = peak_kw / len(trials.inputs.sites)
        value = cheapest(self._mean_cost, max(first / 2, 1.0), SearchGrid(whole=False))
        if self._mean_cost(value) == math.inf:
            return {"value": None}, None
        if value > 500 * max(first, 2.0):
            raise InputError(
                "there is no best size, because a larger one always earns more. Limit exports, as "
                "in --set lots.export_limit_kw=100, or give the export rate, prices.sell_per_kwh."
            )
        gain = self._mean_cost(0.0) - self._mean_cost(value)
        if isinstance(trials, TrialsAtSmallestLimit) and gain <= trials.rounding_cost():
            value = 0.0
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
        return running_costs(self._trials, value) + self._capital * value

    def _mean_cost(self, value: float) -> float:
        if self._deliver and delivered_share(self._trials.at(value)) < self._deliver:
            return math.inf
        return float(self._costs(value).mean())

    def figures(self, value: float) -> dict[str, float]:
        trials, figures = self._trials, {"yearly_cost": float(self._costs(value).mean())}
        limit_kw = trials.limit_kw(value) if isinstance(trials, TrialsAtSmallestLimit) else None
        return figures if limit_kw is None else figures | {"import_limit_kw": limit_kw}
