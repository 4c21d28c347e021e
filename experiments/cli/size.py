"""`parkwatt size`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ...grid.basics.errors import InputError
from .options import Json, Overwrite, PolicyName, Scheduler, Seed, Workers, takes_scenario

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
            metavar="SHARE", help="The share of energy to deliver; else 0.99 for a limit or spaces."
        ),
    ] = None,
    policy: PolicyName = None,
    cost: Annotated[
        float | None,
        Option(metavar="MONEY", help="Capital for each kWh of battery or kW of solar."),
    ] = None,
    years: Annotated[float | None, Option(metavar="N", help="The years to pay it off in.")] = None,
    interest: Annotated[
        float | None, Option(metavar="SHARE", help="The yearly rate on it; else 0.05.")
    ] = None,
    runs: Annotated[
        int | None, Option(min=1, metavar="N", help="Sets of drivers; else 10, or 1 of a replay.")
    ] = None,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write a page to show, report.html, in this folder."),
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Find the smallest connection or lot, or the best battery or solar array."""
    from ...world.outputs.saving import check_free
    from ..sizing import study as sizing
    from .console import print_json, print_notes, redirect_user_prints, show_tables, warn

    if out is not None:
        check_free(out, overwrite, RECORD)
    with redirect_user_prints(as_json):
        found = sizing.size(
            scenario,
            what.lower(),
            policy,
            deliver=None if deliver is None else _share(deliver),
            cost=cost,
            years=years,
            interest=interest,
            runs=runs,
            seed=seed,
            page=out is not None,
            workers=workers,
            scheduler=scheduler,
        )
    whole = found.to_dict()
    if as_json:
        print_json(whole)
        print_notes(whole)
    else:
        show_tables(found.answer, found.blocks(), whole)
    if out is not None:
        _save(found, out, overwrite)
        warn(f"The page to show is {out / 'report.html'}.")


def _share(text: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(f"--deliver takes a share such as 0.99 or 99%, not {text!r}.") from None


def _save(found: "Sizing", out: Path, overwrite: bool) -> None:
    from ...world.outputs.saving import staged_folder, write_record
    from ..plots.export import write_csv
    from ..report.page import write_report

    with staged_folder(out, overwrite, RECORD) as folder:
        write_record(folder, {"format_version": 1, **found.to_dict()}, RECORD)
        write_csv(found.to_frame(), folder / "tried.csv")
        write_report(found, folder)
