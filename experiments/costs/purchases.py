"""The prices of `[costs]`, as purchases with a life, an upkeep and a grant."""

from ...world.scenario.costs import Costs
from .cash_flow import Purchase, equivalent_yearly_cost, growing
from .equipment import EquipmentSizes

CHARGER_BASE, CHARGER_PER_KW = 1000.0, 300.0  # assumed, where `costs.charger_each` is unset


def equipment_purchases(
    costs: Costs, added: EquipmentSizes, battery_years: int
) -> dict[str, Purchase]:
    """Return the purchases of some more connection, solar and battery."""
    connection = costs.connection_per_kw * added.connection_kw
    solar = costs.solar_per_kw * added.solar_kw
    battery = costs.battery_per_kwh * added.battery_kwh + costs.battery_per_kw * added.battery_kw
    return {
        "connection": Purchase(connection, costs.connection_years, 0.0, costs.connection_grant),
        "solar": Purchase(solar, costs.solar_years, solar * costs.upkeep, costs.solar_grant),
        "battery": Purchase(battery, battery_years, battery * costs.upkeep, costs.battery_grant),
    }


def charger_price(costs: Costs, power_kw: float) -> float:
    """Return the price of one charger."""
    assumed = CHARGER_BASE + CHARGER_PER_KW * power_kw
    return assumed if costs.charger_each is None else costs.charger_each


def charger_purchase(costs: Costs, count: int, power_kw: float) -> Purchase:
    """Return the purchase of some more chargers."""
    capital = count * charger_price(costs, power_kw)
    return Purchase(capital, costs.charger_years, capital * costs.upkeep, costs.charger_grant)


def yearly_cost_of(purchase: Purchase, costs: Costs) -> float:
    """Return the equal yearly payment that covers a purchase and its upkeep over its life."""
    flows = purchase.flows(purchase.life_years, costs.discount_rate, costs.upkeep_growth)
    return equivalent_yearly_cost(flows, costs.discount_rate)


def yearly_unit_prices(costs: Costs) -> EquipmentSizes:
    """Return the yearly cost of one unit of each size, at the first year's energy prices.

    Where energy prices grow, equipment is that much cheaper in comparison.
    """

    def price(name: str) -> float:
        bought = equipment_purchases(
            costs, EquipmentSizes(**{name: 1.0}), costs.battery_years
        ).values()
        return sum(yearly_cost_of(p, costs) / mean_price_level(costs, p.life_years) for p in bought)

    return EquipmentSizes(*map(price, EquipmentSizes._fields))


def mean_price_level(costs: Costs, years: int) -> float:
    """Return the equal yearly payment that is worth as much as a growing bill of 1."""
    return equivalent_yearly_cost(-growing(1.0, years, costs.price_growth), costs.discount_rate)
