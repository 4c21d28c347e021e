"""Parse JSON within the limits on size and nesting that all readers share."""

import json
import re
from typing import Any

import numpy as np

from ....grid.basics import input_limits
from ....grid.basics.errors import InputError
from .text import check_limit, too_deep

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_SPACE = re.compile(r"\s*")


def load_json(text: str, name: str, *, numbers_as_text: bool = False) -> Any:
    """Parse JSON, or JSON Lines as a list. `name` is the file that an error names.

    Raises:
        InputError: If the text is not JSON, or has too many values, or is nested too deeply.
    """
    count = text.count(",") + 2 * (text.count("{") + text.count("["))
    check_limit(name, count, input_limits.MAX_JSON_VALUES, "JSON values")
    if _depth(text) > input_limits.MAX_NESTING:
        raise too_deep(name)
    keep = str if numbers_as_text else None
    decoder = json.JSONDecoder(parse_float=keep, parse_int=keep, parse_constant=keep, strict=False)
    values: list[Any] = []
    at = len(text) - len(text.lstrip())
    try:
        while at < len(text) or not values:
            value, at = decoder.raw_decode(text, at)
            values.append(value)
            at = _SPACE.match(text, at).end()  # type: ignore[union-attr]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: this is not valid JSON ({error.msg.lower()}). "
            "Correct that line, or download the file again if it is incomplete."
        ) from None
    except ValueError:
        raise InputError(f"{name}: a number has thousands of digits. Export it again.") from None
    return values[0] if len(values) == 1 else values


def _depth(text: str) -> int:
    """Count the deepest nesting of the brackets that stand outside strings."""
    unescaped = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), np.uint8)
    is_quote = marks == ord('"')
    brackets = marks[~is_quote & ~np.logical_xor.accumulate(is_quote)]
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    return int(np.where(opens, 1, -1).cumsum().max(initial=0))
