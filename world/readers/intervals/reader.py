"""Read the start and the end of each row of a series."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ....grid.basics.arrays import Flags, Floats, Ints
from ....grid.basics.errors import InputError
from ..columns.file_calendar import FileCalendar, RawTimes, UtcTimes
from ..columns.headers import HOUR_WORDS, ColumnFinder, plain_words, squash
from ..columns.price_file_conventions import publisher_of
from ..files.table_kind import PART
from ..values import zones
from ..values.dates import DAY, HOUR, NAT, Stamps, time_kind
from ..values.numbers import is_missing, matches, numeric_share
from ..values.timestamps import hours
from .spacing import complete_intervals

_DASH = "[ \xa0]+(?:[-–—]|to|bis)[ \xa0]+"
_CLOCK = r"([0-9]{1,2})(?:[:.]([0-9]{2})(?::00)?)?"
_CLOCK_RANGE = rf"{_CLOCK}[ \xa0]*[-–—][ \xa0]*{_CLOCK}"
_ENDS = re.compile(r"\b(?:end(?:ing|e)?|to|bis|till?|tot|fin|slutt?)\b")
_ISO_SLASH = r"([0-9Z])/([0-9]{4}-)"
_SECOND = np.timedelta64(1, "s")
_HHMM = r"(?:[01][0-9]|2[0-4])[0-5][05]"
_HOUR_NUMBER = r"(?i)(?:he?|hour)? ?[0-9]{1,3}(?:\.0)? ?[abx*]?"


class IntervalReader:
    """A reader for the time columns of a series.

    A time may be a start, an end, both in one cell, or a date with a clock time, a range of hours
    or the number of an hour or settlement period. Columns in `unnamed` may be taken for times by
    what they hold, if no header is recognised.
    """

    def __init__(
        self, columns: ColumnFinder, calendar: FileCalendar, unnamed: Sequence[str] = ()
    ) -> None:
        self.columns, self.calendar, self.row_filter = columns, calendar, calendar.row_filter
        self.untimed = self.skipped = np.zeros(len(self.row_filter.keep), dtype=bool)
        """After `read`: the rows with no readable time, and those in the hour that clocks skip."""
        self._channels = np.zeros(len(self.row_filter.keep), dtype=np.intp)
        self._name_by_content(unnamed)
        self.date, self.clock, self.end, self.quarter = self._find()
        self.zone = columns.best("zone")
        self.flag = columns.best("repeated")
        calendar.publisher = publisher_of(columns.table)
        self.ending = self._marks_ends(self.clock or self.date) or self._ends_by_convention()

    def headers(self) -> set[str]:
        """Return every column that relates to time, whether it is used or not."""
        columns = self.columns
        named = [h for meaning in ("start", "end", "hour", "quarter") for h in columns.all(meaning)]
        timed = {h for h in named if not (h.startswith("column ") and not self._kind(h))}
        used = {self.date, self.clock, self.end, self.zone, self.flag}
        return {h for h in timed | used if h} - {columns.given.get("price")}

    def recognised(self) -> dict[str, str | None]:
        start = " + ".join(filter(None, [self.date, self.clock, self.quarter]))
        return {"end": start} if self.ending else {"start": start, "end": self.end}

    def distinguishing_columns(
        self, candidates: Sequence[str], known: Sequence[str] = ()
    ) -> list[str]:
        """Add to `known` the columns that distinguish many rows with the same time."""
        cells = self.row_filter.table.cells[self.row_filter.keep]
        times = [h for h in (self.date, self.clock, self.quarter, self.zone, self.flag) if h]
        found = list(known)
        repeats = cells.duplicated([*times, *found]).sum()
        for header in candidates if repeats else ():
            left = cells.duplicated([*times, *found, header]).sum()
            # The hour that the clock repeats must not be enough.
            if repeats - left >= (1 if header == PART else max(2, len(cells) / 10)):
                found.append(header)
                repeats = left
        return found

    def _name_by_content(self, unnamed: Sequence[str]) -> None:
        columns = self.columns
        named = [h for meaning in ("start", "end", "hour") for h in columns.all(meaning)]
        if not unnamed or columns.given.keys() & {"start", "end"}:
            return
        dates = [h for h in named if self._kind(h).startswith("date")]
        if not dates and (dates := [h for h in unnamed if self._kind(h).startswith("date")]):
            ends = [h for h in dates if _ENDS.search(plain_words(h))]
            dates = [h for h in dates if h not in ends]
            columns.given |= {
                m: found[0] for m, found in [("start", dates), ("end", ends)] if found
            }
        if {self._kind(h) for h in dates[:1]} == {"date"} and not any(
            map(self._is_time_of_day, named)
        ):
            clocks = [h for h in unnamed if self._kind(h) == "clock"]
            starts = [h for h in clocks if not _ENDS.search(plain_words(h))]
            if clocks and "start_time" not in columns.given:
                columns.given["start_time"] = (starts or clocks)[0]
                columns.given |= {} if starts else {"start": dates[0], "end": clocks[0]}

    def _kind(self, header: str) -> str:
        return self.columns.kind(header) or time_kind(_split_range(self.columns.sample(header))[0])

    def _marks_ends(self, header: str) -> bool:
        columns = self.columns
        return columns.given.get("end") == header or (
            columns.rank(header, "end") >= 0 and header != columns.given.get("start")
        )

    def _ends_by_convention(self) -> bool:
        minutes, named = self.calendar.publisher.end_stamp_minutes, self.columns.given.get("start")
        if not minutes or self.end or (named and minutes < 60):
            return False
        cells = self.row_filter.table.cells[self.clock or self.date]
        clock_us = self.calendar.read(cells).fields.clock_us
        steps_us = np.diff(np.unique(clock_us))
        return minutes >= 60 or bool(len(steps_us) and np.median(steps_us) <= minutes * 60e6)

    def _find(self) -> tuple[str, str | None, str | None, str | None]:
        columns = self.columns
        starts, ends = (
            sorted(
                (h for h in columns.all(meaning) if self._kind(h) in ("datetime", "date")),
                key=lambda h: (self._kind(h) == "date", self._ambiguity(h)),
            )
            for meaning in ("start", "end")
        )
        if "end" in columns.given and "start" not in columns.given:
            starts = [h for h in starts if columns.rank(h, "start") == 0]
        if not starts + ends:
            raise columns.missing("start", "the date and time at which each interval starts")
        if starts and ends and (self._kind(starts[0]), self._kind(ends[0])) == ("date", "datetime"):
            starts = [h for h in starts if columns.rank(h, "start") == 0]
        date = (starts + ends)[0]
        clock = columns.given.get("start_time")
        if self._kind(date) == "date" and "start_time" not in columns.given:
            found = columns.all("start") + columns.all("hour") + columns.all("end")
            found.sort(key=lambda h: columns.rank(h, "quarter"))
            clock = next((h for h in found if h != date and self._is_time_of_day(h)), None)
        quarter = next((h for h in columns.all("quarter") if clock and h != clock), None)
        ends = [h for h in ends if not clock and self._ambiguity(h) == self._ambiguity(date)]
        ends = [h for h in ends + columns.of_kind("end", "clock") if h not in (date, clock)]
        return date, clock, next(iter(ends), None), quarter

    def _ambiguity(self, header: str) -> int:
        """Rank a time column: UTC (0) is unambiguous, then a named zone (1), then no zone (2)."""
        clock = zones.from_header(header)
        has_offset = self.columns.sample(header).str.contains(r":\d\d ?(?:Z|[-+]\d\d:?\d\d)$").any()
        return 0 if has_offset or (clock and not hasattr(clock, "key")) else 1 if clock else 2

    def _is_time_of_day(self, header: str) -> bool:
        sample = self.columns.sample(header)
        if self._kind(header) in ("date", "datetime") or sample.empty:
            return False
        numbered = matches(sample, _HOUR_NUMBER) | matches(sample, _CLOCK_RANGE)
        numbered |= matches(sample, _HHMM).all()
        is_index = bool(re.match("column|index|unnamed", header.lower()))
        return bool(numbered.mean() > 0.5 and not (is_index and numeric_share(sample))) or (
            self._kind(header) == "clock"
        )

    def read(self, channels: Sequence[Ints] = ()) -> tuple[Stamps, Stamps]:
        """Return every row's start and end in UTC. `channels` lists the rows of each channel.

        Call this before reading values: a row without a value still ends the row before it.
        """
        for number, rows in enumerate(channels):
            self._channels[rows] = number
        start, end = self._as_written()
        for rows in channels or [np.arange(len(start))]:
            if len(rows := rows[self.row_filter.keep[rows]]):
                start[rows], end[rows] = complete_intervals(
                    start, end, rows, self.ending, self.row_filter
                )
        return start, end

    def _as_written(self) -> tuple[Stamps, Stamps]:
        """Return the starts and ends that the file gives, with NaT for those that it does not."""
        calendar, cells = self.calendar, self.row_filter.table.cells
        zone = cells[self.zone] if self.zone else None
        first, last = _split_range(cells[self.date])
        last = _split_range(cells[self.end])[0] if self.end else last
        written = calendar.read(first, None, zone)
        ends = None
        if last is not None:
            ends = calendar.read(last.rename(last.name or first.name), None, zone)
        calendar.detect_date_format(*filter(None, [written, ends]), consecutive=True)
        wall = calendar.wall(written)
        length = np.full(len(cells), np.timedelta64("NaT", "us"))
        elapsed = np.zeros(len(cells), dtype="m8[us]")
        if self.clock:
            written, wall, elapsed, length = self._with_clock(written, wall)
        self.untimed = self.row_filter.keep & np.isnat(wall + elapsed)
        self.row_filter.drop("no_time", is_missing(cells[self.date]), self.date)
        self.row_filter.drop("unreadable_time", self.untimed, self.date, self.clock)
        found = calendar.instants(written, wall)
        if self.ending:
            found, wall = self._before_ends(written, wall, found), wall - _SECOND
        self.skipped = self.row_filter.keep & found.skipped
        self.row_filter.drop("hour_that_the_clock_skips", found.skipped, self.date, self.clock)
        time = self._in_file_order(found, wall) + elapsed
        calendar.skip_other_days(calendar.local(time, wall), self.date)
        calendar.check_years(time, self.date)
        if self.ending:
            self.row_filter.report.assume(
                f"The column {self.clock or self.date!r} is read as the end of each interval."
            )
            return np.full(len(time), NAT), time + _SECOND
        if ends is None:
            return time, time + length
        return time, self._ends(ends, time, wall, found.early != found.late)

    def _before_ends(self, written: RawTimes, wall: Stamps, at_end: UtcTimes) -> UtcTimes:
        """Return the last second of each interval, in UTC.

        An interval that ends just as the clocks change may be stamped by the old clock or by the
        new one. The reading that skips and repeats fewer rows is taken.
        """

        def faults(found: UtcTimes) -> int:
            rows = pd.DataFrame({"time": self._in_file_order(found, wall), "of": self._channels})
            return int(((found.skipped | rows.duplicated()) & self.row_filter.keep).sum())

        by_old_clock = self.calendar.instants(written, wall - _SECOND)
        by_new_clock = UtcTimes(at_end.early - _SECOND, at_end.late - _SECOND, at_end.skipped)
        return min(by_old_clock, by_new_clock, key=faults)

    def _ends(self, ends: RawTimes, start: Stamps, start_wall: Stamps, repeated: Flags) -> Stamps:
        wall = self.calendar.wall(ends)
        clock_only = (ends.fields.year < 0) & (ends.fields.clock_us >= 0)
        same_day = start_wall.astype("datetime64[D]") + ends.fields.clock_us.astype("m8[us]")
        wall = np.where(clock_only, same_day + DAY * (same_day <= start_wall), wall)
        if (ends.fields.clock_us < 0).all() and (wall != start_wall + DAY).any():
            # "1 March to 31 March" includes the last day, but "1 March to 1 April" does not.
            joined = np.isin(wall, start_wall).any() and not (wall == start_wall).any()
            wall = wall + DAY * (not joined)
        if clock_only.any():
            return start + (wall - start_wall)
        found = self.calendar.instants(ends, wall)
        end = np.where(found.early > start, found.early, found.late)
        # Both rows of the repeated hour read "02:00 - 03:00", and each lasts one hour.
        by_clock = start + (wall - start_wall)
        return np.where(repeated & (by_clock > start), by_clock, end)

    def _in_file_order(self, found: UtcTimes, wall: Stamps) -> Stamps:
        """Resolve the hour that the clock repeats: the earlier row in time order is summer time.

        A column of flags takes precedence. It marks summer time if other rows are flagged too.
        Otherwise it marks the second occurrence of the hour.
        """
        twice = found.early != found.late
        if self.flag:
            marked = matches(self.row_filter.table.cells[self.flag], "(?i)y|yes|true|1")
            if (marked & twice).any():
                second = ~marked if (marked & ~twice).any() else marked
                return np.where(second, found.late, found.early)
        rows = np.flatnonzero(twice & self.row_filter.keep)
        second = np.zeros(len(wall), dtype=bool)
        steps = np.diff(wall[self.row_filter.keep]) / HOUR
        rows = rows[::-1] if (steps < 0).sum() > (steps > 0).sum() else rows
        second[rows] = (
            pd.Series(rows).groupby([wall[rows], self._channels[rows]]).cumcount() % 2 == 1
        )
        return np.where(second, found.late, found.early)

    def _with_clock(self, dates: RawTimes, wall: Stamps) -> tuple[RawTimes, Stamps, Any, Any]:
        """Add the time of day. Return the dates, clock times, time since those, and lengths."""
        table, header = self.row_filter.table, self.clock or ""
        cells, day = table.cells[header], wall.astype("datetime64[D]").astype(wall.dtype)
        dates = replace(dates, header=f"{dates.header} {header}")
        none = np.zeros(len(cells), dtype="m8[us]")
        if matches(cells, _CLOCK_RANGE).mean() > 0.5:
            parts = cells.str.extract(f"^{_CLOCK_RANGE}$").replace("", None).astype(float)
            start_h, end_h = (parts[i] + parts[i + 1].fillna(0) / 60 for i in (0, 2))
            length_h = (end_h - start_h).to_numpy() % 24
            self.ending = False
            start_h = start_h.where(start_h < 24).to_numpy()
            return dates, day + hours(start_h), none, hours(np.where(length_h, length_h, 24))
        if matches(cells, _HHMM).mean() > 0.5:
            cells = cells.str.replace(r"^(\d\d)(\d\d)$", r"\1:\2", regex=True)
        if matches(cells, _HOUR_NUMBER).mean() > 0.5:
            digits = cells.where(matches(cells, _HOUR_NUMBER), "").str.extract("([0-9]+)")[0]
            start_h, elapsed_h, step_h = self._numbered(digits.astype(float).to_numpy(), day)
            self.ending = False
            return dates, day + hours(start_h), hours(elapsed_h), none + hours(np.array(step_h))
        timed = self.calendar.read(table.cells[self.date], cells, table.cells.get(self.zone))
        return timed, self.calendar.wall(timed), none, none + np.timedelta64("NaT", "s")

    def _numbered(self, number: Floats, day: Stamps) -> tuple[Floats, Floats, float]:
        """Convert numbered intervals (hours from 0 or 1, half hours or quarters) to hours."""
        keep, header = self.row_filter.keep & ~np.isnat(day), self.clock or ""
        usable = number[keep & ~np.isnan(number)]
        most = usable.max(initial=0)
        per_hour = next((n for n in (2, 4, 6, 12) if 23 * n <= most <= 25 * n), 0)
        step_h = 1.0 if most <= 25 else 1 / per_hour if per_hour else 0
        named_hour = re.search(f"he|{HOUR_WORDS}", squash(header))
        usual_parts = self.calendar.publisher.intervals_per_hour
        begins = (usable == 0).any() or re.search("begin|start", squash(header))
        if not step_h or (step_h == 1 and not (named_hour or most >= 23)):
            raise InputError(
                f"{self.row_filter.table.name}: the column {header!r} counts up to {most:g}, "
                "which is "
                "not the number of hours, half hours or quarter hours in a day. Give clock times, "
                f"and name their column with --set {self.columns.key}.columns.start_time=HEADER."
            )
        if not (begins or self.ending or usual_parts or most >= 24):
            raise InputError(
                f"{self.row_filter.table.name}: the column {header!r} contains neither 0 nor 24, "
                "so "
                "hour 1 could start or end at 01:00. Rename it to 'Hour beginning' or 'Hour "
                "ending'."
            )
        first = 0 if begins and most != round(24 / step_h) else 1
        self.row_filter.report.assume(
            f"The column {header!r} numbers the day's intervals from {first}."
        )
        start_h, within_h = (number - first) * step_h, np.zeros(len(number))
        if self.quarter and step_h == 1:
            part = self.row_filter.table.numbers(self.quarter, "point")
            if squash(self.quarter) == "minute":
                step_h, within_h = np.nan, part / 60  # The spacing of the rows gives the length.
            elif (parts := max(usual_parts, np.nanmax(part, initial=0))) in (2, 4, 12):
                step_h, within_h = 1 / parts, (part - 1) / parts
        # A day numbered 1 to 23 or 1 to 25 counts hours that passed, and not those on the clock.
        last_h = pd.Series(start_h).groupby(day).transform("max").to_numpy()
        counted = (np.floor(last_h) == 24) | (np.floor(last_h) == 22)
        if (last_h[keep] >= 24).any() and self.calendar.tz is None:
            self.calendar.require_zone(int(np.argmax(keep & (start_h >= 24))), header)
        return np.where(counted, 0, start_h + within_h), counted * (start_h + within_h), step_h


def _split_range(cells: pd.Series) -> tuple[pd.Series, pd.Series | None]:
    """Split cells such as "01.10.2023 00:00 - 01.10.2023 00:15" into their start and end."""
    cells = cells.str.replace(" 0?2[AB]:", " 02:", regex=True)  # The repeated hour, in Austria.
    marked = cells.str.replace(rf"(:[0-9]{{2}}[^:]*?){_DASH}", "\\1\n", regex=True)
    marked = marked.str.replace(_ISO_SLASH, "\\1\n\\2", regex=True)
    marked = marked.str.replace(r"( [0-9]{2}:[0-9]{2})–", "\\1\n", regex=True)
    if not marked.str.contains("\n", regex=False).any():
        return cells, None
    first = marked.str.replace(r"(?s)\n.*", "", regex=True)
    return first, marked.str.replace(r"^[^\n]*\n?", "", regex=True)
