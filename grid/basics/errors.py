"""The one error that bad input raises, and the warnings that doubtful input gets."""

from collections.abc import Callable, Collection, Iterable, Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

T = TypeVar("T")
_MOST_QUESTIONS = 10


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the mend."""


class MissingSettingError(InputError):
    """An error that some settings would settle.

    `trial` holds such settings by dotted key. They are never used for a result, only to find out
    what else will be asked.
    """

    def __init__(self, message: str, trial: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self.trial = dict(trial or {})


def collect_missing_settings(attempt: Callable[[Mapping[str, Any]], T]) -> T:
    """The result of `attempt({})`, or else one error with every question that it will raise."""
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
            pass  # it may be the trial's own doing
        break
    if len(asked) == 1:
        raise asked[0]
    items = "".join(f"\n {number}. {error}" for number, error in enumerate(asked, 1))
    raise InputError(f"{len(asked)} things need settling:{items}")


class WarningNote(str):
    """A note on something that changes a result. It is shown first, apart from routine notes."""


def warnings_first(notes: Collection[str]) -> dict[str, list[str]]:
    """A summary's `warnings`, and its `notes`, which begin with them."""
    warnings = [str(note) for note in notes if isinstance(note, WarningNote)]
    routine = [note for note in notes if not isinstance(note, WarningNote)]
    return {"notes": warnings + routine, "warnings": warnings}


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them if none is near."""
    names = list(choices)
    near = get_close_matches(word, names, n=1) or [n for n in names if word and word in n]
    if near:
        return f"Did you mean {near[0]!r}?"
    more = ", …" if len(names) > 25 else ""
    return f"Choose from: {', '.join(names[:25])}{more}."
