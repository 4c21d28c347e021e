"""Use the perfect-foresight programme to propose sizes, and to bound the bill of a run."""

import math

import numpy as np

from ...agents.hardware.premises import PremisesProfiles
from ...agents.settings.equipment import Battery
from ...world.explanations.steps import with_ratings
from ...world.inputs.behaviours import reasons_to_refuse_oracle
from ...world.inputs.run_inputs import Inputs
from ...world.model import Simulation
from ...world.result import Result
from ..costs.equipment import EquipmentSizes, existing_sizes, solar_per_kw, unit_battery, with_sizes
from ..costs.purchases import yearly_unit_prices
from .programme import YEAR_H, LotLoads, SizeChoice, Visits, optimise

LEAST_GAIN = 0.002  # equipment is not proposed for less than this share of the yearly cost
PEAK_WEIGHT = 0.7
"""The share of perfect foresight's saving on demand charges that a real controller is expected to
get. It is the middle of three measured shares (docs/controller.md)."""


def propose(inputs: Inputs, deliver: float, seed: int) -> list[EquipmentSizes]:
    """Return the mixes of solar and battery to simulate. The list is empty if nothing can pay.

    The first is the cheapest with perfect foresight. If it has both parts, solar alone follows, so
    that the panels' profit cannot hide a battery's loss. Each `connection_kw` is the change that
    the battery allows, which is 0 or less.
    """
    existing, costs = existing_sizes(inputs), inputs.scenario.costs
    open_site = with_sizes(inputs, existing._replace(connection_kw=math.inf))
    result = Simulation(open_site, "idle" if has_bound(inputs) else "uncontrolled", seed).run()
    lots = [
        LotLoads(site, _visits(result, site.name), _profiles(inputs, site.name).building_kw, solar)
        for site, solar in zip(
            open_site.sites, (solar_per_kw(inputs, site) for site in inputs.sites), strict=True
        )
    ]
    market, most = inputs.market.with_levies(), _largest_sizes(inputs, lots)
    allowed_kwh = (1 - deliver) * sum(lot.visits.need_kwh.sum() for lot in lots)
    prices, battery = yearly_unit_prices(costs), unit_battery(inputs.sites[0], costs)
    prices = prices._replace(connection_kw=max(prices.connection_kw, 1e-3))  # or any size would do

    def best(most: EquipmentSizes) -> tuple[EquipmentSizes, float]:
        choice = SizeChoice(existing, EquipmentSizes(*np.maximum(most, existing)), prices)
        found = optimise(
            lots,
            market,
            choice,
            battery,
            unmet_kwh=allowed_kwh,
            unmet_per_kwh=market.refill_per_kwh,
            peak_weight=PEAK_WEIGHT,
        )
        return found or (existing, math.inf)

    plain, plain_cost = best(EquipmentSizes(most.connection_kw))
    mix, cost = best(most)
    if cost >= plain_cost - LEAST_GAIN * abs(plain_cost):
        return []
    mixes = [mix]
    if mix.battery_kwh >= existing.battery_kwh + 1 and mix.solar_kw >= existing.solar_kw + 1:
        mixes.append(best(EquipmentSizes(most.connection_kw, most.solar_kw))[0])
    return [_as_proposal(sizes, plain, existing) for sizes in mixes]


def _as_proposal(
    sizes: EquipmentSizes, plain: EquipmentSizes, existing: EquipmentSizes
) -> EquipmentSizes:
    """Round what is added to whole units. Only a battery is trusted to shrink the connection."""
    added = np.floor(np.subtract(sizes, existing) + 0.5)
    whole = EquipmentSizes(*(existing + added).tolist())
    change_kw = min(sizes.connection_kw - plain.connection_kw, 0.0) if added[2] else 0.0
    return whole._replace(connection_kw=math.ceil(change_kw))


def _largest_sizes(inputs: Inputs, lots: list[LotLoads]) -> EquipmentSizes:
    """Return the largest sizes that are considered, by `[costs]` and its defaults."""
    costs, market = inputs.scenario.costs, inputs.market
    used_kwh = max(lot.visits.need_kwh.sum() + lot.building_kw @ market.step_h for lot in lots)
    yield_kwh = max(lot.solar_per_kw @ market.step_h for lot in lots)
    solar_kw, battery_kwh = costs.max_solar_kw, costs.max_battery_kwh
    if solar_kw is None or not yield_kwh:
        solar_kw = used_kwh / yield_kwh if yield_kwh else 0.0
    if battery_kwh is None:
        battery_kwh = used_kwh * 24 / market.end_h
    battery_kw = 4 * battery_kwh  # no faster than a quarter of an hour
    loads_kw = (lot.visits.rating_kw.sum() + lot.building_kw.max() for lot in lots)
    return EquipmentSizes(max(loads_kw) + battery_kw, math.floor(solar_kw), battery_kwh, battery_kw)


def has_bound(inputs: Inputs) -> bool:
    """Return whether the programme models everything that could lower this site's bill."""
    scenario, market = inputs.scenario, inputs.market
    reacts = any(reasons_to_refuse_oracle(scenario, inputs.owner_kinds, inputs.price_rules))
    trades = scenario.forward or scenario.prices.spot or market.between_lots_per_kwh is not None
    return not (reacts or trades or market.reward_per_kwh.any() or any(s.v2g for s in inputs.sites))


def lowest_bill(inputs: Inputs, result: Result, connection_kw: float) -> float | None:
    """Return a yearly bill that no control of a run's site can beat, if that can be said.

    It has the run's drivers, equipment and connection, and delivers at least as much energy.
    """
    if not has_bound(inputs):
        return None
    lots = [
        LotLoads(
            site.model_copy(update={"import_limit_kw": None}),
            _visits(result, site.name),
            *_profiles(inputs, site.name),
        )
        for site in inputs.sites
    ]
    battery = inputs.sites[0].battery or Battery(kwh=0.0)
    sizes = EquipmentSizes(
        connection_kw, 1.0, 1.0, battery.power_kw
    )  # the lots' own array and battery
    reachable_kwh = sum(lot.visits.need_kwh.sum() for lot in lots)
    unmet_kwh = max(reachable_kwh - result.summary["energy_kwh"]["charged"], 0.0) + 1e-3
    choice = SizeChoice(sizes, sizes, EquipmentSizes())
    found = optimise(lots, inputs.market.with_levies(), choice, battery, unmet_kwh=unmet_kwh)
    return None if found is None else found.yearly_cost * inputs.market.end_h / YEAR_H


def _profiles(inputs: Inputs, lot: str) -> PremisesProfiles:
    return inputs.profiles.get(lot) or PremisesProfiles(*np.zeros((2, inputs.market.steps)))


def _visits(result: Result, lot: str) -> Visits:
    """Return the cars that found a space in a lot, each with the need that its stay allows."""
    visits = result.visits
    cars = with_ratings(result, visits[(visits["outcome"] == "served") & (visits["lot"] == lot)])
    start_h, end_h, rating_kw = cars[["first_h", "departure_h", "rating_kw"]].to_numpy(float).T
    start_h = np.minimum(start_h, end_h)
    need_kwh = (cars["goal_kwh"] - cars["arrival_kwh"]) / cars["charge_efficiency"]
    need_kwh = need_kwh.to_numpy(float).clip(0, rating_kw * (end_h - start_h))
    return Visits(start_h, end_h, rating_kw, need_kwh)
