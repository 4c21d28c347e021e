"""The command `parkwatt reproduce`, which repeats a paper's study."""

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
        int | None,
        Option(min=2, metavar="N", help="The number of runs. Default: it depends on the paper."),
    ] = None,
    workers: Workers = None,
    sessions: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="For alinejad only: an ACN-Data log to apply the paper's fines to. Repeatable.",
        ),
    ] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Repeat a paper's study, and compare the results with the paper's."""
    from ...world.outputs.saving import check_free
    from ..papers.reproduction import RECORD
    from .console import print_json, warn

    if out is not None:
        check_free(out, overwrite, RECORD)
    if sessions and paper in PAPERS and paper != "alinejad":
        raise InputError(
            f"reproduce {paper} reads no charging log. Only reproduce alinejad accepts --sessions. "
            "To try a policy on your own log, use parkwatt run with --sessions."
        )
    options = {name: value for name, value in {"runs": runs, "sessions": sessions}.items() if value}
    outcome = reproduce_paper(paper, seed=seed, workers=workers, **options)
    if out is not None:  # before printing, which stops if a pipe is closed
        outcome.save(out, overwrite)
    if as_json:
        print_json(outcome.to_dict())
    else:
        _show(outcome)
    if out is not None:
        warn(f"The tables and figures are saved in {out}.")


def _show(outcome: "Reproduction") -> None:
    from ..papers.reproduction import heading, row_tables, verdict
    from .console import say, show_table

    say(heading(outcome) + "\n")
    for table in row_tables(outcome.rows):
        show_table(*table._replace(align="<<<"))
    say("Claims", "bold")
    for claim in outcome.claims:
        say(f" {verdict(claim)}  {claim.claim}")
        say(f"        {claim.evidence}", "dim")
    for note in outcome.notes:
        say(f"\n{note}")
