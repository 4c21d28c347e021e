"""Give full dates to simulators' exports, whose times have no year or are in several columns."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ....grid.basics import input_limits
from ....grid.basics.file_options import SeriesOptions
from ..columns.header_words import PRICES
from ..columns.headers import squash
from ..files.binary_formats import TEXT
from ..files.tables import RawTable
from ..files.text import decode, read_bytes
from ..values.dates import parse_fields, time_kind
from ..values.numbers import matches, numeric_share

_YEAR, _LEAP_YEAR = 2001, 2004  # any will do
_PARTS = {"year": "year|jahr", "month": "month|monat|mois", "day": "day|tag|jour"}
_PARTS |= {"hour": "hour|stunde|heure", "minute": "minute|min"}
_YEARLESS = {  # and where the year goes
    r"^(\d\d?)([/.-])(\d\d?)\.?(?=\s+\d\d?:)": r"\1\2\3\g<2>{}",
    r"^([^\W\d]{3,9}\.? \d\d?|\d\d?\.?[ -][^\W\d]{3,9}\.?),?(?=\s+\d\d?:)": r"\1 {}",
}
# The rows of a whole year, and how many minutes each lasts.
_MINUTES = {days * 1440 // m: m for days in (365, 366) for m in (1, 5, 10, 15, 30, 60)}
_NUMBER = re.compile(r'\s*"?[-+]?[\d.,]+(?:e[-+]?\d+)?"?\s*', re.I)
_PVGIS = {"G(i)", "Gb(i)", "H_sun"}
_NOTE = "The times have no year, so they are read as a typical year in local standard time."


def is_date_part(header: str) -> bool:
    """Return whether a header names only the year, the month, the day, the hour or the minute."""
    return any(re.fullmatch(words, squash(header)) for words in _PARTS.values())


def read_single_column_year(path: str, options: SeriesOptions) -> RawTable | None:
    """Read a single column with a number for each interval of a year, or return None."""
    data = read_bytes(path, input_limits.MAX_FILE_BYTES)
    if data.startswith((b"PAR1", b"PK")) or max(data[:4000].count(mark) for mark in b":;\t/") > 9:
        return None
    if max(data.count(b"\n"), data.count(b"\r")) > 2 * max(_MINUTES):
        return None
    lines = decode(data, path, options.encoding).strip().splitlines()
    header = lines.pop(0).strip('" ') if lines and not _NUMBER.fullmatch(lines[0]) else "column 1"
    if len(lines) not in _MINUTES or not all(map(_NUMBER.fullmatch, lines[:200])):
        return None
    first, comma, _ = header.partition(",")
    if comma and (_names_times(first) or lines[1].startswith(("1,", "2,"))):
        return None  # two columns, of which the first times or counts the rows
    cells = pd.DataFrame({header: [line.strip('" \t') for line in lines]}, dtype=TEXT)
    return RawTable(path, cells.set_axis(cells.index + 1 + (header != "column 1")), separator=";")


def with_full_dates(table: RawTable) -> tuple[RawTable, bool]:
    """Return the table with full dates and times, and whether it is a typical year."""
    if table.cells.empty:
        return table, False
    table = _from_pvgis(table) if _PVGIS & {h.rpartition(".")[2] for h in table.cells} else table
    for attempt in (_from_parts, _with_year, _with_one_year, _from_count):
        if found := attempt(table):
            cells, typical = found
            return replace(table, cells=cells, notes=(*table.notes, *[_NOTE] * typical)), typical
    return table, False


def _from_pvgis(table: RawTable) -> RawTable:
    """Convert a PVGIS export, which has watts, a time within each UTC hour, and a footer."""
    cells = table.cells.rename(columns=lambda header: header.rpartition(".")[2])
    stamps = cells.iloc[:, 0]
    below = ~matches(stamps, r"\d{8}:\d{4}")[::-1].cumsum()[::-1].astype(bool)
    if below.all():
        return table
    start = stamps.str.replace(r"^(\d{4})(\d\d)(\d\d):(\d\d)\d\d$", r"\1-\2-\3T\4:00Z", regex=True)
    kept = pd.DataFrame({"start": start, **({"P (W)": cells["P"]} if "P" in cells else {})})
    notes = ("This is a PVGIS file, so each value is in W and applies to a whole hour of UTC.",)
    return replace(table, cells=kept[~below], notes=(*table.notes, *notes))


def _text(times: np.ndarray) -> pd.api.extensions.ExtensionArray:
    return pd.array(np.datetime_as_string(times, "m"), dtype=TEXT)


def _from_parts(table: RawTable) -> tuple[pd.DataFrame, bool] | None:
    headers = {
        part: header
        for part, words in _PARTS.items()
        for header in table.cells
        if re.fullmatch(words, squash(header))
    }
    if not {"month", "day", "hour"} <= headers.keys():
        return None
    parts = pd.DataFrame({p: pd.to_numeric(table.cells[h], "coerce") for p, h in headers.items()})
    parts = parts.astype(float)
    if parts[["month", "day", "hour"]].isna().any(axis=1).mean() > 0.5:
        return None
    if typical := "year" not in parts or bool((parts.year.diff().abs() > 1).any()):
        parts["year"] = _LEAP_YEAR if ((parts.month == 2) & (parts.day == 29)).any() else _YEAR
    if "minute" in parts and parts.minute.nunique() == 1:  # a moment within each hour
        del parts["minute"]
    from_one = bool(parts.hour.max() == 24 and parts.hour.min() == 1)
    minutes = 60 * (parts.hour - from_one) + parts.get("minute", 0)
    days = pd.to_datetime(parts[["year", "month", "day"]], errors="coerce")
    times = _text((days + pd.to_timedelta(minutes, unit="m")).to_numpy("datetime64[m]"))
    name = "end" if "minute" in parts and parts.minute.max() == 60 else "start"
    return table.cells.drop(columns=list(headers.values())).assign(**{name: times}), typical


def _with_year(table: RawTable) -> tuple[pd.DataFrame, bool] | None:
    for header, cells in table.cells.iloc[:, :3].items():
        for pattern, written in _YEARLESS.items():
            if re.match(pattern, cells.iloc[0]):
                leap = matches(
                    cells, r"(?i)(?:0?2[/.-]29|29[/.-]0?2|feb\w* 29|29\.? feb)\D.*"
                ).any()
                form = written.format(_LEAP_YEAR if leap else _YEAR)
                found = re.compile(pattern)
                times = pd.array([found.sub(form, cell) for cell in cells], dtype=TEXT)
                return table.cells.assign(**{str(header): times}), True
    return None


def _with_one_year(table: RawTable) -> tuple[pd.DataFrame, bool] | None:
    """Put into one year a typical year whose months come from different real years."""
    if len(table.cells) not in _MINUTES:
        return None
    header, cells = next(table.cells.items())
    year = parse_fields(cells.iloc[::24]).year
    if (np.abs(np.diff(year)) > 1).sum() <= 2 or not (
        (fields := parse_fields(cells)).year > 0
    ).all():
        return None
    if min(fields.month[0], fields.day[0]) != 1:
        return None
    # The rows are counted, as a February from a leap year may end at 00:00 on the 29th.
    month = max(fields.month[0], fields.day[0])
    first = np.datetime64(f"{_year_of(len(cells))}-{month:02}", "us") + max(fields.clock_us[0], 0)
    times = _text(first + np.arange(len(cells)) * np.timedelta64(_MINUTES[len(cells)], "m"))
    zone = re.search(r"(?<=:\d\d) ?(?:Z|UTC|GMT|[-+]\d\d:?\d\d)$", cells.iloc[0])
    return table.cells.assign(**{str(header): times + (zone[0] if zone else "")}), True


def _from_count(table: RawTable) -> tuple[pd.DataFrame, bool] | None:
    """Add times to a table that has a row for each interval of a year, but no times."""
    cells, rows = table.cells, len(table.cells)
    if rows not in _MINUTES or any(_holds_times(column) for _, column in cells.items()):
        return None
    ends = [[str(first), str(first + rows - 1)] for first in (0, 1)]
    counters = [header for header, column in cells.items() if column.iloc[[0, -1]].tolist() in ends]
    start = np.datetime64(f"{_year_of(rows)}-01-01", "m") + np.arange(rows) * _MINUTES[rows]
    return cells.drop(columns=counters).assign(start=_text(start)), True


def _year_of(rows: int) -> int:
    """Return a leap year or a common year, whichever has this number of intervals."""
    return _LEAP_YEAR if rows * _MINUTES.get(rows, 0) == 366 * 1440 else _YEAR


def _names_times(header: str) -> bool:
    return bool(PRICES.ranks(header).keys() & {"start", "end"}) and not header.startswith("column ")


def _holds_times(column: pd.Series) -> bool:
    """Return whether a column holds times, even in a form that cannot be read."""
    some = column.head(50)
    if numeric_share(some) < 0.5:
        return bool(time_kind(some)) or some[matches(some, r".*\d.*")].nunique() > 20
    numbers = pd.to_numeric(column.head(2000), errors="coerce").astype(float)
    if _names_times(str(column.name)) and not (numbers < 1e5).any():
        return True
    # Watts can look like a spreadsheet's dates, but those never fall.
    return time_kind(some).startswith("date") and numbers.head(50).is_monotonic_increasing
