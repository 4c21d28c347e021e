"""Which numbers of a price file are the prices wanted, and in what unit and currency."""

import re

import numpy as np
import pandas as pd

from ....grid.basics import limits
from ....grid.basics.arrays import Floats
from ....grid.basics.errors import InputError
from ..columns.headers import Columns, squash
from ..columns.options import PriceFiles
from ..columns.report import Sieve, listed
from ..values.numbers import is_missing, numeric_share

_SYMBOLS = {"EUR": "€", "USD": "$", "GBP": "£"}
_CURRENCIES = {
    "EUR": "€|euros?|eurocents?",
    "GBP": r"£|pence|p(?= ?/ ?kwh)",
    **dict.fromkeys(["CHF", "DKK", "NOK", "SEK", "PLN", "CZK", "HUF", "RON", "JPY"], ""),
    **dict.fromkeys(["AUD", "CAD", "NZD"], ""),
    "USD": r"\$|¢",
}
_CENTS = (
    r"(?<![a-z])(?:(?:euro)?cents?|cts?|snt|pence|[øöo]re|rp|[cp¢](?= ?(?:/|per) ?kwh))(?![a-z])"
)
# Headers that say nothing of their unit, but that only one publisher uses.
_PUBLISHED = {
    r"(?:total)?lb?mp(?:da|rt)?|mw|settlementpointprice": ("per_mwh", "USD"),
    r"rrp": ("per_mwh", "AUD"),
    r"(?:spot|dayahead)price(?:eur|dkk)": ("per_mwh", None),
    r"value(?:inc|exc)vat": ("cents_per_kwh", "GBP"),
}
_PER_KWH = {"per_kwh": 1, "cents_per_kwh": 100, "per_mwh": 1000}


class Series:
    """Picks one series from a file, be it one of several columns or some of the rows."""

    def __init__(
        self, columns: Columns, sieve: Sieve, options: PriceFiles, times: set[str]
    ) -> None:
        self.columns, self.sieve, self.options = columns, sieve, options
        self.name = sieve.table.name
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
        wanted = self.options.series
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
        for header in columns.all("series"):
            if header in self.others and len(self._values(header)) > 1:
                raise self.several(header)
        if len(prices) > 1 and len({_without_currency(h) for h in prices}) == 1:
            raise InputError(
                f"{self.name}: the prices are in several currencies, {listed(prices)}. Choose one "
                f"with --set prices.currency={currency_in(prices[0]) or 'EUR'}."
            )
        if len(prices) > 1:
            raise InputError(
                f"{self.name}: holds {len(prices)} price series. {self._offer(prices)}"
            )
        return prices[0]

    def _price_columns(self) -> list[str]:
        columns = self.columns
        numeric = [h for h in self.others if numeric_share(columns.sample(h)) >= 0.5]
        named = [h for h in columns.all("price") if h in numeric or "price" in columns.given]
        if named:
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
        """Columns that could tell series apart, the likeliest first."""
        named = [h for h in self.columns.all("series") if h in self.others]
        rest = [h for h in self.others if h not in named and h not in self.spare]
        return named + [
            h
            for h in rest
            if numeric_share(self.columns.sample(h)) < 0.5 and not self.columns.kind(h)
        ]

    def _narrow(self, wanted: str, prices: list[str]) -> list[str] | None:
        """Apply one name to the columns or the rows. None if nothing has that name."""
        key = squash(wanted)
        for same in (str, _label, _last_word):
            if found := [h for h in self.spare if squash(same(h)) == key]:
                return found
            for header in self.label_columns():
                if values := [v for v in self._values(header) if squash(same(v)) == key]:
                    exact = [wanted] if wanted in values else values
                    rows = self.sieve.table.cells[header].isin(exact)
                    self.sieve.drop("other_series", ~rows, header)
                    self.chosen.append(f"{header} = {exact[0]}")
                    return prices
        word = rf"(?i)(?<![^\W_]){re.escape(wanted)}(?![^\W_])"
        if key and (found := [h for h in prices if re.search(word, h)]):
            return found
        about = " ".join([self.sieve.table.title, *self.sieve.table.cells])
        return prices if key and len(prices) == 1 and re.search(word, about) else None

    def _offer(self, prices: list[str]) -> str:
        names = [_label(h) or h for h in prices] if len(prices) > 1 else []
        names = names if len(set(names)) == len(names) else prices
        for header in self.columns.all("series"):
            names += self._values(header)
        if not names:
            return "The file holds just one, so leave --series out."
        return f"Choose with --series NAME from {listed(dict.fromkeys(names))}."

    def several(self, header: str) -> InputError:
        values = self._values(header)
        before = f"{self.options.series}," if self.options.series else ""
        return InputError(
            f"{self.name}: holds {len(values):,} price series, told apart by {header!r}. Choose "
            f"with --series {before}NAME from {listed(sorted(values))}."
        )

    def _in_currency(self, prices: list[str]) -> list[str]:
        code = _currency_code(self.options.currency)
        return [h for h in prices if code and currency_in(h) == code] or prices

    def read(self) -> tuple[Floats, str | None]:
        """Each row's price per kWh and the currency's symbol. Skips the rows without a price."""
        sieve, cells = self.sieve, self.sieve.table.cells[self.header]
        values = sieve.numbers(self.header, self.options.decimal, below=10_000)
        sieve.drop("no_price", is_missing(cells), self.header)
        sieve.drop("unreadable_price", np.isnan(values), self.header)
        if not sieve.keep.any():
            return values, None
        prices = values / _PER_KWH[self._unit(values, self.currency)] + 0.0
        sieve.drop("price_too_large", np.abs(prices) > limits.MAX_PRICE_PER_KWH, self.header)
        return prices, _SYMBOLS.get(self.currency or "", self.currency)

    def _row_texts(self, meaning: str) -> tuple[pd.Series, str]:
        """What each row says beside its number: in a column of `meaning`, or the price's cell."""
        cells, header = self.sieve.table.cells, self.columns.best(meaning)
        if header and header != self.header:
            return cells[header], header
        return cells[self.header].str.replace(r"[-+0-9., ]+", "", regex=True), self.header

    def _published(self) -> tuple[str | None, str | None]:
        word = squash(self.header)
        if self.columns.best("component") and word in ("value", "prc"):
            word = "lmp"
        if word == "mw" and not self.columns.best("component"):
            return None, None
        return next((v for k, v in _PUBLISHED.items() if re.fullmatch(k, word)), (None, None))

    def _currency(self) -> str | None:
        texts, header = self._row_texts("currency" if self.columns.best("currency") else "unit")
        is_code = header == self.columns.best("currency")
        codes = {
            text: currency_in(text) or (text.upper() if is_code and text.isalpha() else None)
            for text in texts[self.sieve.keep].unique()
        }
        found = sorted({code for code in codes.values() if code})
        wanted = _currency_code(self.options.currency)
        if wanted in found:
            others = [text for text, code in codes.items() if code not in (wanted, None)]
            self.sieve.drop("other_currency", texts.isin(others), header)
            return wanted
        if len(found) > 1:
            raise InputError(
                f"{self.name}: the prices are in several currencies, {listed(found)}. Keep one "
                f"with --set prices.currency={found[0]}."
            )
        said = [*found, currency_in(self.header), currency_in(self.sieve.table.title)]
        code = next(filter(None, [*said, self._published()[1]]), None)
        if wanted and code and wanted != code and not (code == "USD" and wanted.endswith("D")):
            raise InputError(
                f"{self.name}: the prices are in {code}, not {wanted}, and are not converted. "
                "Leave prices.currency unset."
            )
        return wanted or code

    def _unit(self, values: Floats, currency: str | None) -> str:
        if self.options.unit:
            return self.options.unit
        texts, header = self._row_texts("unit")
        in_rows = {unit_in(text) for text in texts[self.sieve.keep].unique()} - {None}
        if len(in_rows) > 1:
            raise InputError(f"{self.name}: {header!r} mixes units. Give all prices in one.")
        said = [*in_rows, unit_in(self.header), unit_in(self.sieve.table.title)]
        typical = float(np.median(np.abs(values[self.sieve.keep]).clip(max=1e12)))
        major = currency in ("EUR", "USD", "GBP", "CHF")
        if unit := next(filter(None, said), None):
            if unit == "per_kwh" and typical > 5 and (major or currency is None):
                self.sieve.report.assume(
                    f"{self.header!r} is per kWh as it says, though {typical:g} is a lot "
                    "(prices.unit says otherwise)"
                )
            return unit
        unit = self._published()[0]
        if unit is None and 0 < typical < 1 and (major or currency is None):
            unit = "per_kwh"
        if unit is None:
            raise InputError(
                f"{self.name}: {self.header!r} names no unit, and a typical value is {typical:g}. "
                "Pass --set prices.unit=per_mwh (or per_kwh, cents_per_kwh)."
            )
        words = unit.replace("_", " ").replace("kwh", "kWh").replace("mwh", "MWh")
        self.sieve.report.assume(f"{self.header!r} names no unit and is read as {words}")
        return unit


def _label(header: str) -> str:
    """A header without its unit and what follows that."""
    return re.split(r"[(\[]", header)[0].strip()


def _without_currency(header: str) -> str:
    return re.sub("|".join(_CURRENCIES).lower(), "", squash(_label(header)))


def _last_word(text: str) -> str:
    """FI, of BZN|FI."""
    return text.split("|")[-1]


def _currency_code(given: str | None) -> str | None:
    return given and (currency_in(given) or given.upper())


def currency_in(text: str) -> str | None:
    """The code of the currency that `text` names."""
    for code, others in _CURRENCIES.items():
        words = "|".join(filter(None, [code.lower(), others]))
        if re.search(
            rf"(?:(?<![a-z])|(?<=price)|(?=[$€£]))(?:{words})(?:(?![a-z])|(?<=[$€£])|(?=per|[km]wh))",
            text.lower(),
        ):
            return code
    return None


def unit_in(text: str) -> str | None:
    """The unit of price that `text` names."""
    text = text.lower().replace("_", " ")
    if re.search("mwh|megawatt", text):
        return "per_mwh"
    if re.search(_CENTS, text) or re.search("(?:cents?|ct|pence)(?:per)?kwh", text):
        return "cents_per_kwh"
    return "per_kwh" if re.search("kwh|kilowatt", text) else None
