"""Writing settings as TOML in which every key is explained."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from pydantic.fields import FieldInfo

from ..grid.settings import Settings
from .populations.distributions import Distribution

_UNSET: tuple[Any, ...] = (None, (), {})


def commented_toml(settings: Settings) -> str:
    """A file that loads back to `settings`. What is unset appears as a comment."""
    return "\n".join(_table(settings, "")).strip() + "\n"


def unit_of(field: FieldInfo) -> str:
    """The unit that a setting was declared with."""
    extra = field.json_schema_extra
    return str(extra.get("unit", "")) if isinstance(extra, dict) else ""


def _table(settings: Settings, prefix: str, explain: bool = True) -> Iterator[str]:
    tables, options = [], []
    for name, field in type(settings).model_fields.items():
        value = getattr(settings, name)
        if name == "policy_options" and value:
            options += [(f"{prefix}{name}.{_key(key)}", table) for key, table in value.items()]
        elif _entries(value):
            tables.append((name, field, value))
        elif explain:
            yield from _comment(field)
            # An empty list is left out too, or TOML would forbid adding [[name]] further down.
            yield f"# {name} =" if value in _UNSET else f"{name} = {toml_value(value)}"
        elif value not in _UNSET:
            yield f"{name} = {toml_value(value)}"
    for name, field, value in tables:
        header = f"[[{prefix}{name}]]" if isinstance(value, tuple) else f"[{prefix}{name}]"
        for position, entry in enumerate(_entries(value)):
            first = explain and position == 0
            yield from ("", *(_comment(field) if first else ()), header)
            yield from _table(entry, f"{prefix}{name}.", first)
    for header, table in options:
        yield from ("", f"[{header}]")
        yield from (f"{_key(k)} = {toml_value(v)}" for k, v in table.items() if v is not None)


def _entries(value: Any) -> list[Settings]:
    """The tables in a value. A distribution is short enough to go on one line."""
    items = value if isinstance(value, tuple) else (value,)
    return [i for i in items if isinstance(i, Settings) and not isinstance(i, Distribution)]


def _comment(field: FieldInfo) -> list[str]:
    unit = unit_of(field)
    text = f"{field.description or ''}{f' [{unit}]' if unit else ''}"
    return textwrap.wrap(text, 98, initial_indent="# ", subsequent_indent="# ")


def toml_value(value: Any) -> str:
    """One value, on one line."""
    if isinstance(value, Settings):
        value = value.model_dump(exclude_defaults=True)
    if isinstance(value, Mapping):
        pairs = [f"{_key(key)} = {toml_value(v)}" for key, v in value.items() if v is not None]
        return "{ " + ", ".join(pairs) + " }" if pairs else "{}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        return repr(value)
    # JSON's strings, whole numbers and booleans are TOML's too, save for one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)
