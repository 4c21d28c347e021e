"""Select one price series from a file, and find its unit and currency."""

import re

import numpy as np
import pandas as pd

from ....grid.basics import input_limits
from ....grid.basics.arrays import Floats
from ....grid.basics.errors import InputError, MissingSettingError
from ..columns.headers import ColumnFinder, squash
from ..columns.options import PriceFiles
from ..columns.publishers import PublisherConventions
from ..columns.report import RowFilter, listed
from ..files.json_lists import GROUP
from ..files.table_kind import PART
from ..values.numbers import is_missing, numeric_share
from .units import PER_KWH, SYMBOLS, unit_in, without_money


class PriceSelector:
    """One price series of a file, which may be one of several columns or some of the rows."""

    def __init__(
        self,
        columns: ColumnFinder,
        sieve: RowFilter,
        options: PriceFiles,
        times: set[str],
        publisher: PublisherConventions,
    ) -> None:
        self.columns, self.sieve, self.options = columns, sieve, options
        self.name, self.publisher = sieve.table.name, publisher
        self.others = [h for h in sieve.table.cells if h not in times]
        self.chosen: list[str] = []
        self.spare: list[str] = []
        """The columns of numbers that `options.series` may name."""
        self.header = self._choose()
        self.currency = self._currency()

    def _choose(self) -> str:
        columns, cells = self.columns, self.sieve.table.cells
        if component := columns.best("component"):
            whole = cells[component].str.upper() == "LMP"
            self.sieve.drop("price_component", ~whole, component)
        prices = self._price_columns()
        wanted = self.options.series and " ".join(self.options.series.split())
        if wanted is not None and (narrowed := self._narrow(wanted, prices)) is not None:
            prices = narrowed
        elif wanted is not None:
            for part in wanted.split(","):
                if (narrowed := self._narrow(part.strip(), prices)) is None:
                    raise InputError(
                        f"{self.name}: no series is called {part.strip()!r}. {self._offer(prices)}"
                    )
                prices = narrowed
        prices = self._in_currency(prices)
        for header in sorted(columns.all("series"), key=lambda h: squash(h) != "market"):
            if header not in self.others or len(values := self._values(header)) < 2:
                continue
            if "day-ahead" not in values:
                raise self.several(header)
            self._keep(header, ["day-ahead"])
            values.remove("day-ahead")
            self.sieve.report.assume(
                f"The day-ahead market is read, and not {listed(values)}. To change this, pass "
                "--series."
            )
        if len(prices) > 1 and len({squash(without_money(_label(h))) for h in prices}) == 1:
            raise self._which_currency(prices, unit_in(prices[0]).currency or "EUR")
        if len(prices) > 1:
            raise MissingSettingError(
                f"{self.name}: the file has {len(prices)} price series. {self._offer(prices)}",
                {"prices.series": self._and(prices[0])},
            )
        return prices[0]

    def _price_columns(self) -> list[str]:
        columns = self.columns
        numeric = [h for h in self.others if numeric_share(columns.sample(h)) >= 0.5]
        named = [h for h in columns.all("price") if h in numeric or "price" in columns.given]
        if named:
            named = [h for h in named if not h.startswith(GROUP)] or named  # not a day's mean
            best = columns.rank(named[0], "price")
            self.spare = [h for h in numeric if h in named]
            return [h for h in named if columns.rank(h, "price") == best]
        if columns.best("component"):
            numeric = [h for h in numeric if squash(h) == "mw"]
        self.spare = [h for h in numeric if not columns.words.ranks(h).keys() & {"other", "series"}]
        if not self.spare or any(h in self.others for h in columns.all("price")):
            raise columns.missing("price", "the price")
        return self.spare

    def _values(self, header: str) -> list[str]:
        cells = self.sieve.table.cells[header][self.sieve.keep]
        return [value for value in cells.unique() if value]

    def label_columns(self) -> list[str]:
        """List the columns that could name the series, with the most likely first."""
        named = [h for h in self.columns.all("series") if h in self.others]
        rest = [h for h in self.others if h not in named and h not in self.spare]
        return named + [
            h
            for h in rest
            if numeric_share(self.columns.sample(h)) < 0.5 and not self.columns.kind(h)
        ]

    def _narrow(self, wanted: str, prices: list[str]) -> list[str] | None:
        """Keep the columns or rows that are called `wanted`. Return None if there are none."""
        key = squash(wanted)
        for same in (str, _label, _last_word):
            if found := [h for h in self.spare if squash(same(h)) == key]:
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
        about = " ".join([self.sieve.table.title, *self.sieve.table.cells])
        return prices if key and len(prices) == 1 and re.search(word, about) else None

    def _keep(self, header: str, values: list[str]) -> None:
        self.sieve.drop("other_series", ~self.sieve.table.cells[header].isin(values), header)
        self.chosen.append(f"{header} = {', '.join(values[:5])}")

    def _offer(self, prices: list[str]) -> str:
        names = [_label(h) or h for h in prices] if len(prices) > 1 else []
        names = names if len(set(names)) == len(names) else prices
        for header in self.columns.all("series") + [PART] * (PART in self.others):
            names += self._values(header)
        if not names:
            return "The file has only one series, so leave out --series."
        return f"Choose with --series NAME from {listed(dict.fromkeys(names))}."

    def _and(self, name: str) -> str:
        return f"{self.options.series},{name}" if self.options.series else name

    def several(self, header: str) -> MissingSettingError:
        values = self._values(header)
        return MissingSettingError(
            f"{self.name}: the file has {len(values):,} price series, named in the column "
            f"{header!r}. Choose with --series {self._and('NAME')} from {listed(sorted(values))}.",
            {"prices.series": self._and(values[0])} if values else {},
        )

    def _in_currency(self, prices: list[str]) -> list[str]:
        code = _currency_code(self.options.currency)
        return [h for h in prices if code and unit_in(h).currency == code] or prices

    def read(self) -> tuple[Floats, str | None]:
        """Return each row's price per kWh and the currency. Rows with no price are skipped."""
        sieve, cells = self.sieve, self.sieve.table.cells[self.header]
        values = sieve.numbers(self.header, self.options.decimal, below=10_000)
        sieve.drop("no_price", is_missing(cells), self.header)
        sieve.drop("unreadable_price", np.isnan(values), self.header)
        if not sieve.keep.any():
            return values, None
        prices = values / self._divisor(values) + 0.0
        sieve.drop("price_too_large", np.abs(prices) > input_limits.MAX_PRICE_PER_KWH, self.header)
        return prices, SYMBOLS.get(self.currency or "", self.currency)

    def _row_texts(self, meaning: str) -> tuple[pd.Series, str]:
        """Return each row's text from the column for `meaning`, or else from the price's cell."""
        cells, header = self.sieve.table.cells, self.columns.best(meaning)
        if header and header != self.header:
            return cells[header], header
        return cells[self.header].str.replace(r"[-+0-9., ]+", "", regex=True), self.header

    def _currency(self) -> str | None:
        texts, header = self._row_texts("currency" if self.columns.best("currency") else "unit")
        is_code = header == self.columns.best("currency")
        codes = {
            text: unit_in(text).currency or (text.upper() if is_code and text.isalpha() else None)
            for text in texts[self.sieve.keep].unique()
        }
        found = sorted({code for code in codes.values() if code})
        wanted = _currency_code(self.options.currency)
        if wanted in found:
            others = [text for text, code in codes.items() if code not in (wanted, None)]
            self.sieve.drop("other_currency", texts.isin(others), header)
            return wanted
        if len(found) > 1:
            raise self._which_currency(found, found[0])
        said = [*found, unit_in(self.header).currency, unit_in(self.sieve.table.title).currency]
        code = next(filter(None, [*said, self.publisher.currency]), None)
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
        typical = float(np.median(np.abs(values[self.sieve.keep]).clip(max=1e12)))
        major = self.currency in (None, "EUR", "USD", "GBP", "CHF")
        if divisor := self._stated():
            if divisor == 1 and typical > 5 and major:
                self.sieve.report.assume(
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
        self.sieve.report.assume(f"The column {self.header!r} has no unit and is read as {words}.")
        return PER_KWH[unit]

    def _stated(self) -> float | None:
        """Return the divisor on which the rows and the header agree, or else the title's."""
        texts, header = self._row_texts("unit")
        said = [*texts[self.sieve.keep].unique()[:1000], self.header]
        if money := self.columns.best("currency"):  # "ct" in one column, and "kWh" in another
            coins = self.sieve.table.cells[money][self.sieve.keep].unique()[:20]
            bare = [text for text in said if re.fullmatch("(?i)[km]wh", text)]
            said = [t for t in said if t not in bare] + [
                f"{c} per {t}" for c in coins for t in bare
            ]
        units = {text: unit_in(text) for text in said}
        if not any(unit.per_kwh or unit.strange for unit in units.values()):
            return unit_in(self.sieve.table.title).per_kwh
        for text, unit in units.items():
            if unit.strange:
                raise self._which_unit(f"the unit {unit.strange!r} in {text!r} is not understood")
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
        mend = "Pass --set prices.unit=per_mwh (or per_kwh, cents_per_kwh)."
        return MissingSettingError(f"{self.name}: {why}. {mend}", {"prices.unit": "per_mwh"})


def _label(header: str) -> str:
    """Return the part of a header before its unit."""
    return re.split(r"[(\[]", header)[0].strip()


def _last_word(text: str) -> str:
    """Return the text after the last bar, such as FI from BZN|FI."""
    return text.split("|")[-1]


def _currency_code(given: str | None) -> str | None:
    return given and (unit_in(given).currency or given.upper())
