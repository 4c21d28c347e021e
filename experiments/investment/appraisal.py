"""Compute each option's costs over the years, and choose the cheapest."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ...grid.basics.arrays import Floats
from ...world.inputs.run_inputs import Inputs
from ...world.scenario.costs import Costs
from ..costs.cash_flow import Purchase, equivalent_yearly_cost, growing
from ..costs.equipment import EquipmentSizes, battery_life_years, existing_sizes, has_solar
from ..costs.purchases import charger_purchase, equipment_purchases
from .simulated_year import SimulatedYear

WITHOUT_EQUIPMENT = ("unmanaged", "limited", "smart")
SERVICE_TOLERANCE = 0.005  # a year may fall this far short of the share to deliver, by chance
SAFETY_MARGIN = 0.1  # solar and a battery must still pay if they cost this much more


@dataclass(frozen=True)
class InvestmentAppraisal:
    """Turns a simulated year into cash flows.

    Attributes:
        unmet_per_kwh: The value of unmet energy. It is the highest price, so that leaving cars
            short does not count as a saving.
        price_factor: Multiplies the bill and that value.
        capital_factors: Multiply the price of `connection`, `chargers`, `solar` or `battery`.
    """

    costs: Costs
    years: int
    lots: int
    existing: EquipmentSizes
    existing_chargers: int
    unmet_per_kwh: float
    price_factor: float = 1.0
    capital_factors: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        costs, lots = inputs.scenario.costs, len(inputs.sites)
        years = costs.years or (costs.solar_years if has_solar(inputs) else costs.battery_years)
        given = costs.existing.chargers
        chargers = _chargers_in_log(inputs) if given is None else given * lots
        unmet_per_kwh = inputs.market.with_levies().refill_per_kwh
        return cls(costs, years, lots, existing_sizes(inputs), chargers, unmet_per_kwh)

    def added(self, operation: SimulatedYear) -> EquipmentSizes:
        """Return the sizes that each lot must buy."""
        return EquipmentSizes(*np.subtract(operation.sizes, self.existing).clip(0).tolist())

    def purchases(self, operation: SimulatedYear) -> dict[str, Purchase]:
        """Return the purchases of all lots, by name."""
        rated_kwh = operation.sizes.battery_kwh * self.lots
        output_kwh = operation.summary["energy_kwh"].get("battery_out", 0.0)
        life = battery_life_years(self.costs, rated_kwh, output_kwh)
        added = EquipmentSizes(*(size * self.lots for size in self.added(operation)))
        chargers = max(operation.chargers - self.existing_chargers, 0)
        bought = equipment_purchases(self.costs, added, life)
        bought["chargers"] = charger_purchase(self.costs, chargers, operation.charger_kw)
        return {
            name: purchase.scaled(self.capital_factors.get(name, 1.0))
            for name, purchase in bought.items()
        }

    def energy_cost(self, operation: SimulatedYear) -> float:
        """Return the bill plus the value of the unmet energy."""
        return (operation.bill + operation.unmet_kwh * self.unmet_per_kwh) * self.price_factor

    def flows(self, operation: SimulatedYear) -> Floats:
        """Return an option's yearly payments, including the value of its unmet energy."""
        costs = self.costs
        fee = costs.smart_per_charger * operation.chargers * operation.design.is_smart
        flows = -growing(self.energy_cost(operation), self.years, costs.price_growth)
        flows -= growing(fee, self.years, costs.upkeep_growth)
        for purchase in self.purchases(operation).values():
            flows += purchase.flows(self.years, costs.discount_rate, costs.upkeep_growth)
        return flows

    def yearly_costs(self, operations: Mapping[str, SimulatedYear]) -> dict[str, float]:
        """Return each option's flows as one equal yearly payment."""
        rate = self.costs.discount_rate
        return {n: equivalent_yearly_cost(self.flows(run), rate) for n, run in operations.items()}

    def safety_margins(self, operations: Mapping[str, SimulatedYear]) -> dict[str, float]:
        """Return what `SAFETY_MARGIN` adds to each option's yearly cost."""
        factors = dict.fromkeys(("solar", "battery"), 1 + SAFETY_MARGIN)
        higher = replace(self, capital_factors=factors).yearly_costs(operations)
        return {name: higher[name] - cost for name, cost in self.yearly_costs(operations).items()}


def options_meeting_goal(operations: Mapping[str, SimulatedYear], deliver: float) -> list[str]:
    """Return the options that deliver enough of what unmanaged charging would."""
    least = deliver * operations["unmanaged"].delivered_share - SERVICE_TOLERANCE
    return [name for name, run in operations.items() if run.delivered_share >= least]


def cheapest(yearly_costs: Mapping[str, float], names: list[str]) -> str:
    """Return the cheapest of some options. Of equals, it is the first, which is the simplest."""
    return min(names, key=lambda name: round(yearly_costs[name], 2))


def _chargers_in_log(inputs: Inputs) -> int:
    """Count the chargers that a log names, or the most cars that it has at once, lot by lot."""
    if (log := inputs.log) is None:
        return 0
    total = 0
    for site in inputs.sites:
        own = log[log.lot == site.name]
        order = np.append(own.departure_h, own.arrival_h).argsort(kind="stable")
        at_once = np.repeat([-1, 1], len(own))[order].cumsum().max(initial=0)
        total += max(int(at_once), len(set(own.charger) - {""}))
    return total
