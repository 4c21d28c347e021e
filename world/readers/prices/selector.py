"""Select one price series from a file, and find its unit and currency."""

import re

import numpy as np
import pandas as pd

from ....grid.basics import input_limits
from ....grid.basics.arrays import Floats
from ....grid.basics.errors import InputError, MissingSettingError
from ..columns.headers import ColumnFinder, squash
from ..columns.options import PriceFiles
from ..columns.price_file_conventions import PriceFileConventions
from ..columns.report import RowFilter, listed
from ..files.json_lists import GROUP
from ..files.table_kind import PART
from ..values.numbers import is_missing, numeric_share
from .units import PER_KWH, SYMBOLS, price_unit, without_money


class PriceSelector:
    """One price series of a file, which may be one of several columns or some of the rows."""

    def __init__(
        self,
        columns: ColumnFinder,
        row_filter: RowFilter,
        options: PriceFiles,
        times: set[str],
        publisher: PriceFileConventions,
    ) -> None:
        self.columns, self.row_filter, self.options = columns, row_filter, options
        self.name, self.publisher = row_filter.table.name, publisher
        self.others = [h for h in row_filter.table.cells if h not in times]
        self.chosen: list[str] = []
        self.candidates: list[str] = []
        """The columns of numbers that `options.series` may name."""
        self.header = self._choose()
        self.currency = self._currency()

    def _choose(self) -> str:
        columns, cells = self.columns, self.row_filter.table.cells
        if component := columns.best("component"):
            whole = cells[component].str.upper() == "LMP"
            self.row_filter.drop("price_component", ~whole, component)
        prices = self._price_columns()
        wanted = self.options.series and " ".join(self.options.series.split())
        if wanted is not None and (narrowed := self._narrow(wanted, prices)) is not None:
            prices = narrowed
        elif wanted is not None:
            for part in wanted.split(","):
                if (narrowed := self._narrow(part.strip(), prices)) is None:
                    raise InputError(
                        f"{self.name}: no series is called {part.strip()!r}. "
                        f"{self._list_choices(prices)}"
                    )
                prices = narrowed
        prices = self._in_currency(prices)
        for header in sorted(columns.all("series"), key=lambda h: squash(h) != "market"):
            if header not in self.others or len(values := self._values(header)) < 2:
                continue
            if "day-ahead" not in values:
                raise self.ask_which_series(header)
            self._keep(header, ["day-ahead"])
            values.remove("day-ahead")
            self.row_filter.report.assume(
                f"The day-ahead market is read, and not {listed(values)}. To change this, pass "
                "--series."
            )
        if len(prices) > 1 and len({squash(without_money(_label(h))) for h in prices}) == 1:
            raise self._which_currency(prices, price_unit(prices[0]).currency or "EUR")
        if len(prices) > 1:
            raise MissingSettingError(
                f"{self.name}: the file has {len(prices)} price series. "
                f"{self._list_choices(prices)}",
                {"prices.series": self._series_with(prices[0])},
            )
        return prices[0]

    def _price_columns(self) -> list[str]:
        columns = self.columns
        numeric = [h for h in self.others if numeric_share(columns.sample(h)) >= 0.5]
        named = [h for h in columns.all("price") if h in numeric or "price" in columns.given]
        if named:
            named = [h for h in named if not h.startswith(GROUP)] or named  # not a day's mean
            best = columns.rank(named[0], "price")
            self.candidates = [h for h in numeric if h in named]
            return [h for h in named if columns.rank(h, "price") == best]
        if columns.best("component"):
            numeric = [h for h in numeric if squash(h) == "mw"]
        self.candidates = [
            h for h in numeric if not columns.words.ranks(h).keys() & {"other", "series"}
        ]
        if not self.candidates or any(h in self.others for h in columns.all("price")):
            raise columns.missing("price", "the price")
        return self.candidates

    def _values(self, header: str) -> list[str]:
        cells = self.row_filter.table.cells[header][self.row_filter.keep]
        return [value for value in cells.unique() if value]

    def label_columns(self) -> list[str]:
        """List the columns that could name the series, with the most likely first."""
        named = [h for h in self.columns.all("series") if h in self.others]
        rest = [h for h in self.others if h not in named and h not in self.candidates]
        return named + [
            h
            for h in rest
            if numeric_share(self.columns.sample(h)) < 0.5 and not self.columns.kind(h)
        ]

    def _narrow(self, wanted: str, prices: list[str]) -> list[str] | None:
        """Keep the columns or rows that are called `wanted`. Return None if there are none."""
        key = squash(wanted)
        for same in (str, _label, _last_word):
            if found := [h for h in self.candidates if squash(same(h)) == key]:
                return found
            for header in self.label_columns():
                if values := [v for v in self._values(header) if squash(same(v)) == key]:
                    self._keep(header, [wanted] if wanted in values else values)
                    return prices
        word = rf"(?i)(?<![^\W_]){re.escape(wanted)}(?![^\W_])"
        if key and (found := [h for h in prices if re.search(word, h)]):
            return found
        for header in self.label_columns() if key else ():
            values = [value for value in self._values(header) if re.search(word, value)]
            if len(values) == 1 or (values and header == PART):
                self._keep(header, values)
                return prices
        about = " ".join([self.row_filter.table.title, *self.row_filter.table.cells])
        return prices if key and len(prices) == 1 and re.search(word, about) else None

    def _keep(self, header: str, values: list[str]) -> None:
        self.row_filter.drop(
            "other_series", ~self.row_filter.table.cells[header].isin(values), header
        )
        self.chosen.append(f"{header} = {', '.join(values[:5])}")

    def _list_choices(self, prices: list[str]) -> str:
        names = [_label(h) or h for h in prices] if len(prices) > 1 else []
        names = names if len(set(names)) == len(names) else prices
        for header in self.columns.all("series") + [PART] * (PART in self.others):
            names += self._values(header)
        if not names:
            return "The file has only one series, so leave out --series."
        return f"Choose with --series NAME from {listed(dict.fromkeys(names))}."

    def _series_with(self, name: str) -> str:
        return f"{self.options.series},{name}" if self.options.series else name

    def ask_which_series(self, header: str) -> MissingSettingError:
        values = self._values(header)
        return MissingSettingError(
            f"{self.name}: the file has {len(values):,} price series, named in the column "
            f"{header!r}. Choose with --series {self._series_with('NAME')} from "
            f"{listed(sorted(values))}.",
            {"prices.series": self._series_with(values[0])} if values else {},
        )

    def _in_currency(self, prices: list[str]) -> list[str]:
        code = _currency_code(self.options.currency)
        return [h for h in prices if code and price_unit(h).currency == code] or prices

    def read(self) -> tuple[Floats, str | None]:
        """Return each row's price per kWh and the currency. Rows with no price are skipped."""
        row_filter, cells = self.row_filter, self.row_filter.table.cells[self.header]
        values = row_filter.numbers(self.header, self.options.decimal, below=10_000)
        row_filter.drop("no_price", is_missing(cells), self.header)
        row_filter.drop("unreadable_price", np.isnan(values), self.header)
        if not row_filter.keep.any():
            return values, None
        prices = values / self._divisor(values) + 0.0
        row_filter.drop(
            "price_too_large", np.abs(prices) > input_limits.MAX_PRICE_PER_KWH, self.header
        )
        return prices, SYMBOLS.get(self.currency or "", self.currency)

    def _row_texts(self, meaning: str) -> tuple[pd.Series, str]:
        """Return each row's text from the column for `meaning`, or else from the price's cell."""
        cells, header = self.row_filter.table.cells, self.columns.best(meaning)
        if header and header != self.header:
            return cells[header], header
        return cells[self.header].str.replace(r"[-+0-9., ]+", "", regex=True), self.header

    def _currency(self) -> str | None:
        texts, header = self._row_texts("currency" if self.columns.best("currency") else "unit")
        is_code = header == self.columns.best("currency")
        codes = {
            text: price_unit(text).currency
            or (text.upper() if is_code and text.isalpha() else None)
            for text in texts[self.row_filter.keep].unique()
        }
        found = sorted({code for code in codes.values() if code})
        wanted = _currency_code(self.options.currency)
        if wanted in found:
            others = [text for text, code in codes.items() if code not in (wanted, None)]
            self.row_filter.drop("other_currency", texts.isin(others), header)
            return wanted
        if len(found) > 1:
            raise self._which_currency(found, found[0])
        stated = [
            *found,
            price_unit(self.header).currency,
            price_unit(self.row_filter.table.title).currency,
        ]
        code = next(filter(None, [*stated, self.publisher.currency]), None)
        if wanted and code and wanted != code and not (code == "USD" and wanted.endswith("D")):
            raise InputError(
                f"{self.name}: the prices are in {code}, not {wanted}, and parkwatt does not "
                "convert currencies. Leave prices.currency unset."
            )
        return wanted or code

    def _divisor(self, values: Floats) -> float:
        """Return the divisor that converts the numbers to whole currency units per kWh."""
        if self.options.unit:
            return PER_KWH[self.options.unit]
        typical = float(np.median(np.abs(values[self.row_filter.keep]).clip(max=1e12)))
        major = self.currency in (None, "EUR", "USD", "GBP", "CHF")
        if divisor := self._stated_divisor():
            if divisor == 1 and typical > 5 and major:
                self.row_filter.report.assume(
                    f"The column {self.header!r} is read as per kWh, as the file says, although "
                    f"its typical value of {typical:g} is high. To change this, set prices.unit."
                )
            return divisor
        unit = self.publisher.unit or ("per_kwh" if 0 < typical < 1 and major else None)
        if unit is None:
            raise self._which_unit(
                f"the column {self.header!r} has no unit, and a typical value is {typical:g}"
            )
        words = unit.replace("_", " ").replace("kwh", "kWh").replace("mwh", "MWh")
        words += f", as in files from {self.publisher.name}" * bool(self.publisher.unit)
        self.row_filter.report.assume(
            f"The column {self.header!r} has no unit and is read as {words}."
        )
        return PER_KWH[unit]

    def _stated_divisor(self) -> float | None:
        """Return the divisor on which the rows and the header agree, or else the title's."""
        texts, header = self._row_texts("unit")
        stated = [*texts[self.row_filter.keep].unique()[:1000], self.header]
        if money := self.columns.best("currency"):  # "ct" in one column, and "kWh" in another
            currencies = self.row_filter.table.cells[money][self.row_filter.keep].unique()[:20]
            bare = [text for text in stated if re.fullmatch("(?i)[km]wh", text)]
            stated = [t for t in stated if t not in bare] + [
                f"{c} per {t}" for c in currencies for t in bare
            ]
        units = {text: price_unit(text) for text in stated}
        if not any(unit.per_kwh or unit.unknown_part for unit in units.values()):
            return price_unit(self.row_filter.table.title).per_kwh
        for text, unit in units.items():
            if unit.unknown_part:
                raise self._which_unit(
                    f"the unit {unit.unknown_part!r} in {text!r} is not understood"
                )
        sizes = {unit.per_kwh: text for text, unit in units.items() if unit.per_kwh}
        if len(sizes) > 1 and self.header not in sizes.values():
            raise InputError(f"{self.name}: the column {header!r} mixes units. Use only one unit.")
        if len(sizes) > 1:
            raise self._which_unit(f"the units {listed(sizes.values())} disagree")
        return next(iter(sizes))

    def _which_currency(self, found: list[str], code: str) -> MissingSettingError:
        return MissingSettingError(
            f"{self.name}: the prices are in several currencies, {listed(found)}. Choose one with "
            f"--set prices.currency={code}.",
            {"prices.currency": code},
        )

    def _which_unit(self, why: str) -> MissingSettingError:
        advice = "Pass --set prices.unit=per_mwh (or per_kwh, cents_per_kwh)."
        return MissingSettingError(f"{self.name}: {why}. {advice}", {"prices.unit": "per_mwh"})


def _label(header: str) -> str:
    """Return the part of a header before its unit."""
    return re.split(r"[(\[]", header)[0].strip()


def _last_word(text: str) -> str:
    """Return the text after the last bar, such as FI from BZN|FI."""
    return text.split("|")[-1]


def _currency_code(given: str | None) -> str | None:
    return given and (price_unit(given).currency or given.upper())
