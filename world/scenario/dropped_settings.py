"""Handling of `[[lots]]` and `[[population]]` when one scenario file extends another."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...grid.basics.settings import Settings
from .overrides import merged


class DroppedSetting(NamedTuple):
    """A key of `[[lots]]` or `[[population]]` in the file `base` that its extension omits."""

    base: str
    table: str
    key: str
    value: str

    def __str__(self) -> str:
        return f"{self.key} = {self.value}" if self.value else self.key

    def is_missing(self, scenario: Settings) -> bool:
        """Return whether the key still has its default value in `scenario`."""
        return not any(
            self.key in entry.model_dump(exclude_defaults=True)
            for entry in getattr(scenario, self.table)
        )


@dataclass(frozen=True)
class DroppedSettings:
    """The settings dropped while loading a scenario. Comparisons of scenarios ignore them."""

    settings: tuple[DroppedSetting, ...] = field(default=(), compare=False)


def dropped_settings(
    base: Mapping[str, Any], extension: Mapping[str, Any], name: str
) -> Iterator[DroppedSetting]:
    """Find the keys that are lost because a list of tables replaces that of the base."""
    for table in ("lots", "population"):
        if isinstance(extension.get(table), list) and (new := _tables(extension[table])):
            given = {key: value for entry in new for key, value in entry.items()}
            old = {key: value for entry in _tables(base.get(table)) for key, value in entry.items()}
            # Merging removes the keys for which the extension sets an alternative.
            for key, value in merged(old, dict.fromkeys(given, 0)).items():
                if key not in given:
                    text = "" if isinstance(value, dict | list) else json.dumps(value, default=str)
                    yield DroppedSetting(name, table, key, text)


def adjusting_site_type(base: Mapping[str, Any], extension: dict[str, Any]) -> dict[str, Any]:
    """Read a single `[[population]]` with no `kind` as a change to the base's site type."""
    old, new = _tables(base.get("population")), _tables(extension.get("population"))
    if len(old) == len(new) == 1 and old[0].get("kind") == "site" and "kind" not in new[0]:
        return extension | {"population": new[0]}
    return extension


def _tables(value: Any) -> list[Mapping[str, Any]]:
    entries = value if isinstance(value, list) else [value]
    return [entry for entry in entries if isinstance(entry, Mapping)]
