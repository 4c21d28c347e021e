"""Terminal output. Users' text is never interpreted as markup or as control codes."""

import json
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, redirect_stdout
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.text import Text

if TYPE_CHECKING:
    from ...world.outputs.page import Table

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Replace each control character with its escape sequence."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def _console() -> Console:
    # Output to a pipe gets long lines, so that it is easy to search with grep.
    width = None if sys.stdout.isatty() else 160
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    return Console(markup=False, highlight=False, emoji=False, width=width)


def say(text: str = "", style: str = "") -> None:
    """Print a line on standard output."""
    _console().print(Text(printable(text), style), soft_wrap=True)


def warn(text: str) -> None:
    """Print a line on standard error."""
    print(printable(text), file=sys.stderr)


def show_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "<"
) -> None:
    """Print a table under its title. The arguments are the fields of `Table`."""
    from ...world.outputs.page import Table, table_lines

    say(title, "bold")
    for line in table_lines(Table(title, header, list(rows), align), _console().width):
        say(line)
    say()


def show_list(title: str, items: Sequence[str]) -> None:
    """Print a bulleted list under a title."""
    say(title, "bold")
    for item in items:
        say(f" - {item}")
    say()


def show_tables(heading: str, blocks: Iterable["Table"], summary: Mapping[str, Any]) -> None:
    """Print a heading, the summary's warnings, the tables, and then the other notes."""
    from ...world.outputs.overview import routine_notes

    say(f"{heading}\n")
    if summary["warnings"]:
        show_list("Warnings", summary["warnings"])
    for table in blocks:
        show_table(*table)
    if notes := routine_notes(summary):
        show_list("Notes", notes)


def print_notes(summary: Mapping[str, Any]) -> None:
    """Print a summary's notes and warnings on standard error."""
    for note in summary.get("notes", ()):
        warn(f"Warning: {note}" if note in summary["warnings"] else note)


def redirect_user_prints(as_json: bool) -> AbstractContextManager[object]:
    """With `--json`, send anything that a user's code prints to standard error."""
    return redirect_stdout(sys.stderr if as_json else sys.stdout)


def print_json(value: Any) -> None:
    """Print strict JSON on standard output. NaN and infinity become null."""
    print(json.dumps(_finite(value), indent=2, default=str))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if hasattr(value, "item"):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
