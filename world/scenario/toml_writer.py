"""Writing settings as TOML in which every key is explained."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from pydantic.fields import FieldInfo

from ...grid.basics.settings import Settings, unit_of
from ..populations.distributions import Distribution

_EMPTY: tuple[Any, ...] = (None, (), {})


def commented_toml(settings: Settings) -> str:
    """Return TOML text that loads back to `settings`. Unset keys appear as comments."""
    return "\n".join(_table(settings, "")).strip() + "\n"


def _table(settings: Settings, prefix: str, explain: bool = True) -> Iterator[str]:
    nested = []
    for name, field in type(settings).model_fields.items():
        value = getattr(settings, name)
        if tables := _tables_in(value, prefix + name):
            nested.append((name, field, tables))
            continue
        # An empty default is left out too, or TOML would forbid adding [[name]] further down.
        unset = value in _EMPTY and value in (None, field.default)
        if explain:
            yield from _comment(field)
        if not unset:
            yield f"{name} = {toml_value(value)}"
        elif explain:
            yield f"# {name} ="
    for name, field, tables in nested:
        for position, (header, table) in enumerate(tables):
            first = explain and position == 0
            yield from ("", *(_comment(field) if first else ()), header)
            if isinstance(table, Settings):
                yield from _table(table, f"{prefix}{name}.", first)
            else:
                yield from _pairs(table)


def _tables_in(value: Any, key: str) -> list[tuple[str, Any]]:
    """Return the parts of a value that need their own TOML header, each with that header."""
    if isinstance(value, tuple):
        return [(f"[[{key}]]", entry) for entry in value if isinstance(entry, Settings)]
    if isinstance(value, Mapping) and all(isinstance(part, Mapping) for part in value.values()):
        return [(f"[{key}.{_key(name)}]", part) for name, part in value.items()]
    # A distribution is short enough to go on one line.
    is_table = isinstance(value, Settings) and not isinstance(value, Distribution)
    return [(f"[{key}]", value)] if is_table else []


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {toml_value(v)}" for key, v in table.items() if v is not None]


def _comment(field: FieldInfo) -> list[str]:
    unit = unit_of(field)
    text = f"{field.description or ''}{f' [{unit}]' if unit else ''}"
    return textwrap.wrap(text, 98, initial_indent="# ", subsequent_indent="# ")


def toml_value(value: Any) -> str:
    """Format one value as TOML, on one line."""
    if isinstance(value, Settings):
        value = value.model_dump(exclude_defaults=True)
    if isinstance(value, Mapping):
        pairs = _pairs(value)
        return "{ " + ", ".join(pairs) + " }" if pairs else "{}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, type):
        value = value.__name__
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        return repr(value)
    # JSON's strings, integers and booleans are valid TOML, except for one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)
