"""Atomic writing of result folders, and reading of the JSON record in them."""

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...grid.basics.errors import InputError

RECORD = "run.json"


def check_free(out: str | os.PathLike[str], overwrite: bool, marker: str = RECORD) -> None:
    """Raise an error if `out` is not empty, unless it holds a result that may be overwritten.

    Only a folder with the file `marker` counts as a result, so that a mistyped path cannot erase
    other work.
    """
    out = Path(out)
    if not out.exists() or (out.is_dir() and not any(out.iterdir())):
        return
    if not out.is_dir():
        raise InputError(f"{out} is a file. Name a new or empty folder.")
    if not (out / marker).is_file():
        raise InputError(
            f"{out} is not empty and has no {marker}, so it is not an earlier result. Choose a "
            "new or empty folder."
        )
    if not overwrite:
        raise InputError(f"{out} already holds results. Choose another folder, or add --overwrite.")


@contextmanager
def staged_folder(
    out: str | os.PathLike[str], overwrite: bool = False, marker: str = RECORD
) -> Iterator[Path]:
    """Yield a temporary folder, which is renamed to `out` only if the block succeeds."""
    staging = None
    try:
        check_free(out, overwrite, marker)
        target = Path(out).resolve()
        if target == Path.cwd() or target in Path.cwd().parents:
            raise InputError(
                f"{out} is or contains the current folder, so it cannot be replaced. Name a "
                "folder inside it instead."
            )
        target.parent.mkdir(parents=True, exist_ok=True)
        staging = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
        staging.mkdir()
    except OSError as error:
        raise InputError(f"cannot write to {out}: {error.strerror}.") from None
    try:
        yield staging
        check_free(out, overwrite, marker)
        _list_files(staging, marker)
        _keep_own_files(target, staging, marker)
        _swap(staging, target)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _list_files(folder: Path, marker: str) -> None:
    record = json.loads((folder / marker).read_text(encoding="utf-8"))
    write_record(folder, record | {"files": sorted(p.name for p in folder.iterdir())}, marker)


def _keep_own_files(earlier: Path, staging: Path, marker: str) -> None:
    """Copy the files that the user added to the earlier result into the new one."""
    try:
        written = {"report.html", *json.loads((earlier / marker).read_bytes())["files"]}
    except (OSError, ValueError, KeyError, TypeError):
        written = {"report.html"}
    for path in earlier.iterdir() if earlier.exists() else ():
        if path.name not in written and not (copy := staging / path.name).exists():
            if path.is_dir() and not path.is_symlink():
                shutil.copytree(path, copy, symlinks=True)
            else:
                shutil.copy2(path, copy, follow_symlinks=False)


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


def read_record(
    folder: Path, version: int, keys: Iterable[str], name: str = RECORD
) -> dict[str, Any]:
    """Read the JSON file that describes a folder, and check its format version and `keys`."""
    path = folder / name
    try:
        record = json.loads(path.read_text(encoding="utf-8-sig"))
        found = record["format_version"]
    except (FileNotFoundError, NotADirectoryError):
        source = "parkwatt run --out" if name == RECORD else "--out"
        raise InputError(f"{folder} has no {name}. Give a folder written by {source}.") from None
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}.") from None
    if found != version:
        raise InputError(
            f"{path} has format_version {found!r}, but this parkwatt reads {version}. To open "
            "results from a later release, upgrade parkwatt."
        )
    for key in keys:
        if key not in record:
            raise InputError(f"{path} is damaged: it has no {key!r}.")
    return record
