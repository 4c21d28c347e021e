"""The command `parkwatt size`: search for the size of one part of a site."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from .options import (
    Json,
    Overwrite,
    PolicyName,
    ReportOut,
    Scheduler,
    Seed,
    Workers,
    share_from,
    takes_scenario,
)

if TYPE_CHECKING:
    from ...world.scenario.settings import Scenario
    from ..sizing.result import Sizing

RECORD = "size.json"


@takes_scenario
def size(
    scenario: "Scenario",
    what: Annotated[
        str, Option("--for", metavar="WHAT", help="limit, spaces, battery or solar.")
    ] = "limit",
    deliver: Annotated[
        str | None,
        Option(
            metavar="SHARE",
            help="The share of energy to deliver. Default: 0.99 for limit and spaces.",
        ),
    ] = None,
    policy: PolicyName = None,
    cost: Annotated[
        float | None,
        Option(metavar="MONEY", help="Capital for each kWh of battery or kW of solar."),
    ] = None,
    years: Annotated[
        float | None, Option(metavar="N", help="The years over which it is paid off.")
    ] = None,
    interest: Annotated[
        float | None, Option(metavar="SHARE", help="The yearly interest rate. Default: 0.05.")
    ] = None,
    runs: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Runs of each size. Default: 10, or 1 for a log."),
    ] = None,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: ReportOut = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Find the smallest connection or lot, or the best battery or solar array."""
    from ...world.outputs.saving import check_free
    from ..sizing import study
    from .console import print_json, print_notes, redirect_user_prints, show_tables, warn

    if out is not None:
        check_free(out, overwrite, RECORD)
    with redirect_user_prints(as_json):
        found = study.size(
            scenario,
            what.lower(),
            policy,
            deliver=None if deliver is None else share_from(deliver),
            cost=cost,
            years=years,
            interest=interest,
            runs=runs,
            seed=seed,
            page=out is not None,
            workers=workers,
            scheduler=scheduler,
        )
    if out is not None:
        _save(found, out, overwrite)
    whole = found.to_dict()
    if as_json:
        print_json(whole)
        print_notes(whole)
    else:
        show_tables(found.answer, found.blocks(), whole)
    if out is not None:
        warn(f"The report is in {out / 'report.html'}.")


def _save(found: "Sizing", out: Path, overwrite: bool) -> None:
    from ...world.outputs.saving import staged_folder, write_record
    from ..plots.export import write_csv
    from ..report.page import write_report

    with staged_folder(out, overwrite, RECORD) as folder:
        write_record(folder, {"format_version": 1, **found.to_dict()}, RECORD)
        write_csv(found.to_frame(), folder / "tried.csv")
        write_report(found, folder)
