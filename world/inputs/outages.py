"""Placing a run on its feeder: the lots' busbars, the feeder's clock, and the faults to come."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ...agents.hardware.site import Site
from ...agents.pricing.rule import Outlook
from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import InputError
from ...grid.feeder.faults import YEAR_H, Outage, sample_outages
from ...grid.feeder.graph import Feeder
from ...grid.market.prices import Market
from ..scenario.feeder import FeederSettings, ScriptedOutage, clock_moment
from ..scenario.settings import Scenario

MAX_FAULTS = 100_000


def outages_of(
    settings: FeederSettings, feeder: Feeder, calendar: Calendar, rng: np.random.Generator
) -> list[Outage]:
    """The scripted outages of one run, and then its random ones."""
    outages = []
    for number, scripted in enumerate(settings.outages):
        try:
            outages.append(_placed(scripted, feeder, calendar))
        except InputError as error:
            raise InputError(f"feeder.outages.{number}: {error}") from None
    if settings.random_outages:
        expected = feeder.faults_per_yr * calendar.horizon_h / YEAR_H
        if expected > MAX_FAULTS:
            raise InputError(
                f"the run would meet {expected:,.0f} faults, and the limit is {MAX_FAULTS:,}. "
                "Lower feeder.rate_factor or horizon_h."
            )
        sample = sample_outages(feeder, calendar.horizon_h, rng)
        outages += [sample.outage(feeder, index) for index in range(len(sample.failure))]
    return outages


def _placed(outage: ScriptedOutage, feeder: Feeder, calendar: Calendar) -> Outage:
    section = feeder.section_feeding(outage.bus or "") if outage.section is None else outage.section
    if section not in feeder.sections and section in feeder.busbars:
        raise InputError(f'{section!r} is a busbar, not a section. Write bus = "{section}".')
    feeder.check_can_fail(section)
    duration_h = outage.duration_h or feeder.repair_h(section, outage.transformer)
    if not duration_h:
        raise InputError(f"the feeder has no repair time for {section!r}. Set duration_h.")
    start_h = (
        _hours_until(clock_moment(outage.at), calendar) if outage.at else outage.start_h or 0.0
    )
    if not 0 <= start_h < calendar.horizon_h:
        span = f"{calendar.describe(0)} to {calendar.describe(calendar.horizon_h)}"
        raise InputError(f"it starts outside the run, which lasts from {span}.")
    return Outage(section, start_h, duration_h, transformer=outage.transformer, bus=outage.bus)


def _hours_until(moment: time | datetime, calendar: Calendar) -> float:
    if calendar.start is None:
        if isinstance(moment, datetime):
            raise InputError("it has a date, but the run has none. Set start, or use start_h.")
        return moment.hour + moment.minute / 60 + moment.second / 3600
    start = calendar.start.astimezone(ZoneInfo(calendar.tz))
    if isinstance(moment, time):
        tomorrow = moment.replace(tzinfo=None) < start.time()
        moment = datetime.combine(start.date() + timedelta(days=tomorrow), moment)
    moment = moment if moment.tzinfo else moment.replace(tzinfo=start.tzinfo)
    return (moment.timestamp() - start.timestamp()) / 3600


def check_busbars(feeder: Feeder, sites: Sequence[Site]) -> None:
    """Refuse a lot that is not on the feeder."""
    for site in sites:
        if site.bus is None:
            raise InputError(
                f"the lot {site.name!r} has no place on the feeder. "
                f"Give it one, as in --set lots.bus={next(reversed(feeder.loads))}."
            )
        try:
            feeder.check_busbar(site.bus)
        except InputError as error:
            raise InputError(f"lots.bus of {site.name!r}: {error}") from None


def feeder_clock_h(feeder: Feeder, calendar: Calendar) -> float:
    """Where a run starts in the feeder's load shapes: in the week, or else in the year."""
    if calendar.start is None:
        return 0.0
    start = calendar.start.astimezone(ZoneInfo(calendar.tz))
    day = start.weekday() if feeder.demand.period_h <= 168 else start.timetuple().tm_yday - 1
    return 24 * day + start.hour + start.minute / 60 + start.second / 3600


def outlook_of(
    scenario: Scenario,
    sites: Sequence[Site],
    market: Market,
    feeder: Feeder | None,
    calendar: Calendar,
) -> Outlook:
    """What the grid agent knows before the run."""
    busbars = {site.name: site.bus for site in sites if site.bus}
    can_fail = bool(scenario.feeder and scenario.feeder.can_fail)
    return Outlook(
        market, feeder, feeder_clock_h(feeder, calendar) if feeder else 0.0, busbars, can_fail
    )
