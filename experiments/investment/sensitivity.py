"""Recompute the yearly costs with each assumption 20% lower and 20% higher."""

from collections.abc import Mapping
from dataclasses import replace

from ..costs.purchases import mean_price_level
from .appraisal import InvestmentAppraisal
from .simulated_year import SimulatedYear

FACTORS = (0.8, 1.2)
_PARTS = ("connection", "chargers", "solar", "battery")
_LIVES = ("connection_years", "charger_years", "solar_years", "battery_years")

YearlyCosts = dict[str, float]


def varied_costs(
    operations: Mapping[str, SimulatedYear],
    appraisal: InvestmentAppraisal,
    samples: Mapping[str, list[SimulatedYear]],
) -> dict[str, list[YearlyCosts]]:
    """Return the options' yearly costs by assumption, for each of `FACTORS`. No size is changed.

    Args:
        samples: For each option, a month simulated with each of `FACTORS` times the drivers.
    """
    found: dict[str, list[YearlyCosts]] = {}
    for factor in FACTORS:
        for name, varied in _appraisals(appraisal, factor).items():
            found.setdefault(name, []).append(varied.yearly_costs(operations))
    level = mean_price_level(appraisal.costs, appraisal.years)
    per_kwh = {name: level * _cost_per_kwh(appraisal, *samples[name]) for name in operations}
    found["demand"] = [
        {
            name: cost + per_kwh[name] * (factor - 1) * operations[name].wanted_kwh
            for name, cost in appraisal.yearly_costs(operations).items()
        }
        for factor in FACTORS
    ]
    return found


def _appraisals(appraisal: InvestmentAppraisal, factor: float) -> dict[str, InvestmentAppraisal]:
    costs = appraisal.costs

    def with_costs(**changes: float) -> InvestmentAppraisal:
        return replace(appraisal, costs=costs.model_copy(update=changes))

    return {
        "prices": replace(appraisal, price_factor=factor),
        "costs": replace(appraisal, capital_factors=dict.fromkeys(_PARTS, factor)),
        **{part: replace(appraisal, capital_factors={part: factor}) for part in _PARTS},
        "discount_rate": with_costs(discount_rate=costs.discount_rate * factor),
        "upkeep": with_costs(upkeep=costs.upkeep * factor),
        "lives": with_costs(**{key: round(getattr(costs, key) * factor) for key in _LIVES}),
    }


def _cost_per_kwh(
    appraisal: InvestmentAppraisal, fewer: SimulatedYear, more: SimulatedYear
) -> float:
    """Return what each further kWh that drivers want adds to the cost of energy."""
    if (more_kwh := more.wanted_kwh - fewer.wanted_kwh) < 1.0:  # too few cars to tell
        return 0.0
    return (appraisal.energy_cost(more) - appraisal.energy_cost(fewer)) / more_kwh


def effect_on_saving(usual: YearlyCosts, cases: list[YearlyCosts], name: str, rival: str) -> float:
    """Return the most that one option's yearly saving over another changes in some cases."""
    return max(abs(case[rival] - case[name] - usual[rival] + usual[name]) for case in cases)
