"""A paper's numbers and claims beside ours."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from ...world.saving import staged_folder, write_record
from ..export import png_figure, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Status = Literal["given", "fitted", "predicted", "not comparable"]
RECORD = "reproduction.json"


@dataclass(frozen=True)
class Row:
    """One number. `paper` is None where the paper prints none; `ci95` is a half-width."""

    table: str
    case: str
    quantity: str
    paper: float | None
    ours: float
    status: Status
    ci95: float | None = None


@dataclass(frozen=True)
class Claim:
    """Something the paper says, whether it holds here, and the figures that decide it."""

    claim: str
    holds: bool
    evidence: str


@dataclass
class Reproduction:
    """The outcome of reproducing one paper.

    `figures` maps a file's stem to a function that draws on an empty matplotlib figure, so that
    nothing is drawn unless it is saved. `tables` holds further results, saved as CSV.
    """

    paper: str
    seed: int
    runs: int
    rows: list[Row] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    figures: dict[str, Callable[["Figure"], object]] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def claim(self, claim: str, holds: object, evidence: str) -> None:
        """Record the verdict on a claim."""
        self.claims.append(Claim(claim, bool(holds), evidence))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "paper": self.paper,
            "seed": self.seed,
            "runs": self.runs,
            "rows": [asdict(row) for row in self.rows],
            "claims": [asdict(claim) for claim in self.claims],
            "notes": self.notes,
        }

    def to_frame(self) -> pd.DataFrame:
        """The rows as a table."""
        return pd.DataFrame(self.rows)

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        frames = (self.to_frame(), pd.DataFrame(self.claims))
        return "".join(frame.to_html(index=False, na_rep="") for frame in frames) + notes

    def save(self, out: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write the JSON, the tables as CSV and the figures as PNG into a new folder."""
        with staged_folder(out, overwrite, RECORD) as folder:
            write_record(folder, {"format_version": 1, **self.to_dict()}, RECORD)
            tables = {"rows": self.to_frame(), "claims": pd.DataFrame(self.claims), **self.tables}
            for name, table in tables.items():
                write_csv(table, folder / f"{name}.csv")
            for name, draw in self.figures.items():
                with png_figure(folder / f"{name}.png", (9, 5)) as figure:
                    draw(figure)
