"""Parse numbers that have decimal commas, thousands separators, currency signs or units."""

import re
from typing import Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....grid.basics.arrays import Flags, Floats
from ....grid.basics.errors import InputError

_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_MONEY = r"[$€£¢]|eur|usd|gbp|chf|[dns][oek]k|pln|czk|aud|cad|kr\.?|ct|cents?|[øö]re|p|c"
_AFFIX = rf"(?i)(?:{_MONEY})?\s*/\s*[km]wh$|[km]?wh?$|(?:{_MONEY})$|^(?:{_MONEY})|[$€£]|^'|[=\"]"
_AMBIGUOUS = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_GROUPED = {
    ".": r"[-+]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?",
    ",": r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{2,3})*,[0-9]{3}(?:\.[0-9]*)?",
}
_SPACED = "([0-9])[ \xa0\u202f\u2009'’]([0-9]{3})\\b"
_MISSING = r"(?i)|-+|[–—?]|n/?[ae]|n\.a\.|nan|nat|null|none|#n/a|\\n"


class TextTable(Protocol):
    """A table of text. Its other cells and its separator help to detect the decimal mark."""

    @property
    def cells(self) -> pd.DataFrame: ...
    @property
    def separator(self) -> str: ...
    def where(self, row: int) -> str: ...


def matches(cells: pd.Series, pattern: str) -> Flags:
    """Mark the cells that match the whole of `pattern`."""
    found = pc.match_substring_regex(pa.array(cells, pa.large_string()), f"^(?:{pattern})$")
    return np.array(found.fill_null(False), dtype=bool)


def is_missing(cells: pd.Series) -> Flags:
    """Mark the cells that are empty or hold a placeholder, such as a dash, NA or null."""
    return matches(cells, _MISSING)


def numeric_share(cells: pd.Series) -> float:
    """Return the share of the filled cells that are numbers, with either decimal mark."""
    filled = cells[~is_missing(cells)]
    if filled.empty:
        return 0.0
    return float(
        matches(_without_units(filled), r"[-+]?[0-9.,]*[0-9]\.?(?:[eE][-+]?[0-9]+)?").mean()
    )


def parse_numbers(
    table: TextTable, column: str, decimal: str | None, below: float, advice: str
) -> Floats:
    """Parse a column as numbers, with NaN where a cell is not a number.

    A cell such as 1,234 is ambiguous. The first of these that applies decides: `decimal` ("point"
    or "comma"), the rest of the column, the plausible maximum `below`, the other columns, and the
    file's separator. If none applies, the error ends with `advice`.
    """
    cells = table.cells[column]
    if not matches(cells, _PLAIN + "|").all():
        cells = _without_units(cells)
    ambiguous = matches(cells, _AMBIGUOUS)
    for mark, grouped in _GROUPED.items():
        has_mark = cells.str.contains(mark, regex=False).to_numpy(dtype=bool)
        if not has_mark.any():
            continue
        thousands = matches(cells, grouped) & has_mark
        unsure = cells[ambiguous & has_mark]
        if len(unsure) and _is_decimal(mark, table, cells, unsure, decimal, below, advice):
            thousands &= ~ambiguous
        if thousands.any():
            cells = cells.mask(thousands, cells.str.replace(mark, "", regex=False))
            # What is left of 1.234,567 must not be taken for thousands in its turn.
            ambiguous &= ~thousands
    cells = cells.str.replace(",", ".", regex=False)
    values = cells.where(matches(cells, _PLAIN), "nan").astype("float64[pyarrow]")
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _without_units(cells: pd.Series) -> pd.Series:
    """Remove units, currency signs and spaces, and put any minus sign in front."""
    if matches(cells, r"-?[0-9.,]*|NA").all():
        return cells
    cells = cells.str.normalize("NFKC") if cells.str.contains("[０-９]").any() else cells
    for pattern, replacement in [
        (_AFFIX, ""),
        ("[−–]", "-"),
        (_SPACED, r"\1\2"),
        (_SPACED, r"\1\2"),  # Matches cannot overlap, so one pass leaves every other space.
        ("^[ \xa0\u202f]+|[ \xa0\u202f]+$", ""),
        (r"^\(([0-9.,]+) ?\)$|^([0-9.,]+)-$|^- ([0-9.,]+)$", r"-\1\2\3"),
    ]:
        cells = cells.str.replace(pattern, replacement, regex=True)
    return cells


def _decimal_marks(cells: pd.Series) -> set[str]:
    """Return the decimal marks that appear in unambiguous cells."""
    sure = cells[~matches(cells, _AMBIGUOUS)]
    marks = set()
    for mark, other in (".,", ",."):
        m, o = re.escape(mark), re.escape(other)
        pattern = rf"[-+]?(?:[0-9{o}]*{m}[0-9]+|[0-9]{{1,3}}(?:{o}[0-9]{{3}}){{2,}})"
        if matches(sure, pattern).any():
            marks.add(mark)
    return marks


def _is_decimal(
    mark: str,
    table: TextTable,
    cells: pd.Series,
    unsure: pd.Series,
    decimal: str | None,
    below: float,
    advice: str,
) -> bool:
    if decimal:
        return mark == {"point": ".", "comma": ","}[decimal]
    if mark == "." and not table.separator:
        return True
    if shown := _decimal_marks(cells):
        return mark in shown
    if abs(float(unsure.iloc[len(unsure) // 2].replace(mark, ""))) >= below:
        return True
    shown = set().union(*(_decimal_marks(column) for _, column in table.cells.head(500).items()))
    if len(shown) == 1:
        return mark in shown
    if (mark, table.separator == ";") in [(".", False), (",", True)]:
        return True
    cell = unsure.iloc[0]
    raise InputError(
        f"{table.where(unsure.index[0])}: {cell!r} in the column {cells.name!r} could be "
        f"{cell.replace(mark, '.')} or {cell.replace(mark, '')}. "
        + (advice or "Remove the thousands separator, or add a final 0 if it is a decimal mark.")
    )
