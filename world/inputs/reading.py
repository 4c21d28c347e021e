"""A scenario with its files read: all that its replications have in common."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ...agents.hardware.site import Site
from ...agents.pricing.price_list import published
from ...agents.pricing.rule import Outlook, PriceRule
from ...grid.basics.calendar import Calendar, local_midnight
from ...grid.basics.errors import Caveat, InputError, Question, asking_once
from ...grid.feeder.graph import Feeder
from ...grid.market.prices import Market
from ..populations.distributions import Cuts
from ..populations.drivers import Drivers
from ..populations.fitted import drawn_like, span_h
from ..populations.logged_power import powered, takes_power_from_log, with_power
from ..populations.replay import lots_of, replayed
from ..readers.load import read_load
from ..readers.prices.reader import PriceLog, read_prices
from ..readers.sessions.reader import SessionLog, read_sessions
from ..scenario.loading import ScenarioLike, load_scenario
from ..scenario.prices import DEFAULT_PER_KWH
from ..scenario.settings import Scenario
from .behaviours import OwnerKind, follows_load, owner_kinds, price_rules
from .doubts import doubts
from .hashes import file_hashes
from .market import build_market, file_prices
from .measured import Measured, fitted, on_the_run
from .outages import check_busbars, feeder_clock_h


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
    log: Drivers | None
    population_data: tuple[Any, ...]
    behaviour_data: Any
    feeder: Any
    owner_kinds: tuple[OwnerKind, ...]
    price_rules: tuple[PriceRule, ...]
    measured: Measured | None

    @property
    def is_random(self) -> bool:
        """Whether the drivers are drawn, so that others like them can be imagined."""
        return self.log is None or self.scenario.sessions.scale is not None

    def draw_drivers(
        self, population_rng: np.random.Generator, behaviour_rng: np.random.Generator
    ) -> tuple[Drivers, list[str]]:
        """The drivers of one run, and notes on any who do not fit inside it."""
        scenario, horizon_h, cut = self.scenario, self.calendar.horizon_h, Cuts()
        if self.log is None:
            drivers = self._population(population_rng, cut)
        elif scenario.sessions.scale is None:
            drivers = self.log
        else:
            drivers = drawn_like(self.log, self.calendar, scenario.sessions.scale, population_rng)
        charger_kw = {site.name: site.charger_kw for site in self.sites}
        drivers = scenario.behaviour.apply(
            drivers, behaviour_rng, self.behaviour_data, charger_kw, cut
        )
        # A horizon that was taken from the log's true departures must not show in the bookings.
        set_by_log = self.log is not None and scenario.horizon_h is None
        inside = drivers.within(horizon_h, cut_bookings=not set_by_log)
        overrun = (drivers.arrival_h < horizon_h) & (drivers.departure_h > horizon_h)
        counts = {
            "fall outside the run and are left out": len(drivers) - len(inside),
            "begin before the run, and arrive at its start with their whole need": int(
                ((drivers.arrival_h < 0) & (drivers.departure_h > 0) & ~drivers.no_show).sum()
            ),
            "outlast the run and are settled at its end": int((overrun & ~drivers.no_show).sum()),
        }
        total = len(drivers)
        notes = [
            (Caveat if n > total / 4 else str)(f"{n:,} of {total:,} stays {what}.")
            for what, n in counts.items()
            if n
        ]
        return inside, [*notes, *cut.notes(total)]

    def _population(self, rng: np.random.Generator, cut: Cuts) -> Drivers:
        groups, visits, owners = [], 0, 0
        names = np.array([site.name for site in self.sites], dtype=object)
        for number, group in enumerate(self.scenario.population):
            drivers = group.draw(rng, self.calendar, self.population_data[number], cut)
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
            visits, owners = visits + len(owner), owners + owner.max(initial=-1) + 1
        return Drivers.joined(groups)


def _names(numbers: Any) -> Any:
    return np.array(list(map(str, numbers.tolist())), dtype=object)


def read_inputs(source: ScenarioLike | Inputs) -> Inputs:
    """Read and check every file that a scenario names."""
    if isinstance(source, Inputs):
        return source
    scenario = load_scenario(source)
    return asking_once(lambda trial: _read(scenario.changed(trial) if trial else scenario))


def _read(scenario: Scenario) -> Inputs:
    if not (scenario.sessions.files or scenario.population):
        raise InputError(
            f"the scenario {scenario.name!r} has no drivers. Give a charging log with "
            "--sessions FILE, or add a [[population]] table."
        )
    notes: list[str] = []
    sessions, prices, tz = _read_logs(scenario, notes)
    calendar = _calendar(scenario, tz or "UTC", sessions, prices, notes)
    sites, log = scenario.lots, None
    if sessions:
        sites, lot = lots_of(sessions.table, sites, notes)
        log, assumed = replayed(sessions.table, calendar, lot, scenario.sessions)
        notes += [*_replay_notes(scenario), *assumed]
        log, sites = powered(log, sessions.table, sites, scenario.sessions, notes)
    sites = tuple(map(with_power, sites))
    log, measured = _measured(scenario, sessions, log, sites, calendar, notes)
    rules = price_rules(scenario)
    market = _market(scenario, prices, calendar, log, rules, notes)
    currency = _currency(scenario, prices, notes)
    for group in () if sessions else scenario.population:
        group.check()
    groups = [] if sessions else [group.read(tz) for group in scenario.population]
    notes += doubts(scenario, calendar, currency)
    behaviour_data, behaviour_notes = scenario.behaviour.read(tz)
    notes += [*(note for _, group_notes in groups for note in group_notes), *behaviour_notes]
    feeder = _feeder(scenario, sites)
    outlook = Outlook(market, feeder, feeder_clock_h(feeder, calendar) if feeder else 0.0)
    market = published(rules, outlook, scenario.prices.one_price)
    for site in sites:
        site.check(market)
    kinds = owner_kinds(scenario, notes)
    return Inputs(
        scenario=scenario,
        sites=sites,
        calendar=calendar,
        market=market,
        currency=currency,
        notes=tuple(notes),
        hashes=file_hashes(scenario.model_dump()),
        log=log,
        population_data=tuple(data for data, _ in groups),
        behaviour_data=behaviour_data,
        feeder=feeder,
        owner_kinds=kinds,
        price_rules=rules,
        measured=measured,
    )


def _measured(
    scenario: Scenario,
    sessions: SessionLog | None,
    log: Drivers | None,
    sites: tuple[Site, ...],
    calendar: Calendar,
    notes: list[str],
) -> tuple[Drivers | None, Measured | None]:
    """The site's meter, and the log with its cars fitted to it if that is asked for."""
    if (settings := scenario.meter) is None:
        return log, None
    load = read_load(settings, None if calendar.naive else calendar.tz)
    if load.naive != calendar.naive:
        raise InputError(
            f"{settings.files[0]} gives times in a zone and the run has none, so they cannot be "
            "lined up. Name the site's zone, as in --tz Europe/Oslo."
        )
    notes += load.report.notes()
    measured = on_the_run(load.table, calendar, ", ".join(settings.files), notes)
    if not settings.fit:
        if sessions:
            notes.append("To fit the cars' powers to the meter, add --set meter.fit=true.")
        return log, measured
    if sessions is None or log is None:
        raise InputError("meter.fit needs the site's charging log too. Give it with --sessions.")
    return fitted(log, sessions.table["owner"].notna().to_numpy(), sites, measured, notes)


def _feeder(scenario: Scenario, sites: tuple[Site, ...]) -> Feeder | None:
    if scenario.feeder is None:
        return None
    feeder, can_fail = scenario.feeder.read(), scenario.feeder.can_fail
    check_busbars(feeder, [site for site in sites if can_fail or site.bus is not None])
    return feeder


def _read_logs(
    scenario: Scenario, notes: list[str]
) -> tuple[SessionLog | None, PriceLog | None, str | None]:
    """The sessions and the prices, on one clock, and the site's zone if anything names it."""
    sessions = read_sessions(scenario.sessions, scenario.tz) if scenario.sessions.files else None
    tz = scenario.tz or (sessions.tz if sessions else None)
    prices = read_prices(scenario.prices, tz) if scenario.prices.files else None
    if sessions and prices and sessions.naive != prices.naive:
        files = scenario.sessions.files if sessions.naive else scenario.prices.files
        zone = sessions.tz or prices.tz or "Europe/Oslo"
        raise Question(
            f"{files[0]} gives times without a zone, so sessions and prices cannot be lined up. "
            f"Name the site's zone, as in --tz {zone}",
            {"tz": zone},
        )
    notes += [note for log in (sessions, prices) if log for note in log.report.notes()]
    if tz is not None:
        return sessions, prices, tz
    tz = prices.tz if prices else None
    if sessions and not sessions.naive:
        if scenario.prices.tariff and not prices:
            raise Question(
                f"{scenario.sessions.files[0]} names no local zone, so the tariff's hours cannot "
                "be placed. Name the site's zone, as in --tz Europe/Oslo.",
                {"tz": "UTC"},
            )
        clock = tz or "UTC"
        notes.append(f"The log names no local zone (--tz), so days and hours are those of {clock}.")
    return sessions, prices, tz


def _calendar(
    scenario: Scenario,
    tz: str,
    sessions: SessionLog | None,
    prices: PriceLog | None,
    notes: list[str],
) -> Calendar:
    start: datetime | None = scenario.start
    if start is not None:
        start = (start if start.tzinfo else start.replace(tzinfo=ZoneInfo(tz))).astimezone(UTC)
    elif sessions:
        start = local_midnight(sessions.table["arrival"].min(), tz)
    elif prices:
        first = prices.table["start"].min()
        start = local_midnight(first, tz, days_later=int(local_midnight(first, tz) < first))
        day = start.astimezone(ZoneInfo(tz)).date()
        notes.append(f"The run starts on {day}, the prices' first whole day (--set start=DATE).")
    horizon_h = scenario.horizon_h
    if horizon_h is None and sessions and start:
        end = local_midnight(sessions.table["departure"].max(), tz, days_later=1)
        if (horizon_h := (end - start).total_seconds() / 3600) <= 0:
            raise InputError(f"start = {scenario.start} is after the last session in the log.")
    elif horizon_h is None:
        horizon_h = 24.0 * (max(group.days for group in scenario.population) + 1)
    naive = any(log.naive for log in (sessions, prices) if log)
    return Calendar(start, tz, horizon_h, scenario.step_minutes, naive)


def _market(
    scenario: Scenario,
    prices: PriceLog | None,
    calendar: Calendar,
    log: Drivers | None,
    rules: tuple[PriceRule, ...],
    notes: list[str],
) -> Market:
    from_file = None
    if prices:
        needed_h = _priced_span_h(scenario, calendar, log)
        as_logged = log if scenario.sessions.scale is None else None
        from_file, filled = file_prices(
            scenario.prices, prices.table, calendar, needed_h, as_logged
        )
        notes += filled
    elif any(map(follows_load, rules)):
        notes.append("Prices follow the load on the feeder.")
    elif scenario.prices.per_kwh is None and not scenario.prices.tariff:
        notes.append(f"No prices were given (--prices), so a kWh costs {DEFAULT_PER_KWH:.2f}.")
    if scenario.prices.rule and not follows_load(rules[-1]):
        notes.append(
            f"The price rule {type(rules[-1]).__name__} has the last word on the grid's terms."
        )
    notes += scenario.prices.unused()
    return build_market(scenario.prices, calendar, from_file)


def _priced_span_h(
    scenario: Scenario, calendar: Calendar, log: Drivers | None
) -> tuple[float, float]:
    """The part of the run in which cars may be parked, which a price file must cover."""
    if log is None:
        return 0.0, calendar.horizon_h
    if scenario.sessions.scale is None:
        first_h, last_h = float(log.arrival_h.min()), float(log.departure_h.max())
    else:
        first_h, last_h = span_h(log, calendar)
    return max(first_h, 0.0), min(last_h, calendar.horizon_h)


def _currency(scenario: Scenario, prices: PriceLog | None, notes: list[str]) -> str:
    given, found = scenario.currency, prices.currency if prices else None
    if given and found and given != found:
        notes.append(f"Amounts in {given} are taken as {found}, like the prices.")
    return found or given or ""


def _replay_notes(scenario: Scenario) -> Iterator[str]:
    if scale := scenario.sessions.scale:
        yield f"The drivers are drawn to be like the log's, {scale:g} times as many."
    if scenario.population:
        yield "The log takes the place of the scenario's population."
    site = scenario.lots[0]
    spaces = "enough spaces" if site.spaces is None else f"{site.spaces} spaces"
    limit = "no" if site.import_limit_kw is None else f"a {site.import_limit_kw:g} kW"
    way = "both ways" if site.v2g else "charging only"
    power = "" if takes_power_from_log(site) or site.chargers else f"{site.charger_kw:g} kW "
    lossless = scenario.sessions.charge_efficiency == scenario.sessions.discharge_efficiency == 1
    yield (
        f"Not from the log: {power}chargers ({way}{', no losses' * lossless}), {spaces}, "
        f"{limit} site limit, {scenario.step_minutes:g}-minute steps, and the "
        f"{scenario.contract.name} contract."
    )
