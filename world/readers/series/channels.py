"""Find a file's channels: its meters, registers, phases and directions, in columns or rows."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....grid.basics import input_limits
from ....grid.basics.arrays import Ints
from ..columns.header_words import CHANNEL_HEADER
from ..columns.headers import ColumnFinder, plain_words
from ..files.text import check_limit
from ..intervals.reader import IntervalReader
from ..values.numbers import matches, numeric_share
from . import channel_words as words
from .units import Unit, carbon_unit, energy_unit, unit_in_title

_UNIT_CELL = r"(?i)[kmg]?(?:wh?|varh?|vah?|j)|m[3³]|therms?"


@dataclass(frozen=True, eq=False)
class Channel:
    """One column of numbers, in all rows of a table or in those that have some labels.

    Attributes:
        name: What the user calls it: the labels, the header, or both.
        labels: The values that identify its rows, such as a meter's number.
        rows: The positions of its rows in the table.
        words: All the text that describes it, simplified by `plain_words`.
    """

    name: str
    header: str
    labels: tuple[str, ...]
    rows: Ints
    words: str
    unit: Unit | None


def find_channels(columns: ColumnFinder, intervals: IntervalReader, carbon: bool) -> list[Channel]:
    """List every channel of a table that could hold the series."""
    table, timed, given = columns.table, intervals.headers(), columns.given.get("load")
    # A unit shows that a header such as "E-Today (kWh)" only sounds like a time.
    timed -= {h for h in timed - {intervals.date, intervals.clock, intervals.end} if energy_unit(h)}
    free = [h for h in table.cells if h not in timed and h != given]
    numeric = [h for h in free if numeric_share(columns.sample(h)) > 0.5]
    described = [h for h in free if h not in numeric and _describes(columns, h)]
    labels = _label_columns(columns, intervals, free, numeric, described)
    values = [given] if given else [h for h in numeric if h not in labels]
    values = [h for h in values if not _is_serial_number(columns, h)] or values
    if not values:
        raise columns.missing("load", "the intensity" if carbon else "the energy or the power")
    unit_of = carbon_unit if carbon else energy_unit
    if stated := [h for h in values if unit_of(h) or (carbon and words.CARBON.search(h))]:
        shared_unit = None
    else:
        shared_unit = None if carbon else unit_in_title(table.title)
    groups = table.cells.groupby(labels).indices if labels else {(): np.arange(len(table.cells))}
    check_limit(table.name, len(groups) * len(values), 10 * input_limits.MAX_COLUMNS, "channels")
    channels = []
    for key, rows in groups.items():
        own = tuple(filter(None, key if isinstance(key, tuple) else [key]))
        about = list(dict.fromkeys([*own, *(table.cells[h].iloc[rows[0]] for h in described)]))
        for header in values:
            suffix = re.sub(r"[-+\d., ]+", "", table.cells[header].iloc[rows[0]])  # "1.5 kWh"
            texts = [header, suffix, *([] if stated else about)]
            unit = next(filter(None, map(unit_of, texts)), shared_unit)
            name = " ".join([*own, header] if len(values) > 1 or not own else own)
            text = plain_words(" ".join([*about, header]))
            channels.append(Channel(name, header, own, rows, text, unit))
    return channels


def _describes(columns: ColumnFinder, header: str) -> bool:
    """Return whether a column of text describes the numbers beside it."""
    named = CHANNEL_HEADER.search(header) or words.DESCRIPTION_HEADER.search(plain_words(header))
    return bool(named or matches(columns.sample(header), _UNIT_CELL).any())


def _label_columns(
    columns: ColumnFinder,
    intervals: IntervalReader,
    free: list[str],
    numeric: list[str],
    texts: list[str],
) -> list[str]:
    """Find the columns that say to which channel each row belongs."""
    cells = columns.table.cells
    free = [h for h in free if h not in numeric or _is_identifier(columns, h, numeric)]
    # A line of totals or a repeated header is no channel.
    body = cells[matches(cells[intervals.date], r".*\d.*")]
    free = [h for h in free if 1 < body[h].nunique() <= input_limits.MAX_COLUMNS]
    named = [h for h in free if CHANNEL_HEADER.search(h) or (h in texts and _mixes_kinds(body[h]))]
    return intervals.distinguishing_columns([h for h in free if h not in named], named)


def _is_identifier(columns: ColumnFinder, header: str, numeric: list[str]) -> bool:
    """Return whether a column of numbers could identify the meters."""
    if len(numeric) + bool(columns.given.get("load")) < 2 or energy_unit(header):
        return False
    sample = columns.sample(header)
    repeats = matches(sample, r"\d+").all() and 2 * sample.nunique() <= len(sample)
    return bool(repeats and not words.AMOUNT.search(plain_words(header)))


def _is_serial_number(columns: ColumnFinder, header: str) -> bool:
    """Return whether a column only repeats the number of a meter or an account."""
    sample = columns.sample(header)
    if sample.nunique() > 1 or energy_unit(header) or words.AMOUNT.search(plain_words(header)):
        return False
    return bool(CHANNEL_HEADER.search(header) or matches(sample, r"\d{4,}").all())


def _mixes_kinds(column: pd.Series) -> bool:
    """Return whether a column's cells differ in unit, direction or commodity."""
    texts = {text: plain_words(text) for text in column.unique() if text}
    kinds = {
        (energy_unit(text), *(bool(p.search(plain)) for p in (words.OUTWARD, words.NOT_ELECTRIC)))
        for text, plain in texts.items()
    }
    return len(kinds) > 1
