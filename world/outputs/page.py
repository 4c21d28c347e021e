"""Paragraphs and tables, rendered as text for a terminal and as HTML for a notebook."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from itertools import zip_longest
from textwrap import wrap
from typing import NamedTuple

from rich.cells import cell_len


class Table(NamedTuple):
    """A table of text.

    `align` has `<` (left) or `>` (right) for the first columns. The rest are aligned right.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = "<"


Part = str | Table
WIDTH = 80
_MIN_TEXT_WIDTH = 24
# These classes keep Jupyter from reading what lies between dollar signs as mathematics.
NO_MATHS = 'class="tex2jax_ignore mathjax_ignore"'
_STYLES = {"<": "text-align:left;padding:.2em .6em", ">": "text-align:right;padding:.2em .6em"}


def filled_table(title: str, columns: Mapping[str, Sequence[str]], left: Iterable[str]) -> Table:
    """Build a table of the columns that are not empty. Those named in `left` are aligned left."""
    kept = {name: cells for name, cells in columns.items() if any(cells)}
    left_names = set(left)
    align = "".join("<" if name in left_names else ">" for name in kept)
    return Table(title, list(kept), list(zip(*kept.values(), strict=True)), align)


class Page:
    """Base class of objects that display as paragraphs and tables. Users' text is escaped."""

    def _parts(self) -> Iterable[Part]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._parts())

    def _repr_html_(self) -> str:
        return "\n".join(map(_html, self._parts()))


def as_text(parts: Iterable[Part]) -> str:
    """Render paragraphs and tables within 80 columns, with a blank line between them."""
    return "\n\n".join("\n".join(_lines(part)) for part in parts)


def _lines(part: Part) -> list[str]:
    if isinstance(part, str):
        return _wrapped(_printable(part))
    return [*(_lines(part.title) if part.title else ()), *table_lines(part)]


def _printable(text: str) -> str:
    return "".join(
        c if c.isprintable() or c == "\N{NO-BREAK SPACE}" else ascii(c)[1:-1] for c in text
    )


def _wrapped(text: str, width: int = WIDTH, indent: str = "") -> list[str]:
    lines = wrap(
        text, width, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )
    return lines or [""]


def table_lines(table: Table, width: int = WIDTH) -> Iterator[str]:
    """Render a table, without its title, as lines of text."""
    rows = [[*map(_printable, row)] for row in (table.header, *table.rows) if any(row)]
    align = table.align.ljust(len(table.header), ">")
    widths = _column_widths(rows, align, width)
    for row in rows:
        cells = [_wrapped(row[n], w) if len(row[n]) > w else [row[n]] for n, w in widths.items()]
        for line in zip_longest(*cells, fillvalue=""):
            padded = (
                f"{cell:{align[n]}{max(w + len(cell) - cell_len(cell), 1)}}"
                for cell, (n, w) in zip(line, widths.items(), strict=True)
            )
            yield "  " + "  ".join(padded).rstrip()
        if below := "; ".join(cell for n, cell in enumerate(row) if cell and n not in widths):
            yield from _wrapped(below, width, indent=" " * 6)


def _column_widths(rows: Sequence[Sequence[str]], align: str, width: int) -> dict[int, int]:
    """Fit the columns into `width`. A column that is left out is printed under each row.

    The widest left-aligned column is wrapped, or left out if it would be too narrow. The first
    column names the rows and always stays. As a last resort, cells wrap at their spaces.
    """
    columns = list(zip(*rows, strict=True))
    widths = {n: max(1, *map(cell_len, column)) for n, column in enumerate(columns)}

    def excess() -> int:
        return sum(widths.values()) + 2 * len(widths) - width

    for n in sorted((n for n in widths if align[n] == "<"), key=lambda n: -widths[n]):
        if excess() <= 0:
            break
        if widths[n] - excess() >= _MIN_TEXT_WIDTH:
            widths[n] -= excess()
        elif n > 0:
            del widths[n]
    longest_word = [max(map(cell_len, " ".join(column).split(" "))) for column in columns]
    while excess() > 0 and (loose := [n for n in widths if widths[n] > max(longest_word[n], 1)]):
        widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def _html(part: Part) -> str:
    if isinstance(part, str):
        return f"<p {NO_MATHS}>{escape(part)}</p>"
    return f"<p {NO_MATHS}><b>{escape(part.title)}</b></p>{table_html(part)}"


def table_html(table: Table) -> str:
    """Render a table, without its title, as HTML."""
    styles = [_STYLES[side] for side in table.align.ljust(len(table.header), ">")]

    def row(cells: Sequence[str], tag: str) -> str:
        pairs = zip(styles, map(escape, cells), strict=True)
        tags = "".join(f'<{tag} style="{style}">{cell}</{tag}>' for style, cell in pairs)
        return f"<tr>{tags}</tr>" if any(cells) else ""

    head = row(table.header, "th")
    body = "".join(row(cells, "td") for cells in table.rows)
    return f"<table {NO_MATHS}><thead>{head}</thead><tbody>{body}</tbody></table>"
