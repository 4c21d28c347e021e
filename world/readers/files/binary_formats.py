"""Read Parquet files and xlsx workbooks as columns of text."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice, zip_longest
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....grid.basics import input_limits
from .nested_records import flatten
from .text import check_bytes, check_limit, check_size, reporting_damage

TEXT = pd.StringDtype("pyarrow")


def parquet_columns(data: bytes, name: str) -> dict[str, Any]:
    import pyarrow.parquet

    with reporting_damage(name, "Parquet", Exception), warnings.catch_warnings(action="ignore"):
        meta = pyarrow.parquet.read_metadata(pa.BufferReader(data))
        check_size(name, meta.num_rows, meta.num_columns)
        # Dictionaries keep repeated text small until its true size is known.
        texts = [c.path for c in meta.schema if c.physical_type == "BYTE_ARRAY"]
        groups = [meta.row_group(i) for i in range(meta.num_row_groups)]
        check_bytes(name, sum(group.total_byte_size for group in groups))
        values = sum(g.column(i).num_values for g in groups for i in range(g.num_columns))
        check_limit(name, values, input_limits.MAX_CELLS, "cells")
        table = pyarrow.parquet.ParquetFile(pa.BufferReader(data), read_dictionary=texts).read()
        table.validate(full=True)
        while any(pa.types.is_struct(kind) for kind in table.schema.types):
            table = table.flatten()
        chunks = [c for column in table.columns for c in column.chunks]
        check_bytes(name, sum(map(_text_bytes, chunks)))
        columns = {}
        for label, column in zip(table.column_names, table.columns, strict=True):
            if pa.types.is_timestamp(column.type) and "/" in (column.type.tz or ""):
                columns["timezone"] = pa.repeat(column.type.tz, len(table))
            if pa.types.is_list(column.type):
                flatten([{label: v} for v in column.to_pylist()], "", columns, name, 1)
            elif not pa.types.is_nested(column.type):
                columns[label] = _arrow_text(column)
        return columns


def _text_bytes(chunk: Any) -> int:
    if not pa.types.is_dictionary(chunk.type):
        return 0
    return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0


def _arrow_text(column: Any) -> Any:
    if pa.types.is_timestamp(column.type) and column.type.tz:
        plain = column.cast(pa.timestamp(column.type.unit)).cast(pa.string())
        return pc.binary_join_element_wise(plain, "Z", "")
    if pa.types.is_duration(column.type):
        return pa.array([_cell_text(value) for value in column.to_pylist()], pa.string())
    return column.cast(pa.large_string())


@contextmanager
def _workbook(data: bytes, name: str) -> Iterator[Any]:
    import openpyxl

    with reporting_damage(name, "xlsx", Exception), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        try:
            yield book
        finally:
            book.close()


def _sheet_rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Exporters often state the wrong size.
    for row in sheet.iter_rows(values_only=True):
        cells = [_cell_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def sheet_heads(data: bytes, name: str, rows: int) -> dict[str, list[list[str]]]:
    """Return the first rows of each sheet, padded to one width."""
    with _workbook(data, name) as book:
        heads = {sheet.title: list(islice(_sheet_rows(sheet), rows)) for sheet in book.worksheets}
    for head in heads.values():
        width = max(map(len, head), default=0)
        for row in head:
            row += [""] * (width - len(row))
    return heads


def sheet_columns(
    data: bytes, name: str, first_rows: dict[str, int], moves: dict[str, dict[int, int]]
) -> tuple[list[tuple[str, ...]], list[str], date]:
    """Join sheets from their first rows on. Also return each row's sheet and the book's epoch.

    `moves` gives, for some sheets, the column of the sheet that goes to each column of the result.
    """
    rows, sheets, width, size = [], [], 0, 0
    with _workbook(data, name) as book:
        for sheet, first in first_rows.items():
            for row in islice(_sheet_rows(book[sheet]), first, None):
                if row and (move := moves.get(sheet)):
                    cells = dict(enumerate(row))
                    row = [cells.get(move.get(at, -1), "") for at in range(max(move) + 1)]
                rows.append(row)
                sheets.append(sheet if row else "")
                width, size = max(width, len(row)), size + sum(map(len, row))
                check_size(name, len(rows), width)
                check_bytes(name, size)
        return list(zip_longest(*rows, fillvalue="")), sheets, book.epoch.date()


def _cell_text(value: Any) -> str:
    # A spreadsheet holds times as fractions of a day, so 10:00 may come back as 09:59:59.999.
    if isinstance(value, datetime) and value.year < 9999:
        return str((value + timedelta(milliseconds=500)).replace(microsecond=0))
    if isinstance(value, time):
        seconds = value.second + value.microsecond / 1e6
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=seconds)
    if isinstance(value, timedelta):
        total = round(value.total_seconds())
        sign, total = "-" * (total < 0), abs(total)
        return f"{sign}{total // 3600:02}:{total // 60 % 60:02}:{total % 60:02}"
    return "" if value is None else str(value)
