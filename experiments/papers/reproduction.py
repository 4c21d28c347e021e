"""The result of reproducing a paper: its numbers and claims, compared with ours."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd
from numpy.typing import ArrayLike

from ...world.outputs.notebook_html import blocks_html
from ...world.outputs.page import Table
from ...world.outputs.saving import staged_folder, write_record
from ..plots.export import png_figure, write_csv
from ..plots.style import COLUMN_IN
from ..workers.confidence_intervals import mean_ci95

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Status = Literal["given", "fitted", "predicted", "not comparable"]
RECORD = "reproduction.json"


@dataclass(frozen=True)
class Row:
    """A paper's number and ours. `paper` is None if it prints none. `ci95` is a half-width."""

    table: str
    case: str
    quantity: str
    paper: float | None
    ours: float
    status: Status
    ci95: float | None = None


def mean_row(
    table: str,
    case: str,
    quantity: str,
    paper: float | None,
    values: ArrayLike,
    status: Status = "predicted",
) -> Row:
    """Make a row from the mean of `values`, which has one value for each replication."""
    mean, ci95 = mean_ci95(values)
    return Row(table, case, quantity, paper, mean + 0.0, status, ci95)


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, whether it holds in our runs, and the evidence."""

    claim: str
    holds: bool
    evidence: str
    by_construction: bool = False  # the model's rules guarantee this result


@dataclass
class Reproduction:
    """The outcome of reproducing one paper.

    `figures` maps a file name without its suffix to a function that draws on an empty matplotlib
    figure, so that a figure is drawn only when it is saved. The function keeps the figure's width
    and sets its height. `tables` has further results, which are saved as CSV.
    """

    paper: str
    seed: int
    runs: int
    rows: list[Row] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    figures: dict[str, Callable[["Figure"], object]] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def claim(
        self, claim: str, holds: object, evidence: str, by_construction: bool = False
    ) -> None:
        """Record the verdict on a claim."""
        self.claims.append(Claim(claim, bool(holds), evidence, by_construction))

    def to_dict(self) -> dict[str, Any]:
        """Return what `parkwatt reproduce --json` prints."""
        return {
            "paper": self.paper,
            "seed": self.seed,
            "runs": self.runs,
            "rows": [asdict(row) for row in self.rows],
            "claims": [asdict(claim) for claim in self.claims],
            "notes": self.notes,
        }

    def to_frame(self) -> pd.DataFrame:
        """Return the rows as a table."""
        return pd.DataFrame(self.rows)

    def _repr_html_(self) -> str:
        claims = [f"{verdict(c)}: {c.claim} ({c.evidence})" for c in self.claims]
        return blocks_html(heading(self), row_tables(self.rows), [*claims, *self.notes])

    def save(self, out: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write the JSON, the tables as CSV and the figures as PNG into a new folder."""
        with staged_folder(out, overwrite, RECORD) as folder:
            write_record(folder, {"format_version": 1, **self.to_dict()}, RECORD)
            tables = {"rows": self.to_frame(), "claims": pd.DataFrame(self.claims), **self.tables}
            for name, table in tables.items():
                write_csv(table, folder / f"{name}.csv")
            for name, draw in self.figures.items():
                with png_figure(folder / f"{name}.png", (COLUMN_IN, 3), dpi=300) as figure:
                    draw(figure)


def heading(outcome: Reproduction) -> str:
    """Describe what was run."""
    return f"{outcome.paper}: {outcome.runs} replications from seed {outcome.seed}"


def verdict(claim: Claim) -> str:
    """Return a claim's verdict. A failure is in capitals, so that it stands out."""
    if not claim.holds:
        return "FAILS"
    return "by construction" if claim.by_construction else "holds"


def row_tables(rows: Sequence[Row]) -> Iterator[Table]:
    """Format the rows as tables, without empty columns and with each case named once."""
    header = ("case", "quantity", "status", "paper", "ours", "± 95%", "difference")
    for table in dict.fromkeys(row.table for row in rows):
        cells = [_cells(row) for row in rows if row.table == table]
        for position in range(len(cells) - 1, 0, -1):
            if cells[position][0] == cells[position - 1][0]:
                cells[position][0] = ""
        used = [column for column in range(len(header)) if any(row[column] for row in cells)]
        yield Table(table, [header[c] for c in used], [[row[c] for c in used] for row in cells])


def _cells(row: Row) -> list[str]:
    size = abs(row.paper or row.ours)
    digits = min(4 - math.floor(math.log10(size)), 5) if 0 < size < 2.5 else 2
    numbers = ["" if n is None else f"{n:,.{digits}f}" for n in (row.paper, row.ours, row.ci95)]
    comparable = row.status != "not comparable"
    off_by = f"{row.ours / row.paper - 1:+.1%}" if row.paper and comparable else ""
    return [row.case, row.quantity, row.status, *numbers, off_by]
