"""The one error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the mend."""


class Caveat(str):
    """A note on something that changes a result. It is shown first, apart from routine notes."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them if none is near."""
    names = list(choices)
    near = get_close_matches(word, names, n=1) or [n for n in names if word and word in n]
    if near:
        return f"Did you mean {near[0]!r}?"
    more = ", …" if len(names) > 25 else ""
    return f"Choose from: {', '.join(names[:25])}{more}."
