"""Limit the Python reference to the class members that the manual names. mkdocs.yml loads this."""

import re
from pathlib import Path
from typing import Any

import griffe

CODE = re.compile(r"```python\n.*?```|`[^`\n]+`", re.S)
# A member appears as `x.name`, as `def name`, or at the start of a code span.
MEMBER = re.compile(r"(?:\.|def |^`)(\w+)")


def names_in_manual() -> set[str]:
    """Return the names that the manual's code uses as attributes or methods."""
    pages = set(Path(__file__).parent.rglob("*.md"))
    # These two pages name settings and former names, which are not members.
    pages = {page for page in pages if page.stem not in ("scenarios", "upgrading")}
    spans = (span for page in pages for span in CODE.findall(page.read_text("utf-8")))
    return {name for span in spans for name in MEMBER.findall(span)}


class PublicMembers(griffe.Extension):
    """Removes the docstrings of all other members, so that mkdocstrings leaves them out."""

    def __init__(self) -> None:
        self.names = names_in_manual()

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        for name, member in cls.members.items():
            if name not in self.names and not member.is_alias:
                member.docstring = None
