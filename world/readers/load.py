"""A meter's file, as the energy in each of its intervals."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...grid.basics.errors import InputError, Question
from .columns.headers import Columns
from .columns.options import LoadFiles
from .columns.report import Report, Sieve, listed, places, read_records
from .columns.times import FileCalendar, one_zone
from .columns.words import PRICES
from .files.wanted import Wanted
from .prices.intervals import Intervals
from .values.dates import HOUR
from .values.numbers import is_missing, numeric_share
from .values.stamps import iso

_UNIT = re.compile(r"(?i)(?<![a-z])[km]?wh?(?![a-z])|(?-i:(?<=[a-z])[kKM]Wh?$)")
_SCALES = {"k": 1.0, "m": 1e3, "w": 1e-3}  # by a unit's first letter
_LEAST_REGISTER_ROWS = 12


@dataclass(frozen=True)
class LoadLog:
    """Intervals in order of time, which never overlap, with the account of how they were read.

    `table` has the columns `start`, `end` (in UTC) and `energy_kwh`. With `naive`, the times had
    no zone and none was given, so they are held as if they were UTC.
    """

    table: pd.DataFrame
    tz: str | None
    naive: bool
    report: Report


def read_load(options: LoadFiles, tz: str | None = None) -> LoadLog:
    """Read `options.files` as one series. `tz` is the zone of times that name none."""
    if not options.files:
        raise InputError("No meter's file was given. Name one with --meter FILE.")
    report, parts, calendars = Report("meter"), [], []
    for number, path in enumerate(options.files):
        sieve = Sieve(
            read_records(path, Wanted(_is_known, _fits, finest=True), options, report), report
        )
        if sieve.keep.any():
            calendars.append(FileCalendar(sieve, options, tz))
            parts.append(_read_file(calendars[-1], options).assign(file=number))
    if not report.used:
        raise report.nothing_usable(options.files)
    zone, naive = one_zone(calendars)
    frame = pd.concat(parts).sort_values("start", kind="stable", ignore_index=True)
    again = frame.duplicated(["start", "end", "energy_kwh"])
    report.skip("duplicate", int(again.sum()), places(frame[again], options.files))
    frame = frame[~again].reset_index(drop=True)
    if (overlap := frame.end > frame.start.shift(-1)).any():
        pair = frame.iloc[int(overlap.argmax()) :].head(2)
        mend = "Remove one" + ", or if the clocks went back then, give --tz ZONE" * naive
        raise InputError(
            f"{' and '.join(places(pair, options.files))} both cover "
            f"{iso(pair.start.iloc[1], naive)}. {mend}."
        )
    times = {name: frame[name].dt.tz_localize("UTC") for name in ("start", "end")}
    return LoadLog(frame[["start", "end", "energy_kwh"]].assign(**times), zone, naive, report)


def _is_known(header: str) -> bool:
    return bool(PRICES.ranks(header).keys() & {"start", "end", "hour"} or _UNIT.search(header))


def _fits(headers: Iterable[str]) -> bool:
    return sum(map(_is_known, headers)) > 1


def _read_file(calendar: FileCalendar, options: LoadFiles) -> pd.DataFrame:
    sieve, cells = calendar.sieve, calendar.sieve.table.cells
    # A meter's times are headed as a price series' are.
    columns = Columns(sieve.table, PRICES, options.columns.model_dump(), "meter")
    intervals = Intervals(columns, calendar)
    header = _load_column(columns, intervals.headers())
    unit = _unit(header, options, sieve)
    found = intervals.recognised() | {"load": header}
    sieve.report.recognised[sieve.table.name] = {k: v for k, v in found.items() if v}
    start, end = intervals.read()
    values = sieve.numbers(header, options.decimal) * _SCALES[unit[0]]
    sieve.drop("no_value", is_missing(cells[header]), header)
    sieve.drop("unreadable_value", ~np.isfinite(values), header)
    energy_kwh = values if unit.endswith("h") else values * ((end - start) / HOUR)
    frame = pd.DataFrame({"start": start, "end": end, "energy_kwh": energy_kwh, "row": cells.index})
    frame = frame[sieve.keep].sort_values("start", kind="stable")
    return _between_readings(frame, intervals.ending, sieve) if unit.endswith("h") else frame


def _load_column(columns: Columns, timed: set[str]) -> str:
    if given := columns.given.get("load"):
        return given
    numeric = [
        h for h in columns.table.cells if h not in timed and numeric_share(columns.sample(h)) > 0.5
    ]
    found = [header for header in numeric if _UNIT.search(header)] or numeric
    if len(found) > 1:
        raise InputError(
            f"{columns.table.name}: any of {listed(found)} could be the load. "
            "Choose with --set meter.columns.load=HEADER."
        )
    if not found:
        raise columns.missing("load", "the energy or the power")
    return found[0]


def _unit(header: str, options: LoadFiles, sieve: Sieve) -> str:
    named = _UNIT.search(header)
    if not (unit := options.unit or (named and named[0])):
        raise Question(
            f"{sieve.table.name}: {header!r} names no unit. Pass --set meter.unit=kWh for the "
            "energy in each interval, or --set meter.unit=kW for its mean power.",
            {"meter.unit": "kWh"},
        )
    return unit.lower()


def _between_readings(frame: pd.DataFrame, ending: bool, sieve: Sieve) -> pd.DataFrame:
    """Energy that never falls is a register, whose rows are readings at an instant."""
    rises_kwh = frame.energy_kwh.diff().iloc[1:]
    if len(frame) < _LEAST_REGISTER_ROWS or (rises_kwh < 0).any() or (rises_kwh > 0).sum() < 3:
        return frame
    sieve.report.assume("the energy never falls, so it is read as a running total")
    read_at = frame.end if ending else frame.start
    return frame.assign(start=read_at.shift(), end=read_at, energy_kwh=rises_kwh).iloc[1:]
