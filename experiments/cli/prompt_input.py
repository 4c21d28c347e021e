"""Read and parse the commands that are typed at the prompt of `parkwatt step`."""

import contextlib
import sys
from collections.abc import Callable, Collection, Iterable, Iterator

from ...grid.basics.errors import InputError, did_you_mean
from .console import say

# Each command, with its other names.
COMMANDS = {
    "step": ("s",),
    "next": ("n", "event"),
    "continue": ("c", "cont", "run", "r"),
    "to": ("goto", "time"),
    "until": ("u",),
    "back": ("prev",),
    "restart": ("reset",),
    "break": ("b", "breakpoint", "breakpoints", "breaks"),
    "delete": ("d", "clear"),
    "lot": ("table", "ls", "l", "cars", "show", "lots"),
    "car": ("ev", "owner", "vehicle", "inspect", "print", "p"),
    "why": ("explain",),
    "grid": (),
    "where": ("w", "status", "now", "info"),
    "log": ("events",),
    "summary": ("result",),
    "save": (),
    "help": ("h", "?"),
    "quit": ("q", "exit"),
}
_NAMES = {name: command for command, others in COMMANDS.items() for name in (command, *others)}


def completions(line: str, arguments: Callable[[str], Iterable[str]]) -> list[str]:
    """Return the completions of a line's last word. `arguments` lists a command's arguments."""
    *before, begun = line.lstrip().split(" ")
    words = arguments(_NAMES.get(before[0].lower(), "")) if before else COMMANDS
    return sorted({word for word in words if word.startswith(begun)})


def _complete_with(arguments: Callable[[str], Iterable[str]]) -> None:
    import readline  # which also gives input() history and editing

    def complete(_: str, number: int) -> str | None:
        found = completions(readline.get_line_buffer()[: readline.get_endidx()], arguments)
        return f"{found[number]} " if number < len(found) else None

    readline.set_completer(complete)
    readline.set_completer_delims(" ")
    mac = "libedit" in (readline.__doc__ or "")
    readline.parse_and_bind("bind ^I rl_complete" if mac else "tab: complete")


def typed_lines(arguments: Callable[[str], Iterable[str]]) -> Iterator[str]:
    """Yield commands. At a terminal an empty line repeats the last one. Piped ones are echoed."""
    person, last = sys.stdin.isatty(), ""
    if person:
        with contextlib.suppress(ImportError):
            _complete_with(arguments)
    elif hasattr(sys.stdin, "reconfigure"):
        sys.stdin.reconfigure(errors="replace")
    while True:
        try:
            line = input("(parkwatt) " if person else "").lstrip("\ufeff").strip()
        except EOFError:
            return
        except KeyboardInterrupt:
            if not person:
                raise
            say("\nType quit to leave.")
            continue
        last = line or (last if person else "")
        if last and not last.startswith("#"):
            if not person:
                say(f"(parkwatt) {last}")
            yield last


def command_named(word: str) -> str:
    """Return the command for a name or an abbreviation."""
    if word.lower() not in _NAMES:
        names = [name for name in _NAMES if len(name) > 1]
        hint = did_you_mean(word.lower(), names, "Type help for the list.")
        raise InputError(f"unknown command {word!r}. {hint}")
    return _NAMES[word.lower()]


def parse_count(text: str) -> int:
    """Parse a count, which is 1 if nothing was typed."""
    if text and not (text.isdecimal() and len(text) < 19 and int(text) > 0):
        raise InputError(f"{text!r} is not a whole number of 1 or more.")
    return int(text or 1)


def parse_car(text: str) -> str:
    """Return the ID in `17` or `ev 17`."""
    if not text:
        raise InputError("name a car, as in: why 17. Type lot to see the parked cars.")
    first, _, rest = text.partition(" ")
    return unquoted(rest.strip() if rest and first in ("ev", "--ev", "car") else text)


def parse_question(text: str, evs: Collection[str]) -> tuple[str, str | None]:
    """Split `battery at 08:00` into the topic and the time, which may be None."""
    about, at, when = text.rpartition(" at ")
    if not at or unquoted(text) in evs or unquoted(text) != text:
        return text, None
    return about.strip(), when


def unquoted(text: str) -> str:
    """Remove the quotes that a user may type around an ID."""
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
