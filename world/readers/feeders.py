"""Read a feeder from a folder with `sections.csv`, `loads.csv` and any `hourly_load.csv`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...grid.basics import input_limits
from ...grid.basics.errors import InputError, did_you_mean
from ...grid.feeder.equipment import ELECTRICAL, KM_PER_MILE, LOAD_ELECTRICAL, LoadPoint, Section
from ...grid.feeder.published_feeders import FEEDERS
from ...grid.feeder.radial_feeder import Feeder
from .files.table_kind import TableKind
from .files.tables import RawTable, read_table
from .files.text import read_bytes
from .pandapower.file import is_pandapower, read_tables
from .pandapower.network import from_pandapower
from .values.numbers import is_missing

_SECTION_REQUIRED = ("section", "from_node", "to_node")
_FAULT_COLUMNS = ("failure_rate_per_yr", "repair_h", "switching_h")
_FLAGS = ("disconnect_at_from", "disconnect_at_to", "normally_open")
_TRANSFORMER = ("transformer_rate_per_yr", "transformer_repair_h", "transformer_replace_h")
_SECTION_OPTIONAL = (
    *_FAULT_COLUMNS,
    *ELECTRICAL,
    "protection",
    *_FLAGS,
    *_TRANSFORMER,
    "length",
    "length_km",
    "length_unit",
)
_LOAD_REQUIRED = ("load_point", "customers", "average_kw")
_SYNONYMS = {"p_kw": "average_kw", "q_kvar": "average_kvar"}
_YES = {"1", "1.0", "1,0", "1.00", "1,00", "true", "yes", "y", "x", "wahr", "vrai"}
_NO = {"", "0", "0.0", "0,0", "0.00", "0,00", "false", "no", "n", "falsch", "faux"}
_KM_PER = {
    **dict.fromkeys(["", "km", "kilometre", "kilometer"], 1.0),
    **dict.fromkeys(["m", "metre", "meter"], 1e-3),
    **dict.fromkeys(["mi", "mile"], KM_PER_MILE),
    **dict.fromkeys(["ft", "foot", "feet"], KM_PER_MILE / 5280),
    "kft": KM_PER_MILE / 5.28,
}
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet", ".csv.gz")


def load_feeder(
    source: str | PathLike[str] | Mapping[str, Any], *, replace_transformers: bool = False
) -> Feeder:
    """Load a built-in feeder by name, a feeder from a folder, or a pandapower network.

    A network may be the object itself or its JSON file. Write `./abc` for a folder that has the
    name of a built-in feeder.
    """
    if isinstance(source, Mapping):
        return from_pandapower(source)
    if isinstance(source, str) and source in FEEDERS:
        feeder = FEEDERS[source]()
        return feeder.with_spares() if replace_transformers else feeder
    folder = Path(source).expanduser()
    if folder.is_file():
        data = read_bytes(folder, input_limits.MAX_FILE_BYTES)
        if is_pandapower(data):
            tables = read_tables(data, folder)
            with _errors_at(str(folder)):
                return from_pandapower(tables)
        raise InputError(
            f"{folder} is a file, but not a pandapower network. Give the folder that contains "
            "sections.csv and loads.csv."
        )
    if not folder.is_dir():
        hint = did_you_mean(str(source), FEEDERS)
        raise InputError(f"{str(source)!r} is neither a built-in feeder nor a folder. {hint}")
    files = _files(folder)
    for stem in ("sections", "loads"):
        if stem not in files:
            raise InputError(
                f"{folder} has no {stem}.csv. A feeder needs sections.csv and loads.csv."
            )
    sections = _sections(files["sections"])
    loads = _loads(files["loads"], any(s.failure_rate_per_yr or not s.kv for s in sections))
    if "hourly_load" in files:
        loads = _with_shapes(files["hourly_load"], loads)
    with _errors_at(str(folder)):
        name = folder.resolve().name
        return Feeder(sections, loads, name=name, replace_transformers=replace_transformers)


def _files(folder: Path) -> dict[str, Path]:
    """Find the feeder's tables in `folder`, in any letter case."""
    try:
        present = {path.name.lower(): path for path in sorted(folder.iterdir())}
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from None
    return {
        stem: present[stem + suffix]
        for stem in ("sections", "loads", "hourly_load")
        for suffix in reversed(_SUFFIXES)
        if stem + suffix in present
    }


@contextmanager
def _errors_at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _simple_header(header: str) -> str:
    plain = re.sub(r"[\W_]+", "_", header.lower()).strip("_")
    return _SYNONYMS.get(plain, plain)


def _read(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> RawTable:
    """Read a table with simplified headers. An extra column that looks misspelt is refused."""
    table = read_table(
        path, TableKind(lambda header: _simple_header(header) in (*required, *optional))
    )
    plain = {header: _simple_header(header) for header in table.cells}
    absent = [name for name in (*required, *optional) if name not in plain.values()]
    for header, name in plain.items():
        base = re.sub(r"_column_\d+$", "", name)
        if base in (*required, *optional) and (
            base != name or list(plain.values()).count(name) > 1
        ):
            raise InputError(f"{path}: there are two columns called {base!r}. Remove one.")
        near = get_close_matches(name, absent, n=1, cutoff=0.8)
        if near and name not in (*required, *optional):
            raise InputError(f"{path}: unknown column {header!r}. Did you mean {near[0]!r}?")
    for name in required:
        if name in absent:
            raise InputError(
                f"{path}: there is no column {name!r}. The table needs {', '.join(required)}."
            )
    if table.cells.empty:
        raise InputError(f"{path}: there are no rows under the header.")
    table = replace(table, cells=table.cells.rename(columns=plain))
    for row in table.cells.index[table.cells[required[0]] == ""]:
        raise InputError(
            f"{table.where(row)}: the column {required[0]!r} is empty. Give a name, or remove the "
            "row if it only has units or totals."
        )
    return table


def _numbers(table: RawTable, column: str, label: str) -> list[float | None]:
    """Parse a column as numbers, with None for an empty cell. The column `label` names the rows."""
    if column not in table.cells:
        return [None] * len(table.cells)
    # Nobody writes a rate, a time or ohms in thousands, which settles cells such as 1.125.
    below = 1e3 if column.endswith(("_yr", "_h", "_ohm", "kv", "ratio")) else np.inf
    cells, values = table.cells[column], table.numbers(column, below=below)
    for row in cells.index[np.isnan(values) & ~is_missing(cells)]:
        who = f"{label.replace('_', ' ')} {table.cells[label][row]!r}"
        raise InputError(f"{table.where(row)}: {who}: {column} is {cells[row]!r}. Give a number.")
    return [None if np.isnan(value) else value for value in values.tolist()]


def _lower_case_cells(table: RawTable, column: str) -> list[str]:
    if column not in table.cells:
        return [""] * len(table.cells)
    return table.cells[column].str.lower().mask(is_missing(table.cells[column]), "").tolist()


def _sections(path: Path) -> list[Section]:
    table = _read(path, _SECTION_REQUIRED, _SECTION_OPTIONAL)
    electrical = "r_ohm" in table.cells
    for name in _FAULT_COLUMNS if "failure_rate_per_yr" in table.cells or not electrical else ():
        if name not in table.cells:
            raise InputError(
                f"{path}: there is no column {name!r}. The table needs {', '.join(_FAULT_COLUMNS)} "
                "for reliability, or r_ohm, x_ohm and kv for power flow, or both sets."
            )
    amounts = (*_FAULT_COLUMNS, *ELECTRICAL, *_TRANSFORMER, "length", "length_km")
    columns: dict[str, list[Any]] = {key: table.cells[key].tolist() for key in _SECTION_REQUIRED}
    columns |= {key: _numbers(table, key, "section") for key in amounts}
    columns |= {
        key: _lower_case_cells(table, key) for key in ("protection", "length_unit", *_FLAGS)
    }
    if "failure_rate_per_yr" not in table.cells:
        columns["failure_rate_per_yr"] = [0.0] * len(table.cells)
        columns["switching_h"] = [1.0 if h is None else h for h in columns["switching_h"]]
    sections = []
    for row, *values in zip(table.cells.index, *columns.values(), strict=True):
        with _errors_at(table.where(row)):
            sections.append(_section(dict(zip(columns, values, strict=True))))
    return sections


def _section(row: dict[str, Any]) -> Section:
    name, length, unit = row.pop("section"), row.pop("length"), row.pop("length_unit")
    for flag in _FLAGS:
        if row[flag] not in _YES | _NO:
            raise InputError(f"section {name!r}: {flag} is {row[flag]!r}. Write 1 or 0.")
        row[flag] = row[flag] in _YES
    if row["protection"] in _NO:
        row["protection"] = None
    if length:
        if unit.removesuffix("s") not in _KM_PER:
            raise InputError(f"section {name!r}: length_unit is {unit!r}. Use km, m, mile or ft.")
        row["length_km"] = length * _KM_PER[unit.removesuffix("s")]
    if row["failure_rate_per_yr"] is None and not row["normally_open"]:
        raise InputError(f"section {name!r} has no failure_rate_per_yr. Write 0 if it never fails.")
    fails = row["failure_rate_per_yr"] or row["transformer_rate_per_yr"]
    if row["switching_h"] is None and (
        row["normally_open"] or (fails and row["protection"] != "fuse")
    ):
        raise InputError(f"section {name!r} has no switching_h. Give its switching time.")
    return Section(name, **{key: value for key, value in row.items() if value is not None})


def _loads(path: Path, can_fail: bool) -> list[LoadPoint]:
    """Read the load points. Only reliability needs customers, so a power flow assumes one each."""
    required = [name for name in _LOAD_REQUIRED if can_fail or name != "customers"]
    table = _read(path, required, ("customers", *LOAD_ELECTRICAL))
    amounts: list[Any] = [
        _numbers(table, key, "load_point") for key in (*_LOAD_REQUIRED[1:], *LOAD_ELECTRICAL)
    ]
    amounts[0] = amounts[0] if "customers" in table.cells else [1] * len(table.cells)
    loads = []
    for (row, name), *values in zip(table.cells["load_point"].items(), *amounts, strict=True):
        with _errors_at(table.where(row)):
            if None in values[:2]:
                needed = "both customers and " * ("customers" in table.cells) + "average_kw"
                raise InputError(f"load point {name!r} needs {needed}.")
            loads.append(LoadPoint(name, values[0], values[1], (1.0,), *values[2:]))
    return loads


def _with_shapes(path: Path, loads: list[LoadPoint]) -> list[LoadPoint]:
    """Give each load point the shape in its own column, or else that in the column `all`."""
    names = [load.name for load in loads]
    table = read_table(
        path, TableKind(lambda h: _simple_header(h) in ("hour", "all") or h in names)
    )
    plain = {header: _simple_header(header) for header in table.cells if header not in names}
    for header, name in plain.items():
        if name not in ("hour", "all") and table.cells[header].ne("").any():
            hint = did_you_mean(header, ["hour", "all", *names])
            raise InputError(f"{path}: the column {header!r} is not a load point. {hint}")
    table = replace(table, cells=table.cells.rename(columns=plain))
    if "hour" not in table.cells or not table.cells.columns.is_unique:
        raise InputError(
            f"{path}: the table needs one column 'hour', and either a column 'all' or one column "
            "for each load point."
        )
    hours = table.numbers("hour")
    order = np.argsort(hours)
    whole_days = len(hours) and len(hours) % 24 == 0
    if not whole_days or hours.min() not in (0, 1) or (np.diff(hours[order]) != 1).any():
        raise InputError(
            f"{path}: the column 'hour' must count through whole days, such as 0 to 23 or 1 to 24."
        )
    shapes = {}
    for column in {"all", *names}.intersection(table.cells):
        values = np.array(_numbers(table, column, "hour"), dtype=float)
        for row in table.cells.index[~(values >= 0)]:
            raise InputError(f"{table.where(row)}: {column!r} needs a load of zero or more.")
        shapes[column] = tuple(values[order].tolist())
    with _errors_at(str(path)):
        return [replace(x, shape=shapes.get(x.name, shapes.get("all", x.shape))) for x in loads]
