"""JSON, Parquet and workbooks as columns of text, so that one reader serves them all."""

import io
import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from itertools import chain, islice, zip_longest
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....grid.basics import limits
from ....grid.basics.errors import InputError
from .text import too_big, too_many_bytes

TEXT = pd.StringDtype("pyarrow")


def check_size(name: str, rows: int, columns: int) -> None:
    for count, limit, what in [
        (rows, limits.MAX_ROWS, "rows"),
        (columns, limits.MAX_COLUMNS, "columns"),
        (rows * columns, limits.MAX_CELLS, "cells"),
    ]:
        if count > limit:
            raise too_big(name, f"{limit:,} {what}")


@contextmanager
def _damage(name: str, kind: str) -> Iterator[None]:
    """The libraries raise all sorts of errors for a damaged file, and each means the same."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{name}: not a readable {kind} file ({str(error)[:80]!r}). Export it again."
        ) from None


def json_columns(text: str, name: str) -> tuple[dict[str, Any], str]:
    """The records of a JSON or JSON Lines file by dotted key, and the text around them."""
    if text.count(",") + 2 * (text.count("{") + text.count("[")) > limits.MAX_JSON_VALUES:
        raise too_big(name, f"{limits.MAX_JSON_VALUES:,} JSON values")
    around: list[str] = []
    records = max(_record_lists(_parse_json(text, name), name, around, 1), key=len, default=[])
    columns: dict[str, Any] = {}
    _flatten(records, "", columns, name, 1)
    return columns, " ".join(around)


def _too_deep(name: str) -> InputError:
    return InputError(
        f"{name}: nested more than the limit of {limits.MAX_NESTING} deep. Give a list of records."
    )


def _parse_json(text: str, name: str) -> Any:
    # Numbers stay text, like every other cell.
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    values, space = [], re.compile(r"\s*")
    at = len(text) - len(text.lstrip())
    try:
        while at < len(text):
            value, at = decoder.raw_decode(text, at)
            values.append(value)
            at = space.match(text, at).end()  # type: ignore[union-attr]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: not valid JSON ({error.msg.lower()}). "
            "If the download was cut short, fetch it again."
        ) from None
    except RecursionError:
        raise _too_deep(name) from None
    return values[0] if len(values) == 1 else values


def _record_lists(value: Any, name: str, around: list[str], depth: int) -> Iterator[list[Any]]:
    """Each thing in `value` that could be the table, as a list of records."""
    if depth > limits.MAX_NESTING:
        raise _too_deep(name)
    if isinstance(value, list):
        if value and all(isinstance(row, list) for row in value):
            yield _zipped(value[0], value[1:])
        elif any(isinstance(row, dict) for row in value):
            # Pages of an API, or sessions grouped by charger: the rows are one level down.
            inner = [_only_records(row) for row in value[:50]]
            if all(inner) and not any(map(_has_time, value[:50])):
                yield list(chain.from_iterable(map(_only_records, value)))
            else:
                yield [row if isinstance(row, dict) else {"value": row} for row in value]
    elif isinstance(value, dict):
        yield from _by_column(value)
        for key, item in value.items():
            if isinstance(item, str):
                around.append(f"{key} {item}"[:200])
            elif key != "schema":  # Its list of fields may be longer than a short table.
                yield from _record_lists(item, name, around, depth + 1)
        if depth == 1 and _has_time(value) and not _only_records(value):
            yield [value]


def _has_time(record: Any) -> bool:
    values = record.values() if isinstance(record, dict) else ()
    return any(isinstance(v, str) and re.search(r"\d:\d\d|^\d{10}", v) for v in values)


def _only_records(parent: Any) -> list[dict[str, Any]]:
    """The records in the longest list of `parent`, each with the parent's plain values."""
    if not isinstance(parent, dict):
        return []
    longest = max((v for v in parent.values() if isinstance(v, list)), key=len, default=[])
    shared = {f"group.{k}": v[:200] for k, v in islice(parent.items(), 20) if isinstance(v, str)}
    return [row | shared for row in longest if isinstance(row, dict)]


def _zipped(header: list[Any], rows: Any) -> list[dict[str, Any]]:
    names = [str(name) for name in header]
    return [dict(zip(names, row, strict=False)) for row in rows if isinstance(row, list | tuple)]


def _by_column(value: dict[str, Any]) -> Iterator[list[Any]]:
    """Tables stored other than as a list of records, in the ways pandas and many APIs do."""
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        yield _zipped(value["columns"], value["data"])
        return
    lists = {
        key: item
        for key, item in value.items()
        if isinstance(item, list) and item and not isinstance(item[0], list | dict)
    }
    if len(lists) > 1 and len({len(item) for item in lists.values()}) == 1:
        yield _zipped(list(lists), zip(*lists.values(), strict=True))
    if len(value) > 1 and all(isinstance(item, dict) for item in value.values()):
        first = next(iter(value.values()))
        if any(item.keys() != first.keys() for item in value.values()):
            return
        if all(key[:1].isdigit() for key in first):
            yield [{"index": row} | {k: item[row] for k, item in value.items()} for row in first]
        else:
            yield [{"index": key} | item for key, item in value.items()]


def _flatten(records: list[Any], prefix: str, out: dict[str, Any], name: str, depth: int) -> None:
    if depth > limits.MAX_NESTING:
        raise _too_deep(name)
    keys = dict.fromkeys(chain.from_iterable(records))
    check_size(name, len(records), len(out) + len(keys))
    for key in keys:
        values = [record.get(key) for record in records]
        label = _printable(prefix + key)
        try:
            out[label] = pa.array(values, pa.large_string())
        except (pa.ArrowException, UnicodeError):
            values = [_first(v) if isinstance(v, list) else v for v in values]
            plain = [None if isinstance(v, dict | None) else _printable(str(v)) for v in values]
            if any(plain):
                out[label] = pa.array(plain, pa.large_string())
            inner = [v if isinstance(v, dict) else {} for v in values]
            _flatten(inner, f"{label}.", out, name, depth + 1)


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _first(revisions: list[Any]) -> Any:
    """The first of a list, such as a driver's declarations: a later one would leak the future."""
    if len(revisions) > 1:
        try:
            return min(revisions, key=lambda revision: _modified(revision["modifiedAt"]))
        except (KeyError, TypeError, ValueError, AttributeError):
            pass
    first = revisions[0] if revisions else None
    return {"0": first} if isinstance(first, list) else first


def _modified(text: str) -> datetime:
    from email.utils import parsedate_to_datetime

    return datetime.fromisoformat(text) if text[:1].isdigit() else parsedate_to_datetime(text)


def parquet_columns(data: bytes, name: str) -> dict[str, Any]:
    import pyarrow.parquet

    with _damage(name, "Parquet"):
        meta = pyarrow.parquet.read_metadata(pa.BufferReader(data))
        check_size(name, meta.num_rows, meta.num_columns)
        # Dictionaries keep repeated text small until its true size is known.
        texts = [c.path for c in meta.schema if c.physical_type == "BYTE_ARRAY"]
        groups = [meta.row_group(i) for i in range(meta.num_row_groups)]
        _check_bytes(name, sum(group.total_byte_size for group in groups))
        values = sum(g.column(i).num_values for g in groups for i in range(g.num_columns))
        if values > limits.MAX_CELLS:
            raise too_big(name, f"{limits.MAX_CELLS:,} cells")
        table = pyarrow.parquet.ParquetFile(pa.BufferReader(data), read_dictionary=texts).read()
        table.validate(full=True)
        while any(pa.types.is_struct(kind) for kind in table.schema.types):
            table = table.flatten()
        chunks = [c for column in table.columns for c in column.chunks]
        _check_bytes(name, sum(map(_text_bytes, chunks)))
        columns = {}
        for label, column in zip(table.column_names, table.columns, strict=True):
            if pa.types.is_timestamp(column.type) and "/" in (column.type.tz or ""):
                columns["timezone"] = pa.repeat(column.type.tz, len(table))
            if pa.types.is_list(column.type):
                _flatten([{label: v} for v in column.to_pylist()], "", columns, name, 1)
            elif not pa.types.is_nested(column.type):
                columns[label] = _arrow_text(column)
        return columns


def _check_bytes(name: str, size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise too_many_bytes(name, limits.MAX_FILE_BYTES)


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

    with _damage(name, "xlsx"):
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
    """The first rows of each sheet, all of one width."""
    with _workbook(data, name) as book:
        heads = {sheet.title: list(islice(_sheet_rows(sheet), rows)) for sheet in book.worksheets}
    for head in heads.values():
        width = max(map(len, head), default=0)
        for row in head:
            row += [""] * (width - len(row))
    return heads


def sheet_columns(data: bytes, name: str, sheet: str) -> list[tuple[str, ...]]:
    rows, width, size = [], 0, 0
    with _workbook(data, name) as book:
        for row in _sheet_rows(book[sheet]):
            rows.append(row)
            width, size = max(width, len(row)), size + sum(map(len, row))
            check_size(name, len(rows), width)
            _check_bytes(name, size)
    return list(zip_longest(*rows, fillvalue=""))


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
