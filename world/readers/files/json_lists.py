"""Find the table in a JSON file, even if its lists are nested or split."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from ....grid.basics import input_limits
from ....grid.basics.errors import InputError, did_you_mean
from .json_text import load_json
from .nested_records import encodable, flatten
from .table_kind import PART, TableKind
from .text import check_limit

GROUP = "group."
"""The prefix of a column whose value comes from a record that encloses the row."""
_SAMPLE = 100
_Record = dict[str, Any]
_Path = tuple[str, ...]


@dataclass
class _RecordList:
    """All the records that are found under one path of keys."""

    path: _Path
    depth: int  # the number of records that enclose it
    lone: bool  # whether it is a single record outside any list
    parts: list[tuple[list[_Record], _Record]] = field(default_factory=list)

    @property
    def name(self) -> str:
        return encodable(".".join(self.path)) or "top"

    def __len__(self) -> int:
        return sum(len(rows) for rows, _ in self.parts)

    def sample(self) -> list[_Record]:
        rows = (row for rows, _ in self.parts for row in rows)
        return list(islice(rows, 0, None, len(self) // _SAMPLE + 1))

    def keys(self) -> set[str]:
        return {key for row in self.sample() for key in _dotted(row, 4)}

    def encloses(self, other: "_RecordList") -> bool:
        return other.depth > self.depth and other.path[: len(self.path)] == self.path


def json_columns(text: str, name: str, wanted: TableKind) -> tuple[dict[str, Any], str, list[str]]:
    """Return the columns of a JSON file by dotted key, the text around its records, and notes."""
    search = _ListSearch()
    # Numbers stay text, like every other cell.
    search.visit(load_json(text, name, numbers_as_text=True), (), 0, {})
    check_limit(name, len(search.lists), input_limits.MAX_COLUMNS * 10, "lists")
    chosen = _choose_lists(list(search.lists.values()), name, wanted)
    records: list[_Record] = []
    for found in chosen:
        part = {PART: found.name} if len(chosen) > 1 else {}
        for rows, shared in found.parts:
            records += [row | shared | part for row in rows] if shared or part else rows
    columns: dict[str, Any] = {}
    flatten(records, "", columns, name, 1)
    # A user may name a column by its whole path.
    paths = [f"{found.name}.{key}" for found in chosen[:1] for key in islice(columns, 50)]
    notes = [f"The JSON lists {_quoted_names(chosen)} are joined."] if len(chosen) > 1 else []
    return columns, " ".join(search.around + [p for p in paths if "wh" not in p.lower()]), notes


class _ListSearch:
    """A walk through a JSON document that collects every list that could be the table."""

    def __init__(self) -> None:
        self.lists: dict[tuple[_Path, bool], _RecordList] = {}
        self.around: list[str] = []

    def visit(self, value: Any, path: _Path, depth: int, shared: _Record) -> None:
        if isinstance(value, list):
            self._visit_list(value, path, depth, shared)
        elif isinstance(value, dict):
            for rows in _by_column(value):
                self._add(rows, path, depth, shared)
            if not depth and len(path) < 3 and _has_time(value):
                self._add([value], path, depth, shared, lone=True)
            for key, item in value.items():
                if isinstance(item, str) and not depth:
                    self.around.append(f"{key} {item}"[:200])
                elif isinstance(item, list | dict) and key != "schema":  # which lists the fields
                    self.visit(item, (*path, key), depth, shared)

    def _visit_list(self, items: list[Any], path: _Path, depth: int, shared: _Record) -> None:
        if items and all(isinstance(item, list) for item in items):
            if any(isinstance(row, dict) for item in items for row in item[:1]):  # pages
                self._visit_list([row for item in items for row in item], path, depth, shared)
            elif len(items[0]) == 2 and _has_time({"": items[0][0]}):  # pairs with no header
                self._add(_as_records(["time", "value"], items), path, depth, shared)
            else:
                self._add(_as_records(items[0], items[1:]), path, depth, shared)
        elif any(isinstance(item, dict) for item in items):
            rows = [item if isinstance(item, dict) else {"value": item} for item in items]
            self._add(rows, path, depth, shared)
            for row in rows:
                if inner := [key for key, item in row.items() if _has_list(item)]:
                    texts = ((k, v) for k, v in islice(row.items(), 20) if isinstance(v, str))
                    below = shared | {GROUP + key: text[:200] for key, text in texts}
                    for key in inner:
                        self.visit(row[key], (*path, key), depth + 1, below)

    def _add(
        self, rows: list[_Record], path: _Path, depth: int, shared: _Record, lone: bool = False
    ) -> None:
        if rows:
            found = self.lists.setdefault((path, lone), _RecordList(path, depth, lone))
            found.parts.append((rows, shared))


def _choose_lists(lists: list[_RecordList], name: str, wanted: TableKind) -> list[_RecordList]:
    """Choose the longest list that fits, and all lists like it. Ask if another form fits too."""
    named = [found for found in lists if found.name == wanted.sheet][:1]
    if wanted.sheet is not None and not named:
        hint = did_you_mean(wanted.sheet, (found.name for found in lists))
        raise InputError(f"{name}: no JSON list is called {wanted.sheet!r}. {hint}")
    keys = {id(found): found.keys() for found in lists}
    fitting = [found for found in lists if wanted.fits and wanted.fits(keys[id(found)])]
    # A lone record that holds another is only its envelope.
    innermost = max((len(found.path) for found in fitting), default=0)
    lone = [found for found in fitting if len(found.path) == innermost]
    fitting = [found for found in fitting if not found.lone] or lone
    if wanted.finest:
        nested = [found for found in fitting if found.depth]
        fitting = [found for found in fitting if not any(map(found.encloses, nested))]
    if not (pool := fitting or lists):
        return []
    pooled = set(map(id, pool))
    best = max(pool, key=lambda f: (not f.lone, any(map(_has_time, f.sample())), -f.depth, len(f)))
    best = named[0] if named else best

    def alike(found: _RecordList) -> bool:
        ours, theirs = keys[id(best)], keys[id(found)]
        level = (found.depth, found.lone) == (best.depth, best.lone)
        return level and 2 * len(ours & theirs) > len(ours | theirs)

    other_forms = [found for found in fitting if not alike(found)]
    if named and not other_forms:  # Among rivals, a name stands for its kind: today with tomorrow.
        return named
    if other_forms and not named:
        raise wanted.ask_which(
            f"{name}: the JSON lists {_quoted_names([best, *other_forms])}", best.name
        )
    return [found for found in lists if found is best or (id(found) in pooled and alike(found))]


def _quoted_names(lists: list[_RecordList]) -> str:
    return ", ".join(repr(found.name[:80]) for found in lists[:8]) + ", …" * (len(lists) > 8)


def _dotted(record: _Record, depth: int) -> Iterator[str]:
    for key, value in record.items():
        if isinstance(value, dict) and depth:
            yield from (f"{key}.{inner}" for inner in _dotted(value, depth - 1))
        elif not isinstance(value, list):
            yield key


def _has_list(value: Any, depth: int = 4) -> bool:
    if isinstance(value, dict) and depth:
        return any(_has_list(item, depth - 1) for item in value.values())
    return isinstance(value, list) and bool(value)


def _as_records(header: list[Any], rows: Any) -> list[dict[str, Any]]:
    names = [str(name) for name in header]
    return [dict(zip(names, row, strict=False)) for row in rows if isinstance(row, list | tuple)]


def _by_column(value: dict[str, Any]) -> Iterator[list[Any]]:
    """Yield the tables that are stored by column or by key, as pandas and many APIs store them."""
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        yield _as_records(value["columns"], value["data"])
        return
    plain = len(value) > 1 and all(isinstance(item, str | None) for item in value.values())
    if plain and all(key[:1].isdigit() and _has_time({"": key}) for key in value):
        yield _as_records(["time", "value"], value.items())
    lists = {
        key: item
        for key, item in value.items()
        if isinstance(item, list) and item and not isinstance(item[0], list | dict)
    }
    if len(lists) > 1 and len({len(item) for item in lists.values()}) == 1:
        yield _as_records(list(lists), zip(*lists.values(), strict=True))
    if len(value) > 1 and all(isinstance(item, dict) for item in value.values()):
        first = next(iter(value.values()))
        if any(item.keys() != first.keys() for item in value.values()):
            return
        if all(key[:1].isdigit() for key in first):
            yield [{"index": row} | {k: item[row] for k, item in value.items()} for row in first]
        else:
            yield [{"index": key} | item for key, item in value.items()]


def _has_time(record: Any) -> bool:
    values = record.values() if isinstance(record, dict) else ()
    return any(isinstance(v, str) and re.search(r"\d:\d\d|^\d{10}", v) for v in values)
