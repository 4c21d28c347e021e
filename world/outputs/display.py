"""A result as tables in a notebook."""

from collections.abc import Collection, Iterable
from html import escape

from .overview import Block
from .page import NO_MATHS, Table, table_html

_ROW = '<div style="display:flex;flex-wrap:wrap;gap:0 2.5em;align-items:flex-start">'


def blocks_html(
    title: str, blocks: Iterable[Block], notes: Iterable[str] = (), warnings: Collection[str] = ()
) -> str:
    """Tables side by side, between the warnings and the other notes. All text stays text."""
    tables = "".join(f"<div>{_table(block)}</div>" for block in blocks)
    items = "".join(f"<li>{escape(note)}</li>" for note in notes if note not in warnings)
    body = f"{warnings_html(warnings)}{_ROW}{tables}</div>" + (f"<ul>{items}</ul>" if items else "")
    return f"<div {NO_MATHS}><p><b>{escape(title)}</b></p>{body}</div>"


def warnings_html(warnings: Iterable[str]) -> str:
    """A paragraph for each."""
    return "".join(f"<p><b>Warning:</b> {escape(text)}</p>" for text in warnings)


def _table(block: Block) -> str:
    align = "<".ljust(len(block.header), ">")
    table = Table(block.title, block.header, align, block.rows)
    return f"<p><i>{escape(block.title)}</i></p>{table_html(table)}"
