"""Sentences and tables that show as text in a terminal and as HTML in a notebook."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import NamedTuple


class Table(NamedTuple):
    """Columns of text. `align` has a `<` or `>` for each."""

    title: str
    header: Sequence[str]
    align: str
    rows: Sequence[Sequence[str]]


Part = str | Table
# These classes keep Jupyter from reading what lies between dollar signs as mathematics.
NO_MATHS = 'class="tex2jax_ignore mathjax_ignore"'
_STYLES = {"<": "text-align:left;padding:.2em .6em", ">": "text-align:right;padding:.2em .6em"}


def filled_table(title: str, columns: Mapping[str, Sequence[str]], left: Iterable[str]) -> Table:
    """A table of the columns that hold anything, those named in `left` being set left."""
    kept, words = {name: cells for name, cells in columns.items() if any(cells)}, set(left)
    align = "".join("<" if name in words else ">" for name in kept)
    return Table(title, list(kept), align, list(zip(*kept.values(), strict=True)))


class Page:
    """Something that shows itself. Users' text in it stays text."""

    def _parts(self) -> Iterable[Part]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._parts())

    def _repr_html_(self) -> str:
        return "\n".join(map(_html, self._parts()))


def as_text(parts: Iterable[Part]) -> str:
    """The parts, with a blank line between them."""
    return "\n\n".join(_safe(p) if isinstance(p, str) else "\n".join(_lines(p)) for p in parts)


def _safe(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _lines(table: Table) -> Iterator[str]:
    rows = [[*map(_safe, row)] for row in (table.header, *table.rows) if any(row)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield _safe(table.title)
    for row in rows:
        cells = zip(row, table.align, widths, strict=True)
        yield "  " + "  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip()


def _html(part: Part) -> str:
    if isinstance(part, str):
        return f"<p {NO_MATHS}>{escape(part)}</p>"
    return f"<p {NO_MATHS}><b>{escape(part.title)}</b></p>{table_html(part)}"


def table_html(table: Table) -> str:
    """A table without its title."""

    def row(cells: Sequence[str], tag: str) -> str:
        pairs = zip(map(_STYLES.get, table.align), map(escape, cells), strict=True)
        tags = "".join(f'<{tag} style="{style}">{cell}</{tag}>' for style, cell in pairs)
        return f"<tr>{tags}</tr>" if any(cells) else ""

    head, body = row(table.header, "th"), "".join(row(cells, "td") for cells in table.rows)
    return f"<table {NO_MATHS}><thead>{head}</thead><tbody>{body}</tbody></table>"
