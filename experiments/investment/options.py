"""The four options of a plan, with their figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...world.scenario.settings import policy_name
from ..costs.cash_flow import internal_rate_of_return, net_present_value, payback_years
from .appraisal import WITHOUT_EQUIPMENT, InvestmentAppraisal, cheapest, options_meeting_goal
from .simulated_year import SimulatedYear

LABELS = {
    "unmanaged": "Unmanaged charging",
    "limited": "Fixed limit",
    "smart": "Smart charging",
    "equipped": "With solar or battery",
}


@dataclass(frozen=True)
class Option:
    """One way to build and run a site. Sizes are each lot's, and chargers and money are totals.

    Attributes:
        import_limit_kw: The grid connection that it needs.
        capital: What must be paid at the start, before grants. `capital_parts` divides it up.
        yearly_bill: The simulated year's bill. `yearly_bill_bound` is the least that perfect
            foresight could pay with the same equipment, connection and delivered energy.
        yearly_cost: The bill, unmet energy, upkeep and capital, as one equal yearly payment.
        compared_with: The option against which `cash_flows`, `npv`, `payback_years` and `irr` are
            counted. For `equipped` it is the best other option, and for the rest `unmanaged`.
        serves: Whether it delivers enough to be recommended.
        short_per_100: The drivers in a hundred with over a quarter of their need unmet.
    """

    name: str
    policy: str
    import_limit_kw: float
    chargers: int
    solar_kw: float
    battery_kwh: float
    battery_kw: float
    delivered_share: float
    capital: float
    yearly_bill: float
    yearly_cost: float
    npv: float
    payback_years: float | None
    irr: float | None
    yearly_bill_bound: float | None
    compared_with: str
    serves: bool
    short_per_100: float
    worst_day: dict[str, Any]
    capital_parts: dict[str, float]
    cash_flows: list[float]

    @property
    def label(self) -> str:
        """Its name in plain words."""
        return LABELS[self.name]


def shown_option(options: Sequence[Option], recommended: str) -> Option:
    """Return the option whose saving a plan shows.

    That is the recommended option. Unmanaged charging saves nothing, so if it is recommended, the
    saving of its nearest rival is shown.
    """
    names = ("limited", "smart") if recommended == "unmanaged" else (recommended,)
    return min((o for o in options if o.name in names), key=lambda option: option.yearly_cost)


def best_without_equipment(
    operations: Mapping[str, SimulatedYear], appraisal: InvestmentAppraisal, deliver: float
) -> str:
    """Return the name of the cheapest option that serves and buys no solar or battery."""
    names = [
        name for name in options_meeting_goal(operations, deliver) if name in WITHOUT_EQUIPMENT
    ]
    return cheapest(appraisal.yearly_costs(operations), names)


def appraise_options(
    operations: Mapping[str, SimulatedYear], appraisal: InvestmentAppraisal, deliver: float
) -> list[Option]:
    """Return the figures of each option."""
    yearly_costs, options = appraisal.yearly_costs(operations), []
    best_plain = best_without_equipment(operations, appraisal, deliver)
    for name, run in operations.items():
        rival = best_plain if name == "equipped" else "unmanaged"
        flows = appraisal.flows(run) - appraisal.flows(operations[rival])
        parts = {part: purchase.capital for part, purchase in appraisal.purchases(run).items()}
        option = Option(
            name=name,
            policy=policy_name(run.design.policy),
            import_limit_kw=run.sizes.connection_kw,
            chargers=run.chargers,
            solar_kw=run.sizes.solar_kw,
            battery_kwh=run.sizes.battery_kwh,
            battery_kw=run.sizes.battery_kw,
            delivered_share=run.delivered_share,
            capital=sum(parts.values()),
            yearly_bill=run.bill,
            yearly_cost=yearly_costs[name],
            npv=net_present_value(flows, appraisal.costs.discount_rate),
            payback_years=payback_years(flows) if flows.any() else None,
            irr=internal_rate_of_return(flows),
            yearly_bill_bound=run.lowest_bill,
            compared_with=rival,
            serves=name in options_meeting_goal(operations, deliver),
            capital_parts=parts,
            cash_flows=flows.tolist(),
            **run.service,
        )
        options.append(option)
    return options
