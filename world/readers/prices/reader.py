"""Price files, from any publisher, as one table of intervals."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ....grid.basics.errors import InputError
from ..columns.headers import Columns
from ..columns.options import PriceFiles
from ..columns.report import Report, Sieve, count, listed, places, read_records
from ..columns.times import FileCalendar, one_zone
from ..columns.words import PRICES
from ..files.tables import Table
from ..files.wanted import PART
from ..values.dates import HOUR
from ..values.stamps import iso, stray_time
from .intervals import Intervals
from .series import Series
from .wide import one_row_an_hour


@dataclass(frozen=True)
class PriceLog:
    """Prices in order of time, with the account of how they were read.

    `table` has the columns `start`, `end` (in UTC) and `price_per_kwh`. Intervals never overlap,
    and gaps between them are left as gaps.
    """

    table: pd.DataFrame
    currency: str | None
    """A symbol (€, $, £) or else a code (NOK), if the file shows one."""
    tz: str | None
    """The site's zone if it was given, or else the one that a file names."""
    naive: bool
    """The times had no zone and none was given, so they are held as if they were UTC."""
    report: Report

    def summary(self) -> dict[str, Any]:
        """Counts and prices per MWh, as `parkwatt inspect prices --json` prints them."""
        per_mwh = self.table.price_per_kwh * 1000
        return {
            "intervals": len(per_mwh),
            **{name: round(float(per_mwh.agg(name)), 8) for name in ("mean", "min", "max")},
            "currency": self.currency,
            "first_start": iso(self.table.start.iloc[0], self.naive),
            "last_end": iso(self.table.end.iloc[-1], self.naive),
            "tz": self.tz,
        } | self.report.summary()


def read_prices(options: PriceFiles, tz: str | None = None) -> PriceLog:
    """Read `options.files` as one series. `tz` is the zone of times that name none."""
    if not options.files:
        raise InputError("No price file was given. Name one with --prices FILE.")
    report, parts, calendars = Report("prices"), [], []
    currencies: dict[str, str] = {}
    for number, path in enumerate(options.files):
        table = read_records(path, PRICES.wanted(dict(options.columns), True), options, report)
        sieve = Sieve(_with_plain_spaces(one_row_an_hour(table)), report)
        if sieve.keep.any():
            calendars.append(FileCalendar(sieve, options, tz))
            part, currency = _read_file(calendars[-1], options)
            parts.append(part.assign(file=number))
            currencies |= {currency: path} if currency else {}
    if not report.used:
        raise report.nothing_usable(options.files)
    if len(currencies) > 1:
        raise InputError(
            f"{' and '.join(currencies.values())} are in different currencies, "
            f"{listed(currencies)}. Give files in one, or choose with --set prices.currency=CODE."
        )
    zone, naive = one_zone(calendars)
    frame = pd.concat(parts).sort_values("start", kind="stable", ignore_index=True)
    frame = _without_repeats(frame, options.files, report, naive)
    frame = _without_overlaps(frame, options.files, report, naive)
    for name in ("start", "end"):
        frame[name] = frame[name].dt.tz_localize("UTC")
    table = frame[["start", "end", "price_per_kwh"]]
    return PriceLog(table, next(iter(currencies), None), zone, naive, report)


def _with_plain_spaces(table: Table) -> Table:
    """So that a series is one, and can be typed, whichever space its name was written with."""
    cells = table.cells.apply(
        lambda cells: cells.str.replace("[\xa0\u202f\u2009]", " ", regex=True)
    )
    return replace(table, cells=cells) if len(cells) else table


def _read_file(calendar: FileCalendar, options: PriceFiles) -> tuple[pd.DataFrame, str | None]:
    sieve = calendar.sieve
    columns = Columns(sieve.table, PRICES, options.columns.model_dump(), "prices")
    intervals = Intervals(columns, calendar)
    series = Series(columns, sieve, options, intervals.headers(), calendar.publisher)
    found = intervals.recognised() | {"price": series.header, "series": ", ".join(series.chosen)}
    sieve.report.recognised[sieve.table.name] = {k: v for k, v in found.items() if v}
    start, end = intervals.read()
    time = end if intervals.ending else start
    price, currency = series.read()
    cells = sieve.table.cells
    frame = pd.DataFrame({"start": start, "end": end, "price_per_kwh": price, "row": cells.index})
    clashing = frame[sieve.keep].drop_duplicates(["start", "price_per_kwh"]).start.duplicated()
    if clashing.any():
        for header in series.label_columns():
            labelled = pd.DataFrame({"time": time, "label": cells[header].array})[sieve.keep]
            enough = header == PART or clashing.sum() > 4
            if enough and labelled.duplicated().sum() < clashing.sum() / 2:
                raise series.several(header)
    return frame[sieve.keep], currency


def _without_repeats(
    frame: pd.DataFrame, files: tuple[str, ...], report: Report, naive: bool
) -> pd.DataFrame:
    if stray := stray_time(frame.start.to_numpy()):
        raise InputError(
            f"{places(frame.iloc[stray[0] :], files)[0]}: this time {stray[1]}. Mend the year, or "
            "choose days with --set prices.first_day=DATE or prices.last_day=DATE."
        )
    again = frame.start.duplicated().to_numpy()
    clash = again & ~np.isclose(frame.price_per_kwh, frame.price_per_kwh.shift(), 1e-9, 0)
    if clash.any():
        pair = frame.iloc[int(clash.argmax()) - 1 :].head(2)
        mend = "Remove one, or choose a series with --set prices.columns.series=HEADER and --series"
        if naive and pair.start.iloc[0].hour <= 3 and clash.sum() < len(frame) / 2:
            mend = "If the clocks went back then, name the zone, like this: --tz Europe/Oslo"
        raise InputError(
            f"{' and '.join(places(pair, files))} give different prices for "
            f"{iso(pair.start.iloc[0], naive)}. {mend}"
        )
    report.skip("duplicate", int(again.sum()), places(frame[again], files))
    ends = frame.groupby("start").end.max().to_numpy()
    return frame[~again].reset_index(drop=True).assign(end=ends)


def _without_overlaps(
    frame: pd.DataFrame, files: tuple[str, ...], report: Report, naive: bool
) -> pd.DataFrame:
    following = frame.start.shift(-1)
    if (overlap := frame.end > following).any():
        report.assume(
            f"cut short {count(int(overlap.sum()), 'interval')} that ran into the next "
            f"(first {places(frame[overlap], files)[0]})"
        )
    frame["end"] = frame.end.mask(overlap, following)
    if (gap := frame.end < following).any():
        missing_h = (following - frame.end)[gap].sum() / HOUR
        report.assume(
            f"no price for {missing_h:,.6g} h in {count(int(gap.sum()), 'gap')}, the first from "
            f"{iso(frame.end[gap].iloc[0], naive)}"
        )
    return frame
