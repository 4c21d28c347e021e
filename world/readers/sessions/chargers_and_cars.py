"""Read a log's optional columns on chargers and batteries. None of them causes an error."""

import re

import numpy as np
import pandas as pd

from ....grid.basics.arrays import Floats
from ....grid.basics.errors import InputError
from ..columns.file_calendar import FileCalendar
from ..columns.headers import ColumnFinder
from ..values.dates import HOUR, parse_durations, to_hours
from ..values.numbers import is_missing, numeric_share
from .stays import TimeColumns, duration_unit

_DC = r"(?i)\bdc|dc\b|ccs|chademo|combo|level ?3|gleichstrom"
_AC = r"(?i)\bac\b|level ?[12]|type? ?[12]|j1772|mennekes|schuko|wechselstrom"
_RATING = r"(?i)(\d+(?:[.,]\d+)?) ?kw\b"


class EquipmentReader:
    """A reader for the charger and battery columns. `taken` are the headers already in use."""

    def __init__(
        self,
        columns: ColumnFinder,
        calendar: FileCalendar,
        arrival: TimeColumns,
        taken: set[str | None],
    ) -> None:
        self.columns, self.calendar, self._arrival = columns, calendar, arrival
        self.row_filter, self.cells = calendar.row_filter, calendar.row_filter.table.cells
        self.headers = {
            meaning: columns.best(meaning)
            for meaning in ("charger", "connector", "plug_type", "model", "charging_time")
        }
        if self.headers["charging_time"] in taken:  # it stands in for the length of the stay
            self.headers["charging_time"] = None
        for end, other in ("arrival_soc", "departure_soc"), ("departure_soc", "arrival_soc"):
            found = [
                h for h in columns.all(end) if end in columns.given or columns.rank(h, other) < 0
            ]
            self.headers[end] = next((h for h in found if not columns.sample(h).empty), None)

    def recognised(self) -> dict[str, str | None]:
        return {meaning: header for meaning, header in self.headers.items() if meaning != "model"}

    def read(self, station: pd.Series, stay_h: Floats, rated_kw: Floats) -> dict[str, object]:
        """Return the log's equipment columns. A rating may also be in a charger's model or type."""
        words = self._text("plug_type") + " " + self._text("model") + " " + self._text("connector")
        kinds = pd.Series(words.unique(), dtype=object)
        which = pd.Index(kinds).get_indexer(words)
        # "CCS Type 2" is DC, but a model with "AC and DC" plugs says nothing of this session.
        dc, ac, both = (kinds.str.contains(words) for words in (_DC, _AC, r"(?i)\bac\b"))
        on_dc = np.select([dc & both, dc, ac], [np.nan, 1.0, 0.0], np.nan)
        stated_kw = kinds.str.extract(_RATING)[0].str.replace(",", ".").to_numpy(float)[which]
        return {
            "charger": self._charger(station),
            "charger_kw": np.where(np.isnan(rated_kw) & (stated_kw > 0), stated_kw, rated_kw),
            "dc": on_dc[which],
            "charging_h": self._charging_h(stay_h),
            **{end: self._soc(self.headers[end]) for end in ("arrival_soc", "departure_soc")},
        }

    def _text(self, meaning: str) -> pd.Series:
        if (header := self.headers[meaning]) is None:
            return pd.Series("", self.cells.index, self.cells.dtypes.iloc[0])
        text = self.cells[header]
        return text.mask(is_missing(text), "").str.replace(r"^([0-9]+)\.0$", r"\1", regex=True)

    def _charger(self, station: pd.Series) -> pd.Series:
        """Name each row's charger by its own column, or else by its station and connector."""
        if self.headers["charger"] or "charger" in self.columns.given:
            return self._text("charger")
        connector = self._text("connector")
        both = (station != "") & (connector != "")
        return (station + connector).mask(both, station + "/" + connector)

    def _numbers(self, header: str, below: float) -> Floats:
        try:
            return self.row_filter.numbers(header, self.calendar.options.decimal, below)
        except InputError as error:
            self.row_filter.report.assume(f"The column {header!r} is not used. {error}")
            return np.full(len(self.cells), np.nan)

    def _soc(self, header: str | None) -> Floats:
        if header is None:
            return np.full(len(self.cells), np.nan)
        text = self.cells[header]
        signed = text.str.endswith("%").to_numpy(bool)
        bare = text.str.rstrip("% ").str.replace(",", ".")
        values = np.where(
            signed,
            pd.to_numeric(bare.where(signed), errors="coerce").to_numpy(float, na_value=np.nan),
            self._numbers(header, 101),
        )
        in_percent = signed.any() or re.search("%|pct|percent|prozent", header.lower())
        if not in_percent and not (in_percent := (values[self.row_filter.keep] > 1).any()):
            self.row_filter.report.assume(
                f"The column {header!r} is read as a share, where 1 is a full battery."
            )
        shares = values / 100 if in_percent else values
        return self.row_filter.valid_only(header, shares, (shares >= 0) & (shares <= 1))

    def _charging_h(self, stay_h: Floats) -> Floats:
        """Read the hours of charging from a duration, or from the time when charging ended."""
        header = self.headers["charging_time"]
        hours = np.full(len(stay_h), np.nan)
        if header and self.columns.kind(header) == "datetime":
            hours = self._hours_until(header)
        elif header and numeric_share(self.columns.sample(header)) > 0.5:
            hours = to_hours(self._numbers(header, np.inf), duration_unit(header) or "h")
        elif header:
            hours = parse_durations(self.cells[header], None)
        # Times are often rounded, so one may pass its stay by a little.
        fits = (hours > 0) & (hours <= stay_h + 1 / 30)
        if (
            header
            and (given := (hours > 0) & self.row_filter.keep).any()
            and fits[given].mean() < 0.9
        ):
            self.row_filter.report.assume(
                f"The column {header!r} is not used, because its charging times are often longer "
                "than the stays."
            )
            fits[:] = False
        return np.where(fits, np.minimum(hours, stay_h), np.nan)

    def _hours_until(self, header: str) -> Floats:
        """Return the hours from arrival to the time in `header`, ignoring any clock change."""
        start = self._arrival
        clock = self.cells[start.clock] if start.clock else None
        arrival = self.calendar.read(self.cells[start.date], clock)
        done = self.calendar.read(self.cells[header])
        return (self.calendar.wall(done) - self.calendar.wall(arrival)) / HOUR
