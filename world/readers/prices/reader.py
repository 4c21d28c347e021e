"""Read price files from any publisher as one table of intervals."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ....grid.basics.errors import InputError
from ..columns.file_calendar import FileCalendar
from ..columns.header_words import PRICES
from ..columns.headers import ColumnFinder
from ..columns.options import PriceFiles
from ..columns.report import ReadingReport, listed, places, read_records
from ..intervals.joining import SeriesFiles
from ..intervals.reader import IntervalReader
from ..intervals.wide_tables import one_row_per_interval
from ..values.timestamps import iso
from .selector import PriceSelector


@dataclass(frozen=True)
class PriceLog:
    """Prices in order of time, with a report of how they were read.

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
    report: ReadingReport

    def summary(self) -> dict[str, Any]:
        """Return the counts and the prices per MWh that `parkwatt inspect prices --json` prints."""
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
    """Read `options.files` as one series. `tz` is the zone of times that have none."""
    if not options.files:
        raise InputError("No price file was given. Name one with --prices FILE.")
    report = ReadingReport("prices")
    files = SeriesFiles(options.files, options, report)
    currencies: dict[str, str] = {}
    for number, path in enumerate(options.files):
        table = read_records(path, PRICES.wanted(dict(options.columns), True), options, report)
        if calendar := files.open(one_row_per_interval(table), tz):
            part, currency = _read_file(calendar, options)
            files.add(part, number)
            currencies |= {currency: path} if currency else {}
    if len(currencies) > 1:
        raise InputError(
            f"{' and '.join(currencies.values())} are in different currencies, "
            f"{listed(currencies)}. Give files in one currency, or choose one with --set "
            "prices.currency=CODE."
        )
    advice = (
        "Remove one row, or choose a series with --set prices.columns.series=HEADER and --series."
    )
    frame = files.without_duplicates(files.rows(), "prices", advice)
    following = frame.start.shift(-1)
    if (overlap := frame.end > following).any():
        text = "An interval that overlaps the next one is shortened."
        report.assume_for(text, int(overlap.sum()), places(frame[overlap], options.files)[0])
    frame["end"] = frame.end.mask(overlap, following)
    prices = files.final_table(frame, "price", "price_per_kwh")
    return PriceLog(prices, next(iter(currencies), None), files.zone, files.naive, report)


def _read_file(calendar: FileCalendar, options: PriceFiles) -> tuple[pd.DataFrame, str | None]:
    row_filter = calendar.row_filter
    columns = ColumnFinder(row_filter.table, PRICES, options.columns.model_dump(), "prices")
    intervals = IntervalReader(columns, calendar)
    series = PriceSelector(columns, row_filter, options, intervals.headers(), calendar.publisher)
    found = intervals.recognised() | {"price": series.header, "series": ", ".join(series.chosen)}
    row_filter.record_columns(found)
    start, end = intervals.read()
    price, currency = series.read()
    rows = {"start": start, "end": end, "value": price, "row": row_filter.table.cells.index}
    frame = pd.DataFrame(rows)[row_filter.keep]
    if frame.drop_duplicates(["start", "value"]).start.duplicated().any():
        for header in intervals.distinguishing_columns(series.label_columns()):
            raise series.ask_which_series(header)
    return frame, currency
