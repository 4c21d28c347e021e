"""Read charging logs from any publisher as one table of sessions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from ....grid.basics import input_limits
from ....grid.basics.errors import InputError
from ..columns.file_calendar import FileCalendar, common_zone
from ..columns.header_words import SESSIONS
from ..columns.headers import ColumnFinder, caseless, squash
from ..columns.options import LogFiles
from ..columns.report import ReadingReport, RowFilter, count, listed, places, read_records
from ..files.text import check_limit
from ..values.dates import DAY, HOUR
from ..values.numbers import is_missing, matches
from ..values.timestamps import check_years, iso
from .amounts import AmountReader
from .chargers_and_cars import EquipmentReader
from .duplicates import without_duplicates
from .stays import StayReader

_TIMES = ["arrival", "departure", "declared_departure"]
_NAMES = ["id", "owner", "lot"]
_NUMBERS = ["energy_kwh", "declared_energy_kwh", "battery_kwh", "arrival_kwh", "max_kw"]
_EQUIPMENT = ["charger_kw", "dc", "charging_h", "arrival_soc", "departure_soc"]


@dataclass(frozen=True)
class SessionLog:
    """Sessions in order of arrival, with a report of how they were read.

    `table` always has the columns `id` (unique), `owner`, `lot`, `arrival`, `departure`,
    `declared_departure` (in UTC), `energy_kwh`, `declared_energy_kwh`, `battery_kwh`,
    `arrival_kwh`, `max_kw`, `charger`, `charger_kw`, `dc` (1 or 0), `charging_h`, `arrival_soc`
    and `departure_soc` (shares). A value that the file does not give is None, NaT or NaN.
    """

    table: pd.DataFrame
    tz: str | None
    """The site's zone, if it was given or a file names it."""
    naive: bool
    """The times had no zone and none was given, so they are held as if they were UTC."""
    report: ReadingReport

    def summary(self) -> dict[str, Any]:
        """Return the counts and totals that `parkwatt inspect sessions --json` prints."""
        return {
            "total_kwh": round(float(self.table.energy_kwh.sum()), 6),
            "first_arrival": iso(self.table.arrival.min(), self.naive),
            "last_departure": iso(self.table.departure.max(), self.naive),
            "tz": self.tz,
        } | self.report.summary()


def read_sessions(options: LogFiles, tz: str | None = None) -> SessionLog:
    """Read `options.files` as one log. `tz` is the site's zone, used for times that have none."""
    if not options.files:
        raise InputError("No charging log was given. Name one with --sessions FILE.")
    report, parts, calendars = ReadingReport("sessions"), [], []
    sites: dict[str, None] = {}
    for number, path in enumerate(options.files):
        table = read_records(path, SESSIONS.wanted(dict(options.columns)), options, report)
        row_filter = RowFilter(table, report)
        check_limit(path, report.rows, input_limits.MAX_ROWS, "rows in all the logs together")
        if row_filter.keep.any():
            _choose_site(row_filter, options, sites)
        if row_filter.keep.any():
            calendars.append(FileCalendar(row_filter, options, tz))
            parts.append(_read_file(calendars[-1], options).assign(file=number))
    if not parts and sites:
        raise InputError(
            f"{', '.join(options.files)}: no site or station is called {options.site!r}. "
            f"Set sessions.site to one of {listed(sites)}."
        )
    if not report.used:
        raise report.nothing_usable(options.files)
    zone, naive = common_zone(calendars)
    frame = without_duplicates(pd.concat(parts, ignore_index=True), options.files, report)
    frame = frame.sort_values("arrival", kind="stable", ignore_index=True)
    _check_joined_log(frame, options, report)
    return SessionLog(_final_table(frame, report), zone, naive, report)


def _columns(row_filter: RowFilter, options: LogFiles) -> ColumnFinder:
    return ColumnFinder(row_filter.table, SESSIONS, options.columns.model_dump(), "sessions")


def _choose_site(row_filter: RowFilter, options: LogFiles, seen: dict[str, None]) -> None:
    if options.site is not None:
        columns, cells = _columns(row_filter, options), row_filter.table.cells
        headers = columns.all("site")
        if "site" not in columns.given:
            headers += columns.all("lot") + columns.all("station")
        if not headers:
            raise columns.missing("site", "the site")
        wanted = re.compile(".*".join(map(_site_key, options.site.split("*"))))
        for header in headers:
            names = [name for name in cells[header].unique() if name]
            seen |= dict.fromkeys(names)
            # "A-1" and "A1" may both exist, so the exact spelling, in any case, comes first.
            chosen = [name for name in names if caseless(name) == caseless(options.site)]
            if chosen := chosen or [name for name in names if wanted.fullmatch(_site_key(name))]:
                break
        if len(chosen) > 1 and "*" not in options.site:
            row_filter.report.assume(f"The names {listed(chosen)} are treated as one site.")
        row_filter.drop("other_site", ~cells[header].isin(chosen), header)
    row_filter.compact()


def _site_key(name: str) -> str:
    """Normalise a site's name. ACN-Data's site 0001 becomes 1 when it is given as an option."""
    name = name.removesuffix(".0")
    return name.lstrip("0") or name if name.isdecimal() else squash(name)


def _read_file(calendar: FileCalendar, options: LogFiles) -> pd.DataFrame:
    row_filter, cells = calendar.row_filter, calendar.row_filter.table.cells
    columns = _columns(row_filter, options)
    stays, amounts = (
        StayReader(columns, calendar, options),
        AmountReader(columns, row_filter, options),
    )
    names = {meaning: columns.best(meaning) for meaning in [*_NAMES, "site", "station"]}
    found = stays.recognised() | amounts.recognised() | names
    equipment = EquipmentReader(columns, calendar, stays.start, set(found.values()))
    found |= equipment.recognised()
    row_filter.record_columns(found)
    _note_misspelt(row_filter, found)
    times = stays.read()
    stay_h = (times["departure"] - times["arrival"]) / HOUR
    numbers = amounts.read(stay_h)
    frame = pd.DataFrame(times | numbers, index=cells.index)
    for meaning, header in names.items():
        text = cells[header] if header else pd.Series("", cells.index, cells.dtypes.iloc[0])
        if header and matches(text.head(100), r"(?:[0-9]+\.0)?").all():
            text = text.str.removesuffix(".0")  # pandas writes 12.0 in a column with blanks.
        frame[meaning] = text.mask(is_missing(text), "") if header else text
    frame = frame.assign(**equipment.read(frame["station"], stay_h, numbers["charger_kw"]))
    return frame[row_filter.keep].reset_index(names="row")


def _note_misspelt(row_filter: RowFilter, found: Mapping[str, str | None]) -> None:
    """Note headers that look like a misspelt optional column, which would be silently unused."""
    optional = ["declared_departure", *_NUMBERS[1:]]
    for header in row_filter.table.cells:
        if header not in found.values() and header.lower() not in optional:
            for name in get_close_matches(header.lower()[:40], optional, n=1, cutoff=0.72):
                row_filter.report.assume(
                    f"The column {header!r} is not used. Did you mean {name!r}?"
                )


def _check_joined_log(frame: pd.DataFrame, options: LogFiles, report: ReadingReport) -> None:
    arrival = frame.arrival.to_numpy()
    check_years(arrival, lambda at: places(frame.iloc[at:], options.files)[0], "sessions")
    gaps = np.diff(arrival) / DAY
    if len(gaps) and gaps.max() > 180:
        after = places(frame.iloc[int(gaps.argmax()) + 1 :], options.files)[0]
        report.assume(
            f"No car arrives in the {gaps.max():,.0f} days before {after}. Check the year."
        )
    sites = list({caseless(name): name for name in frame.site.unique() if name}.values())
    if len(sites) > 1 and (frame.lot == "").all():
        report.assume(
            f"The log has {len(sites):,} sites, which are pooled as one. To use only one, set "
            f"sessions.site to a name from {listed(sites, 3)}."
        )


def _final_table(frame: pd.DataFrame, report: ReadingReport) -> pd.DataFrame:
    if not matches(frame.lot, "[[:ascii:]]*").all():  # A Mac may write ü as u and two dots.
        frame = frame.assign(lot=frame.lot.str.normalize("NFC"))
    table = pd.DataFrame({"id": _unique_ids(frame.id, report)})
    for name in ("owner", "lot", "charger"):
        values = np.full(len(frame), None)
        filled = (frame[name] != "").to_numpy(dtype=bool)
        values[filled] = frame[name][filled].to_numpy(dtype=object)
        table[name] = pd.Series(values, dtype=object)
    for name in _TIMES:
        table[name] = frame[name].dt.tz_localize("UTC")
    return table.join(frame[_NUMBERS + _EQUIPMENT])


def _unique_ids(own: pd.Series, report: ReadingReport) -> pd.Series:
    """Return the file's ids, or else running numbers. A repeated id gets a suffix."""
    running = pd.Series(np.arange(1, len(own) + 1), dtype="int64[pyarrow]").astype(own.dtype)
    ids = own.where(own != "", running)
    if repeats := int((own.duplicated() & (own != "")).sum()):
        report.assume(f"A suffix is added to {count(repeats, 'repeated session id')}.")
    # The file's own ids keep their names, ahead of the running numbers.
    ids = ids.iloc[np.argsort((own == "").to_numpy(dtype=bool), kind="stable")]
    while (taken := ids.duplicated()).any():
        ids[taken] += "-" + (ids[taken].groupby(ids[taken]).cumcount() + 2).astype(own.dtype)
    return ids.sort_index().astype(str)
