"""HTML display of a result's tables, warnings and notes in a notebook."""

from collections.abc import Collection, Iterable
from html import escape

from .page import NO_MATHS, Table, table_html

_ROW = '<div style="display:flex;flex-wrap:wrap;gap:0 2.5em;align-items:flex-start">'


def blocks_html(
    title: str, blocks: Iterable[Table], notes: Iterable[str] = (), warnings: Collection[str] = ()
) -> str:
    """Render tables side by side, between the warnings and the other notes. Text is escaped."""
    tables = "".join(
        f"<div><p><i>{escape(table.title)}</i></p>{table_html(table)}</div>" for table in blocks
    )
    items = "".join(f"<li>{escape(note)}</li>" for note in notes if note not in warnings)
    body = f"{warnings_html(warnings)}{_ROW}{tables}</div>" + (f"<ul>{items}</ul>" if items else "")
    return f"<div {NO_MATHS}><p><b>{escape(title)}</b></p>{body}</div>"


def warnings_html(warnings: Iterable[str]) -> str:
    """Render each warning as a paragraph."""
    return "".join(f"<p><b>Warning:</b> {escape(text)}</p>" for text in warnings)
