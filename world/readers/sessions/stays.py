"""Read the arrival and the departure of each session in a charging log."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ....grid.basics import input_limits
from ....grid.basics.arrays import Floats
from ....grid.basics.errors import InputError, MissingSettingError
from ..columns.file_calendar import FileCalendar, RawTimes
from ..columns.headers import ColumnFinder, squash
from ..columns.options import LogFiles
from ..values import zones
from ..values.dates import DAY, HOUR, NAT, Stamps, parse_durations, parse_fields, to_hours
from ..values.numbers import is_missing, matches, numeric_share
from ..values.timestamps import hours

_DURATION_UNITS = {
    "mm:ss": r"(?<!h)mmss",
    "h:mm": r"hh?mm",
    "min": r"min(?:s|ute[snr]?|utter|utos|uti)?$",
    "s": r"(?:sec|sek|seconds?|sekunde[nr]|segundo|secondi)s?$",
    "h": r"(?:hrs?|hours?|std|stunden|heures|horas|ore|uren|timer|timmar)$",
    "days": r"days?$",
}


@dataclass(frozen=True)
class TimeColumns:
    """The columns that give one end of a stay. Either may be missing."""

    date: str | None = None
    clock: str | None = None
    zone: str | None = None

    @property
    def headers(self) -> list[str]:
        return [header for header in (self.date, self.clock) if header]


class StayReader:
    """A reader for the time columns of a charging log. It skips the rows that have no stay."""

    def __init__(self, columns: ColumnFinder, calendar: FileCalendar, options: LogFiles) -> None:
        self.columns, self.calendar, self.options = columns, calendar, options
        self.row_filter, self.cells = calendar.row_filter, calendar.row_filter.table.cells
        self.start, self.end = self._find("arrival"), self._find("departure")
        if not self.start.date:
            raise columns.missing("arrival", "the date and time of arrival")
        self.duration = self._find_duration()
        self.declared = next(iter(columns.of_kind("declared_departure", "datetime", "date")), None)
        self._in_utc = self._matches_utc_column()

    def recognised(self) -> dict[str, str | None]:
        return {
            "arrival": " + ".join(self.start.headers),
            "departure": " + ".join(self.end.headers),
            "duration": self.duration,
            "zone": self.start.zone,
            "declared_departure": self.declared,
        }

    def _find(self, meaning: str) -> TimeColumns:
        columns = self.columns
        zone = columns.best(f"{meaning}_zone") or columns.best("arrival_zone")
        if clock := columns.given.get(f"{meaning}_time"):
            dates = columns.of_kind(meaning, "date", "datetime") or self._shared_date(meaning)
            return TimeColumns(next(iter(dates), None), clock, zone)
        whole = columns.of_kind(meaning, "datetime")
        whole.sort(key=lambda h: (columns.rank(h, meaning), zones.from_header(h) is None))
        apart = self._date_and_clock(meaning)
        # "Start date" with "Start time" is preferred to "Created", although that is one column.
        rank = min((columns.rank(h, meaning) for h in apart.headers[-1:]), default=-1)
        if whole and not (
            self._has_time_of_day(apart) and 0 <= rank < columns.rank(whole[0], meaning)
        ):
            return TimeColumns(whole[0], None, zone)
        return replace(apart, zone=zone)

    def _date_and_clock(self, meaning: str) -> TimeColumns:
        columns, durations = self.columns, self.columns.all("duration")
        dates = columns.of_kind(meaning, "date")
        clocks = columns.of_kind(meaning, "clock") or [
            header for header in columns.hour_columns(meaning) if header not in durations
        ]
        if meaning in columns.given and dates:
            found = [h for h in self.cells if columns.rank(h, meaning) >= 0]
            clocks = [h for h in found if columns.kind(h) == "clock"]
        # "Connected time" is how long, unless there is a "Disconnected time" to go with it.
        if not any(
            columns.rank(h, "departure") == 0 for h in columns.of_kind("departure", "clock")
        ):
            clocks = [header for header in clocks if header not in durations]
        if not dates and (clocks or not columns.all(meaning)):
            dates = self._shared_date(meaning)
        if meaning == "arrival" and dates and not clocks and columns.kind(dates[0]) == "date":
            found = columns.of_kind("moment", "clock") + columns.hour_columns("moment")
            clocks = [header for header in found if header not in durations]
        if meaning == "arrival" and not dates:
            return TimeColumns()
        return TimeColumns(next(iter(dates), None), next(iter(clocks), None))

    def _shared_date(self, meaning: str) -> list[str]:
        return self.columns.of_kind("moment", "date", "datetime") if meaning == "arrival" else []

    def _has_time_of_day(self, moment: TimeColumns) -> bool:
        """Return whether the columns give a time of day as well as a date."""
        if moment.clock or not moment.date:
            return bool(moment.clock)
        sample = self.columns.sample(moment.date)
        at_midnight = len(sample) < 20 and sample.str.contains("0:00").any()
        return self.columns.kind(moment.date) == "datetime" or bool(at_midnight)

    def _find_duration(self) -> str | None:
        """Find the duration column, if it is needed for the departure."""
        columns, taken = self.columns, self.start.headers + self.end.headers
        if not self._has_time_of_day(self.start):
            raise InputError(
                f"{self.row_filter.table.name}: the column {self.start.date!r} has dates but no "
                "time "
                "of day. Name the time's column with --set sessions.columns.arrival_time=HEADER."
            )
        chosen = columns.given.get("duration") and "departure" not in columns.given
        if self.end.date and self._has_time_of_day(self.end) and not chosen:
            return None
        found = [h for h in columns.all("duration") if h not in taken and self._is_duration(h)]
        if self.end.clock and not chosen:
            return next((h for h in found if columns.rank(h, "duration") < 2), None)
        if not found:
            raise columns.missing("departure", "the date and time of departure (or a duration)")
        why = (
            f", because {self.end.date!r} has no time of day"
            if self.end.date and not chosen
            else ""
        )
        self.row_filter.report.assume(f"The departure is the arrival plus {found[0]!r}{why}.")
        self.end = TimeColumns()
        return found[0]

    def _is_duration(self, header: str) -> bool:
        sample = self.columns.sample(header)
        return numeric_share(sample) > 0.5 or bool(np.isfinite(parse_durations(sample, None)).any())

    def _read(self, moment: TimeColumns) -> RawTimes:
        cells = self.cells
        date = cells[moment.date or self.start.date]
        zone = pd.Series("UTC", cells.index, date.dtype) if self._in_utc else cells.get(moment.zone)
        return self.calendar.read(date, cells.get(moment.clock), zone)

    def _matches_utc_column(self) -> bool:
        """Return whether arrivals have no time zone but match another column that is in UTC."""
        date, start = self.start.date or "", self.start
        if self.options.written_in or start.zone or start.clock or zones.from_header(date):
            return False
        marked = r".*:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:?\d\d)"
        for header in self.cells:
            sample = self.columns.sample(header)
            if header == date or sample.empty or not matches(sample, marked).all():
                continue
            own, other = parse_fields(self.cells[date].loc[sample.index]), parse_fields(sample)
            later_h = (other.dates() - own.dates()) / HOUR + (other.clock_us - own.clock_us) / 3.6e9
            later_h -= np.nan_to_num(other.offset_h)
            unzoned = np.isnan(own.offset_h).all() and (own.zone == "").all()
            if unzoned and (later_h > -0.1).all() and np.median(later_h) <= 0.25:
                self.row_filter.report.assume(
                    f"Times are read in UTC, because {date!r} matches the UTC times in {header!r}."
                )
                return True
        return False

    def read(self) -> dict[str, Stamps]:
        """Return the arrival, departure and declared departure of every row, in UTC."""
        calendar, row_filter = self.calendar, self.row_filter
        start = self._read(self.start)
        end = self._read(self.end) if self.end.headers else None
        announced = TimeColumns(self.declared, zone=self.start.zone)
        declared = self._read(announced) if self.declared else None
        calendar.detect_date_format(*filter(None, [start, end, declared]))
        swapped = self._swapped(start, end)
        wall = calendar.wall(start, swapped)
        self._drop_unreadable("arrival", wall, self.start.headers)
        arrival = calendar.instants(start, wall)
        calendar.skip_other_days(calendar.local(arrival.early, wall), *self.start.headers)
        calendar.check_years(arrival.early, *self.start.headers)
        unsure, skipped = arrival.early != arrival.late, arrival.skipped
        if end:
            ends = calendar.instants(end, self._end_wall(end, wall, swapped))
            departure = np.where(ends.early > arrival.early, ends.early, ends.late)
            unsure |= (ends.early != ends.late) & (ends.early > arrival.early)
            skipped |= ends.skipped
        else:
            departure = arrival.early + hours(self._hours())
        if self.end.date and "departure" not in self.columns.given:
            self._compare_with_duration((departure - arrival.early) / HOUR)
        self._check_stays(arrival.early, departure)
        row_filter.note_rows(
            unsure, "A time that occurs twice when the clocks go back is read as the earlier one."
        )
        row_filter.note_rows(
            skipped,
            "A time that does not exist when the clocks go forward is read as an hour later.",
        )
        return {
            "arrival": arrival.early,
            "departure": departure,
            "declared_departure": self._declared_departure(declared, arrival.early, swapped),
        }

    def _declared_departure(
        self, declared: RawTimes | None, arrival: Stamps, swapped: bool
    ) -> Stamps:
        if declared is None:
            return np.full(len(arrival), NAT)
        departure = self.calendar.instants(declared, self.calendar.wall(declared, swapped)).early
        ahead = departure - arrival
        valid = (ahead > 0 * DAY) & (ahead <= input_limits.MAX_STAY_DAYS * DAY)
        self.row_filter.note_rows(
            ~valid & ~is_missing(self.cells[self.declared]),
            "A declared departure is ignored if it is unreadable, not after the arrival, or "
            f"more than {input_limits.MAX_STAY_DAYS} days after it.",
        )
        return np.where(valid, departure, NAT)

    def _end_wall(self, end: RawTimes, start_wall: Stamps, swapped: bool) -> Stamps:
        wall = self.calendar.wall(end, swapped)
        if self.end.date:
            return wall
        days = (wall < start_wall).astype(float)
        if self.duration:
            by_duration = np.round((self._hours() - (wall - start_wall) / HOUR) / 24)
            days = np.where(np.isnan(by_duration), days, by_duration)
        self.row_filter.note_rows(
            days > 0, "Departures have no date, so some are put on a later day than the arrival."
        )
        return wall + hours(days * 24)

    def _hours(self) -> Floats:
        header = self.duration or ""
        unit: str | None = self.options.duration_unit or duration_unit(header)
        written = parse_durations(self.cells[header], unit)
        below = 1000 if unit in ("h", "days") else np.inf
        numbers = self.row_filter.numbers(header, self.options.decimal, below)
        bare = np.isnan(written) & ~np.isnan(numbers) & (numbers != 0)
        if unit not in ("s", "min", "h", "days") and bare.sum() > np.isfinite(written).sum():
            if self.end.clock:
                return written
            raise MissingSettingError(
                f"{self.row_filter.describe(int(np.argmax(bare)), header)}. This duration has no "
                "unit. "
                "Pass --set sessions.duration_unit=h (or min, s, days).",
                {"sessions.duration_unit": "min"},
            )
        if unit is None and self.cells[header].str.contains(r"^\d+:\d+$").any():
            self.row_filter.report.assume(
                f"The column {header!r} is read as hours:minutes. To change this, set "
                "sessions.duration_unit."
            )
        return np.where(np.isnan(written), to_hours(numbers, unit or ""), written)

    def _drop_unreadable(self, what: str, times: Stamps, headers: list[str]) -> None:
        if (unread := np.isnat(times)).any():
            blank = np.any([is_missing(self.cells[header]) for header in headers], axis=0)
            self.row_filter.drop(f"no_{what}", unread & blank, *headers)
            self.row_filter.drop(f"unreadable_{what}", unread, *headers)

    def _compare_with_duration(self, stay_h: Floats) -> None:
        """Refuse a log in which most departures contradict the duration column."""
        header = self.columns.best("duration")
        if header is None or header in self.start.headers + self.end.headers:
            return
        rows = np.flatnonzero(self.row_filter.keep)[:: len(stay_h) // 1000 + 1]
        cells, unit = self.cells[header], duration_unit(header)
        wrong = np.abs(stay_h[rows] - parse_durations(cells.iloc[rows], unit)) > 2
        # Whatever a duration measures, it cannot be longer than the stay.
        plain = cells.where(matches(cells, r"[0-9]{1,9}(?:[.,][0-9]{1,2})?"), "nan")
        number = plain.str.replace(",", ".").astype(float).to_numpy()
        self.row_filter.note_rows(
            (to_hours(number, unit or "") > stay_h + 2) & (stay_h > 0),
            f"{header!r} is longer than the time from arrival to departure. The arrival and "
            "departure are used.",
        )
        if self.columns.rank(header, "duration") == 0 and wrong.sum() > len(rows) / 2:
            shown = self.row_filter.describe(
                rows[wrong][0], *self.start.headers, *self.end.headers, header
            )
            raise InputError(
                f"{shown}. The times and the duration disagree here and in most rows. Choose "
                "which to use with --set sessions.columns.departure=HEADER or --set "
                "sessions.columns.duration=HEADER."
            )

    def _check_stays(self, arrival: Stamps, departure: Stamps) -> None:
        ending = self.end.headers or [self.duration or ""]
        shown = self.start.headers + ending
        stay_h = (departure - arrival) / HOUR
        self._drop_unreadable("departure", departure, ending)
        self.row_filter.drop("departure_not_after_arrival", stay_h <= 0, *shown)
        self.row_filter.drop(
            "stay_too_long", stay_h > (self.options.longest_stay_h or np.inf), *shown
        )
        if (endless := self.row_filter.keep & (stay_h > input_limits.MAX_STAY_DAYS * 24)).any():
            at = int(np.argmax(endless))
            raise MissingSettingError(
                f"{self.row_filter.describe(at, *shown)}. This is a stay of "
                f"{stay_h[at] / 24:,.0f} days, "
                f"over the limit of {input_limits.MAX_STAY_DAYS}. Correct the year, or leave such "
                "rows out with --set sessions.longest_stay_h=720.",
                {"sessions.longest_stay_h": 720},
            )

    def _swapped(self, start: RawTimes, end: RawTimes | None) -> bool:
        """Detect that a spreadsheet read 01/12 as 12 January but left 13/12 as 13 December."""
        if self.options.swapped_dates is not None:
            return self.options.swapped_dates
        arrivals = [self.calendar.wall(start, swapped) for swapped in (False, True)]
        if end and self.end.date:
            stays = [self.calendar.wall(end, bool(i)) - arrivals[i] for i in (0, 1)]
            odd, still_odd = (np.abs(stay) > 20 * DAY for stay in stays)
            corrected = odd & ~still_odd
            if corrected.sum() >= np.max([3, 0.8 * odd.sum(), 10 * (still_odd & ~odd).sum()]):
                self.row_filter.report.assume(
                    "Day and month are swapped back where both are 12 or less, because this "
                    f"corrects {corrected.sum():,} overnight stays. To prevent this, set "
                    "sessions.swapped_dates=false."
                )
                return True
        days = [np.unique(a[~np.isnat(a)].astype("datetime64[D]")) for a in arrivals]
        if len(days[0]) >= 5 and pd.DatetimeIndex(days[1]).day.max() > 12:
            spans = [(d[-1] - d[0]) / DAY + 1 for d in days]
            outliers = (arrivals[0] < days[1][0]) | (arrivals[0] >= days[1][-1] + DAY)
            if spans[0] > 2 * spans[1] and len(days[1]) > 0.6 * spans[1] and outliers.sum() >= 3:
                raise MissingSettingError(
                    f"{self.row_filter.describe(int(np.argmax(outliers)), self.start.date)}. This "
                    "date is "
                    "far from the others, unless its day and month are swapped. Spreadsheets can "
                    "swap them in dates up to the 12th. Pass --set sessions.swapped_dates=true "
                    "(or false).",
                    {"sessions.swapped_dates": True},
                )
        return False


def duration_unit(header: str) -> str | None:
    """Find the unit of time in a header."""
    if letter := re.search(r"(?i)[ _(\[](h|m|s)[)\]_]?$", header):
        return {"h": "h", "m": "min", "s": "s"}[letter[1].lower()]
    return next(
        (u for u, words in _DURATION_UNITS.items() if re.search(words, squash(header))), None
    )
