"""Mapping of time series from files onto the steps of a run."""

import math
from datetime import datetime, timedelta
from typing import get_args

import numpy as np
import pandas as pd

from ...grid.basics.arrays import Floats, Ints, interval_of
from ...grid.basics.calendar import Calendar, weekday_of
from ...grid.basics.errors import InputError, MissingSettingError, WarningNote
from ...grid.basics.file_options import SeriesFile
from ...grid.market.prices import step_means
from ...grid.market.tariff import Weekday
from ..readers.series.reader import LoadLog

_WEEKDAYS = get_args(Weekday)
_EPOCH = pd.Timestamp(0, tz="UTC")


def series_on_steps(
    log: LoadLog, options: SeriesFile, calendar: Calendar, weekdays: str | None, notes: list[str]
) -> Floats:
    """Return the mean of a series in each step. Another year's data is mapped day by day.

    Args:
        weekdays: `same date`, or the weekday on which a typical year starts, or None to find it.
    """
    key, files, table = log.report.kind, ", ".join(options.file), log.table
    if calendar.start is None:
        raise MissingSettingError(
            f"{files}: a typical year needs a run with dates. Give its first day, as in "
            "--set start=2025-06-02",
            {"start": "2025-06-02"},
        )
    if calendar.naive and not log.naive:
        raise MissingSettingError(
            f"{files} has times with a time zone, but the run has no time zone, so the two cannot "
            "be aligned. Name the site's time zone, as in --tz Europe/Oslo",
            {"tz": "Europe/Oslo"},
        )
    start_h, end_h = calendar.hours(table["start"]), calendar.hours(table["end"])
    values = log.power_kw.to_numpy(float)
    covers = start_h[0] <= 0 and end_h[-1] >= calendar.horizon_h
    if log.typical or (not covers and end_h[-1] - start_h[0] >= 364 * 24):
        return _year_on_steps(log, options, calendar, weekdays, notes)
    _check_gaps(find_gaps(start_h, end_h, 0.0, calendar.horizon_h), log, options, calendar, notes)
    notes += _averaging_notes(key, end_h[0] - start_h[0], calendar)
    if options.gaps == "repeat":
        start_h, values = repeat_series(start_h, end_h[-1], values, calendar.horizon_h)
    elif options.gaps == "zero":
        start_h, values = _fill_gaps_with_zero(start_h, end_h, values)
    return hold_and_average(start_h, values, calendar.edges_h)


def hold_and_average(start_h: Floats, values: Floats, edges_h: Floats) -> Floats:
    """Average a step function between `edges_h`. Its first and last values extend for ever."""
    first = max(int(interval_of(start_h, edges_h[0])), 0)
    rows = slice(first, max(int(start_h.searchsorted(edges_h[-1])), first + 1))
    own_h = np.concatenate([edges_h[:1], start_h[rows][1:], edges_h[-1:]])
    return step_means(own_h, values[rows], edges_h)


def _fill_gaps_with_zero(start_h: Floats, end_h: Floats, values: Floats) -> tuple[Floats, Floats]:
    opens_h = end_h[np.append(start_h[1:], math.inf) > end_h + 1e-9]
    all_h = np.concatenate([[start_h[0] - 1], start_h, opens_h])
    order = all_h.argsort()
    return all_h[order], np.concatenate([[0.0], values, np.zeros(len(opens_h))])[order]


def _averaging_notes(key: str, interval_h: float, calendar: Calendar) -> list[str]:
    if key == "carbon" or 60 * interval_h >= calendar.step_minutes - 1e-6:
        return []
    note = (
        f"{key}: the {60 * interval_h:g}-minute values are averaged over each time step, which "
        f"lowers the peaks. To keep the peaks, use --step-minutes {60 * interval_h:g}"
    )
    return [(WarningNote if calendar.step_minutes > 15 else str)(note)]


def _check_gaps(
    gaps: list[tuple[float, float]],
    log: LoadLog,
    options: SeriesFile,
    calendar: Calendar,
    notes: list[str],
) -> None:
    if not gaps:
        return
    key, missing = log.report.kind, describe_gaps(gaps, calendar)
    if options.gaps == "error":
        raise MissingSettingError(
            f"{', '.join(options.file)} has no data from {missing}. Add the data, or fill the gap "
            f"with --set {key}.gaps=zero. In place of zero, hold keeps the last value and repeat "
            "repeats the series.",
            {f"{key}.gaps": "hold"},
        )
    how = {
        "zero": "with zeros",
        "hold": "with the last value",
        "repeat": "with the last value or by repeating the series",
    }[options.gaps]
    notes.append(WarningNote(f"{key} has no data from {missing}. The gap is filled {how}."))


def _year_on_steps(
    log: LoadLog, options: SeriesFile, calendar: Calendar, weekdays: str | None, notes: list[str]
) -> Floats:
    """Map a day of the series' last year onto each day of the run, in standard time."""
    key, ahead_h = log.report.kind, calendar.offset_h * (not log.naive)
    start_h, end_h = (
        (log.table[end] - _EPOCH).dt.total_seconds().to_numpy() / 3600 + ahead_h
        for end in ("start", "end")
    )
    values, origin_h = log.power_kw.to_numpy(float), calendar.standard_h
    days = np.arange(int(origin_h // 24), math.ceil((origin_h + calendar.horizon_h) / 24))
    own = np.arange(round(start_h[0] / 24), round(end_h[-1] / 24))[-366:]
    model, how = _same_dates(days, own, options), "Days are matched by month and day"
    if weekdays != "same date":
        shift = 0 if not log.typical else _weekday_shift(own, start_h, values, weekdays)
        if shift is None:
            how += ". Weekdays are not matched, because the load shows no weekly pattern"
        else:
            model = model + (days - model - shift + 3) % 7 - 3
            model += 7 * (model < own[0]) - 7 * (model > own[-1])
            how += ", and then moved by up to three days so that the weekdays match"
            how += (
                f" (the file's first day is assumed to be a {_day_name(own[0] + shift)})"
                * log.typical
            )
    which = "typical year" if log.typical else f"year up to {np.datetime64(int(own[-1]), 'D')}"
    note = f"{key}: the {which} in the file is used for the run's dates, in standard time. {how}."
    notes += [note, *_averaging_notes(key, end_h[0] - start_h[0], calendar)]
    shifts_h = 24.0 * (days - model) - origin_h
    holes = find_gaps(start_h, end_h, 24.0 * own[0] + 12, 24.0 * own[-1] + 12)
    gaps = [
        (max(opens_h, day_h) + shift_h, min(closes_h, day_h + 24) + shift_h)
        for day_h, shift_h in zip(24.0 * model, shifts_h, strict=True)
        for opens_h, closes_h in holes
        if day_h < closes_h and opens_h < day_h + 24
    ]
    _check_gaps(sorted(gaps), log, options, calendar, notes)
    if options.gaps == "zero":
        start_h, values = _fill_gaps_with_zero(start_h, end_h, values)
    edges_h = np.union1d(calendar.edges_h, (24.0 * days - origin_h).clip(0, calendar.edges_h[-1]))
    day = ((edges_h[:-1] + origin_h + 1e-7) // 24 - days[0]).astype(np.intp)
    means = np.empty(len(day))
    for at in np.unique(day):
        span = np.flatnonzero(day == at)
        means[span] = hold_and_average(
            start_h, values, edges_h[span[0] : span[-1] + 2] - shifts_h[at]
        )
    return step_means(edges_h, means, calendar.edges_h)


def _same_dates(days: Ints, own: Ints, options: SeriesFile) -> Ints:
    """Return, for each day, the day of `own` with the same date. 29 February may use the 28th."""
    by_date = dict(zip(_dates(own), own.tolist(), strict=True))
    if "02-28" in by_date:
        by_date.setdefault("02-29", by_date["02-28"])
    for date in set(_dates(days)) - by_date.keys():
        if len(own) < 364:
            raise InputError(
                f"{', '.join(options.file)} has no data for {date} (month-day). Give a whole year."
            )
        by_date[date] = own.item(-1)
    return np.array([by_date[date] for date in _dates(days)])


def _dates(days: Ints) -> list[str]:
    return [text[5:] for text in days.astype("datetime64[D]").astype(str)]


def _day_name(day: int) -> str:
    return f"{datetime(1970, 1, 1) + timedelta(days=int(day)):%A}"


def _weekday_shift(own: Ints, start_h: Floats, values: Floats, first: str | None) -> int | None:
    """Return the days to add to a typical year's dates to get its weekdays, or None if unknown."""
    if first is not None:
        return (_WEEKDAYS.index(first) - weekday_of(own.item(0))) % 7
    place = (start_h // 24 % 7).astype(np.intp)
    means = np.bincount(place, values, 7) / np.maximum(np.bincount(place, minlength=7), 1)
    # Sunday has the lowest load, and Saturday has a lower load than Monday.
    sunday = int((means + 0.5 * np.roll(means, 1)).argmin())
    if means[sunday] < 0.95 * np.median(means):
        return (_WEEKDAYS.index("sun") - weekday_of(sunday)) % 7
    return None


def find_gaps(
    start_h: Floats, end_h: Floats, from_h: float, to_h: float
) -> list[tuple[float, float]]:
    """Return the periods between `from_h` and `to_h` that the intervals do not cover."""
    opens = np.maximum(np.append(-math.inf, end_h), from_h)
    closes = np.minimum(np.append(start_h, math.inf), to_h)
    missing = closes > opens + 1e-9
    return list(zip(opens[missing].tolist(), closes[missing].tolist(), strict=True))


def describe_gaps(gaps: list[tuple[float, float]], calendar: Calendar) -> str:
    """Give the start and end of the first gap, and count the others."""
    first = " to ".join(map(calendar.describe, gaps[0]))
    return first + f", and in {len(gaps) - 1} more periods" * (len(gaps) > 1)


def repeat_series(
    start_h: Floats, last_h: float, values: Floats, horizon_h: float
) -> tuple[Floats, Floats]:
    """Extend a series in both directions, by whole weeks or else whole days if possible."""
    first_h = start_h[0]
    span_h = last_h - first_h
    period_h = span_h // 168 * 168 or span_h // 24 * 24 or span_h
    cycle = start_h < first_h + period_h
    turns = np.arange(-first_h // period_h, (horizon_h - first_h) // period_h + 1)
    copies_h = (start_h[cycle] + period_h * turns[:, None]).ravel()
    outside = (copies_h < first_h) | (copies_h >= last_h)
    all_h = np.concatenate([start_h, copies_h[outside]])
    all_values = np.concatenate([values, np.tile(values[cycle], len(turns))[outside]])
    order = all_h.argsort()
    return all_h[order], all_values[order]
