"""Read any table file as a frame of text cells, and find its header row."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ....grid.basics import input_limits
from ....grid.basics.arrays import Floats
from ....grid.basics.errors import InputError, WarningNote, did_you_mean
from ..values.dates import DAY_ZERO, time_kind
from ..values.numbers import parse_numbers
from .binary_formats import TEXT, parquet_columns, sheet_columns, sheet_heads
from .cell_grid import check_quotes, csv_grid, first_rows, text_frame
from .entsoe_xml import entsoe_columns, is_entsoe
from .green_button import green_button_columns, is_green_button
from .json_lists import json_columns
from .nem12 import is_nem12, nem12_columns
from .nested_records import flatten, parse_record
from .table_kind import PART, TableKind
from .text import FilePath, check_size, decode, read_bytes

Known = Callable[[str], bool]

_HEAD_ROWS = 100
_HOURS = f" {' '.join(map(str, range(1, 24)))} "
_NUMERIC = re.compile(r"[-+−$€£]?\d[\d\s.,:/+TZ-]*([AP]M|[A-Z]{3,4})?|\w{3}, \d\d \w{3} \d{4}.*")
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")
_UNIT = re.compile(r"(?i)\b[km]?wh\b|hh:mm|^[(\[]?(?:[$€£]|eur|usd|gbp|[km]?[wj])[)\]]?$")
_NOT_TABLES = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"%PDF": "a PDF",
}


@dataclass(frozen=True)
class RawTable:
    """The cells of a file below its header, as text.

    `cells` has the headers as columns, the rows' numbers as a spreadsheet would show them as
    index, and trimmed text in every cell ("" where empty). Wholly empty rows are left out.
    """

    name: str
    cells: pd.DataFrame
    title: str = ""
    """The text above the header, or around the records of a JSON file."""
    separator: str = ""
    """Empty for formats whose numbers are not text."""
    overlong: tuple[int, ...] = ()
    """Rows with more cells than the header, so that their columns cannot be trusted."""
    notes: tuple[str, ...] = ()
    headerless: bool = False
    """The file has no header, so its columns are called "column 1" and so on."""
    day_zero: date = DAY_ZERO
    """The date from which days are counted, where dates are given as numbers."""

    def where(self, row: int) -> str:
        return f"{self.name}, row {row}"

    def only(self, keep: Any) -> "RawTable":
        """Return the table with only the rows where `keep` is true."""
        return replace(self, cells=self.cells[np.asarray(keep)])

    def numbers(
        self, column: str, decimal: str | None = None, *, below: float = np.inf, advice: str = ""
    ) -> Floats:
        """Parse a column as numbers, as `parse_numbers` describes."""
        return parse_numbers(self, column, decimal, below, advice)


def read_table(
    path: FilePath,
    wanted: TableKind | None = None,
    *,
    encoding: str | None = None,
    keep_overlong: bool = False,
) -> RawTable:
    """Read CSV, xlsx, Parquet, JSON, NEM12 or supported XML. The content decides the format.

    A row with more cells than the header is an error, unless `keep_overlong`.
    """
    name = str(path)
    data = read_bytes(path, input_limits.MAX_FILE_BYTES)
    wanted = wanted or TableKind()
    for magic, kind in _NOT_TABLES.items():
        if data[:200].removeprefix(b"\xef\xbb\xbf").lstrip().startswith(magic):
            raise InputError(f"{name}: this is {kind}. Save the table as CSV or xlsx.")
    if data.startswith(b"PAR1"):
        table = _from_columns(name, parquet_columns(data, name))
    elif data.startswith(b"PK\x03\x04"):
        table = _from_workbook(name, data, wanted)
    else:
        if b"{" not in data[:1000]:  # Not JSON, so lines are rows: refuse before copying them.
            check_size(name, data.count(b"\n") - 1, 1)
        text = decode(data, name, encoding)
        del data
        table = _from_text(name, text, wanted)
    # A few such rows are accidents; many mean that the rest are misread too.
    if len(table.overlong) > (max(3, len(table.cells) // 10) if keep_overlong else 0):
        raise InputError(
            f"{table.where(table.overlong[0])}: this row has more cells than the header. Give "
            "every column a header, and put quotation marks around cells that contain the "
            "separator (such as numbers with a decimal comma)."
        )
    return _expand_json_cells(table)


def _from_text(name: str, text: str, wanted: TableKind) -> RawTable:
    if re.match(r'\s*(\{\s*["}\']|\[\s*[\[{\]])', text):
        return _from_columns(name, *json_columns(text, name, wanted))
    if is_nem12(text):
        return _from_columns(name, nem12_columns(text, name))
    if not re.match(r"\s*<", text):
        return _from_csv(name, text, wanted)
    if is_green_button(text):
        return _from_columns(name, green_button_columns(text, name))
    if is_entsoe(text):
        return _from_columns(name, entsoe_columns(text, name))
    raise InputError(f"{name}: this is a web page or unsupported XML. Save the table as CSV.")


def _expand_json_cells(table: RawTable) -> RawTable:
    """Add a column for each key in the cells that hold JSON or a Python literal."""
    for header, cells in table.cells.items():
        if (nested := cells.str.startswith(("[{", "{'", '{"'))).any():
            records = [{header: parse_record(cell)} for cell in cells]
            columns = dict[str, Any]()
            flatten(records, "", columns, table.name, 1)
            inner = [key for key in columns if key != header and key not in table.cells]
            opened = text_frame(map(columns.get, inner), cells.index).set_axis(inner, axis=1)
            notes = table.notes
            if lost := sum(row[header] is None for row in compress(records, nested)):
                notes += (f"{lost:,} cells of {header!r} look like JSON but cannot be read.",)
            whole = pd.concat([table.cells, opened], axis=1)
            table = replace(table, cells=whole, notes=notes)
    return table


def _header_score(row: Sequence[str], known: Known) -> float:
    cells = [cell.strip() for cell in row[: input_limits.MAX_COLUMNS] if cell.strip()]
    if len(cells) < 2:  # pandas leaves the header of a series' index empty.
        return 0.5 if len(row) == 2 and cells and not row[0] else 0
    times = sum(bool(re.search(r"\d:\d\d|^[0-2]\d[0-5][05]$", cell)) for cell in cells)
    numbered = _HOURS in f" {' '.join(cells)} "
    if (numbered or len(set(cells)) + 4 >= times >= 23) and not any(map(_DATE.fullmatch, cells)):
        return 2 * len(cells)  # The intervals of a day, over a row for each day or series.
    words = [cell for cell in cells if not _NUMERIC.fullmatch(cell)]
    if words == cells[:1] and len(cells) > 3 and all(map(_DATE.fullmatch, cells[1:])):
        return 2 * len(cells)  # The days, over a row for each time of day.
    return 3 * sum(map(known, words)) + len(words) - (len(cells) - len(words)) / 2


def _find_header(rows: Sequence[Sequence[str]], known: Known) -> tuple[float, int]:
    """Return the score and the position of the row that is most like a table's header."""
    widths = [max((i + 1 for i, c in enumerate(row) if c.strip()), default=0) for row in rows]
    best = (0.0, 0)
    for at, row in enumerate(rows[: _HEAD_ROWS - 20]):
        below = [width for width in widths[at + 1 :] if width][:20]
        fit = np.mean([2 <= width <= len(row) for width in below]) if below else 0.5
        score = _header_score(row, known) * (0.5 + float(fit))
        # A later row must be clearly better, or a wordy row of data would win by chance.
        if score > best[0] * 1.15:
            best = (score, at)
    return best[0], _nearest_header(rows, widths, _above_data(rows, widths, best[1]), known)


def _above_data(rows: Sequence[Sequence[str]], widths: list[int], first: int) -> int:
    """Move from a row of data up to the row of words that heads it, if there is one.

    A row of data can look more like a header than the header does, as when it names a unit.
    """
    for at in reversed(range(first)):
        cells = [cell.strip() for cell in rows[at] if cell.strip()]
        if cells and not any(map(_NUMERIC.fullmatch, cells)) and not _date_positions(rows[at]):
            if len(cells) < max(widths[first], 2) or not (dated := _date_positions(rows[first])):
                break
            below = [row for row in rows[at + 1 :] if any(row)][:2]
            return at if all(_date_positions(row) == dated for row in below) else first
    return first


def _nearest_header(
    rows: Sequence[Sequence[str]], widths: list[int], first: int, known: Known
) -> int:
    """Move from a row of units up to its header, or from a comment or a block of details down."""
    if first and widths[first - 1] == widths[first] and all(rows[first - 1][: widths[first]]):
        bare = [re.fullmatch(r"\s*(?:[(\[].*[)\]]|[kM]?Wh?)?\s*", cell) for cell in rows[first]]
        if all(bare[1:]) and not known(rows[first][0]):
            return first - 1
    for at in range(first + 1, min(first + 20, len(rows) - 1)):
        if (rows[first][:1] and rows[first][0].startswith("#")) or widths[first] > max(widths[at:]):
            cells, units = list(filter(None, rows[at])), rows[at][:1] == [""] and at == first + 1
            wordy = len(cells) > 1 and not any(map(_NUMERIC.fullmatch, cells))
            if wordy and any(map(known, cells)) and not units and _date_positions(rows[at + 1]):
                return at
    return first


def _first_data_row(rows: Sequence[Sequence[str]], known: Known) -> int | None:
    """Return the first row of data if the table has no header, or else None."""
    score, at = _find_header(rows, known)
    filled = [n for n, row in enumerate(rows[:_HEAD_ROWS]) if sum(map(bool, row)) > 1]
    if not (later := [n for n in filled if n >= at or score <= 0][:2]):
        return None
    dated, *others = (_date_positions(rows[n]) for n in later)
    if not 1 <= len(dated) <= 4 or others not in ([], [dated]):
        return None
    return next(
        n
        for n in filled
        if len(rows[n]) == len(rows[later[0]]) and _date_positions(rows[n]) == dated
    )


def _date_positions(row: Sequence[str]) -> list[int]:
    """Return the positions of the cells that hold a date."""
    cells = {at: cell.strip() for at, cell in enumerate(row[:50]) if re.search(r"\d\d", cell)}
    kinds = {at: time_kind(pd.Series([cell], dtype=TEXT)) for at, cell in cells.items()}
    return [at for at, kind in kinds.items() if kind.startswith("date")]


def _no_header(name: str) -> InputError:
    return InputError(f"{name}: no header was found. The table needs two or more named columns.")


def _from_csv(name: str, text: str, wanted: TableKind) -> RawTable:
    lines = text.count("\n") + (not text.endswith("\n"))
    check_size(name, lines, 1)
    if not text or text.isspace():
        raise InputError(f"{name}: the file is empty. Export it again.")
    heads = {mark: first_rows(text[: 2**17 - 1], mark, _HEAD_ROWS) for mark in ",;\t|"}
    found = {mark: _find_header(head, wanted.known) for mark, head in heads.items()}
    mark = max(found, key=lambda m: found[m][0])
    score, at = found[mark]
    head = heads[mark]
    bare = False
    # A comma may be a decimal mark, so it is tried last.
    for other in "\t;|," if score <= 0 or re.search(r"\d\d", "".join(head[at])) else "":
        if bare := (first := _first_data_row(heads[other], wanted.known)) is not None:
            mark, head, at = other, heads[other], first or 0
            break
    if (bare and not wanted.fits) or (score <= 0 and not bare):
        raise _no_header(name)
    check_size(name, lines, len(head[at]))
    usual = Counter(len(row) for row in head[at + 1 :] if row) or Counter([len(head[at])])
    grid, overlong = csv_grid(name, text, mark, usual.most_common(1)[0][0], head[at])
    if len(grid) < lines:
        check_quotes(name, grid, mark)
    table = _headerless(name, grid[at:], overlong) if bare else _from_grid(name, grid, at, overlong)
    title = " ".join(cell.strip() for row in head[:at] for cell in row if cell.strip())
    return replace(table, separator=mark, title=title)


def _from_workbook(name: str, data: bytes, wanted: TableKind) -> RawTable:
    """Read the sheet that fits best, joined with the sheets that have its columns in any order."""
    heads, sheet = sheet_heads(data, name, _HEAD_ROWS), wanted.sheet
    if sheet is not None and sheet not in heads:
        raise InputError(f"{name}: no sheet is called {sheet!r}. {did_you_mean(sheet, heads)}")
    heads = {s: head for s, head in heads.items() if sheet in (None, s) and any(map(any, head))}
    bare = bool(heads) and all(_first_data_row(h, wanted.known) == 0 for h in heads.values())
    found = {s: (1.0, -1) if bare else _find_header(h, wanted.known) for s, h in heads.items()}
    header_at = {s: at for s, (score, at) in found.items() if score > 0}
    if not header_at or (bare and not wanted.fits):
        raise _no_header(name)
    places = {s: {} if bare else _column_places(heads[s][at:]) for s, at in header_at.items()}
    fit = {s: 0 if bare else sum(map(wanted.known, heads[s][at])) for s, at in header_at.items()}
    fitting = [s for s in fit if fit[s] == max(fit.values())]
    best = max(fitting, key=lambda s: len(places[s]))
    more = [s for s in fitting if s != best]
    if rivals := [s for s in more if places[s].keys() - places[best].keys()]:
        raise wanted.ask_which(f"{name}: the sheets {best!r} and {rivals[0]!r}", best)
    starts = {best: 0} | {s: header_at[s] + 1 for s in more}
    moves = {s: {places[best][key]: at for key, at in places[s].items()} for s in more}
    columns, sheets, day_zero = sheet_columns(data, name, starts, moves)
    grid = text_frame(columns, range(1, len(sheets) + 1))
    table = _headerless(name, grid, []) if bare else _from_grid(name, grid, header_at[best], [])
    notes = []
    if more:
        table.cells[PART] = pd.array(sheets, dtype=TEXT)[table.cells.index - 1]
        joined = ", ".join(map(repr, starts))
        notes.append(f"The sheets {joined} are joined. Row numbers continue from sheet to sheet.")
    if others := [s for s in fit if s not in starts]:
        # A sheet that has most of the same columns probably has rows that belong in the table.
        similar = any(2 * len(places[s].keys() & places[best]) > len(places[best]) for s in others)
        note = f"The sheet {best!r} is read, and not {', '.join(map(repr, others))}."
        advice = " To join sheets, give them the same columns."
        notes.append(WarningNote(note + advice) if similar else note)
    return replace(table, notes=tuple(notes), day_zero=day_zero)


def _column_places(rows: list[list[str]]) -> dict[tuple[str, int], int]:
    """Find the position of each column that is not empty, by its header and its repeat number."""
    places: dict[tuple[str, int], int] = {}
    seen = Counter[str]()
    for at, column in enumerate(zip(*rows, strict=True)):
        if any(column):
            header = " ".join(column[0].casefold().split())
            places[header, seen[header]] = at
            seen[header] += 1
    return places


def _headerless(name: str, grid: pd.DataFrame, overlong: list[int]) -> RawTable:
    cells = _with_unique_headers(grid, [""] * grid.shape[1])
    return RawTable(name, cells, overlong=tuple(sorted(set(overlong))), headerless=True)


def _from_grid(name: str, grid: pd.DataFrame, at: int, overlong: list[int]) -> RawTable:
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
    return RawTable(name, _with_unique_headers(body, header), title, overlong=rows)


def _from_columns(
    name: str, columns: dict[str, Any], title: str = "", notes: Sequence[str] = ()
) -> RawTable:
    if not columns:
        raise InputError(f"{name}: the file has no records. Export it again.")
    rows = range(1, len(next(iter(columns.values()))) + 1)
    return RawTable(
        name,
        _with_unique_headers(text_frame(columns.values(), rows), list(columns)),
        title,
        notes=tuple(notes),
    )


def _with_unique_headers(body: pd.DataFrame, header: list[str]) -> pd.DataFrame:
    """Remove the empty rows, and give every column a unique header."""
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
