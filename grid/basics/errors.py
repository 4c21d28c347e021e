"""The error for bad input, and the warnings for doubtful input."""

from collections.abc import Callable, Collection, Iterable, Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

T = TypeVar("T")
_MOST_QUESTIONS = 10


class InputError(ValueError):
    """An error in the user's input. The message says what is wrong and how to fix it."""


class MissingSettingError(InputError):
    """An error that the user can fix by giving more settings.

    `trial` has possible values of those settings, by dotted key. They are used only to find out
    which other settings are missing, and never for a result.
    """

    def __init__(self, message: str, trial: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self.trial = dict(trial or {})


def collect_missing_settings(attempt: Callable[[Mapping[str, Any]], T]) -> T:
    """Return `attempt({})`, or raise one error that lists all the missing settings."""
    try:
        return attempt({})
    except MissingSettingError as first:
        asked = [first]
    trial: dict[str, Any] = {}
    while asked[-1].trial and len(asked) < _MOST_QUESTIONS:
        trial |= asked[-1].trial
        try:
            attempt(trial)
        except MissingSettingError as later:
            if str(later) not in map(str, asked):
                asked.append(later)
                continue
        except InputError:
            pass  # the trial values may have caused this error
        break
    if len(asked) == 1:
        raise asked[0]
    items = "".join(f"\n {number}. {error}" for number, error in enumerate(asked, 1))
    raise InputError(f"{len(asked)} problems in the input must be fixed:{items}")


class WarningNote(str):
    """A note on something that changes a result. It is shown first, apart from routine notes."""


def warnings_first(notes: Collection[str]) -> dict[str, list[str]]:
    """Return a summary's `warnings`, and its `notes`, which start with the warnings."""
    warnings = [str(note) for note in notes if isinstance(note, WarningNote)]
    routine = [note for note in notes if not isinstance(note, WarningNote)]
    return {"notes": warnings + routine, "warnings": warnings}


def did_you_mean(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """Suggest the closest of `choices`. If none is close, return `otherwise` or list them."""
    names = list(choices)
    near = get_close_matches(word, names, n=1) or [n for n in names if word and word in n]
    if near:
        return f"Did you mean {near[0]!r}?"
    more = ", …" if len(names) > 25 else ""
    return otherwise or f"Choose from: {', '.join(names[:25])}{more}."
