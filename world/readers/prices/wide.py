"""Price tables with a column for each hour."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..columns.words import PRICES
from ..files.formats import TEXT
from ..files.tables import Table
from ..values.dates import kind_of

_HOUR = re.compile(r"(?i)(?:hour|he?|stunde|heure|uur|h?ora)?[ _]?([0-9]{1,3})(?: ?[ab]|q([1-4]))?")
_DAY = re.compile(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}")


def one_row_an_hour(table: Table) -> Table:
    """Such a table with a row for each of those cells. Any other table stays as it is.

    Its rows are days, or else series, of the day that the title names last.
    """
    cells = table.cells
    found = {header: match for header in cells if (match := _HOUR.fullmatch(header))}
    if len(found) < 23:
        return table
    numbers = [str(4 * (int(m[1]) - 1) + int(m[2])) if m[2] else m[1] for m in found.values()]
    rest = [h for h in cells if h not in found and PRICES.ranks(h).keys() - {"price", "other"}]
    long = cells[rest].take(np.repeat(np.arange(len(cells)), len(numbers)))
    dated = any(kind_of(cells[header].head(300)).startswith("date") for header in rest)
    if not dated and (days := _DAY.findall(table.title)):
        long = long.rename(columns={cells.columns[0]: "Series"})
        long["Date"] = pd.array(days[-1:] * len(long), dtype=TEXT)
    long["Hour"] = pd.array(numbers * len(cells), dtype=TEXT)
    long["Price"] = pd.array(cells[list(found)].to_numpy().ravel(), dtype=TEXT)
    note = f"each of the {len(numbers)} hour columns of a day counts as a row"
    return replace(table, cells=long, notes=(*table.notes, note))
