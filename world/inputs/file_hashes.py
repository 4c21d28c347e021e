"""Hashes of the files that a run reads."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...grid.basics.user_code import split_reference
from ..scenario.loading import CLASS_KEYS, PATH_KEYS


def file_hashes(settings: Any) -> dict[str, str]:
    """Return the SHA-256 hash of every file that the settings name."""
    hashes = {}
    for path in _paths(settings, ""):
        for file in sorted(path.iterdir()) if path.is_dir() else [path]:
            if file.is_file():
                with file.open("rb") as stream:
                    hashes[str(file)] = hashlib.file_digest(stream, "sha256").hexdigest()
    return hashes


def _paths(value: Any, key: str) -> Iterator[Path]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _paths(item, name)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _paths(item, key)
    elif isinstance(value, str):
        if key in PATH_KEYS:
            yield Path(value).expanduser()
        elif key in CLASS_KEYS and (path := split_reference(value)[0]):
            yield path
