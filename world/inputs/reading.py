"""Reading and validation of everything that a scenario names, once for all replications."""

from collections.abc import Iterator
from dataclasses import replace

from ...agents.pricing.price_list import publish_terms
from ...agents.pricing.rule import PriceRule
from ...agents.settings.site import Site
from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import InputError, collect_missing_settings
from ...grid.market.prices import Market
from ..diagnostics.implausible_sessions import too_fast_warning
from ..diagnostics.input_warnings import circuit_warnings, input_warnings
from ..populations.drivers import DriverTable
from ..populations.logged_power import assign_powers, too_fast_sessions, with_charger_rating
from ..populations.replay import assign_lots, drivers_from_log
from ..populations.resampling import span_h
from ..readers.prices.reader import PriceLog
from ..readers.series.reader import read_load
from ..readers.sessions.reader import SessionLog
from ..scenario.loading import ScenarioLike, load_scenario
from ..scenario.prices import DEFAULT_PER_KWH, Prices
from ..scenario.settings import Scenario
from .behaviours import follows_load, owner_kinds, price_rules
from .bills import build_billing, holiday_dates, with_tariff
from .feeder import build_outlook, read_feeder, solves_power_flow
from .file_hashes import file_hashes
from .input_files import read_history, read_input_files
from .market import build_market, file_prices
from .meter_fit import MeasuredLoad, fit_car_powers, measured_load
from .neighbours import read_own_graph
from .run_inputs import Inputs


def read_inputs(source: ScenarioLike | Inputs) -> Inputs:
    """Read and check every file that a scenario names."""
    if isinstance(source, Inputs):
        return source
    scenario = load_scenario(source)
    return collect_missing_settings(
        lambda trial: _read(scenario.changed(trial) if trial else scenario)
    )


def _read(scenario: Scenario) -> Inputs:
    if not (scenario.sessions.files or scenario.population or scenario.lots[0].lists_premises):
        raise InputError(
            f"the scenario {scenario.name!r} has no drivers. Give a charging log with "
            "--sessions FILE, or add a [[population]] table."
        )
    notes: list[str] = []
    terms, gross = with_tariff(scenario.prices, notes)
    sessions, prices, site_files, calendar, tz = read_input_files(scenario, notes)
    sites, log, history = scenario.lots, None, None
    if sessions:
        log, sites = _log_drivers(scenario, sessions, calendar, notes)
        if earlier := read_history(scenario, sessions):
            history, _ = _log_drivers(scenario, earlier, calendar, [])
            notes.append(
                f"The {len(history):,} sessions before sessions.first_day are not simulated. "
                "Policies may learn from them."
            )
    sites = tuple(map(with_charger_rating, sites))
    if gross:
        sites = tuple(site.model_copy(update={"metering": "gross"}) for site in sites)
    log, measured = _read_meter(scenario, sessions, log, sites, calendar, notes)
    rules = price_rules(scenario)
    market = _market(scenario, terms, prices, calendar, log, rules, notes)
    market = replace(market, carbon_g_per_kwh=site_files.carbon_g_per_kwh(calendar))
    currency = _currency(scenario, prices, notes)
    for group in () if sessions else scenario.population:
        group.check()
    groups = [] if sessions else [group.read(tz) for group in scenario.population]
    notes += input_warnings(scenario, calendar, currency)
    behaviour_data, behaviour_notes = scenario.behaviour.read(tz)
    notes += [*(note for _, group_notes in groups for note in group_notes), *behaviour_notes]
    feeder = read_feeder(scenario, sites, notes)
    outlook = build_outlook(scenario, sites, market, feeder, calendar)
    market = publish_terms(rules, outlook, terms.one_price)
    for site in sites:
        site.check(market)
    power_flow = solves_power_flow(scenario, feeder, notes)
    notes += circuit_warnings(sites, log)
    kinds = owner_kinds(scenario, notes)
    profiles = site_files.profiles(sites, calendar)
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
        profiles=profiles,
        history=history,
        earlier_profiles=site_files.earlier_profiles(sites, calendar) if history else {},
        one_price=terms.one_price,
        power_flow=power_flow,
        own_graph=read_own_graph(scenario.neighbours),
    )


def _log_drivers(
    scenario: Scenario, sessions: SessionLog, calendar: Calendar, notes: list[str]
) -> tuple[DriverTable, tuple[Site, ...]]:
    """Convert logged sessions to drivers, and return them with the lots that they use."""
    sites, lot = assign_lots(sessions.table, scenario.lots, notes)
    log, assumed = drivers_from_log(sessions.table, calendar, lot, scenario.sessions)
    notes += [*_replay_notes(scenario), *assumed]
    table, suspect = sessions.table, too_fast_sessions(log, sessions.table, sites)
    if scenario.sessions.too_fast == "skip":
        if suspect.all():
            raise InputError(
                'sessions.too_fast = "skip" would leave out every session. Check the power of the '
                "chargers (--charger-kw)."
            )
        notes.append(
            f"{suspect.sum():,} sessions are left out, because their energy would need far more "
            "power than their charger has (sessions.too_fast)."
        )
        log, table, suspect = log[~suspect], table[~suspect].reset_index(), suspect[~suspect]
    log, sites = assign_powers(log, table, sites, scenario.sessions, notes)
    notes += too_fast_warning(log, suspect, sites, calendar, scenario.prices.demand_per_kw)
    return log, sites


def _read_meter(
    scenario: Scenario,
    sessions: SessionLog | None,
    log: DriverTable | None,
    sites: tuple[Site, ...],
    calendar: Calendar,
    notes: list[str],
) -> tuple[DriverTable | None, MeasuredLoad | None]:
    """Read the site's meter, and fit the cars' powers to it if `meter.fit` is set."""
    if (settings := scenario.meter) is None:
        return log, None
    load = read_load(settings, None if calendar.naive else calendar.tz)
    if load.naive != calendar.naive:
        raise InputError(
            f"{settings.files[0]} has times with a time zone, but the run has no time zone, so "
            "the two cannot be aligned. Name the site's time zone, as in --tz Europe/Oslo."
        )
    notes += load.report.notes()
    measured = measured_load(load.table, calendar, ", ".join(settings.files), notes)
    if not settings.fit:
        if sessions:
            notes.append("To fit the cars' charging powers to the meter, add --set meter.fit=true.")
        return log, measured
    if sessions is None or log is None:
        raise InputError("meter.fit needs the site's charging log too. Give it with --sessions.")
    named = sessions.table.set_index("id")["owner"].notna()[log.ev].to_numpy()
    return fit_car_powers(log, named, sites, measured, notes)


def _market(
    scenario: Scenario,
    terms: Prices,
    prices: PriceLog | None,
    calendar: Calendar,
    log: DriverTable | None,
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
    elif terms.per_kwh is None and not terms.tariff:
        notes.append(
            f"No prices were given (--prices), so energy is assumed to cost {DEFAULT_PER_KWH:.2f} "
            "per kWh."
        )
    if scenario.prices.rule and not follows_load(rules[-1]):
        notes.append(
            f"The price rule {type(rules[-1]).__name__} is applied last, and may override the "
            "scenario's prices and limits."
        )
    notes += scenario.prices.unused()
    holidays = holiday_dates(terms, calendar)
    billing = build_billing(terms, calendar, holidays, notes)
    return replace(build_market(terms, calendar, from_file, holidays), billing=billing)


def _priced_span_h(
    scenario: Scenario, calendar: Calendar, log: DriverTable | None
) -> tuple[float, float]:
    """Return the period in which cars may be parked, which a price file must cover."""
    if log is None:
        return 0.0, calendar.horizon_h
    if scenario.sessions.scale is None:
        first_h, last_h = float(log.arrival_h.min()), float(log.departure_h.max())
    else:
        first_h, last_h = span_h(log, calendar)
    return max(first_h, 0.0), min(last_h, calendar.horizon_h)


def _currency(scenario: Scenario, prices: PriceLog | None, notes: list[str]) -> str:
    given, found = scenario.currency, prices.currency if prices else None
    if scenario.prices.urdb and not (given or found):
        return "$"
    if given and found and given != found:
        notes.append(
            f"The scenario's currency is {given}, but the price file is in {found}. All amounts "
            f"are treated as {found}, without conversion."
        )
    return found or given or ""


def _replay_notes(scenario: Scenario) -> Iterator[str]:
    if scale := scenario.sessions.scale:
        yield (
            f"The drivers are sampled at random from the sessions in the log, with {scale:g} times "
            "as many sessions (sessions.scale)."
        )
    if scenario.population:
        yield "The scenario's population is not used, because a charging log is given."
