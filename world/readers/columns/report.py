"""What a reader recognised, assumed and skipped, so that no row vanishes silently."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ....grid.basics.arrays import Flags, Floats
from ....grid.basics.errors import InputError, WarningNote
from ....grid.basics.file_options import FileOptions
from ..files.table_kind import TableKind
from ..files.tables import RawTable, read_table
from ..files.text import FilePath
from ..values.numbers import is_missing

EXAMPLES = 3
_NO_LOSS = ("other_", "outside_", "duplicate", "price_component", "stay_too_long", "hour_that")


@dataclass
class ReadingReport:
    """A record of how files were read. `rows` is always `used` plus the sum of `skipped`.

    The texts quote the user's files, so they must be shown as plain text, never as markup.
    """

    kind: str
    rows: int = 0
    skipped: dict[str, int] = field(default_factory=dict)
    """The number of skipped rows, by reason."""
    examples: dict[str, list[str]] = field(default_factory=dict)
    """The first few rows skipped for each reason."""
    recognised: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each file, the header that was read for each meaning."""
    assumed: list[str] = field(default_factory=list)

    @property
    def used(self) -> int:
        return self.rows - sum(self.skipped.values())

    def notes(self) -> list[str]:
        """Return the row counts, as a warning if over 1% of rows are lost, and the assumptions."""
        skipped = f"; skipped {self.reasons()}" if self.skipped else ""
        counts = f"used {self.used:,} of {self.rows:,} rows{skipped}"
        lost = sum(n for reason, n in self.skipped.items() if not reason.startswith(_NO_LOSS))
        first = (WarningNote if lost > 0.01 * (self.used + lost) else str)(f"{self.kind}: {counts}")
        return [first, *(type(line)(f"{self.kind}: {line}") for line in self.assumed)]

    def summary(self) -> dict[str, Any]:
        """Return the whole report, ready for JSON."""
        whole = {"rows": self.rows, "used": self.used} | asdict(self)
        return {key: value for key, value in whole.items() if key != "kind"}

    def reasons(self) -> str:
        return ", ".join(f"{n:,} ({why.replace('_', ' ')})" for why, n in self.skipped.items())

    def assume(self, text: str) -> None:
        if text not in self.assumed:
            self.assumed.append(text)

    def assume_for(self, text: str, number: int, first: str) -> None:
        """Note an assumption about `number` rows, and the place of the first of them."""
        rows = f"{number:,} rows, of which the first is" if number > 1 else "one row:"
        self.assume(f"{text} This affects {rows} {first}.")

    def skip(self, reason: str, count: int, examples: list[str]) -> None:
        if count:
            self.skipped[reason] = self.skipped.get(reason, 0) + count
            self.examples[reason] = (self.examples.get(reason, []) + examples)[:EXAMPLES]

    def nothing_usable(self, files: tuple[str, ...]) -> InputError:
        if not self.rows:
            return InputError(f"{', '.join(files)}: there are no rows below the header.")
        commonest = max(self.skipped, key=lambda reason: self.skipped[reason])
        return InputError(
            f"{', '.join(files)}: no row can be used. The skipped rows are {self.reasons()}. An "
            f"example is {self.examples[commonest][0]}. Correct the rows, or the options for "
            f"{self.kind}."
        )


def read_records(
    path: FilePath, wanted: TableKind, options: FileOptions, report: ReadingReport
) -> RawTable:
    """Read a table as `options` say. Overlong rows are kept, so that a `RowFilter` counts them."""
    wanted = wanted._replace(sheet=options.sheet, key=report.kind)
    return read_table(path, wanted, encoding=options.encoding, keep_overlong=True)


class RowFilter:
    """The rows of one table that are still in use. Each skipped row is reported with one reason."""

    def __init__(self, table: RawTable, report: ReadingReport) -> None:
        self.table, self.report = table, report
        self.keep: Flags = np.ones(len(table.cells), dtype=bool)
        report.rows += len(table.cells)
        for note in table.notes:
            report.assume(note)
        if table.headerless:
            report.assume("The file has no header, so its columns are identified by their content.")
        self.drop("more_cells_than_headers", table.cells.index.isin(table.overlong))

    def drop(self, reason: str, rows: Any, *columns: str | None) -> None:
        """Skip `rows` (a mask), showing `columns` in the examples."""
        hit = np.flatnonzero(self.keep & np.asarray(rows, dtype=bool))
        self.report.skip(reason, len(hit), [self.describe(at, *columns) for at in hit[:EXAMPLES]])
        self.keep[hit] = False

    def note_rows(self, rows: Any, text: str) -> None:
        """Note an assumption about `rows` (a mask), if any of them is in use."""
        hit = np.flatnonzero(self.keep & np.asarray(rows, dtype=bool))
        if len(hit):
            self.report.assume_for(text, len(hit), self.describe(hit[0]))

    def valid_only(self, header: str, values: Floats, valid: Flags) -> Floats:
        """Replace the invalid values of an optional column with NaN, and note them."""
        given = ~is_missing(self.table.cells[header])
        self.note_rows(given & ~valid, f"An impossible value in the column {header!r} is ignored.")
        return np.where(valid, values, np.nan)

    def record_columns(self, headers: Mapping[str, str | None]) -> None:
        """Report which header is read for each meaning."""
        self.report.recognised[self.table.name] = {k: v for k, v in headers.items() if v}

    def numbers(self, header: str, decimal: str | None, below: float = np.inf) -> Floats:
        """Parse a column as numbers. If the decimal mark is ambiguous, ask for the option."""
        advice = f"Pass --set {self.report.kind}.decimal=point (or comma)."
        return self.table.numbers(header, decimal, below=below, advice=advice)

    def compact(self) -> None:
        """Remove the rows skipped so far, so that they do not affect how the others are read."""
        if not self.keep.all():
            self.table, self.keep = self.table.only(self.keep), self.keep[self.keep]

    def describe(self, at: int, *columns: str | None) -> str:
        """Describe the row at position `at`: its file, its number, and its cells in `columns`."""
        cells = self.table.cells
        shown = [f"{c} = {cells[c].iloc[at][:60]!r}" for c in dict.fromkeys(columns) if c]
        return self.table.where(cells.index[at]) + (f": {', '.join(shown)}" if shown else "")


def places(rows: pd.DataFrame, files: tuple[str, ...]) -> list[str]:
    """Name the first few of `rows` by their `file` (a position in `files`) and their `row`."""
    return [f"{files[row.file]}, row {row.row}" for row in rows.head(EXAMPLES).itertuples()]


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(names: Any, most: int = 25) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(repr(" ".join(str(name).split())[:80]) for name in names[:most]) + more
