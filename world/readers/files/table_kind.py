"""What a reader looks for, by which a file's table is told from all else in the file."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

PART = "part of the file"
"""The column that names each row's sheet or list, where several were joined."""


class TableKind(NamedTuple):
    """A kind of table.

    Attributes:
        known: Whether a header is one that is looked for.
        fits: Whether some headers have all that is needed. With it, a file may lack a header.
        key: The scenario table that messages name options of.
        sheet: The sheet, or the list of a JSON file, that the user chose.
        finest: Whether to take the inner of two lists that both fit, instead of asking.
    """

    known: Callable[[str], bool] = lambda header: False
    fits: Callable[[Iterable[str]], bool] | None = None
    key: str = ""
    sheet: str | None = None
    finest: bool = False

    def choosing(self, name: str) -> tuple[str, dict[str, str]]:
        """Advice on picking one of several tables, and a trial of it."""
        if not self.key:
            return "Save the right one as CSV.", {}
        return f"Choose one with --set {self.key}.sheet=NAME.", {f"{self.key}.sheet": name}
