"""The command `parkwatt plan`: compare ways to build and run a site."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from .options import (
    Json,
    Overwrite,
    ReportOut,
    Scheduler,
    Seed,
    Workers,
    share_from,
    takes_scenario,
)

if TYPE_CHECKING:
    from ...world.scenario.settings import Scenario
    from ..investment.result import Plan

RECORD = "plan.json"


@takes_scenario
def plan(
    scenario: "Scenario",
    growth: Annotated[
        float, Option(metavar="FACTOR", help="Multiply the number of drivers by this.")
    ] = 1.0,
    deliver: Annotated[
        str | None, Option(metavar="SHARE", help="The share of energy to deliver. Default: 0.99.")
    ] = None,
    policy: Annotated[
        str | None, Option(metavar="P", help="The controller for smart charging. Default: mpc.")
    ] = None,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: ReportOut = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Advise on the connection, charging control, solar and a battery, over a year."""
    from ...world.outputs.saving import check_free
    from ..investment import study
    from .console import print_json, print_notes, redirect_user_prints, show_tables, warn

    if out is not None:
        check_free(out, overwrite, RECORD)
    with redirect_user_prints(as_json):
        found = study.plan(
            scenario,
            policy,
            growth=growth,
            deliver=None if deliver is None else share_from(deliver),
            seed=seed,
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
        assumed = [assumption.text for assumption in found.assumptions]
        show_tables(found.answer, found.blocks(), whole | {"notes": assumed + whole["notes"]})
    if out is not None:
        warn(f"The report is in {out / 'report.html'}.")


def _save(found: "Plan", out: Path, overwrite: bool) -> None:
    import pandas as pd

    from ...world.outputs.saving import staged_folder, write_record
    from ..plots.export import write_csv
    from ..report.page import write_report

    flows = pd.DataFrame({option.name: option.cash_flows for option in found.options})
    with staged_folder(out, overwrite, RECORD) as folder:
        write_record(folder, {"format_version": 1, **found.to_dict()}, RECORD)
        write_csv(found.to_frame().reset_index(), folder / "options.csv")
        write_csv(flows.reset_index(names="year"), folder / "cash_flows.csv")
        write_report(found, folder)
