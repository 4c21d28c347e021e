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
    first = "".join(f"<p><b>Warning:</b> {escape(text)}</p>" for text in warnings)
    items = "".join(f"<li>{escape(note)}</li>" for note in notes if note not in warnings)
    body = f"{first}{_ROW}{tables}</div>" + (f"<ul>{items}</ul>" if items else "")
    return f"<div {NO_MATHS}><p><b>{escape(title)}</b></p>{body}</div>"


def _table(block: Block) -> str:
    align = "<".ljust(len(block.header), ">")
    table = Table(block.title, block.header, align, block.rows)
    return f"<p><i>{escape(block.title)}</i></p>{table_html(table)}"
