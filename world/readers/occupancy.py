"""Read counts of the vehicles in a car park over time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...grid.basics.errors import InputError
from .columns.file_calendar import FileCalendar
from .columns.header_words import OCCUPANCY
from .columns.headers import ColumnFinder, caseless, squash
from .columns.options import TableFiles
from .columns.report import ReadingReport, RowFilter, listed, read_records
from .files.text import FilePath
from .values.numbers import is_missing


@dataclass(frozen=True)
class OccupancyLog:
    """Counts in order of time, with a report of how they were read.

    `table` has the columns `time` (the local clock, without a zone), `count` and `capacity` (NaN
    if the file has none).
    """

    table: pd.DataFrame
    report: ReadingReport


def read_occupancy(
    path: FilePath,
    car_park: str | None = None,
    tz: str | None = None,
    options: TableFiles | None = None,
) -> OccupancyLog:
    """Read one car park's counts. Negative counts are skipped, and counts are capped at capacity.

    `tz` is needed only to turn times in UTC into the local clock.
    """
    options, report = options or TableFiles(), ReadingReport("occupancy")
    table = read_records(path, OCCUPANCY.wanted({}), options, report)
    row_filter = RowFilter(table, report)
    columns = ColumnFinder(table, OCCUPANCY, {}, "occupancy")
    if not row_filter.keep.any():
        raise report.nothing_usable((table.name,))
    dates = columns.of_kind("time", "datetime") or columns.of_kind("time", "date")
    counted, free, size = (columns.best(meaning) for meaning in ("count", "free", "capacity"))
    if not dates or not (counted or (free and size)):
        raise InputError(
            f"{table.name}: no columns for the time and the count were found among "
            f"{listed(table.cells)}. Name the columns time and count, and optionally capacity and "
            "car_park."
        )
    clock = None
    if columns.kind(dates[0]) == "date":
        clock = next(iter(columns.of_kind("time", "clock") + columns.hour_columns("time")), None)
    found = {"time": " + ".join(filter(None, [dates[0], clock])), "count": counted or free}
    row_filter.record_columns(found | {"capacity": size})
    row_filter.drop("no_time", is_missing(table.cells[dates[0]]), dates[0])
    _choose(row_filter, columns.best("car_park"), car_park)

    calendar = FileCalendar(row_filter, options, tz)
    written = calendar.read(table.cells[dates[0]], table.cells.get(clock))
    calendar.detect_date_format(written, consecutive=True)
    wall = calendar.wall(written)
    row_filter.drop("unreadable_time", np.isnat(wall), dates[0], clock)
    time = calendar.local(calendar.instants(written, wall).early, wall) if tz else wall
    calendar.skip_other_days(time, dates[0])
    calendar.check_years(time, dates[0])

    capacity = _whole_numbers(row_filter, size, options) if size else np.full(len(time), np.nan)
    capacity[capacity <= 0] = np.nan
    count = _whole_numbers(row_filter, counted or free or "", options)
    count = count if counted else capacity - count
    row_filter.drop("unreadable_count", np.isnan(count), counted or free)
    row_filter.drop("negative_count", count < 0, counted or free)
    frame = pd.DataFrame({"time": time, "count": np.fmin(count, capacity), "capacity": capacity})
    again = frame.time.where(row_filter.keep).duplicated()
    row_filter.drop("duplicate", again, dates[0], counted or free)
    row_filter.note_rows(count > capacity, "A count above the capacity is reduced to the capacity.")
    if not report.used:
        raise report.nothing_usable((table.name,))
    return OccupancyLog(frame[row_filter.keep].sort_values("time", ignore_index=True), report)


def _whole_numbers(row_filter: RowFilter, header: str, options: TableFiles) -> np.ndarray:
    """Parse counts. 1.200 and 1,200 mean 1200, unless other cells have decimals."""
    cells = row_filter.table.cells[header]
    decimal = options.decimal
    if decimal is None and not cells.str.contains(r"[.,](?:\d{1,2}|\d{4,})$|^0[.,]").any():
        decimal = "point" if cells.str.contains(",", regex=False).any() else "comma"
    return row_filter.numbers(header, decimal)


def _choose(row_filter: RowFilter, header: str | None, wanted: str | None) -> None:
    cells = row_filter.table.cells
    names = [name for name in cells[header][row_filter.keep].unique() if name] if header else []
    if not names:
        if wanted:
            row_filter.report.assume(
                f"No column names the car park, so all counts are used for {wanted!r}."
            )
        return
    parks: dict[str, list[str]] = {}
    for name in names:
        parks.setdefault(caseless(name), []).append(name)
    chosen = [same for same in parks.values() if not wanted or squash(same[0]) == squash(wanted)]
    if wanted and caseless(wanted) in parks:
        chosen = [parks[caseless(wanted)]]
    if len(chosen) != 1:
        fault = (
            f"no car park is called {wanted!r}" if wanted else f"there are {len(parks)} car parks"
        )
        choices = listed([same[0] for same in parks.values()])
        raise InputError(f"{row_filter.table.name}: {fault}. Set car_park to one of {choices}.")
    if len(chosen[0]) > 1:
        row_filter.report.assume(f"The names {listed(chosen[0])} are treated as one car park.")
    row_filter.drop("other_car_park", ~cells[header].isin(chosen[0]), header)
