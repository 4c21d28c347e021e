"""Convert one file's dates and clock times to UTC, detecting the date order and time zone."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ....grid.basics.arrays import Flags
from ....grid.basics.calendar import zone_name
from ....grid.basics.errors import InputError, MissingSettingError
from ....grid.basics.file_options import FileOptions
from ..values import zones
from ..values.dates import DAY, NAT, DateFields, Stamps, as_clock, parse_fields
from ..values.numbers import is_missing
from ..values.timestamps import check_years, hours, plausible, to_utc
from .price_file_conventions import PriceFileConventions
from .report import RowFilter

NO_ZONE_NOTE = (
    "The times have no time zone, so they are read as written, without daylight saving time. "
    "Pass --tz to give a zone."
)
# What databases and spreadsheets write for "no date".
_PLACEHOLDERS = np.array(["0001-01-01", "1899-12-30", "1900-01-01", "1970-01-01"], "datetime64[us]")


@dataclass(frozen=True)
class RawTimes:
    """A column of times as the file has them."""

    header: str
    fields: DateFields
    labels: pd.Categorical
    """Each row's zone, from its cell or a zone column. "" where it has none."""


@dataclass(frozen=True)
class UtcTimes:
    """Times in UTC. `early` and `late` differ in the hour that the clock repeats."""

    early: Stamps
    late: Stamps
    skipped: Flags
    """The times in the hour that the clock skips. They are read by the clock before the change."""


class FileCalendar:
    """The date order and the time zone of one file, and the conversion of its times to UTC."""

    def __init__(self, row_filter: RowFilter, options: FileOptions, tz: str | None) -> None:
        self.row_filter, self.options, self.key = row_filter, options, row_filter.report.kind
        self.tz = zone_name(tz) if tz is not None else None
        """The site's zone: the one given, or else the one that the file suggests."""
        self._first_naive = ""
        self.day_first = True
        self.publisher = PriceFileConventions()
        self._given_tz = self.tz
        self._add_century = self._zoned = False

    def read(self, cells: pd.Series, clock: Any = None, zone: Any = None) -> RawTimes:
        """Parse the dates in `cells`, with any separate columns for the time of day and zone."""
        fields = parse_fields(cells, self.row_filter.table.day_zero)
        header = str(cells.name)
        if clock is not None:
            time = parse_fields(as_clock(clock))
            header = f"{header} {clock.name}"
            year = np.where(time.clock_us < 0, -1, fields.year)
            fields = replace(
                fields, year=year, clock_us=time.clock_us, offset_h=time.offset_h, zone=time.zone
            )
        labels = fields.zone
        if zone is not None:
            column = pd.Categorical(zone.where(~is_missing(zone), ""))
            self.tz = self.tz or zones.suggested_zone(column.categories[:100])
            own = np.asarray(labels != "")
            labels = pd.Categorical(np.where(own, labels, column)) if own.any() else column
        return RawTimes(header, fields, labels)

    def detect_date_format(self, *columns: RawTimes, consecutive: bool = False) -> None:
        """Detect the century and the date order. `consecutive` says that no day is missing."""
        years = np.concatenate([column.fields.year[self.row_filter.keep] for column in columns])
        self._add_century = bool((years > 1).any() and years.max() < 100)
        if self._add_century:
            self.row_filter.report.assume("Years written like 0014 are read as 2014.")
        if any(column.fields.short_year.any() for column in columns):
            self.row_filter.report.assume(
                "A two-digit year is read from the end of its date, and 24 means 2024."
            )
        given = self.options.day_first
        self.day_first = self._find_order(columns, consecutive) if given is None else given

    def _find_order(self, columns: tuple[RawTimes, ...], consecutive: bool) -> bool:
        proof: dict[bool, str] = {}
        unsure, marks = "", set()
        for column in columns:
            f = column.fields
            undecided = (f.mark != "") & (f.day != f.month) & self.row_filter.keep
            if not undecided.any():
                continue
            first = ~np.isnat(f.dates()) & undecided
            second = ~np.isnat(f.dates(True)) & undecided
            for order, rows in [(True, first & ~second), (False, second & ~first)]:
                if rows.any():
                    proof.setdefault(order, self._date_at(f, rows))
            if (first & second).any():
                unsure = unsure or self._date_at(f, first & second)
                marks |= set(np.unique(f.mark[first & second]))
        advice = f"--set {self.key}.day_first=true (or false)"
        if len(proof) == 2:
            raise InputError(
                f"{proof[True]} has the day first, but {proof[False]} has the month first. "
                f"Correct the file, or pass {advice} to skip the rows that disagree."
            )
        if proof or not unsure:
            return next(iter(proof), True)
        if self.publisher.day_first is not None:
            return self.publisher.day_first
        if marks == {"."}:
            self.row_filter.report.assume("Dates with dots are read with the day first.")
            return True
        if consecutive and (found := _order_without_gaps(columns[0].fields)) is not None:
            which = "day" if found else "month"
            self.row_filter.report.assume(
                f"Dates are read with the {which} first, because only then are the days "
                "consecutive."
            )
            return found
        raise MissingSettingError(
            f"{unsure} could have the day or the month first, and no date in the file shows which. "
            f"Pass {advice}.",
            {f"{self.key}.day_first": True},
        )

    def _date_at(self, f: DateFields, rows: Flags) -> str:
        at = int(np.argmax(rows))
        date = f.mark[at].join([f"{f.day[at]:02}", f"{f.month[at]:02}", str(f.year[at])])
        return f"{self.row_filter.describe(at)}: {date}"

    def wall(self, column: RawTimes, swapped: bool = False) -> Stamps:
        """Return the clock times. `swapped` exchanges day and month where both are 12 or less."""
        f = column.fields
        if self._add_century:
            f = replace(f, year=np.where(f.year > 1, f.year + 2000, f.year))
        reverse = (f.mark != "") & (not self.day_first)
        dates = f.dates(reverse ^ (swapped & (f.day <= 12) & (f.month <= 12)))
        for placeholder in _PLACEHOLDERS:
            dates[dates == placeholder] = NAT
        return dates + f.clock_us.clip(0).astype("timedelta64[us]")

    def instants(self, column: RawTimes, wall: Stamps) -> UtcTimes:
        """Convert `wall` to UTC by the row's own zone, or else the header's, or else the site's."""
        offset_h = column.fields.offset_h
        early = wall - hours(np.nan_to_num(offset_h))
        found = UtcTimes(early, early.copy(), np.zeros(len(wall), dtype=bool))
        used = ~np.isnat(wall) & self.row_filter.keep
        undecided = used & np.isnan(offset_h)
        self._zoned |= bool((used & ~undecided).any())
        codes, labels = column.labels.codes, column.labels.categories
        # Rows without a zone come last, since the others may show which one it is.
        for code in sorted(np.unique(codes[undecided]), key=lambda code: labels[code] == ""):
            rows, label = undecided & (codes == code), labels[code]
            if (
                clock := self._clock_of_label(label, rows)
                if label
                else self._default_clock(column.header)
            ):
                self._zoned = True
                found.early[rows], found.late[rows], found.skipped[rows] = to_utc(wall[rows], clock)
            else:
                self._first_naive = self._first_naive or self.row_filter.describe(
                    int(np.argmax(rows))
                )
        self._compare_labels(column, found.early, wall, undecided)
        if self.naive and self._zoned:
            raise ask_for_zone(
                f"{self._first_naive}: this time has no time zone, but others in the file have one."
            )
        return found

    def _compare_labels(self, column: RawTimes, times: Stamps, wall: Stamps, rows: Flags) -> None:
        """Note labels that disagree with the site's clock, such as MDT in winter."""
        labels = column.labels.categories[:100]
        local = [label for label in labels if zones.from_label(label, self._given_tz)[1] == self.tz]
        if self.tz and local and self.options.written_in is None:
            rows = rows & column.labels.isin(local) & (self.local(times, wall) != wall)
            self.row_filter.note_rows(
                rows,
                f"The time zone in the file is used as written, although {self.tz} had another "
                "UTC offset on that date.",
            )

    @property
    def naive(self) -> bool:
        return bool(self._first_naive)

    def _clock_of_label(self, label: str, rows: Flags) -> tzinfo:
        clock, place = zones.from_label(label, self._given_tz)
        if clock is None and self.options.written_in is not None:
            return ZoneInfo(self.options.written_in)
        if clock is None:
            raise InputError(
                f"{self.row_filter.describe(int(np.argmax(rows)))}: the time zone {label[:40]!r} "
                "is not "
                "known. Name the file's time zone, for example --set "
                f"{self.key}.written_in=Europe/Oslo"
            )
        self.tz = self.tz or place
        return clock

    def _default_clock(self, header: str) -> tzinfo | None:
        if self.options.written_in is not None:
            return ZoneInfo(self.options.written_in)
        if clock := zones.from_header(header):
            self.tz = self.tz or getattr(clock, "key", None)
            return clock
        if zone := self.publisher.zone or self.tz:
            self.tz = self.tz or zone
            self.row_filter.report.assume(f"Times without a time zone are read in {zone}.")
            return ZoneInfo(zone)
        self.row_filter.report.assume(NO_ZONE_NOTE)
        return None

    def require_zone(self, at: int, header: str) -> None:
        """Refuse a day of 25 hours if the file has no time zone."""
        if not (self.publisher.zone or self.options.written_in or zones.from_header(header)):
            raise ask_for_zone(
                f"{self.row_filter.describe(at, header)}. This day has 25 hours, so a time zone is "
                "needed to find when the clocks went back."
            )

    def local(self, times: Stamps, wall: Stamps) -> Stamps:
        """Return the site's clock at `times`, or the file's own clock if there is no zone."""
        if self.tz is None or self.naive:
            return wall
        valid = plausible(times)
        local = pd.DatetimeIndex(np.where(valid, times, NAT), tz="UTC").tz_convert(self.tz)
        return np.where(valid, local.tz_localize(None).to_numpy(), times)

    def skip_other_days(self, local: Stamps, *shown: str | None) -> None:
        """Skip the rows outside the options' range of days."""
        if first := self.options.first_day:
            self.row_filter.drop("outside_the_days", local < np.datetime64(first), *shown)
        if last := self.options.last_day:
            self.row_filter.drop("outside_the_days", local >= np.datetime64(last) + DAY, *shown)

    def check_years(self, times: Stamps, *shown: str | None) -> None:
        """Refuse a mistyped year in the rows that are in use."""
        rows = np.flatnonzero(self.row_filter.keep & ~np.isnat(times))
        check_years(times[rows], lambda at: self.row_filter.describe(rows[at], *shown), self.key)


def _order_without_gaps(fields: DateFields) -> bool | None:
    """Return whether the day comes first, if one order gives consecutive days, or else None."""
    if not (fields.clock_us > 0).any() and len(fields.day) <= 12:
        return None
    for order in (True, False):
        dates = fields.dates((fields.mark != "") & (not order))
        days = np.unique(dates[~np.isnat(dates)])
        if len(days) > 1 and (np.diff(days) == DAY).all():
            return order
    return None


def ask_for_zone(problem: str) -> MissingSettingError:
    advice = "Give the site's time zone, for example --tz Europe/Oslo"
    return MissingSettingError(f"{problem} {advice}", {"tz": "Europe/Oslo"})


def common_zone(calendars: list[FileCalendar]) -> tuple[str | None, bool]:
    """Return the site's time zone for several files, and whether their times have no zone."""
    used = [calendar for calendar in calendars if calendar.row_filter.keep.any()]
    naive = [calendar for calendar in used if calendar.naive]
    if naive and len(naive) < len(used):
        name = naive[0].row_filter.table.name
        raise ask_for_zone(f"{name}: this file has no time zone, but the other files have one.")
    return next((c.tz for c in used if c.tz and not naive), None), bool(naive)
