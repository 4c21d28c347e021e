"""The description by which a reader finds its table in a file."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ....grid.basics.errors import MissingSettingError

PART = "part of the file"
"""The column that names each row's sheet or list, where several were joined."""


class TableKind(NamedTuple):
    """The kind of table that a reader looks for.

    Attributes:
        known: Tests whether the reader recognises a header.
        fits: Tests whether some headers are enough. If it is set, a file needs no header.
        key: The scenario table whose options the messages name.
        sheet: The sheet, or the list of a JSON file, that the user chose.
        finest: Whether to take the inner of two lists that both fit, instead of asking.
    """

    known: Callable[[str], bool] = lambda header: False
    fits: Callable[[Iterable[str]], bool] | None = None
    key: str = ""
    sheet: str | None = None
    finest: bool = False

    def ask_which(self, parts: str, best: str) -> MissingSettingError:
        """Make the error for a file in which several sheets or lists could be the table."""
        option = f"{self.key}.sheet"
        advice = f"Choose one with --set {option}=NAME." if self.key else "Save one as CSV."
        trial = {option: best} if self.key else {}
        return MissingSettingError(f"{parts} each contain a table. {advice}", trial)
