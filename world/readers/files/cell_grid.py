"""Split CSV text into a grid of cells, even if its rows differ in length."""

import csv
import io
import re
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ....grid.basics import input_limits
from ....grid.basics.errors import InputError
from .binary_formats import TEXT
from .text import check_limit, check_size


def first_rows(text: str, mark: str, rows: int) -> list[list[str]]:
    return list(islice(csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True), rows))


def csv_grid(
    name: str, text: str, mark: str, usual: int, header: list[str]
) -> tuple[pd.DataFrame, list[int]]:
    """Return the cells and the numbers of overlong rows. Arrow reads the rows of `usual` width."""
    ragged: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        ragged[row.number] = row.text
        return "skip"

    check_size(name, text.count("\n"), usual)
    check_limit(name, text.count(mark), input_limits.MAX_CELLS, "cells")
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
            f"{name}: a row never ends. Look for a quotation mark that is not closed."
        ) from None
    for number, row in rest.items():
        if any(cell.count("\n") > 1 or f"\n{mark}" in cell for cell in row[-1:]) or (
            ragged[number].count('"') % 2 and "\n" in ragged[number].strip()
        ):
            raise _open_quote(name, number)
    numbers = np.setdiff1d(np.arange(1, len(read) + len(rest) + 1), list(rest), assume_unique=True)
    grid = text_frame(read.columns, numbers).reindex(columns=range(width), fill_value="")
    if rest:
        padded = (row[:width] + [""] * (width - len(row)) for row in rest.values())
        grid = pd.concat([grid, text_frame(zip(*padded, strict=True), list(rest))]).sort_index()
    overlong = [n for n, row in rest.items() if any(c.strip() for c in row[len(header) :])]
    for extra in range(len(header), width):
        overlong += grid.index[grid.pop(extra) != ""].tolist()
    return grid.astype(TEXT), overlong


def _open_quote(name: str, row: int) -> InputError:
    return InputError(
        f"{name}, row {row}: a quotation mark is not closed, so the rows below become part of one "
        "cell. Remove the quotation mark."
    )


def check_quotes(name: str, grid: pd.DataFrame, mark: str) -> None:
    """Refuse a cell that seems to contain whole rows, which shows an unclosed quotation mark."""
    for _, column in grid.items():
        broken = column[column.str.contains("\n", regex=False)]
        swallowed = broken[broken.str.count(re.escape(mark)) >= max(1, grid.shape[1] - 1)]
        swallowed = swallowed[swallowed.str.contains(r"\d[:/.-]\d")]
        if len(swallowed):
            raise _open_quote(name, swallowed.index[0])


def text_frame(columns: Iterable[Any], rows: Any) -> pd.DataFrame:
    """Build a frame of trimmed cells from columns of text."""
    cells = {}
    for at, column in enumerate(columns):
        text = column if isinstance(column, pa.Array | pa.ChunkedArray) else pa.array(column)
        text = pc.utf8_trim(text.cast(pa.large_string()).fill_null(""), " \t\n\xa0\u202f\u200b")
        cells[at] = pd.array(text, dtype=TEXT)
    return pd.DataFrame(cells, index=pd.Index(rows, dtype="int64"))
