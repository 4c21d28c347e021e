"""Any table file as a frame of text cells that remember their rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ....grid.basics import limits
from ....grid.basics.arrays import Floats
from ....grid.basics.errors import InputError, did_you_mean
from ..values.numbers import parse_numbers
from . import formats
from .text import FilePath, decode, read_bytes, too_big

Known = Callable[[str], bool]

_HEAD_ROWS = 100
_NUMERIC = re.compile(r"[-+−$€£]?\d[\d\s.,:/+TZ-]*([AP]M|[A-Z]{3,4})?|\w{3}, \d\d \w{3} \d{4}.*")
_UNIT = re.compile(r"(?i)\b[km]?wh\b|hh:mm|^[(\[]?(?:[$€£]|eur|usd|gbp|kw)[)\]]?$")
_NOT_TABLES = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"%PDF": "a PDF",
    b"<": "a web page or XML",
}


@dataclass(frozen=True)
class Table:
    """What a file holds below its header.

    `cells` has the headers as columns, the rows' numbers as a spreadsheet would show them as
    index, and trimmed text in every cell ("" where empty). Wholly empty rows are left out.
    """

    name: str
    cells: pd.DataFrame
    title: str = ""
    """What stands above the header, or around the records of a JSON file."""
    separator: str = ""
    """Empty for formats whose numbers are not text."""
    overlong: tuple[int, ...] = ()
    """Rows with more cells than the header, so that their columns cannot be trusted."""
    notes: tuple[str, ...] = ()

    def where(self, row: int) -> str:
        return f"{self.name}, row {row}"

    def only(self, keep: Any) -> "Table":
        """The same table with only the rows where `keep` is true."""
        return replace(self, cells=self.cells[np.asarray(keep)])

    def numbers(
        self, column: str, decimal: str | None = None, *, below: float = np.inf, mend: str = ""
    ) -> Floats:
        """A column as numbers, NaN where a cell is none. See `numbers.parse_numbers`."""
        return parse_numbers(self, column, decimal, below, mend)


def read_table(
    path: FilePath,
    known: Known | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    keep_overlong: bool = False,
    key: str = "",
) -> Table:
    """Read CSV, TSV, xlsx, Parquet or JSON, compressed or not, whatever the file is called.

    `known` says whether a header is one the caller looks for, which helps to tell the header
    from a title. A row with more cells than the header is an error, unless `keep_overlong`.
    `key` is the scenario table that messages name options of.
    """
    name, data = str(path), read_bytes(path, limits.MAX_FILE_BYTES)
    known = known or (lambda header: False)
    for magic, kind in _NOT_TABLES.items():
        if data[:200].removeprefix(b"\xef\xbb\xbf").lstrip().startswith(magic):
            raise InputError(f"{name}: this is {kind}. Save the table as CSV or xlsx.")
    if data.startswith(b"PAR1"):
        table = _from_columns(name, formats.parquet_columns(data, name), "")
    elif data.startswith(b"PK\x03\x04"):
        table = _from_workbook(name, data, known, sheet, key)
    else:
        if b"{" not in data[:1000]:  # Not JSON, so lines are rows: refuse before copying them.
            formats.check_size(name, data.count(b"\n") - 1, 1)
        text = decode(data, name, encoding)
        del data
        if re.match(r'\s*(\{\s*["}\']|\[\s*[\[{\]])', text):
            table = _from_columns(name, *formats.json_columns(text, name))
        else:
            table = _from_csv(name, text, known)
    # A few such rows are accidents; many mean that the rest are misread too.
    if len(table.overlong) > (max(3, len(table.cells) // 10) if keep_overlong else 0):
        raise InputError(
            f"{table.where(table.overlong[0])}: more cells than the header has. Put quotes round "
            "cells that hold the separator (such as decimal commas), or name every column."
        )
    return table


def _header_score(row: Sequence[str], known: Known) -> float:
    cells = [cell.strip() for cell in row[: limits.MAX_COLUMNS] if cell.strip()]
    if len(cells) < 2:  # pandas leaves the header of a series' index empty.
        return 0.5 if len(row) == 2 and cells and not row[0] else 0
    words = [cell for cell in cells if not _NUMERIC.fullmatch(cell)]
    return 3 * sum(map(known, words)) + len(words) - (len(cells) - len(words)) / 2


def _find_header(rows: Sequence[Sequence[str]], known: Known) -> tuple[float, int]:
    """The score and position of the row most like a header with a table under it."""
    widths = [max((i + 1 for i, c in enumerate(row) if c.strip()), default=0) for row in rows]
    best = (0.0, 0)
    for at, row in enumerate(rows[: _HEAD_ROWS - 20]):
        below = [width for width in widths[at + 1 :] if width][:20]
        fit = np.mean([2 <= width <= len(row) for width in below]) if below else 0.5
        score = _header_score(row, known) * (0.5 + float(fit))
        # A later row must be clearly better, or a wordy row of data would win by chance.
        if score > best[0] * 1.15:
            best = (score, at)
    return best


def _no_header(name: str) -> InputError:
    return InputError(f"{name}: found no header. The table needs a row that names its columns.")


def _from_csv(name: str, text: str, known: Known) -> Table:
    lines = text.count("\n") + (not text.endswith("\n"))
    if lines > limits.MAX_ROWS:
        raise too_big(name, f"{limits.MAX_ROWS:,} rows")
    if not text or text.isspace():
        raise InputError(f"{name}: the file is empty. Export it again.")
    heads = {mark: _split(text[: 2**17 - 1], mark, _HEAD_ROWS) for mark in ",;\t|"}
    found = {mark: _find_header(head, known) for mark, head in heads.items()}
    mark = max(found, key=lambda m: found[m][0])
    (score, at), head = found[mark], heads[mark]
    if score <= 0:
        raise _no_header(name)
    formats.check_size(name, lines, len(head[at]))
    usual = Counter(len(row) for row in head[at + 1 :] if row) or Counter([len(head[at])])
    grid, overlong = _csv_grid(name, text, mark, usual.most_common(1)[0][0], head[at])
    if len(grid) < lines:
        _check_quotes(name, grid, mark)
    table = _from_grid(name, grid, at, overlong)
    return replace(table, separator=mark)


def _split(text: str, mark: str, rows: int) -> list[list[str]]:
    return list(islice(csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True), rows))


def _csv_grid(
    name: str, text: str, mark: str, usual: int, header: list[str]
) -> tuple[pd.DataFrame, list[int]]:
    """Every record as cells. Arrow reads those of the usual width, and Python the ragged rest."""
    ragged: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        ragged[row.number] = row.text
        return "skip"

    formats.check_size(name, text.count("\n"), usual)
    if text.count(mark) > limits.MAX_CELLS:
        raise too_big(name, f"{limits.MAX_CELLS:,} cells")
    if f'{mark} "' in text:  # Arrow takes a quote after a space as part of the text.
        text = re.sub(f'(?<=[{mark}]) +"(?![{mark}\n])', '"', text)
    names, width = [str(i) for i in range(usual)], max(usual, len(header))
    try:
        read = pyarrow.csv.read_csv(
            pa.BufferReader((text + "\n" * (text[-1] != "\n")).encode(errors="replace")),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**22),
            pyarrow.csv.ParseOptions(
                delimiter=mark,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
        rest = {n: next(csv.reader([line], delimiter=mark), []) for n, line in ragged.items()}
    except (pa.ArrowInvalid, csv.Error):
        raise InputError(
            f'{name}: a row never ends. Look for a quote (") that is not closed.'
        ) from None
    for number, row in rest.items():
        if any(cell.count("\n") > 1 or f"\n{mark}" in cell for cell in row[-1:]) or (
            ragged[number].count('"') % 2 and "\n" in ragged[number].strip()
        ):
            raise _open_quote(name, number)
    numbers = np.setdiff1d(np.arange(1, len(read) + len(rest) + 1), list(rest), assume_unique=True)
    grid = _frame(read.columns, numbers).reindex(columns=range(width), fill_value="")
    if rest:
        padded = (row[:width] + [""] * (width - len(row)) for row in rest.values())
        grid = pd.concat([grid, _frame(zip(*padded, strict=True), list(rest))]).sort_index()
    overlong = [n for n, row in rest.items() if any(c.strip() for c in row[len(header) :])]
    for extra in range(len(header), width):
        overlong += grid.index[grid.pop(extra) != ""].tolist()
    return grid.astype(formats.TEXT), overlong


def _open_quote(name: str, row: int) -> InputError:
    return InputError(
        f'{name}, row {row}: a quote (") is not closed, and swallows the rows below. Remove it.'
    )


def _check_quotes(name: str, grid: pd.DataFrame, mark: str) -> None:
    """A cell may hold several lines, but not what look like whole rows."""
    for _, column in grid.items():
        broken = column[column.str.contains("\n", regex=False)]
        swallowed = broken[broken.str.count(re.escape(mark)) >= max(1, grid.shape[1] - 1)]
        swallowed = swallowed[swallowed.str.contains(r"\d[:/.-]\d")]
        if len(swallowed):
            raise _open_quote(name, swallowed.index[0])


def _from_workbook(name: str, data: bytes, known: Known, sheet: str | None, key: str) -> Table:
    heads = formats.sheet_heads(data, name, _HEAD_ROWS)
    if sheet is not None and sheet not in heads:
        raise InputError(f"{name}: no sheet is called {sheet!r}. {did_you_mean(sheet, heads)}")
    found = {s: _find_header(head, known) for s, head in heads.items() if sheet in (None, s)}
    tables = [s for s in found if found[s][0] > 0]
    if not tables:
        raise _no_header(name)
    fit = {s: sum(map(known, heads[s][found[s][1]])) for s in tables}
    best, *rivals = [s for s in tables if fit[s] == max(fit.values())]
    if rivals:
        mend = f"Choose one with --set {key}.sheet=NAME" if key else "Save the right one as CSV"
        raise InputError(f"{name}: the sheets {best!r} and {rivals[0]!r} both hold tables. {mend}.")
    columns = formats.sheet_columns(data, name, best)
    table = _from_grid(name, _frame(columns, range(1, len(columns[0]) + 1)), found[best][1], [])
    others = ", ".join(repr(s) for s in tables if s != best)
    return replace(table, notes=(f"read the sheet {best!r}, not {others}",) if others else ())


def _frame(columns: Iterable[Any], rows: Any) -> pd.DataFrame:
    """Columns of text as a frame of trimmed cells."""
    cells = {}
    for at, column in enumerate(columns):
        text = column if isinstance(column, pa.Array | pa.ChunkedArray) else pa.array(column)
        text = pc.utf8_trim(text.cast(pa.large_string()).fill_null(""), " \t\n\xa0\u202f\u200b")
        cells[at] = pd.array(text, dtype=formats.TEXT)
    return pd.DataFrame(cells, index=pd.Index(rows, dtype="int64"))


def _from_grid(name: str, grid: pd.DataFrame, at: int, overlong: list[int]) -> Table:
    """Split a whole sheet into title, header and body."""
    if at >= len(grid):
        raise _no_header(name)
    title = " ".join(cell for row in grid.iloc[:at].to_numpy() for cell in row if cell)
    header, body = grid.iloc[at].tolist(), grid.iloc[at + 1 :]
    below = body.iloc[0].tolist() if len(body) else []
    if any(map(_UNIT.search, below)) and not any(re.match(r"[-+]?\d", cell) for cell in below):
        units = zip(header, below, strict=True)
        header = [f"{word} ({unit.strip('()[]')})" if unit else word for word, unit in units]
        body = body.iloc[1:]
    rows = tuple(sorted({row for row in overlong if row > grid.index[at]}))
    return Table(name, _named(body, header), title, overlong=rows)


def _from_columns(name: str, columns: dict[str, Any], title: str) -> Table:
    if not columns:
        raise InputError(f"{name}: the file holds no records. Export it again.")
    rows = range(1, len(next(iter(columns.values()))) + 1)
    return Table(name, _named(_frame(columns.values(), rows), list(columns)), title)


def _named(body: pd.DataFrame, header: list[str]) -> pd.DataFrame:
    """`body` without empty rows, under headers that are all different."""
    names: dict[str, None] = {}
    for at, cell in enumerate(header, 1):
        label = " ".join(cell.split()) or f"column {at}"
        while label in names:
            label = f"{label} (column {at})"
        names[label] = None
    filled = np.zeros(len(body), dtype=bool)
    for _, column in body.items():
        filled |= (column != "").to_numpy(dtype=bool)
    return (body if filled.all() else body[filled]).set_axis(list(names), axis=1)
