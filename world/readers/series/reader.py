"""A series' files, as the energy in each of their intervals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....grid.basics.errors import InputError, Question
from ....grid.basics.file_options import SeriesOptions
from ..columns.headers import Columns
from ..columns.options import LoadFiles
from ..columns.report import Report, Sieve, places, read_records
from ..columns.times import FileCalendar, one_zone
from ..columns.words import PRICES
from ..files.wanted import Wanted
from ..prices.intervals import Intervals
from ..values.dates import HOUR, parse_fields
from ..values.numbers import is_missing
from ..values.stamps import iso
from .quantities import UNIT, amount_column, scale_of
from .years import bare_year, dated, is_date_part

_LEAST_REGISTER_ROWS = 12
_DAY_US = 86_400e6


@dataclass(frozen=True)
class LoadLog:
    """Intervals in order of time, which never overlap, with the account of how they were read.

    `table` has the columns `start`, `end` (in UTC) and `energy_kwh`. A carbon intensity is held
    as if it were a power. With `naive`, the times had no zone and none was given, so they are held
    as if they were UTC. With `typical`, they had no year either, and were given one.
    """

    table: pd.DataFrame
    tz: str | None
    naive: bool
    report: Report
    typical: bool = False

    @property
    def power_kw(self) -> pd.Series:
        """The mean in each interval."""
        return self.table.energy_kwh / ((self.table.end - self.table.start) / HOUR)

    def summary(self) -> dict[str, Any]:
        """Counts and totals, as `parkwatt inspect load --json` prints them."""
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
    """Read a meter's files as one series. `tz` is the zone of times that name none."""
    if not options.files:
        raise InputError("No meter's file was given. Name one with --meter FILE.")
    return read_series(options.files, options, tz, "meter")


def read_series(files: Sequence[str], options: SeriesOptions, tz: str | None, key: str) -> LoadLog:
    """The same for any series. `key` is the table that holds its options, such as `lots.solar`."""
    report, parts, calendars, typical = Report(key), [], [], set()
    files, wanted = tuple(files), Wanted(_is_known, _fits, finest=True)
    for number, path in enumerate(files):
        table = bare_year(path, options) or read_records(path, wanted, options, report)
        table, yearless = dated(table)
        if (sieve := Sieve(table, report)).keep.any():
            typical.add(yearless)
            # A typical year is in standard time throughout, so no zone's clock changes apply.
            calendars.append(FileCalendar(sieve, options, None if yearless else tz))
            parts.append(_read_file(calendars[-1], options).assign(file=number))
    if not report.used:
        raise report.nothing_usable(files)
    if len(typical) > 1:
        raise InputError(
            f"{', '.join(files)}: some have dates and some a typical year. Give one kind."
        )
    if typical == {True}:
        report.assumed = [text for text in report.assumed if not text.startswith("times name no")]
    zone, naive = one_zone(calendars)
    frame = pd.concat(parts).sort_values("start", kind="stable", ignore_index=True)
    again = frame.duplicated(["start", "end", "energy_kwh"])
    report.skip("duplicate", int(again.sum()), places(frame[again], files))
    frame = frame[~again].reset_index(drop=True)
    if (overlap := frame.end > frame.start.shift(-1)).any():
        pair = frame.iloc[int(overlap.argmax()) :].head(2)
        mend = "Remove one" + ", or if the clocks went back then, give --tz ZONE" * naive
        raise Question(
            f"{' and '.join(places(pair, files))} both cover "
            f"{iso(pair.start.iloc[1], naive)}. {mend}.",
            {"tz": "Europe/Oslo"} if naive else {},
        )
    times = {name: frame[name].dt.tz_localize("UTC") for name in ("start", "end")}
    kept = frame[["start", "end", "energy_kwh"]].assign(**times)
    return LoadLog(kept, zone, naive, report, typical.pop())


def _is_known(header: str) -> bool:
    timed = PRICES.ranks(header).keys() & {"start", "end", "hour"} or is_date_part(header)
    return bool(timed or UNIT.search(header) or header == "P")


def _fits(headers: Iterable[str]) -> bool:
    return sum(map(_is_known, headers)) > 1


def _read_file(calendar: FileCalendar, options: SeriesOptions) -> pd.DataFrame:
    sieve, cells = calendar.sieve, calendar.sieve.table.cells
    # A meter's times are headed as a price series' are.
    columns = Columns(sieve.table, PRICES, options.columns.model_dump(), sieve.report.kind)
    intervals = Intervals(columns, calendar)
    if options.stamps or not intervals.ending:
        intervals.ending = options.stamps == "end" if options.stamps else _look_like_ends(intervals)
    header = amount_column(columns, intervals.headers(), sieve.report)
    scale, is_energy = scale_of(header, options.unit, sieve)
    found = intervals.recognised() | {"load": header}
    sieve.report.recognised[sieve.table.name] = {k: v for k, v in found.items() if v}

    start, end = intervals.read()
    values = sieve.numbers(header, options.decimal) * scale
    sieve.drop("no_value", is_missing(cells[header]), header)
    sieve.drop("unreadable_value", ~np.isfinite(values), header)
    energy_kwh = values if is_energy else values * ((end - start) / HOUR)
    frame = pd.DataFrame({"start": start, "end": end, "energy_kwh": energy_kwh, "row": cells.index})
    frame = frame[sieve.keep].sort_values("start", kind="stable")
    return _between_readings(frame, intervals.ending, sieve) if is_energy else frame


def _look_like_ends(intervals: Intervals) -> bool:
    """Times that run from one step after midnight until a midnight, or that reach 24:00."""
    header, table = intervals.clock or intervals.date, intervals.sieve.table
    if intervals.end or (intervals.columns.rank(header, "start") == 0 and not table.headerless):
        return False
    clock_us = parse_fields(table.cells[header]).clock_us
    if len(clock_us := clock_us[clock_us >= 0]) < 24:
        return False
    step_us = np.median(np.abs(np.diff(clock_us)))
    ends_us = sorted(clock_us[[0, -1]] % _DAY_US)
    return bool(0 < step_us <= 3600e6 and (ends_us == [0, step_us] or clock_us.max() == _DAY_US))


def _between_readings(frame: pd.DataFrame, ending: bool, sieve: Sieve) -> pd.DataFrame:
    """Energy that never falls is a register, whose rows are readings at an instant."""
    rises_kwh = frame.energy_kwh.diff().iloc[1:]
    if len(frame) < _LEAST_REGISTER_ROWS or (rises_kwh < 0).any() or (rises_kwh > 0).sum() < 3:
        return frame
    sieve.report.assume("the energy never falls, so it is read as a running total")
    read_at = frame.end if ending else frame.start
    return frame.assign(start=read_at.shift(), end=read_at, energy_kwh=rises_kwh).iloc[1:]
