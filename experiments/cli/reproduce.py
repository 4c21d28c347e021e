"""`parkwatt reproduce`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ...grid.errors import InputError
from ..papers import PAPERS
from ..papers import reproduce as reproduce_paper
from .options import Json, Out, Overwrite, Seed, Workers

if TYPE_CHECKING:
    from ..papers.reproduction import Reproduction, Row


def reproduce(
    paper: Annotated[str, Argument(metavar="PAPER", help=f"One of: {', '.join(PAPERS)}.")],
    seed: Seed = 0,
    runs: Annotated[
        int | None, Option(min=2, metavar="N", help="Replications; each paper has its default.")
    ] = None,
    workers: Workers = None,
    sessions: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="For alinejad: an ACN-Data log to fine. Repeatable."),
    ] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Set a paper's tables and claims beside ours."""
    from ...world.saving import check_free
    from ..papers.reproduction import RECORD
    from .console import print_json, warn

    if out is not None:
        check_free(out, overwrite, RECORD)
    if sessions and paper in PAPERS and paper != "alinejad":
        raise InputError(
            f"reproduce {paper} reads no charging log; only alinejad does. "
            "To try a policy on your log, use parkwatt run with --sessions."
        )
    options = {name: value for name, value in {"runs": runs, "sessions": sessions}.items() if value}
    outcome = reproduce_paper(paper, seed=seed, workers=workers, **options)
    if as_json:
        print_json(outcome.to_dict())
    else:
        _show(outcome)
    if out is not None:
        outcome.save(out, overwrite)
        warn(f"Tables and figures are in {out}.")


def _show(outcome: "Reproduction") -> None:
    from .console import say, show_table

    say(f"{outcome.paper}: {outcome.runs} replications from seed {outcome.seed}\n")
    header = ("case", "quantity", "status", "paper", "ours", "± 95%", "off by")
    for table in dict.fromkeys(row.table for row in outcome.rows):
        cells = [_cells(row) for row in outcome.rows if row.table == table]
        for position in range(len(cells) - 1, 0, -1):
            if cells[position][0] == cells[position - 1][0]:
                cells[position][0] = ""
        used = [column for column in range(len(header)) if any(row[column] for row in cells)]
        show_table(table, [header[c] for c in used], [[row[c] for c in used] for row in cells], 3)
    say("Claims", "bold")
    for claim in outcome.claims:
        say(f" {'holds' if claim.holds else 'FAILS'}  {claim.claim}")
        say(f"        {claim.evidence}", "dim")
    for note in outcome.notes:
        say(f"\n{note}")


def _cells(row: "Row") -> list[str]:
    size = abs(row.paper or row.ours)
    digits = 2 if not size or size >= 2.5 else min(4 - math.floor(math.log10(size)), 5)
    numbers = ["" if n is None else f"{n:,.{digits}f}" for n in (row.paper, row.ours, row.ci95)]
    comparable = row.paper and row.status != "not comparable"
    off_by = f"{row.ours / row.paper - 1:+.1%}" if row.paper and comparable else ""
    return [row.case, row.quantity, row.status, *numbers, off_by]
