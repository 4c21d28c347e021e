"""Read the files of a meter or another series as the energy in each interval."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....grid.basics import input_limits
from ....grid.basics.arrays import Floats
from ....grid.basics.errors import InputError, MissingSettingError, WarningNote
from ....grid.basics.file_options import SeriesOptions
from ..columns.file_calendar import NO_ZONE_NOTE, FileCalendar
from ..columns.header_words import PRICES, SESSIONS
from ..columns.headers import ColumnFinder, plain_words
from ..columns.options import LoadFiles
from ..columns.report import ReadingReport, RowFilter, read_records
from ..files.table_kind import TableKind
from ..intervals.joining import SeriesFiles
from ..intervals.reader import IntervalReader
from ..intervals.wide_tables import one_row_per_interval
from ..values.dates import HOUR, parse_fields
from ..values.numbers import is_missing, matches, numeric_share
from ..values.timestamps import iso
from . import channel_words as words
from .channel_choice import ChannelChooser
from .channel_energy import summed_energy
from .channels import Channel, find_channels
from .typical_years import is_date_part, read_single_column_year, with_full_dates
from .units import Unit, carbon_unit, energy_unit

_DAY_US = 86_400e6
_TIME_HEADER = re.compile("(?i)time|dat[eu]|epoch|zeit")
_SUMMARY = r"(?i)(?:\w+ )?(?:tota+l|sum|gesamt|i alt|yhteens|average|mean|max|min).*"


@dataclass(frozen=True)
class LoadLog:
    """Intervals in order of time, which never overlap, with a report of how they were read.

    `table` has the columns `start`, `end` (in UTC) and `energy_kwh`. A carbon intensity is held
    as if it were a power. With `naive`, the times had no zone and none was given, so they are held
    as if they were UTC. With `typical`, they had no year either, and were given one.
    """

    table: pd.DataFrame
    tz: str | None
    naive: bool
    report: ReadingReport
    typical: bool = False

    @property
    def power_kw(self) -> pd.Series:
        """The mean power in each interval."""
        return self.table.energy_kwh / ((self.table.end - self.table.start) / HOUR)

    def summary(self) -> dict[str, Any]:
        """Return the counts and totals that `parkwatt inspect load --json` prints."""
        table, power_kw = self.table, self.power_kw
        hours = (table.end - table.start) / HOUR

        def when(time: pd.Timestamp) -> str:
            return f"--{time:%m-%dT%H:%M}" if self.typical else iso(time, self.naive)

        figures = {"total_kwh": table.energy_kwh.sum(), "peak_kw": power_kw.max()}
        if self.report.kind == "carbon":
            mean = table.energy_kwh.sum() / hours.sum()
            figures = {"mean": mean, "min": power_kw.min(), "max": power_kw.max()}
        return {
            "intervals": len(table),
            "minutes": round(60 * float(hours.median()), 6),
            **{name: round(float(value), 6) for name, value in figures.items()},
            "first_start": when(table.start.iloc[0]),
            "last_start": when(table.start.iloc[-1]),
            "peak_start": when(table.start.iloc[power_kw.argmax()]),
            "typical_year": self.typical,
            "tz": self.tz,
        } | self.report.summary()


def read_load(options: LoadFiles, tz: str | None = None) -> LoadLog:
    """Read a meter's files as one series. `tz` is the zone of times that have none."""
    if not options.files:
        raise InputError("No meter file was given. Name one with --meter FILE.")
    return read_series(options.files, options, tz, "meter")


def read_series(files: Sequence[str], options: SeriesOptions, tz: str | None, key: str) -> LoadLog:
    """Read files as one series. `key` is the table with their options, such as `lots.solar`."""
    series, typical = SeriesFiles(tuple(files), options, ReadingReport(key)), set()
    report, wanted = series.report, TableKind(_is_known, _fits, finest=True)
    for number, path in enumerate(files):
        table = read_single_column_year(path, options) or read_records(
            path, wanted, options, report
        )
        table, yearless = with_full_dates(one_row_per_interval(table))
        # A typical year is in standard time throughout, so no zone's clock changes apply.
        if calendar := series.open(table, None if yearless else tz):
            typical.add(yearless)
            for part in _read_file(calendar, options):
                series.add(part, number)
    if len(typical) > 1:
        raise InputError(
            f"{', '.join(files)}: some of these files have real dates and others a typical year. "
            "Give files of only one kind."
        )
    if typical == {True}:
        report.assumed = [text for text in report.assumed if text != NO_ZONE_NOTE]
    energy = series.final_table(summed_energy(series, options.running_total), "value", "energy_kwh")
    return LoadLog(energy, series.zone, series.naive, report, typical.pop())


def _is_known(header: str) -> bool:
    if re.search(r"\d[;\t|]", header):  # a row that was split at a decimal comma
        return False
    timed = PRICES.ranks(header).keys() & {"start", "end", "hour"} or is_date_part(header)
    return bool(timed or energy_unit(header) or words.CARBON.search(header) or header == "P")


def _fits(headers: Iterable[str]) -> bool:
    known = {header: _is_known(header) for header in headers}
    amounts = sum(not is_known and header.lower() == "value" for header, is_known in known.items())
    return sum(known.values()) + amounts > 1


def _read_file(calendar: FileCalendar, options: SeriesOptions) -> list[pd.DataFrame]:
    """Read the rows of each chosen channel, with the columns that `summed_energy` needs."""
    row_filter, key = calendar.row_filter, calendar.row_filter.report.kind
    # The time columns of a meter have the same headers as those of a price series.
    columns = ColumnFinder(row_filter.table, PRICES, options.columns.model_dump(), key)
    unnamed = [
        header
        for header in row_filter.table.cells
        if not energy_unit(header)
        and 0 not in map(SESSIONS.ranks(header).get, ("arrival", "departure"))  # a charging log
        and (_TIME_HEADER.search(header) or numeric_share(columns.sample(header)) < 0.5)
    ]
    intervals = IntervalReader(columns, calendar, unnamed)
    if options.stamps or not intervals.ending:
        intervals.ending = options.stamps == "end" if options.stamps else _has_end_stamps(intervals)
    channels = find_channels(columns, intervals, key == "carbon")
    start, end = intervals.read(list({c.labels: c.rows for c in channels}.values()))
    _refuse_unread_times(intervals, {channel.header for channel in channels})
    if not row_filter.keep.any():
        return []
    chooser = ChannelChooser(row_filter, start, end)
    chosen = chooser.choose(channels, options.channels, bool(options.columns.load))
    found = intervals.recognised() | {"load": " + ".join(channel.name for channel in chosen)}
    row_filter.record_columns(found)
    units = [_unit_of(channel, options, row_filter) for channel in chosen]
    numbers = _numbers(chosen, intervals, options)
    read_at = end if intervals.ending or intervals.end else start
    parts, counted = [], np.zeros(len(start), dtype=bool)
    for position, (channel, unit) in enumerate(zip(chosen, units, strict=True)):
        values = numbers[channel.header]
        rows = channel.rows[(row_filter.keep & np.isfinite(values))[channel.rows]]
        part: dict[str, Any] = {"start": start[rows], "end": end[rows], "read_at": read_at[rows]}
        part |= {"value": values[rows] * unit.scale, "row": row_filter.table.cells.index[rows]}
        about = {
            "position": position,
            "channel": channel.name,
            "counted": ~counted[rows],
            "is_energy": unit.is_energy,
            "total": bool(words.RUNNING_TOTAL.search(channel.words)),
            "per_interval": bool(words.PER_INTERVAL.search(channel.words)),
        }
        parts.append(pd.DataFrame(part | about))
        counted[rows] = True
    return parts


def _numbers(
    chosen: list[Channel], intervals: IntervalReader, options: SeriesOptions
) -> dict[str, Floats]:
    """Read the chosen columns, and skip the rows that give no chosen channel a value."""
    row_filter, cells = intervals.row_filter, intervals.row_filter.table.cells
    timed = RowFilter(
        row_filter.table.only(~intervals.untimed), ReadingReport(row_filter.report.kind)
    )
    numbers = {channel.header: np.full(len(cells), np.nan) for channel in chosen}
    for header, values in numbers.items():  # A line of totals must not decide the decimal mark.
        values[~intervals.untimed] = timed.numbers(header, options.decimal)
    own, filled, readable, not_zero = np.zeros((4, len(cells)), dtype=bool)
    for channel in chosen:
        rows, values = channel.rows, numbers[channel.header]
        values[np.abs(values) > input_limits.MAX_READING] = np.nan
        own[rows] = True
        filled[rows] |= ~is_missing(cells[channel.header].iloc[rows])
        readable[rows] |= np.isfinite(values[rows])
        not_zero[rows] |= np.abs(values[rows]) > 0
    row_filter.drop("other_channel", ~own, intervals.date)
    row_filter.drop("no_value", ~filled, chosen[0].header)
    row_filter.drop("unreadable_value", ~readable, chosen[0].header)
    if (lost := intervals.skipped & not_zero).any():
        warning = (
            f"{row_filter.describe(int(lost.argmax()), intervals.date)}. This time does not "
            "exist, because "
            "the clocks went forward, so its value is left out. If the file does not use daylight "
            "saving time, give its time zone, for example --set "
            f"{row_filter.report.kind}.written_in=UTC"
        )
        row_filter.report.assume(WarningNote(warning))
    return numbers


def _refuse_unread_times(intervals: IntervalReader, headers: set[str]) -> None:
    """Refuse a value whose time cannot be read, unless its row is a total or other summary."""
    row_filter, rows = intervals.row_filter, np.flatnonzero(intervals.untimed)
    cells = row_filter.table.cells.iloc[rows]
    has_value = np.any([matches(cells[h], r"[-+−]?[\d.,]*\d.{0,5}") for h in headers], axis=0)
    sums_up = np.any([matches(column, _SUMMARY) for _, column in cells.items()], axis=0)
    sums_up |= is_missing(cells[intervals.date]) & (rows == len(row_filter.keep) - 1)
    if len(lost := rows[has_value & ~(sums_up & ~matches(cells[intervals.date], r"\d.*"))]):
        raise InputError(
            f"{row_filter.describe(lost[0], intervals.date, intervals.clock)} cannot be read as a "
            "time"
            + f", nor can {len(lost) - 1:,} more" * (len(lost) > 1)
            + ". Write the time like 2025-03-14 08:00, or remove the row."
        )


def _unit_of(channel: Channel, options: SeriesOptions, row_filter: RowFilter) -> Unit:
    key, unit_in = (
        row_filter.report.kind,
        carbon_unit if row_filter.report.kind == "carbon" else energy_unit,
    )
    if key.endswith("solar") and re.search(r"\bdc\b", plain_words(channel.header)):
        row_filter.report.assume(
            f"The DC power is used as AC power. To allow for inverter losses, set {key}.scale."
        )
    if unit := unit_in(options.unit) if options.unit else channel.unit:
        return unit
    usual = "kWh"
    advice = " (or Wh, MWh, J, kJ, MJ or GJ for energy, or W, kW or MW for mean power)"
    if key == "carbon":
        usual, advice = "g/kWh", " (or another unit)"
    problem = f"{row_filter.table.name}: {channel.name!r} has no unit."
    raise MissingSettingError(
        f"{problem} Pass --set {key}.unit={usual}{advice}.", {f"{key}.unit": usual}
    )


def _has_end_stamps(intervals: IntervalReader) -> bool:
    """Detect end stamps: times that run from one step after midnight to a midnight or 24:00."""
    header, table = intervals.clock or intervals.date, intervals.row_filter.table
    if intervals.end or (intervals.columns.rank(header, "start") == 0 and not table.headerless):
        return False
    clock_us = parse_fields(table.cells[header]).clock_us
    if len(clock_us := clock_us[clock_us >= 0]) < 24:
        return False
    steps_us = np.abs(np.diff(clock_us))
    step_us = np.median(steps_us[steps_us > 0]) if steps_us.any() else 0
    ends_us = sorted(clock_us[[0, -1]] % _DAY_US)
    return bool(0 < step_us <= 3600e6 and (ends_us == [0, step_us] or clock_us.max() == _DAY_US))
