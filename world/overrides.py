"""Changing a scenario's tables by dotted keys, as `--set` does."""

import tomllib
from collections.abc import Mapping
from typing import Any

from ..grid.errors import InputError, did_you_mean

_LISTS = ("lots", "population")
# Each pair says one thing in two ways, so setting either withdraws the other.
_PAIRS = (("arrival_soc", "arrival_kwh"), ("target_soc", "target_kwh"), ("stay_h", "departure_h"))
_RIVALS = {
    **{one: (other,) for pair in _PAIRS for one, other in (pair, pair[::-1])},
    "per_kwh": ("tariff",),  # which would outrank it
}


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML if it is that, None for `none`, else the text."""
    if text.strip().lower() == "none":
        return None
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text


def parse_assignment(text: str) -> tuple[str, Any]:
    """The key and the value in `KEY=VALUE`."""
    key, equals, value = text.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"{text!r} is not KEY=VALUE, as in --set lots.spaces=50.")
    return key.strip(), parse_value(value.strip())


def apply_overrides(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `values` with each dotted key set. None resets a setting to its default."""
    result = dict(values)
    for key, value in changes.items():
        path = key.split(".")
        if key in ("seed", "runs"):
            raise InputError(f"{key} is not a setting of a scenario. Use --{key}.")
        if path[0] in _LISTS and len(path) > 1 and not result.get(path[0]):
            result[path[0]] = [{}]
        if len(path) == 2 and _other_class(path[0], result.get(path[0]), {path[1]: value}):
            result[path[0]] = {}
        result = _set(result, path, value, key)
    return result


def _set(node: Any, path: list[str], value: Any, key: str) -> Any:
    if not path:
        return value
    head, *rest = path
    if isinstance(node, list | tuple):
        return _set_in_list(list(node), path, value, key)
    # A number gives way to a table, so that a fixed quantity can become a distribution.
    table = dict(node) if isinstance(node, Mapping) else {}
    if value is None and not rest and head in table:
        del table[head]
    else:
        table[head] = _set(table.get(head), rest, value, key)
        for rival in _RIVALS.get(head, ()) if value is not None else ():
            table.pop(rival, None)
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
    elif rest and any(names) and not any(head in entry for entry in entries):
        hint = did_you_mean(head, map(str, names))
        raise InputError(f"{key}: the scenario itself lists none called {head!r}. {hint}")
    else:
        return [_set(entry, path, value, key) for entry in entries or [{}]]
    if position > len(entries):
        raise InputError(f"{key}: there are only {len(entries)} entries, counted from 0.")
    entry = entries[position] if position < len(entries) else None
    entries[position : position + 1] = [_set(entry, rest, value, key)]
    return entries


def merged(base: Mapping[str, Any], extension: Mapping[str, Any]) -> dict[str, Any]:
    """One scenario file laid over another.

    Tables merge key by key. A list replaces the base's, while a single table in place of a list
    changes each of its entries.
    """
    outranked = {rival for key in extension for rival in _RIVALS.get(key, ())}
    result = {key: value for key, value in base.items() if key not in outranked}
    for key, value in extension.items():
        old = result.get(key)
        if not isinstance(value, Mapping) or _other_class(key, old, value):
            result[key] = value
        elif isinstance(old, list) and all(isinstance(entry, Mapping) for entry in old):
            result[key] = [merged(entry, value) for entry in old]
        else:
            result[key] = merged(old, value) if isinstance(old, Mapping) else value
    return result


def _other_class(key: str, old: Any, new: Mapping[str, Any]) -> bool:
    """Whether `new` chooses another class, to which the keys of the `old` table don't apply."""
    chooser = "name" if key == "contract" else "kind"
    return isinstance(old, Mapping) and chooser in new and new[chooser] != old.get(chooser)
