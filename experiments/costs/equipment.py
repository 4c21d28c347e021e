"""Give a site solar panels and a battery of any size, at their mean age."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...agents.hardware.premises import PremisesProfiles
from ...agents.settings.equipment import Battery
from ...agents.settings.site import Site
from ...grid.basics.arrays import Floats
from ...world.inputs.run_inputs import Inputs
from ...world.scenario.costs import Costs
from .cash_flow import growing


class EquipmentSizes(NamedTuple):
    """The sizes of each lot's equipment. Solar panels and the battery are rated as new."""

    connection_kw: float = 0.0
    solar_kw: float = 0.0
    battery_kwh: float = 0.0
    battery_kw: float = 0.0


def existing_sizes(inputs: Inputs) -> EquipmentSizes:
    """Return what each lot has already, by `costs.existing` and its defaults."""
    given = inputs.scenario.costs.existing
    connection_kw = given.connection_kw
    if connection_kw is None:
        limits_kw = [s.import_limit_kw for s in inputs.sites if s.import_limit_kw is not None]
        peaks_kw = [float(own.building_kw.max()) for own in inputs.profiles.values()]
        connection_kw = max(limits_kw or peaks_kw, default=0.0)
    battery_kw = Battery(kwh=given.battery_kwh, kw=given.battery_kw).power_kw
    return EquipmentSizes(connection_kw, given.solar_kw, given.battery_kwh, battery_kw)


def unit_battery(site: Site, costs: Costs) -> Battery:
    """Return a battery rated at 1 kWh, with its mean capacity over its life and its losses.

    Its capacity falls in a straight line over its life. If the lot lists a battery with
    losses, its efficiencies are used.
    """
    model, capacity = site.battery or Battery(kwh=1.0), (1 + costs.battery_end_capacity) / 2
    changes = {"kwh": capacity}
    if model.charge_efficiency == model.discharge_efficiency == 1:
        efficiency = costs.battery_efficiency
        changes |= {"charge_efficiency": efficiency, "discharge_efficiency": efficiency}
    return model.model_copy(update=changes)


def battery_life_years(costs: Costs, rated_kwh: float, yearly_output_kwh: float) -> int:
    """Return the whole years until a battery is too old, or has given all its cycles."""
    cycles_a_year = yearly_output_kwh / rated_kwh if rated_kwh else 0.0
    return int(np.clip(costs.battery_cycles / max(cycles_a_year, 1e-9), 1, costs.battery_years))


def mean_solar_share(costs: Costs) -> float:
    """Return the panels' mean output over their life, as a share of their first year's."""
    return float(growing(1.0, costs.solar_years, 0.0, costs.solar_loss)[1:].mean())


def solar_rating_kw(inputs: Inputs, site: Site) -> float:
    """Return the size of a lot's array in the scenario: its rating, or else its highest output."""
    if site.solar is None:
        return 0.0
    rated_kw = (site.solar.kwp or site.solar.rated_kw or 0.0) * site.solar.scale
    return rated_kw or float(inputs.profiles[site.name].solar_kw.max())


def has_solar(inputs: Inputs) -> bool:
    """Return whether the solar output is known, so that a plan can consider solar panels."""
    return any(solar_rating_kw(inputs, site) for site in inputs.sites)


def solar_per_kw(inputs: Inputs, site: Site) -> Floats:
    """Return the output of 1 kW of panels in each step, or zeros if it is unknown."""
    if not (rating_kw := solar_rating_kw(inputs, site)):
        return np.zeros(inputs.market.steps)
    share = mean_solar_share(inputs.scenario.costs)
    return inputs.profiles[site.name].solar_kw * share / rating_kw


def with_solar(inputs: Inputs, size_kw: float) -> Inputs:
    """Return the inputs with another size of array, in each lot whose solar output is known."""
    share = mean_solar_share(inputs.scenario.costs)
    factors = {
        site.name: size_kw * share / rating_kw
        for site in inputs.sites
        if (rating_kw := solar_rating_kw(inputs, site))
    }

    def scaled(profiles: dict[str, PremisesProfiles]) -> dict[str, PremisesProfiles]:
        return {
            lot: PremisesProfiles(building_kw, solar_kw * factors.get(lot, 1.0))
            for lot, (building_kw, solar_kw) in profiles.items()
        }

    sites = inputs.sites if size_kw else _changed(inputs, solar=None).sites
    earlier = scaled(inputs.earlier_profiles)
    return replace(inputs, sites=sites, profiles=scaled(inputs.profiles), earlier_profiles=earlier)


def with_battery(inputs: Inputs, rated_kwh: float, power_kw: float) -> Inputs:
    """Return the inputs with another battery in each lot."""
    if not (rated_kwh and power_kw):
        return _changed(inputs, battery=None)
    sites, nothing = [], PremisesProfiles(*np.zeros((2, inputs.market.steps)))
    for site in inputs.sites:
        unit = unit_battery(site, inputs.scenario.costs)
        battery = unit.model_copy(update={"kwh": unit.kwh * rated_kwh, "kw": power_kw})
        sites.append(site.model_copy(update={"battery": battery}))
    profiles = {site.name: inputs.profiles.get(site.name, nothing) for site in sites}
    return replace(inputs, sites=tuple(sites), profiles=profiles)


def with_limit(inputs: Inputs, limit_kw: float | None) -> Inputs:
    """Return the inputs with another import limit in each lot."""
    return _changed(inputs, import_limit_kw=limit_kw)


def with_sizes(inputs: Inputs, sizes: EquipmentSizes) -> Inputs:
    """Return the inputs with all these sizes. An infinite connection is no limit."""
    inputs = with_battery(with_solar(inputs, sizes.solar_kw), sizes.battery_kwh, sizes.battery_kw)
    return with_limit(inputs, sizes.connection_kw if np.isfinite(sizes.connection_kw) else None)


def _changed(inputs: Inputs, **changes: object) -> Inputs:
    return replace(inputs, sites=tuple(site.model_copy(update=changes) for site in inputs.sites))
