"""Parse dates, clock times and durations. Time zones are applied later, by `FileCalendar`.

A column has many cells but few shapes (a cell with every digit made a 9). Each shape is matched
once, and then the digits of all cells are picked out together.
"""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ....grid.basics.arrays import Flags, Floats, Ints
from .numbers import matches

Stamps = NDArray[np.datetime64]

NAT = np.datetime64("NaT", "us")
HOUR = np.timedelta64(3600_000_000, "us")
DAY = 24 * HOUR
DAY_ZERO = date(1899, 12, 30)
"""The date from which spreadsheets count days, unless a workbook counts from 1904."""

# Month names, in the languages of the headers, by how they start.
_MONTHS = (
    "jan|ene|gen feb|fev ma[re]|mrz|mrt|maa a[pvb]r ma[yijg]|mei jun|juin|giu jul|juil|lug "
    "aug|aou|ago se[pt] o[cktu]t nov de[czs]|dic"
)
_CLOCK = (
    r"(?P<hour>99?)[:.h](?P<minute>99)(?:[:.](?P<second>99)(?:[.,](?P<fraction>9{1,6})9*)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\b\.?|uhr|uur)?"
)
_ZONE = (
    r"\s*\(?(?:(?:[a-z]{3,4})? ?(?P<sign>[-+−])(?P<off_hour>99?):?(?P<off_minute>99)?"
    r"|(?P<zone>z|[a-z]{3,5}|[a-z]+/[a-z_/-]+))?\)?(?:\s*\[.*\]|\s+\(.*\)|\s[a-z]{3,4})?"
)
_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,?\s+)??"
_TIME_AFTER_DATE = (
    r"(?:(?:t|_|:|,?\s+(?:at |um |à |om |a las |às |alle |klo? |kl\. |- )?|,)"
    + _CLOCK
    + ")?"
    + _ZONE
)
_NAME = r"(?P<name>[^\W\d]{3,10})\.?"
_YEAR = r"(?P<year>9999|99)"
_PATTERNS = [
    re.compile(pattern)
    for pattern in [
        _WEEKDAY + r"(?P<year>9{4,5})[-/.](?P<month>99?)[-/.](?P<day>99?)" + _TIME_AFTER_DATE,
        _WEEKDAY
        + r"(?P<first>99?)(?P<mark>[-/.]) ?(?P<next>99?)[-/.] ?"
        + _YEAR
        + _TIME_AFTER_DATE,
        _WEEKDAY + rf"(?P<day>99?)(?:\.|st|nd|rd|th|er| de)?[-/ ]?{_NAME}"
        rf"(?:,| de)?[-/ ]?{_YEAR}{_TIME_AFTER_DATE}",
        _WEEKDAY + rf"{_NAME}[- ]+(?P<day>99?)(?:st|nd|rd|th)?,?[- ]+{_YEAR}{_TIME_AFTER_DATE}",
        rf"(?P<year>9999)[-/ ]{_NAME}[-/ ](?P<day>99?){_TIME_AFTER_DATE}",
        _WEEKDAY + rf"{_NAME} +(?P<day>99?) {_CLOCK}{_ZONE} ?(?P<year>9999)",
        r"(?P<year>9999)(?P<month>99)(?P<day>99)"
        r"(?:[t _:]?(?P<hour>99):?(?P<minute>99):?(?P<second>99)?)?" + _ZONE,
        _CLOCK + _ZONE,
        rf"{_CLOCK},? (?P<first>99?)(?P<mark>[-/.])(?P<next>99?)[-/.]{_YEAR}",
    ]
]
_DIGITS = "year month day first next hour minute second fraction off_hour off_minute".split()  # noqa: SIM905
BARE_HOUR = r"(?:[01]?[0-9]|2[0-4])(?:[.,][0-9]+)?"
_MAX_SHAPES = 20_000
_SERIAL = r"[2-6][0-9]{4}(?:[.,][0-9]+)?"
_DATE_AND_HOUR = r"20[0-9]{2}(?:0[1-9]|1[0-2])[0-3][0-9][0-2][0-9]"
_EPOCH = r"(?:/Date\()?[12][0-9]{9}(?:[0-9]{3}){0,3}(?:\.[0-9]+)?(?:\)/)?"


@dataclass
class DateFields:
    """The parts of the date and time in each cell. A number is -1 where the cell has none."""

    year: Ints
    month: Ints
    day: Ints
    mark: NDArray[Any]
    """The separator where the year comes last, so that `day` and `month` may be reversed."""
    short_year: Flags
    clock_us: Ints
    offset_h: Floats
    zone: pd.Categorical

    def dates(self, reverse: Any = False) -> Stamps:
        """Return midnight of each date, with day and month exchanged where `reverse` is true."""
        month = np.where(reverse, self.day, self.month)
        day = np.where(reverse, self.month, self.day)
        first = ((self.year - 1970) * 12 + month - 1).astype("datetime64[M]")
        dates = first.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
        real = (self.year > 0) & (month >= 1) & (month <= 12)
        real &= dates.astype("datetime64[M]") == first
        return np.where(real, dates.astype("datetime64[us]"), NAT)


def parse_fields(cells: pd.Series, day_zero: date = DAY_ZERO) -> DateFields:
    """Split dates and clock times into fields. Spreadsheet serials and Unix times are accepted."""
    data, starts, codes, shapes = _shapes(_numbers_as_iso(cells, day_zero))
    found = [_match(shape) if at < _MAX_SHAPES else {} for at, shape in enumerate(shapes)]

    def each(key: str, default: Any) -> Any:
        return np.array([shape.get(key, default) for shape in found] or [default])[codes]

    values = {}
    for key in _DIGITS:
        spans = np.array([shape.get(key, (0, 0)) for shape in found] or [(0, 0)])
        values[key] = _digits(data, starts, spans, codes)
    year, short = values["year"], each("short_year", False)
    hour, half = values["hour"], each("half", "")
    minute, second = values["minute"], values["second"].clip(0)
    valid = (hour <= np.where(half == "", 24, 12)) & (minute < 60) & (second <= 60)
    valid &= (hour < 24) | (minute + second == 0)
    valid &= (values["off_hour"] <= 14) & (values["off_minute"] < 60)
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
    clock_us = (hour * 3600 + minute * 60 + second) * 10**6
    clock_us += values["fraction"].clip(0) * each("fraction_us", 0)
    zones = pd.Categorical([shape.get("zone", "") for shape in found])
    return DateFields(
        year=np.where(valid, np.where(short, year + np.where(year < 70, 2000, 1900), year), -1),
        month=np.maximum.reduce([values["month"], values["next"], each("named", -1)]),
        day=np.maximum(values["day"], values["first"]),
        mark=each("mark", ""),
        short_year=short,
        clock_us=np.where(valid & (hour >= 0), clock_us, -1),
        offset_h=each("sign", np.nan) * (values["off_hour"] + values["off_minute"].clip(0) / 60),
        zone=zones.take(codes),
    )


def _numbers_as_iso(cells: pd.Series, day_zero: date) -> pd.Series:
    """Rewrite as ISO text the times that are given as a single number."""
    if not matches(cells.head(1000), r"[0-9.,]+|/Date.*").any():
        return cells
    if matches(cells.head(1000), _DATE_AND_HOUR).mean() > 0.9:  # ten digits, like a Unix time
        return cells.mask(matches(cells, _DATE_AND_HOUR), cells + "00")
    serial, epoch = matches(cells, _SERIAL), matches(cells, _EPOCH)
    text = cells.to_numpy(dtype=object, copy=True)
    days = cells[serial].str.replace(",", ".", regex=False).astype(float).to_numpy()
    stamps = np.datetime64(day_zero) + np.round(days * 86400).astype("timedelta64[s]")
    text[serial] = stamps.astype(str)
    seconds = cells[epoch].str.lstrip("/Date(").str.slice(0, 10).astype("int64").to_numpy()
    text[epoch] = np.char.add(seconds.astype("datetime64[s]").astype(str), "Z")
    return pd.Series(text, index=cells.index, dtype=cells.dtype)


def _shapes(cells: pd.Series) -> tuple[NDArray[np.uint8], Ints, Ints, list[str]]:
    """Return the cells' bytes, each cell's offset in them, its shape's index, and the shapes."""
    array = pa.array(cells, pa.large_string())
    array = pa.concat_arrays(getattr(array, "chunks", [array]) or [pa.array([], array.type)])
    _, offsets, buffer = array.buffers()
    data = np.frombuffer(buffer or b"", np.uint8)
    nines = np.where((data >= ord("0")) & (data <= ord("9")), np.uint8(ord("9")), data)
    shapes = pa.LargeStringArray.from_buffers(len(array), offsets, pa.py_buffer(nines))
    coded = shapes.dictionary_encode()
    starts = np.frombuffer(offsets, np.int64)[: len(array)]
    return data, starts, coded.indices.to_numpy(), coded.dictionary.to_pylist()


def _digits(data: NDArray[np.uint8], starts: Ints, spans: Ints, codes: Ints) -> Ints:
    """Read the number at each cell's span (first byte, length), or -1 if the span is empty."""
    if not spans[:, 1].any():
        return np.full(len(codes), -1)
    at, length = starts + spans[:, 0][codes], spans[:, 1][codes]
    value = np.zeros(len(codes), dtype=np.int64)
    for place in range(spans[:, 1].max()):
        digit = data.take(at + place, mode="clip") - np.uint8(ord("0"))
        value = np.where(place < length, value * 10 + digit, value)
    return np.where(length > 0, value, -1)


def _match(shape: str) -> dict[str, Any]:
    text = re.sub(r"\s", " ", shape.lower())
    if len(shape) > 90 or len(text) != len(shape):
        return {}
    for pattern in _PATTERNS:
        if not (match := pattern.fullmatch(text)):
            continue
        groups = {key: value for key, value in match.groupdict().items() if value}
        found: dict[str, Any] = {k: groups[k] for k in ("mark", "half", "zone") if k in groups}
        for key in groups.keys() & _DIGITS:
            found[key] = (len(shape[: match.start(key)].encode()), len(groups[key]))
        if "name" in groups and not found.setdefault("named", _month(groups["name"])):
            continue
        if "sign" in groups:
            found["sign"] = 1.0 if groups["sign"] == "+" else -1.0
        found["short_year"] = groups.get("year") == "99"
        found["fraction_us"] = 10 ** (6 - len(groups.get("fraction", "")))
        return found
    return {}


def _month(name: str) -> int:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return next((n for n, start in enumerate(_MONTHS.split(), 1) if re.match(start, plain)), 0)


def time_kind(cells: pd.Series) -> str:
    """Classify a sample of a column as "datetime", "date", "clock" or "" (none of these)."""
    fields = parse_fields(cells)
    dated = ~(np.isnat(fields.dates()) & np.isnat(fields.dates(True)))
    if dated.any() and dated.mean() >= 0.3:
        # Spreadsheets and databases give a plain date the time 00:00.
        return "datetime" if (fields.clock_us[dated] > 0).any() else "date"
    clocks = (fields.clock_us >= 0) & (fields.year < 0)
    return "clock" if clocks.any() and clocks.mean() >= 0.3 else ""


_UNIT_H = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "days": 24.0}
_WORDED_DURATION = re.compile(
    r"p?(?:(\d+) ?(?:d|days?|j|tage?),? ?)?"
    r"t?(?:(\d+(?:[.,]\d+)?) ?(?:h[a-z]*|std|t|u[ur]*)\.?[,:]? ?)?"
    r"(?:(\d+) ?(?:m[a-z]*\.?[,:]? ?|$))?"
    r"(?:(\d+(?:[.,]\d+)?) ?s[a-z]*\.?)?"
)
_COLON_DURATION = re.compile(
    r"(?:(\d+)(?: ?days?,? | ?d ?|[.:](?=\d+:\d+:)))?(\d+):([0-5]?\d)(?::([0-5]?\d(?:\.\d+)?))?"
)


def parse_durations(cells: pd.Series, unit: str | None) -> Floats:
    """Convert durations such as 27:05:00, 1 day 3:05, 2h 30m or PT2H to hours, others to NaN."""
    codes, texts = pd.factorize(cells)
    return np.array([_hours(text.lower(), unit) for text in texts], dtype=float)[codes]


def to_hours(numbers: Floats, unit: str) -> Floats:
    return numbers * _UNIT_H.get(unit, np.nan)


def _hours(text: str, unit: str | None) -> float:
    if len(text) > 50:
        return np.nan
    if clock := _COLON_DURATION.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        scale = 60 if unit == "mm:ss" and clock[4] is None else 1
        return days * 24 + (hours + minutes / 60 + seconds / 3600) / scale
    if re.search(r"\d ?[a-z]", text) and (worded := _WORDED_DURATION.fullmatch(text)):
        parts = [float((part or "0").replace(",", ".")) for part in worded.groups()]
        return parts[0] * 24 + parts[1] + parts[2] / 60 + parts[3] / 3600
    return np.nan


def as_clock(cells: pd.Series) -> pd.Series:
    """Rewrite plain hours, such as 8 or 17,5, as clock times."""
    if (
        not (bare := matches(cells, BARE_HOUR)).any()
        or time_kind(cells[~bare].head(300)) == "clock"
    ):
        return cells
    if (
        time_kind(cells.head(300)) == "clock"
        and matches(cells[bare], r"[0-9]+(?:\.[0-5][0-9])?").all()
    ):
        return cells  # 8.30 is half past eight
    minutes = (cells[bare].str.replace(",", ".").astype(float) * 60).round().astype(int)
    return cells.mask(bare, minutes.map(lambda total: f"{total // 60}:{total % 60:02}"))
