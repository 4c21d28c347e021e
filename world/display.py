"""A result as tables in a notebook."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

from .overview import Block, overview

if TYPE_CHECKING:
    from .result import Result

# The classes keep MathJax from reading the text between two dollar signs as a formula.
_PLAIN = '<div class="tex2jax_ignore mathjax_ignore">'
_ROW = '<div style="display:flex;flex-wrap:wrap;gap:0 2.5em;align-items:flex-start">'


def result_html(result: "Result") -> str:
    """The summary that `parkwatt run` prints."""
    heading = f"{result.name} under {result.policy}, seed {result.seed}"
    return blocks_html(heading, overview(result), result.summary["notes"])


def blocks_html(heading: str, blocks: Iterable[Block], notes: Iterable[str] = ()) -> str:
    """Tables side by side, between a heading and notes. All text stays text."""
    tables = "".join(f"<div>{_table(block)}</div>" for block in blocks)
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    body = f"{_ROW}{tables}</div>" + (f"<ul>{items}</ul>" if items else "")
    return f"{_PLAIN}<p><b>{escape(heading)}</b></p>{body}</div>"


def _table(block: Block) -> str:
    head = f"<thead>{_row(block.header, 'th')}</thead>" if any(block.header) else ""
    rows = "".join(_row(row, "td") for row in block.rows)
    return f"<p><i>{escape(block.title)}</i></p><table>{head}<tbody>{rows}</tbody></table>"


def _row(cells: Iterable[str], tag: str) -> str:
    parts = (
        f'<{tag} style="text-align:{"right" if column else "left"}">{escape(cell)}</{tag}>'
        for column, cell in enumerate(cells)
    )
    return f"<tr>{''.join(parts)}</tr>"
