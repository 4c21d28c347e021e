"""Changing a scenario's tables by dotted keys, as `--set` does."""

import tomllib
from collections.abc import Mapping
from typing import Any

from ...grid.basics.errors import InputError, did_you_mean
from ...grid.basics.settings import Settings

_LISTS = ("lots", "population")
_LOT_TABLES = ("building", "solar", "battery")  # tables that a lot may not have yet
# The key that chooses a table's class, and its default. Any other such table is a distribution.
_CLASS_SELECTORS = {"contract": ("name", "retail"), "population": ("kind", "drawn")}
# Each pair sets one quantity in two ways, so setting one key removes the other.
_PAIRS = (("arrival_soc", "arrival_kwh"), ("target_soc", "target_kwh"), ("stay_h", "departure_h"))
_ALTERNATIVES = {
    **{one: (other,) for pair in _PAIRS for one, other in (pair, pair[::-1])},
    "per_kwh": ("tariff",),  # a tariff would take priority over it
}
# These tables take their data from one source, so setting one source removes the others.
_SOURCES = {
    "building": ("file", "kw"),
    "solar": ("file", "kw", "kwp"),
    "carbon": ("file", "g_per_kwh"),
    "neighbours": ("file", "graph"),
}


class _DefaultTable(dict[str, Any]):
    """A table left at its default. A dotted key changes it, but a new table replaces it."""


def tables_of(settings: Settings) -> dict[str, Any]:
    """Convert settings to nested dicts, for `apply_overrides`."""
    return _mark_defaults(settings, settings.model_dump(exclude_none=True))


def _mark_defaults(source: Any, dumped: Any) -> Any:
    if isinstance(source, tuple):
        return [_mark_defaults(*pair) for pair in zip(source, dumped, strict=True)]
    if not isinstance(source, Settings):
        return dumped
    table = {name: _mark_defaults(getattr(source, name), value) for name, value in dumped.items()}
    for name in table.keys() - source.model_fields_set:
        if isinstance(table[name], dict):
            table[name] = _DefaultTable(table[name])
    return table


def _drop_defaults(node: Any) -> Any:
    if isinstance(node, dict):
        return {k: _drop_defaults(v) for k, v in node.items() if not isinstance(v, _DefaultTable)}
    return [_drop_defaults(entry) for entry in node] if isinstance(node, list) else node


def parse_value(text: str) -> Any:
    """Parse a command-line value: as TOML if valid, None for `none`, and otherwise as text."""
    if text.strip().lower() == "none":
        return None
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text


def parse_assignment(text: str) -> tuple[str, Any]:
    """Split `KEY=VALUE` into its key and its parsed value."""
    key, equals, value = text.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"{text!r} is not KEY=VALUE, as in --set lots.spaces=50.")
    return key.strip(), parse_value(value.strip())


def apply_overrides(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of `values` with each dotted key set, by the rules of `merged`."""
    result = dict(values)
    for key, value in changes.items():
        path = key.split(".")
        if key in ("seed", "runs"):
            raise InputError(f"{key} is not a setting of a scenario. Use --{key}.")
        if path[0] in _LISTS and len(path) > 1 and not result.get(path[0]):
            result[path[0]] = [{}]
        if len(path) == 2 and _changes_class(path[0], result.get(path[0]), {path[1]: value}):
            result[path[0]] = {}
        result = _set(result, path, value, key)
    return _drop_defaults(result)


def _set(node: Any, path: list[str], value: Any, key: str) -> Any:
    head, *rest = path
    if isinstance(node, list | tuple):
        return _set_in_list(list(node), path, value, key)
    # A table may replace a number, so that a fixed quantity can become a distribution.
    table = dict(node) if isinstance(node, Mapping) else {}
    if not rest:
        return merged(table, {head: value})
    table[head] = _set(
        _without_other_sources(head, table.get(head), {rest[0]: value}), rest, value, key
    )
    for alternative in _ALTERNATIVES.get(head, ()) if value is not None else ():
        table.pop(alternative, None)
    return table


def _set_in_list(entries: list[Any], path: list[str], value: Any, key: str) -> list[Any]:
    head, *rest = path
    names = [entry.get("name") if isinstance(entry, Mapping) else None for entry in entries]
    if rest and head in names:
        position = names.index(head)
    elif head.isdecimal():
        position = int(head)
    elif not all(isinstance(entry, Mapping) for entry in entries):
        raise InputError(f"{key}: {head!r} is not a position in this list, which starts at 0.")
    elif rest and any(names) and head not in _LOT_TABLES and not any(head in e for e in entries):
        hint = did_you_mean(head, map(str, names))
        raise InputError(f"{key}: the scenario has no entry called {head!r}. {hint}")
    else:
        return [_set(entry, path, value, key) for entry in entries or [{}]]
    if position > len(entries):
        raise InputError(f"{key}: there are only {len(entries)} entries, counted from 0.")
    entry = entries[position] if position < len(entries) else None
    entry = (
        _set(entry, rest, value, key) if rest else _merge_value(key.split(".")[-2], entry, value)
    )
    entries[position : position + 1] = [entry]
    return entries


def merged(base: Mapping[str, Any], extension: Mapping[str, Any]) -> dict[str, Any]:
    """Merge the values of one scenario file into those of its base.

    Tables merge key by key. A list replaces the base's, while a single table in place of a list
    changes each of its entries. None resets a setting to its default.
    """
    given = [key for key, value in extension.items() if value is not None]
    replaced = {alternative for key in given for alternative in _ALTERNATIVES.get(key, ())}
    result = {key: value for key, value in base.items() if key not in replaced}
    for key, value in extension.items():
        if value is None and key in result:
            del result[key]
        else:
            result[key] = _merge_value(key, result.get(key), value)
    return result


def _merge_value(key: str, old: Any, new: Any) -> Any:
    """Return the value of `key` after `new` is merged into `old`."""
    if (
        not isinstance(new, Mapping)
        or isinstance(old, _DefaultTable)
        or _changes_class(key, old, new)
    ):
        return new
    if isinstance(old, list | tuple) and old and all(isinstance(e, Mapping) for e in old):
        return [_merge_value(key, entry, new) for entry in old]
    return merged(_without_other_sources(key, old, new), new) if isinstance(old, Mapping) else new


def _without_other_sources(key: str, old: Any, new: Mapping[str, Any]) -> Any:
    """Remove a table's source of data if `new` gives it another."""
    sources = _SOURCES.get(key, ())
    if not (isinstance(old, Mapping) and any(new.get(x) not in (None, (), []) for x in sources)):
        return old
    dropped = ({*sources, "weekend_kw"} if "file" in new else {*sources}) - new.keys()
    return {name: value for name, value in old.items() if name not in dropped}


def _changes_class(key: str, old: Any, new: Mapping[str, Any]) -> bool:
    """Return whether `new` selects another class, to which the `old` keys do not apply."""
    selector, usual = _CLASS_SELECTORS.get(key, ("kind", "normal"))
    if not (isinstance(old, Mapping) and selector in new):
        return False
    return str(new[selector]).lower() != str(old.get(selector, usual)).lower()
