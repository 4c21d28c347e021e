"""Reshape a table with a column for each interval into one with a row for each interval."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from ..columns.header_words import CHANNEL_HEADER, PRICES
from ..files.binary_formats import TEXT
from ..files.tables import RawTable
from ..files.text import check_size
from ..values.dates import parse_fields, time_kind
from ..values.numbers import matches, numeric_share

_CLOCK = r"\d\d?[:.h]\d\d(?::00)?(?: ?[ap]m\b)?"
_TIME = re.compile(
    rf"(?i)(?P<dated>\d+[-/.]\d+[-/.]\d+[T ]\d.*)|(?P<clock>{_CLOCK}(?: ?[-–] ?{_CLOCK})?)"
    r"|(?<!\d)(?:(?P<hhmm>[0-2]\d[0-5][05])|(?P<number>\d{1,3})(?: ?[ab]\b|q(?P<quarter>[1-4]))?)"
    r"(?!.*\d)"
)
_DAY = re.compile(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}")
_FEWEST_COLUMNS = 23  # the hours of the shortest day


def one_row_per_interval(table: RawTable) -> RawTable:
    """Give each cell under a time its own row. Any other table is returned as it is.

    The headers may be numbers (`kWh_1`), clock times or whole dates and times. The rows are days,
    or channels of a day, or series of the day that the title names last.
    """
    if table.headerless or table.cells.empty:
        return table
    cells = _with_days_in_rows(table.cells)
    if not (groups := _header_groups(list(cells))):
        return table
    times = next(iter(groups.values()))
    others = [h for h in cells if not any(h in group for group in groups.values())]
    rest = [h for h in others if _describes_the_row(cells[h])]
    for header in cells.columns[: cells.columns.get_loc(next(iter(times)))]:
        # A number before the intervals that tells rows of one day apart is a meter's.
        if rest and cells.duplicated([*rest, header]).sum() < cells.duplicated(rest).sum():
            rest += [header] * bool(matches(cells[header], r"\d*").all())
    kinds = {time_kind(cells[header].head(300)) for header in rest}
    if "datetime" in kinds and "date" not in kinds and cells[rest].nunique().max() > 1:
        days = (cells[h].str.replace(r"[T ]\d\d?:.*", "", regex=True) for h in rest)
        if all(day.duplicated().any() for day in days):
            return table  # Several times a day in the rows, so the columns are numbered meters.
    check_size(table.name, len(cells) * len(times), len(rest) + len(groups) + 1)
    long = cells[rest].take(np.repeat(np.arange(len(cells)), len(times)))
    name, stamps = _time_column(list(times.values()))
    if name != "Time" and not kinds & {"date", "datetime"}:
        if not (dates := _DAY.findall(table.title)):
            return table
        long = long.rename(columns={cells.columns[0]: "Series"})
        long["Date"] = pd.array(dates[-1:] * len(long), dtype=TEXT)
    long[name] = pd.array(stamps * len(cells), dtype=TEXT)
    filled = np.zeros((len(cells), len(times)), dtype=bool)
    for words, group in groups.items():
        values = cells[list(group)].to_numpy()
        long[f"Value ({words})" if words else "Value"] = pd.array(values.ravel(), dtype=TEXT)
        filled |= values != ""
    # Empty cells at the end of a row are only room for the day on which the clocks go back.
    filled[:, 0] = True
    within_day = np.logical_or.accumulate(filled[:, ::-1], axis=1)[:, ::-1]
    note = f"The file has {len(times)} interval columns. Each interval is counted as one row."
    return replace(table, cells=long[within_day.ravel()], notes=(*table.notes, note))


def _with_days_in_rows(cells: pd.DataFrame) -> pd.DataFrame:
    """Transpose a table that has a column for each day and a row for each time of day."""
    days, clocks = [h for h in cells if _DAY.fullmatch(h)], cells.iloc[:, 0]
    if not days or not clocks.is_unique or time_kind(clocks.head(300)) != "clock":
        return cells
    turned = cells[days].set_axis(list(clocks)).T.reset_index(names="Date").astype(TEXT)
    return turned.set_axis(turned.index + 1)


def _header_groups(headers: list[str]) -> dict[str, dict[str, re.Match[str]]]:
    """Group the headers that differ only in a time, by the words that they share."""
    groups: dict[str, dict[str, re.Match[str]]] = defaultdict(dict)
    for header in headers:
        plain = re.sub(r" \(column \d+\)$", "", header)  # a repeated hour
        if not header.startswith("column ") and (time := _TIME.search(plain)):
            groups[(plain[: time.start()] + plain[time.end() :]).strip(" _-:()[]")][header] = time
    most = max([_FEWEST_COLUMNS, *map(len, groups.values())])
    return {words: group for words, group in groups.items() if len(group) == most}


def _describes_the_row(column: pd.Series) -> bool:
    """Return whether a column holds dates or names, and not a daily total, mean or peak."""
    header, sample = str(column.name), column.head(300)
    named = PRICES.ranks(header).keys() - {"price", "other"} or CHANNEL_HEADER.search(header)
    if named or re.search("(?i)dat[eu]", header):
        return True
    return numeric_share(sample) < 0.5 and time_kind(sample) != "clock"


def _time_column(times: list[re.Match[str]]) -> tuple[str, list[str]]:
    """Make the header and the cells of a column that holds the times of the headers."""
    if all(time["dated"] for time in times):
        return "Time", [time[0] for time in times]
    if all(time["number"] for time in times):
        return "Hour", [
            str(4 * (int(t["number"]) - 1) + int(t["quarter"])) if t["quarter"] else t["number"]
            for t in times
        ]
    clocks = [f"{t[0][:2]}:{t[0][2:]}" if t["hhmm"] else t[0] for t in times]
    clock_us = parse_fields(pd.Series(clocks, dtype=TEXT)).clock_us
    if clock_us[0] > 0 and clock_us[-1] % 86_400e6 == 0:
        return "End time", [*clocks[:-1], "24:00"]
    return "Time of day", clocks
