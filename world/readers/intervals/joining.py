"""Join the intervals of one or more files into one series, in order of time."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ....grid.basics.errors import MissingSettingError
from ....grid.basics.file_options import FileOptions
from ..columns.file_calendar import FileCalendar, ask_for_zone, common_zone
from ..columns.report import ReadingReport, RowFilter, count, places
from ..files.tables import RawTable
from ..values.dates import HOUR
from ..values.timestamps import check_years, iso


@dataclass
class SeriesFiles:
    """The files of one series, and the rows that have been read from them.

    Each part has the columns `start`, `end`, `value` and `row`.
    """

    files: tuple[str, ...]
    options: FileOptions
    report: ReadingReport
    zone: str | None = None
    naive: bool = False
    _calendars: list[FileCalendar] = field(default_factory=list)
    _parts: list[pd.DataFrame] = field(default_factory=list)

    def open(self, table: RawTable, tz: str | None) -> FileCalendar | None:
        """Begin to read the next file. Return None if it has no rows."""
        if len(table.cells):  # A name is the same whichever space it was written with.
            cells = table.cells.apply(
                lambda c: c.str.replace("[\xa0\u202f\u2009]", " ", regex=True)
            )
            table = replace(table, cells=cells)
        if not (row_filter := RowFilter(table, self.report)).keep.any():
            return None
        self._calendars.append(FileCalendar(row_filter, self.options, tz))
        return self._calendars[-1]

    def add(self, part: pd.DataFrame, number: int) -> None:
        """Keep the rows of the file at position `number`."""
        self._parts.append(part.assign(file=number))

    def rows(self) -> pd.DataFrame:
        """Return the rows of all files in order of time, and set `zone` and `naive`."""
        if not self.report.used:
            raise self.report.nothing_usable(self.files)
        self.zone, self.naive = common_zone(self._calendars)
        frame = pd.concat(self._parts).sort_values("start", kind="stable", ignore_index=True)
        starts, key = frame.start.to_numpy(), self.report.kind
        check_years(starts, lambda at: places(frame.iloc[at:], self.files)[0], key)
        return frame

    def without_duplicates(self, frame: pd.DataFrame, what: str, advice: str) -> pd.DataFrame:
        """Count an interval once if it is given twice. It is an error if the values differ."""
        again = frame.start.duplicated().to_numpy()
        clash = again & ~np.isclose(frame.value, frame.value.shift(), 1e-9, 0)
        if clash.any():
            pair = frame.iloc[int(clash.argmax()) - 1 :].head(2)
            problem = (
                f"{' and '.join(places(pair, self.files))} give different {what} for "
                f"{iso(pair.start.iloc[0], self.naive)}."
            )
            if self.naive and (frame.start[clash].dt.hour <= 3).all():
                raise ask_for_zone(f"{problem} The clocks may have gone back at that time.")
            raise MissingSettingError(f"{problem} {advice}")
        # Several channels may come from one row, which is skipped only once.
        repeats = frame[again & frame.get("counted", True)]
        self.report.skip("duplicate", len(repeats), places(repeats, self.files))
        ends = frame.groupby("start").end.max().to_numpy()
        return frame[~again].reset_index(drop=True).assign(end=ends)

    def final_table(self, frame: pd.DataFrame, what: str, column: str) -> pd.DataFrame:
        """Note the gaps, and return `start` and `end` in UTC with the values as `column`."""
        following = frame.start.shift(-1)
        if (gap := frame.end < following).any():
            missing_h = (following - frame.end)[gap].sum() / HOUR
            self.report.assume(
                f"There is no {what} for {missing_h:,.6g} h, in {count(int(gap.sum()), 'gap')}. "
                f"The first gap starts at {iso(frame.end[gap].iloc[0], self.naive)}."
            )
        times = {name: frame[name].dt.tz_localize("UTC") for name in ("start", "end")}
        return pd.DataFrame(times | {column: frame.value}).reset_index(drop=True)
