"""Folders that appear whole or not at all."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..grid.errors import InputError

RECORD = "run.json"


def check_free(out: str | os.PathLike[str], overwrite: bool, marker: str = RECORD) -> None:
    """Refuse a folder that holds anything, unless told to replace an earlier result.

    Only a folder with the file `marker` counts as one, so a slip cannot erase other work.
    """
    out = Path(out)
    if not out.exists() or (out.is_dir() and not any(out.iterdir())):
        return
    if not (out / marker).is_file():
        raise InputError(f"{out} exists and has no {marker}. Choose a new or empty folder.")
    if not overwrite:
        raise InputError(f"{out} already holds results. Choose another, or add --overwrite.")


@contextmanager
def staged_folder(
    out: str | os.PathLike[str], overwrite: bool = False, marker: str = RECORD
) -> Iterator[Path]:
    """A hidden folder to fill, which takes the name `out` only if the block succeeds."""
    staging = None
    try:
        check_free(out, overwrite, marker)
        target = Path(out).resolve()
        if target == Path.cwd() or target in Path.cwd().parents:
            raise InputError(f"{out} holds the current folder. Name a folder inside it instead.")
        target.parent.mkdir(parents=True, exist_ok=True)
        staging = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
        staging.mkdir()
    except OSError as error:
        raise InputError(f"cannot write to {out}: {error.strerror}.") from None
    try:
        yield staging
        check_free(out, overwrite, marker)
        _swap(staging, target)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _swap(staging: Path, target: Path) -> None:
    if not target.exists():
        staging.rename(target)
        return
    earlier = target.rename(staging.with_suffix(".replaced"))
    try:
        staging.rename(target)
    except BaseException:
        earlier.rename(target)
        raise
    shutil.rmtree(earlier, ignore_errors=True)


def write_record(folder: Path, record: Mapping[str, Any], name: str = RECORD) -> None:
    """Write the JSON file that describes a folder."""
    text = json.dumps(record, indent=2, ensure_ascii=False, default=str)
    (folder / name).write_text(text + "\n", encoding="utf-8")


def read_record(folder: Path, version: int, name: str = RECORD) -> dict[str, Any]:
    """Read such a file, if its format is one that this release knows."""
    path = folder / name
    try:
        record = json.loads(path.read_text(encoding="utf-8-sig"))
        found = record["format_version"]
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} has no {name}. Give a folder written by --out.") from None
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}.") from None
    if found != version:
        raise InputError(
            f"{path} has format_version {found!r}, but this parkwatt reads {version}. "
            "Results from a later release need that release."
        )
    return record
