"""Flatten nested records into columns of text."""

import ast
import json
import warnings
from datetime import datetime
from itertools import chain
from typing import Any

import pyarrow as pa

from ....grid.basics import input_limits
from .text import check_size, too_deep

_LONGEST_CELL = 20_000


def flatten(records: list[Any], prefix: str, out: dict[str, Any], name: str, depth: int) -> None:
    if depth > input_limits.MAX_NESTING:
        raise too_deep(name)
    keys = dict.fromkeys(chain.from_iterable(records))
    check_size(name, len(records), len(out) + len(keys))
    for key in keys:
        values = [record.get(key) for record in records]
        label = encodable(f"{prefix}{key}")
        try:
            out[label] = pa.array(values, pa.large_string())
        except (pa.ArrowException, UnicodeError):
            values = [_first(v) if isinstance(v, list) else v for v in values]
            plain = [None if isinstance(v, dict | None) else encodable(str(v)) for v in values]
            if any(plain):
                out[label] = pa.array(plain, pa.large_string())
            inner = [v if isinstance(v, dict) else {} for v in values]
            flatten(inner, f"{label}.", out, name, depth + 1)


def encodable(text: str) -> str:
    """Replace lone surrogates, which JSON allows but UTF-8 cannot encode."""
    return text.encode(errors="replace").decode()


def _first(revisions: list[Any]) -> Any:
    """Return the earliest revision, because a later one would reveal the future to a policy."""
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


def parse_record(cell: str) -> Any:
    """Parse a cell that holds JSON or a Python literal, or return None. No code is run."""
    if not cell.startswith(("[", "{")) or len(cell) > _LONGEST_CELL:
        return None
    for parse in (json.loads, ast.literal_eval):
        try:
            with warnings.catch_warnings(action="ignore"):
                return parse(cell)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
    return None
