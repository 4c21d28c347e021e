"""Reading a scenario's data files in one time zone, and deriving the run's start and length."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...grid.basics.calendar import Calendar, local_midnight
from ...grid.basics.errors import InputError, MissingSettingError
from ..readers.prices.reader import PriceLog, read_prices
from ..readers.series.reader import LoadLog
from ..readers.sessions.reader import SessionLog, read_sessions
from ..scenario.settings import Scenario
from .premises import SiteFiles

HISTORY_DAYS = 91


class InputFiles(NamedTuple):
    """The data files that were read, and the run's calendar."""

    sessions: SessionLog | None
    prices: PriceLog | None
    site_files: SiteFiles
    calendar: Calendar
    tz: str | None


def read_input_files(scenario: Scenario, notes: list[str]) -> InputFiles:
    """Read the sessions, the prices and the site's time series."""
    sessions, prices, tz = _read_sessions_and_prices(scenario, notes)
    files = SiteFiles(scenario, tz, notes)
    series = [log for log in files.logs.values() if not log.typical]
    if tz is None and (zoned := [options for options, log in files.logs.items() if not log.naive]):
        tz = files.logs[zoned[0]].tz
        if tz is None and not (sessions and sessions.naive):
            raise MissingSettingError(
                f"{zoned[0].file[0]} does not name a local time zone, so its times cannot be "
                "converted to the site's clock. Name the site's time zone, as in --tz Europe/Oslo.",
                {"tz": "UTC"},
            )
    calendar = _calendar(scenario, tz or "UTC", sessions, prices, series, notes)
    return InputFiles(sessions, prices, files, calendar, tz)


def read_history(scenario: Scenario, sessions: SessionLog) -> SessionLog | None:
    """Read the sessions of the days before `sessions.first_day`, if the log has any."""
    first = scenario.sessions.first_day
    if first is None or "outside_the_days" not in sessions.report.skipped:
        return None
    days = {
        "first_day": first - timedelta(days=HISTORY_DAYS),
        "last_day": first - timedelta(days=1),
    }
    try:
        return read_sessions(scenario.sessions.model_copy(update=days), scenario.tz)
    except InputError:  # the log has no usable session on those days
        return None


def _read_sessions_and_prices(
    scenario: Scenario, notes: list[str]
) -> tuple[SessionLog | None, PriceLog | None, str | None]:
    """Read the sessions and prices. Also return the site's time zone, if anything names it."""
    sessions = read_sessions(scenario.sessions, scenario.tz) if scenario.sessions.files else None
    tz = scenario.tz or (sessions.tz if sessions else None)
    prices = read_prices(scenario.prices, tz) if scenario.prices.files else None
    if sessions and prices and sessions.naive != prices.naive:
        files = scenario.sessions.files if sessions.naive else scenario.prices.files
        zone = sessions.tz or prices.tz or "Europe/Oslo"
        raise MissingSettingError(
            f"{files[0]} has times without a time zone, so the sessions and the prices cannot be "
            f"aligned. Name the site's time zone, as in --tz {zone}",
            {"tz": zone},
        )
    notes += [note for log in (sessions, prices) if log for note in log.report.notes()]
    if tz is not None:
        return sessions, prices, tz
    tz = prices.tz if prices else None
    if sessions and not sessions.naive:
        if (scenario.prices.tariff or scenario.prices.urdb) and not prices:
            raise MissingSettingError(
                f"{scenario.sessions.files[0]} does not name a local time zone, so the hours of "
                "the tariff cannot be matched to the sessions. Name the site's time zone, as in "
                "--tz Europe/Oslo.",
                {"tz": "UTC"},
            )
        clock = tz or "UTC"
        notes.append(
            f"The log does not name a local time zone, so days and hours are in {clock}. To use "
            "the site's local time, add --tz."
        )
    return sessions, prices, tz


def _calendar(
    scenario: Scenario,
    tz: str,
    sessions: SessionLog | None,
    prices: PriceLog | None,
    series: list[LoadLog],
    notes: list[str],
) -> Calendar:
    """Build the run's calendar. An unset start or length is taken from the data."""
    start: datetime | None = scenario.start
    if start is not None:
        start = (start if start.tzinfo else start.replace(tzinfo=ZoneInfo(tz))).astimezone(UTC)
    elif sessions:
        start = local_midnight(sessions.table["arrival"].min(), tz)
    elif prices or series:
        first = (prices or series[0]).table["start"].min()
        start = local_midnight(first, tz, days_later=int(local_midnight(first, tz) < first))
        day = start.astimezone(ZoneInfo(tz)).date()
        source = "prices" if prices else "time series"
        notes.append(
            f"The run starts on {day}, the first whole day of the {source}. To choose another "
            "day, add --set start=DATE"
        )
    horizon_h = scenario.horizon_h
    if horizon_h is None and sessions and start:
        end = local_midnight(sessions.table["departure"].max(), tz, days_later=1)
        if (horizon_h := (end - start).total_seconds() / 3600) <= 0:
            raise InputError(f"start = {scenario.start} is after the last session in the log.")
    elif horizon_h is None and not scenario.population:  # a building or panels, with no cars
        ends = [log.table["end"].max() for log in (prices, *series) if log]
        horizon_h = (min(ends) - start).total_seconds() / 3600 if ends and start else 8760.0
        horizon_h = horizon_h if horizon_h > 0 else 8760.0
    elif horizon_h is None:
        horizon_h = 24.0 * (max(group.days for group in scenario.population) + 1)
    naive = any(log.naive for log in (sessions, prices, *series) if log)
    return Calendar(start, tz, horizon_h, scenario.step_minutes, naive)
