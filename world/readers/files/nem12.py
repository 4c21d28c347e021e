"""Read Australian meter data (AEMO's Meter Data File Format NEM12) as columns of text."""

import csv
import re

from ....grid.basics.errors import InputError
from .text import check_size

# By the first letter of a data stream's suffix. The others are reactive or apparent energy.
_DIRECTIONS = {"E": "import", "B": "export", "N": "net"}
_START = re.compile(r'\s*(?:sep=.\s*)?"?(?:100"?[,;\t] ?"?NEM12|200,\w{10},.*\n300,\d{8},)')
_HEADERS = ("meter", "register", "direction", "unit", "date", "start time", "value")


def is_nem12(text: str) -> bool:
    """Return whether text begins with a NEM12 header, or with its record for a meter."""
    return bool(_START.match(text[:1000]))


def nem12_columns(text: str, name: str) -> dict[str, list[str]]:
    """Make a row for each interval. A record 200 names a channel, and each 300 holds a day."""
    rows: list[tuple[str, ...]] = []
    channel: tuple[str, ...] = ()
    clocks: list[str] = []
    mark = next((mark for mark in ";\t" if mark in text[:20]), ",")
    records = csv.reader(text.splitlines(), delimiter=mark, skipinitialspace=True)
    try:
        for record in filter(None, records):
            if record[0] == "200":
                direction = _DIRECTIONS.get(record[4][:1], "reactive")
                channel = (record[1], record[4], direction, f"{record[7]} per interval")
                minutes = range(0, 1440, int(record[8]))
                clocks = [f"{m // 60:02}:{m % 60:02}+10:00" for m in minutes]  # market time
            elif record[0] == "300":
                values = record[2 : 2 + len(clocks)]
                if not clocks or not record[2 + len(clocks)][:1].isalpha():  # the quality flag
                    raise IndexError
                check_size(name, len(rows) + len(values), len(_HEADERS))
                rows += [(*channel, record[1], *pair) for pair in zip(clocks, values, strict=True)]
    except InputError:
        raise
    except (IndexError, ValueError, csv.Error):
        raise InputError(
            f"{name}, row {records.line_num}: this NEM12 record is damaged. Download the file "
            "again."
        ) from None
    return dict(zip(_HEADERS, map(list, zip(*rows, strict=True)), strict=False))
