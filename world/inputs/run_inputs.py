"""The prepared inputs of a scenario, which all its replications share."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...agents.hardware.premises import PremisesProfiles
from ...agents.pricing.rule import PriceRule
from ...agents.settings.site import Site
from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import WarningNote
from ...grid.market.prices import Market
from ..populations.distributions import ClippedCounts
from ..populations.drivers import NO_DRIVERS, DriverTable
from ..populations.logged_power import takes_power_from_log
from ..populations.resampling import resample_log
from ..scenario.neighbours import OwnerGraph
from ..scenario.settings import Scenario
from .behaviours import OwnerKind
from .meter_fit import MeasuredLoad


@dataclass(frozen=True)
class Inputs:
    """Everything a run needs besides a seed and a policy. It can be sent to another process."""

    scenario: Scenario
    sites: tuple[Site, ...]
    calendar: Calendar
    market: Market
    currency: str
    notes: tuple[str, ...]
    hashes: dict[str, str]
    log: DriverTable | None
    population_data: tuple[Any, ...]
    behaviour_data: Any
    feeder: Any
    owner_kinds: tuple[OwnerKind, ...]
    price_rules: tuple[PriceRule, ...]
    measured: MeasuredLoad | None
    profiles: dict[str, PremisesProfiles]
    history: DriverTable | None
    earlier_profiles: dict[str, PremisesProfiles]
    one_price: bool
    power_flow: bool
    own_graph: OwnerGraph | None

    @property
    def busbars(self) -> dict[str, str]:
        """The busbar of each lot that has one."""
        return {site.name: site.bus for site in self.sites if site.bus}

    @property
    def is_random(self) -> bool:
        """Whether the drivers are drawn at random, so that more samples can be drawn."""
        return self.log is None or self.scenario.sessions.scale is not None

    @property
    def varies(self) -> bool:
        """Whether the result may depend on the seed."""
        scenario = self.scenario
        faithful = scenario.behaviour == type(scenario.behaviour)() and not scenario.prices.rule
        faults = scenario.feeder and scenario.feeder.random_outages
        drawn = self.is_random and bool(scenario.population or self.log)
        return bool(not faithful or drawn or scenario.prices.spot or faults)

    def assumptions(self) -> Iterator[str]:
        """Yield a note on the settings of a replay that do not come from its log."""
        if self.log is None:
            return
        scenario, site, sessions = self.scenario, self.sites[0], self.scenario.sessions
        spaces = "enough spaces" if site.spaces is None else f"{site.spaces} spaces"
        limit = "no" if site.import_limit_kw is None else f"a {site.import_limit_kw:g} kW"
        way = "bidirectional" if site.v2g else "charging only"
        from_log = takes_power_from_log(scenario.lots[0])
        power = "" if from_log or site.chargers else f"{site.charger_kw:g} kW "
        lossless = sessions.charge_efficiency == sessions.discharge_efficiency == 1
        yield (
            f"These settings come from the scenario, not the log: {power}chargers "
            f"({way}{', no losses' * lossless}), {spaces}, {limit} import limit, "
            f"{scenario.step_minutes:g}-minute steps, and the {scenario.contract.name} contract."
        )

    def draw_drivers(
        self, population_rng: np.random.Generator, behaviour_rng: np.random.Generator
    ) -> tuple[DriverTable, list[str]]:
        """Draw the drivers of one run, with notes on the stays that do not fit inside it."""
        scenario, horizon_h, clipped = self.scenario, self.calendar.horizon_h, ClippedCounts()
        if self.log is None:
            drivers = self._population(population_rng, clipped)
        elif scenario.sessions.scale is None:
            drivers = self.log
        else:
            drivers = resample_log(self.log, self.calendar, scenario.sessions.scale, population_rng)
        charger_kw = {site.name: site.charger_kw for site in self.sites}
        drivers = scenario.behaviour.apply(
            drivers, behaviour_rng, self.behaviour_data, charger_kw, clipped
        )
        # If the horizon comes from the log's true departures, cutting the bookings to it would leak
        # those departures to the policy.
        set_by_log = self.log is not None and scenario.horizon_h is None
        inside = drivers.within(horizon_h, cut_bookings=not set_by_log)
        overrun = (drivers.arrival_h < horizon_h) & (drivers.departure_h > horizon_h)
        counts = {
            "fall outside the run and are left out": len(drivers) - len(inside),
            (
                "begin before the run. Those cars arrive at its start and still need all their "
                "energy"
            ): int(((drivers.arrival_h < 0) & (drivers.departure_h > 0) & ~drivers.no_show).sum()),
            "continue past the end of the run. They are billed when the run ends": int(
                (overrun & ~drivers.no_show).sum()
            ),
        }
        total = len(drivers)
        notes = [
            (WarningNote if n > total / 4 else str)(f"{n:,} of {total:,} stays {what}.")
            for what, n in counts.items()
            if n
        ]
        return inside, [*notes, *clipped.notes(total)]

    def _population(self, rng: np.random.Generator, clipped: ClippedCounts) -> DriverTable:
        groups, visits, owners = [], 0, 0
        names = np.array([site.name for site in self.sites], dtype=object)
        for number, group in enumerate(self.scenario.population):
            drivers = group.draw(rng, self.calendar, self.population_data[number], clipped)
            owner = drivers.owner.astype(int)
            lot = names[owner % len(names)] if group.lot is None else [group.lot] * len(owner)
            ev = np.arange(len(owner)) + visits + 1
            groups.append(
                replace(
                    drivers,
                    ev=_names(ev),
                    group=np.full(len(ev), number),
                    owner=_names(owner + owners + 1),
                    lot=np.array(lot, dtype=object),
                )
            )
            visits += len(owner)
            owners += owner.max(initial=-1) + 1
        return DriverTable.joined(groups or [NO_DRIVERS])


def _names(numbers: Any) -> Any:
    return np.array(list(map(str, numbers.tolist())), dtype=object)
