"""`parkwatt reproduce`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ...grid.basics.errors import InputError
from ..papers import PAPERS
from ..papers import reproduce as reproduce_paper
from .options import Json, Out, Overwrite, Seed, Workers

if TYPE_CHECKING:
    from ..papers.reproduction import Reproduction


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
    from ...world.outputs.saving import check_free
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
    from ..papers.reproduction import heading, row_blocks, verdict
    from .console import say, show_table

    say(heading(outcome) + "\n")
    for table in row_blocks(outcome.rows):
        show_table(*table._replace(align="<<<"))
    say("Claims", "bold")
    for claim in outcome.claims:
        say(f" {verdict(claim)}  {claim.claim}")
        say(f"        {claim.evidence}", "dim")
    for note in outcome.notes:
        say(f"\n{note}")
