"""A plan's assumptions and cautions, in plain words."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ...world.inputs.run_inputs import Inputs
from ...world.outputs.overview import money
from ...world.populations.site_type import ASSUMED_KM_PER_DAY, SiteType
from ...world.scenario.costs import Costs
from ..costs.equipment import has_solar, unit_battery
from ..costs.purchases import charger_price
from .appraisal import SAFETY_MARGIN, InvestmentAppraisal
from .simulated_year import SimulatedYear

_PRICES = ("connection_per_kw", "charger_each", "battery_per_kwh", "battery_per_kw")
_LIKE_DOLLARS = ("", "$", "€", "£", "USD", "EUR", "GBP", "CHF")


class Assumption(NamedTuple):
    """An assumption, and how much the plan's yearly saving changes if it is wrong by 20%."""

    text: str
    effect: float


def ranked_assumptions(
    sample: Inputs,
    appraisal: InvestmentAppraisal,
    unmanaged: SimulatedYear,
    effects: Mapping[str, float],
) -> list[Assumption]:
    """Return the assumptions, largest effect first. `sample` is the scenario as given."""
    texts = {
        "prices": _prices(sample, appraisal, unmanaged),
        "demand": _demand(sample, unmanaged),
        **_equipment(sample, appraisal, unmanaged),
    }
    found = [Assumption(text, effects[name]) for name, text in texts.items()]
    return sorted(found, key=lambda assumption: -assumption.effect)


def _prices(inputs: Inputs, appraisal: InvestmentAppraisal, unmanaged: SimulatedYear) -> str:
    per_kwh = unmanaged.bill / max(unmanaged.summary["energy_kwh"]["imported"], 1e-9)
    growth = appraisal.costs.price_growth
    trend = f"changes by {100 * growth:+g}% a year" if growth else "stays as it is"
    return (
        f"The tariff {trend}. With unmanaged charging, all its charges come to "
        f"{money(per_kwh, inputs.currency)} a kWh. Unmet energy is valued at "
        f"{money(appraisal.unmet_per_kwh, inputs.currency)} a kWh: the highest price, plus a share "
        "of any demand charge."
    )


def _demand(sample: Inputs, unmanaged: SimulatedYear) -> str:
    if not (visits := unmanaged.summary["sessions"]["total"]):
        return "No cars charge here."
    if sample.log is None:
        types = [group for group in sample.scenario.population if isinstance(group, SiteType)]
        source = " ".join(map(_site_type, types)) or "The drivers are generated at random."
    else:
        source = (
            f"The drivers are like those in a log of {sample.calendar.horizon_h / 24:,.0f} days."
        )
    return (
        f"{source} They make {visits:,} visits a year. On average, a visit lasts "
        f"{unmanaged.mean_stay_h:.1f} hours and needs {unmanaged.wanted_kwh / visits:,.1f} kWh."
    )


def _site_type(group: SiteType) -> str:
    text = f'The drivers are modelled on other sites of the type "{group.type}".'
    if group.cars and group.sessions_per_day is None:
        text += (
            f" {group.cars:,} cars drive {group.km_per_day or ASSUMED_KM_PER_DAY:g} km on all "
            f"seven days, use {group.kwh_per_km:g} kWh per km, and charge only here."
        )
    return text


def _equipment(
    inputs: Inputs, appraisal: InvestmentAppraisal, unmanaged: SimulatedYear
) -> dict[str, str]:
    costs, existing = appraisal.costs, appraisal.existing

    def price(amount: float, key: str) -> str:
        return "an assumed " * _is_default(costs, key) + money(amount, inputs.currency, 0)

    def grant(share: float) -> str:
        return f" A grant pays {share:.0%}." * bool(share)

    battery = unit_battery(inputs.sites[0], costs)
    each = charger_price(costs, unmanaged.charger_kw)
    fee = money(costs.smart_per_charger, inputs.currency, 0)
    needed = "" if inputs.sites[0].spaces else ", and needs one for every car at the busiest time"
    texts = {
        "connection": f"The site has a connection of {existing.connection_kw:,.0f} kW. Each "
        f"further kW costs {price(costs.connection_per_kw, 'connection_per_kw')}."
        + grant(costs.connection_grant),
        "chargers": f"The site has {appraisal.existing_chargers or 'no'} chargers{needed}. Each "
        f"further one of {unmanaged.charger_kw:.3g} kW costs {price(each, 'charger_each')}. Smart "
        "charging costs "
        + (f"{fee} a year for each." if costs.smart_per_charger else "nothing.")
        + grant(costs.charger_grant),
        "battery": f"A battery costs {price(costs.battery_per_kwh, 'battery_per_kwh')} a kWh plus "
        f"{price(costs.battery_per_kw, 'battery_per_kw')} a kW. It loses "
        f"{1 - battery.charge_efficiency * battery.discharge_efficiency:.0%} of what it stores, "
        f"and its capacity falls to {costs.battery_end_capacity:.0%} over its life."
        + grant(costs.battery_grant),
        "discount_rate": f"The discount rate is {100 * costs.discount_rate:g}% a year. There is no "
        "tax relief or loan.",
        "lives": f"Chargers last {costs.charger_years} years, a battery {costs.battery_years} "
        f"years or {costs.battery_cycles:,.0f} cycles, solar {costs.solar_years} years and a "
        f"connection {costs.connection_years} years. Value that remains after {appraisal.years} "
        "years is credited.",
        "upkeep": f"Maintenance costs {100 * costs.upkeep:g}% of the equipment's price each year.",
    }
    if not unmanaged.chargers:
        del texts["chargers"]
    if has_solar(inputs):
        texts["solar"] = (
            f"Solar costs {price(costs.solar_per_kw, 'solar_per_kw')} a kW, and loses "
            f"{100 * costs.solar_loss:g}% of its output a year." + grant(costs.solar_grant)
        )
        if costs.max_solar_kw is None:
            texts["solar"] += " There is room for enough panels to cover the site's yearly use."
    return texts


def _is_default(costs: Costs, key: str) -> bool:
    return bool(getattr(costs, key) == Costs.model_fields[key].default)


def narrow_gain(
    yearly_costs: Mapping[str, float], recommended: str, eligible: list[str], currency: str
) -> list[str]:
    """Return a caution if equipment is the cheapest option, but by less than the safety margin."""
    gain = yearly_costs[recommended] - yearly_costs["equipped"]
    if "equipped" not in eligible or gain < 0.01:
        return []
    return [
        f"Solar or a battery would save only {money(gain, currency, 0)} a year after paying off "
        f"its price, and would lose money if it cost {SAFETY_MARGIN:.0%} more. So it is not "
        "recommended. Plan again if you get a lower quotation."
    ]


def close_call(yearly_costs: Mapping[str, float], winners: set[str], currency: str) -> list[str]:
    """Return a caution if several options are the cheapest in some case that was tried."""
    if len(winners) < 2:
        return []
    first, second, *_ = sorted(yearly_costs[name] for name in winners)
    return [
        "The two best options cost almost the same. They are "
        f"{money(second - first, currency, 0)} a year apart, and the other one is cheaper in some "
        "of the cases that were tried. Get quotations before you decide."
    ]


def smart_fee_limit(
    operations: Mapping[str, SimulatedYear],
    appraisal: InvestmentAppraisal,
    recommended: str,
    currency: str,
) -> list[str]:
    """Return the fee at which smart charging stops paying, if it is recommended as free."""
    smart, costs = operations["smart"], appraisal.yearly_costs(operations)
    gain = min(costs["limited"], costs["unmanaged"]) - costs["smart"]
    is_free = operations[recommended].design.is_smart and not appraisal.costs.smart_per_charger
    if not (is_free and smart.chargers and gain > 0):
        return []
    return [
        f"Smart charging is assumed to be free. It saves {money(gain, currency, 0)} a year over "
        f"the best simpler option, so it is worth a fee of at most "
        f"{money(gain / smart.chargers, currency, 0)} a year for each charger."
    ]


def cautions(
    inputs: Inputs, operations: Mapping[str, SimulatedYear], deliver: float
) -> Iterator[str]:
    """Yield what a reader must know before acting on a plan."""
    scenario, site = inputs.scenario, inputs.sites[0]
    prices, costs = scenario.prices, scenario.costs
    if not (prices.files or prices.urdb or prices.tariff or prices.rule) and prices.per_kwh is None:
        yield "No energy prices were given, so the bills are only examples. Give your tariff."
    if inputs.currency not in _LIKE_DOLLARS and any(_is_default(costs, key) for key in _PRICES):
        yield f"The assumed equipment prices are in dollars. Give yours in {inputs.currency}."
    if (reachable := operations["unmanaged"].delivered_share) < deliver:
        yield (
            f"Even with no limit, drivers get only {reachable:.1%} of the energy that they want. "
            "The technical notes give the cause, such as too few chargers or short stays."
        )
    if len(inputs.sites) > 1:
        yield (
            f"Each of the {len(inputs.sites)} car parks has its own meter, and gets the sizes that "
            "are shown. If they differ much, plan them one at a time."
        )
    if site.battery and site.battery.kwh and not costs.existing.battery_kwh:
        yield "The battery in the site's description is assumed not to be bought yet."
    if site.solar is None or not has_solar(inputs):
        yield (
            "Solar is left out. To include it, give a year of solar output for your location (from "
            "PVWatts or PVGIS), or your latitude."
        )
        return
    if not costs.existing.solar_kw:
        yield "The site is assumed to have no solar panels yet."
    if site.solar.kwp:
        yield (
            "The assumed solar output has no cloudy days, so its savings are too high. Check the "
            "result with a file of real output."
        )
    elif not site.solar.rated_kw:
        yield (
            "Solar is sized by its highest output, as the file's rating was not given. The panels "
            "to buy are about a fifth larger, and cost that much more."
        )
    if inputs.one_price:
        yield "Exported solar energy earns the full buying price here. Most tariffs pay far less."
    elif not (inputs.market.sell_per_kwh.any() or inputs.market.surplus_per_kwh is not None):
        yield "Exported solar energy earns nothing here. If yours would, give its price."
