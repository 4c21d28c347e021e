"""Connection of a run to its feeder: the lots' busbars, the feeder's clock and the outages."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from ...agents.pricing.rule import Outlook
from ...agents.settings.site import Site
from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import InputError, WarningNote
from ...grid.feeder.faults import YEAR_H, Outage, sample_outages
from ...grid.feeder.power_flow import NEEDS_EXTRA, PowerFlow, is_available
from ...grid.feeder.radial_feeder import Feeder
from ...grid.market.prices import Market
from ..scenario.feeder import FeederSettings, ScriptedOutage, clock_moment
from ..scenario.settings import Scenario

MAX_FAULTS = 100_000


def draw_outages(
    settings: FeederSettings, feeder: Feeder, calendar: Calendar, rng: np.random.Generator
) -> list[Outage]:
    """Return the scripted outages of one run, followed by randomly drawn ones."""
    outages = []
    for number, scripted in enumerate(settings.outages):
        try:
            outages.append(_scripted_outage(scripted, feeder, calendar))
        except InputError as error:
            raise InputError(f"feeder.outages.{number}: {error}") from None
    if settings.random_outages:
        expected = feeder.faults_per_yr * calendar.horizon_h / YEAR_H
        if expected > MAX_FAULTS:
            raise InputError(
                f"the run would have about {expected:,.0f} faults, and the limit is "
                f"{MAX_FAULTS:,}. Lower feeder.rate_factor or horizon_h."
            )
        sample = sample_outages(feeder, calendar.horizon_h, rng)
        outages += [sample.outage(feeder, index) for index in range(len(sample.failure))]
    return outages


def _scripted_outage(outage: ScriptedOutage, feeder: Feeder, calendar: Calendar) -> Outage:
    section = feeder.section_feeding(outage.bus or "") if outage.section is None else outage.section
    if section not in feeder.sections and section in feeder.busbars:
        raise InputError(f'{section!r} is a busbar, not a section. Write bus = "{section}".')
    feeder.check_can_fail(section)
    duration_h = outage.duration_h or feeder.repair_h(section, outage.transformer)
    if not duration_h:
        raise InputError(f"the feeder has no repair time for {section!r}. Set duration_h.")
    moment = clock_moment(outage.at) if outage.at else None
    if isinstance(moment, datetime) and calendar.start is None:
        raise InputError(
            "the outage has a date, but the run has none. Set the scenario's start, or give the "
            "outage a start_h."
        )
    start_h = calendar.hours_until(moment) if moment else outage.start_h or 0.0
    if not 0 <= start_h < calendar.horizon_h:
        span = f"{calendar.describe(0)} to {calendar.describe(calendar.horizon_h)}"
        raise InputError(f"the outage starts outside the run, which lasts from {span}.")
    return Outage(section, start_h, duration_h, transformer=outage.transformer, bus=outage.bus)


def check_busbars(feeder: Feeder, sites: Sequence[Site]) -> None:
    """Raise an error if a lot has no busbar, or one that is not on the feeder."""
    for site in sites:
        if site.bus is None:
            raise InputError(
                f"the lot {site.name!r} is not connected to the feeder. Name its busbar, as in "
                f"--set lots.bus={next(reversed(feeder.loads))}."
            )
        try:
            feeder.check_busbar(site.bus)
        except InputError as error:
            raise InputError(f"lots.bus of {site.name!r}: {error}") from None


def feeder_clock_h(feeder: Feeder, calendar: Calendar) -> float:
    """Return the hour of the week or year at which the run starts in the feeder's load shapes."""
    if calendar.start is None:
        return 0.0
    start = calendar.start.astimezone(ZoneInfo(calendar.tz))
    day = start.weekday() if feeder.demand.period_h <= 168 else start.timetuple().tm_yday - 1
    return 24 * day + start.hour + start.minute / 60 + start.second / 3600


def build_outlook(
    scenario: Scenario,
    sites: Sequence[Site],
    market: Market,
    feeder: Feeder | None,
    calendar: Calendar,
) -> Outlook:
    """Collect what the grid operator knows before the run."""
    busbars = {site.name: site.bus for site in sites if site.bus}
    can_fail = bool(scenario.feeder and scenario.feeder.can_fail)
    return Outlook(
        market, feeder, feeder_clock_h(feeder, calendar) if feeder else 0.0, busbars, can_fail
    )


def read_feeder(scenario: Scenario, sites: tuple[Site, ...], notes: list[str]) -> Feeder | None:
    """Read the scenario's feeder, and check the busbars of the lots that need one."""
    if scenario.feeder is None:
        return None
    feeder, can_fail = scenario.feeder.read(), scenario.feeder.can_fail
    placed = can_fail or (feeder.has_impedances and scenario.feeder.power_flow is not False)
    check_busbars(feeder, [site for site in sites if placed or site.bus is not None])
    notes += feeder.warnings
    return feeder


def solves_power_flow(scenario: Scenario, feeder: Feeder | None, notes: list[str]) -> bool:
    """Return whether the run's summary will include a power flow."""
    wanted = scenario.feeder and scenario.feeder.power_flow is not False
    if not (wanted and feeder and feeder.has_impedances):
        return False
    if not is_available():
        notes.append(WarningNote(f"Voltages are not calculated, because {NEEDS_EXTRA}"))
        return False
    PowerFlow(feeder)  # reports a missing impedance now, and not after the run
    return True
