"""A comparison's folder: its description, and a line for each finished replication."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ...grid.basics.errors import InputError
from ...world.outputs.saving import read_record, staged_folder, write_record

FORMAT_VERSION = 1
RECORD = "study.json"
RUNS = "runs.jsonl"
TABLES = ("table", "summary", "differences", "sweep_differences", "shares")
FIGURE = "comparison.png"
_OUTPUTS = (*(f"{name}.csv" for name in TABLES), FIGURE, "report.html")
_SYNC_S = 1.0
_MUST_AGREE = {
    "parkwatt": "a different release of parkwatt",
    "policies": "different policies",
    "sweep": "a different sweep",
    "seed": "a different seed",
    "scenario_fingerprint": "a different scenario or different input files",
}
_KEYS = (*_MUST_AGREE, "name", "currency", "runs", "optimum", "policy_fingerprints")

Row = dict[str, Any]


def read_study(folder: Path) -> dict[str, Any]:
    """Return the contents of `study.json`."""
    return read_record(folder, FORMAT_VERSION, _KEYS, RECORD)


def read_rows(folder: Path, take: Callable[[Row], None]) -> int:
    """Call `take` with each saved replication, and return their total size in bytes."""
    size = 0
    with suppress(FileNotFoundError), (folder / RUNS).open("rb") as lines:
        for number, line in enumerate(lines, 1):
            if not line.endswith(b"\n"):  # a crash left this line incomplete
                break
            try:
                if line.strip():
                    take(json.loads(line))
            except (ValueError, LookupError, TypeError, AttributeError):
                raise InputError(
                    f"{folder / RUNS}, line {number} is damaged. Delete that line, and run the "
                    "study again to replace it."
                ) from None
            size += len(line)
    return size


@contextmanager
def recording(
    folder: Path, study: Mapping[str, Any], overwrite: bool, take: Callable[[Row], None]
) -> Iterator[Callable[[Row], None]]:
    """Start or resume a study. Pass the saved rows to `take`, and yield a function to save more."""
    if not (folder / RECORD).is_file():
        with staged_folder(folder, marker=RECORD) as staging:
            write_record(staging, study, RECORD)
    with (folder / RUNS).open("ab", buffering=0) as file:
        _lock(file, folder)
        if overwrite:
            file.truncate(0)
        else:
            _check_same(read_study(folder), study, folder)
        file.truncate(read_rows(folder, take))
        _remove_outputs(folder)
        with replacing(folder / RECORD) as path:
            write_record(folder, study, path.name)
        try:
            yield _RowWriter(file)
        finally:
            with suppress(OSError):
                os.fsync(file.fileno())


def _check_same(stored: Mapping[str, Any], study: Mapping[str, Any], folder: Path) -> None:
    """Refuse to resume a different study. A policy that has no saved run may have been edited."""
    begun: set[str] = set()
    read_rows(folder, lambda row: begun.add(row["policy"]))
    differences = [what for key, what in _MUST_AGREE.items() if stored[key] != study[key]]
    before, now = stored["policy_fingerprints"], study["policy_fingerprints"]
    edited = [name for name in now if name in begun and before.get(name) != now[name]]
    differences += [f"a different version of the policy {name}" for name in edited]
    if differences and begun:
        raise InputError(
            f"{folder} contains a study with {differences[0]}, so it cannot be resumed. Choose "
            "another folder, or add --overwrite to start again."
        )
    if stored["runs"] > study["runs"] and begun:
        raise InputError(
            f"{folder} already contains this study with more runs. Ask for at least "
            f"{stored['runs']} runs to keep them, or choose another folder."
        )


def _remove_outputs(folder: Path) -> None:
    """Delete the tables and figures, so that none is out of date if the study is interrupted."""
    for name in _OUTPUTS:
        (folder / name).unlink(missing_ok=True)
        (folder / f".partial.{name}").unlink(missing_ok=True)


def _lock(file: IO[bytes], folder: Path) -> None:
    """Lock the study's file. The operating system releases the lock when the process ends."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{folder} is in use by a study that is still running. Wait for it to finish, or "
                "choose another folder."
            ) from None
        except OSError:  # some network file systems have no locks
            pass


class _RowWriter:
    """A writer that appends a whole line to the file, or nothing if writing fails."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._synced_at_s = file, time.monotonic()

    def __call__(self, row: Row) -> None:
        file, line = self._file, json.dumps(row, separators=(",", ":")).encode() + b"\n"
        size = file.seek(0, os.SEEK_END)
        try:
            while line:
                line = line[file.write(line) :]
        except BaseException as error:
            file.truncate(size)
            if isinstance(error, OSError):
                error.filename = file.name
            raise
        if time.monotonic() - self._synced_at_s > _SYNC_S:
            os.fsync(file.fileno())
            self._synced_at_s = time.monotonic()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, and rename that file to `path` if the `with` block succeeds."""
    partial = path.with_name(f".partial.{path.name}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
