"""Sentences and tables that show as text in a terminal and as HTML in a notebook."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from itertools import zip_longest
from textwrap import wrap
from typing import NamedTuple


class Table(NamedTuple):
    """Columns of text. `align` has a `<` or `>` for each."""

    title: str
    header: Sequence[str]
    align: str
    rows: Sequence[Sequence[str]]


Part = str | Table
WIDTH, _NARROWEST = 80, 24
# These classes keep Jupyter from reading what lies between dollar signs as mathematics.
NO_MATHS = 'class="tex2jax_ignore mathjax_ignore"'
_STYLES = {"<": "text-align:left;padding:.2em .6em", ">": "text-align:right;padding:.2em .6em"}


def filled_table(title: str, columns: Mapping[str, Sequence[str]], left: Iterable[str]) -> Table:
    """A table of the columns that hold anything, those named in `left` being set left."""
    kept = {name: cells for name, cells in columns.items() if any(cells)}
    words = set(left)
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
    """The parts, within 80 columns and with a blank line between them."""
    lines = (_wrapped(_safe(part)) if isinstance(part, str) else _lines(part) for part in parts)
    return "\n\n".join(map("\n".join, lines))


def _safe(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _wrapped(text: str, width: int = WIDTH, indent: str = "") -> list[str]:
    lines = wrap(
        text, width, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )
    return lines or [""]


def _lines(table: Table) -> Iterator[str]:
    """To fit, the widest column of words is wrapped, or with too little room goes under its row."""
    rows = [[*map(_safe, row)] for row in (table.header, *table.rows) if any(row)]
    widths = {n: max(map(len, column)) for n, column in enumerate(zip(*rows, strict=True))}
    below: list[int] = []
    while (excess := sum(widths.values()) + 2 * len(widths) - WIDTH) > 0:
        if not (words := [n for n in widths if table.align[n] == "<"]):
            break
        widest = max(words, key=widths.__getitem__)
        if widths[widest] - excess >= _NARROWEST:
            widths[widest] -= excess
        else:
            del widths[widest]
            below.append(widest)
    if table.title:
        yield from _wrapped(_safe(table.title))
    for row in rows:
        cells = [_wrapped(row[n], w) if len(row[n]) > w else [row[n]] for n, w in widths.items()]
        for line in zip_longest(*cells, fillvalue=""):
            sized = zip(line, widths.items(), strict=True)
            yield "  " + "  ".join(f"{c:{table.align[n]}{w}}" for c, (n, w) in sized).rstrip()
        if aside := "; ".join(row[n] for n in sorted(below) if row[n]):
            yield from _wrapped(aside, indent=" " * 6)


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

    head = row(table.header, "th")
    body = "".join(row(cells, "td") for cells in table.rows)
    return f"<table {NO_MATHS}><thead>{head}</thead><tbody>{body}</tbody></table>"
