"""Preprocessing of command-line arguments: wildcards, lists of files and users' Python files."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ...grid.basics.user_code import BEFORE_RUNNING, split_reference

_TAKE_FILES = ("--sessions", "--prices", "--meter", "--building", "--solar", "--carbon")


def matching(names: Sequence[str]) -> list[str]:
    """Return the file names, after expanding any wildcards that the shell did not expand."""
    found = ([name] if os.path.exists(name) else sorted(glob.glob(name)) for name in names)
    return [file for name, files in zip(names, found, strict=True) for file in files or [name]]


def repeat_file_flags(arguments: Sequence[str]) -> list[str]:
    """Rewrite `--sessions a.csv b.csv` as `--sessions a.csv --sessions b.csv`.

    A shell expands `--sessions *.csv` to the first form, but Typer accepts only the second.
    """
    result: list[str] = []
    for argument in arguments:
        flag, last = ["", "", *result][-2:]
        alike = Path(argument).suffix.lower() == Path(last).suffix.lower()
        if last in _TAKE_FILES:
            first, *rest = matching([argument])
            result += [first, *(part for file in rest for part in (last, file))]
        elif flag in _TAKE_FILES and alike and os.path.isfile(argument):
            result += [flag, argument]
        else:
            result.append(argument)
    return result


@contextmanager
def announce_user_code(arguments: Sequence[str]) -> Iterator[None]:
    """Print the name of each Python file before running it, unless it is in the arguments."""
    parts = (
        split_reference(part)[0] for argument in arguments for part in re.split("[=,]", argument)
    )
    typed = {file.resolve() for file in parts if file}

    def announce(file: Path) -> None:
        from .console import warn

        if file not in typed:
            warn(f"Running the Python file {file}, because the scenario refers to it.")

    BEFORE_RUNNING.append(announce)
    try:
        yield
    finally:
        BEFORE_RUNNING.remove(announce)
