"""The command `parkwatt siting`, which ranks a feeder's busbars as places for a car park."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ...grid.basics.errors import InputError
from .options import (
    Json,
    LotRuns,
    LowestVoltage,
    Overwrite,
    PolicyName,
    ReportOut,
    Seed,
    takes_scenario,
)

if TYPE_CHECKING:
    from ...world.scenario.settings import Scenario
    from ..reliability.siting import Siting

RECORD = "siting.json"


@takes_scenario
def _site_lot(
    scenario: "Scenario",
    kw: Annotated[
        float | None,
        Option(
            "--kw",
            metavar="KW",
            help="The car park's power. Default: its peak import in the scenario.",
        ),
    ] = None,
    policy: PolicyName = None,
    lot: Annotated[
        str | None, Option(help="The lot to place, if the scenario has several.")
    ] = None,
    busbar: Annotated[list[str] | None, Option(help="Try only this busbar. Repeatable.")] = None,
    by: Annotated[str, Option(help="The index to rank by: saidi, saifi or ens_kwh.")] = "saidi",
    min_v_pu: LowestVoltage = 0.9,
    years: Annotated[
        int | None,
        Option(
            min=2, metavar="N", help="The years to simulate for each busbar. Default: up to 2,000."
        ),
    ] = None,
    runs: LotRuns = None,
    seed: Seed = 0,
    out: ReportOut = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Rank a feeder's busbars as places for a car park.

    The ranking uses hosting capacity, voltage and reliability. If you give a feeder and --kw in
    place of SCENARIO, a workplace car park of that power is assumed.
    """
    from ...world.outputs.saving import check_free
    from ..reliability.siting import study_siting
    from ..workers.progress import progress_bar
    from .console import print_json, print_notes, redirect_user_prints, warn

    if out is not None:
        check_free(out, overwrite, RECORD)
    count = len(busbar or (scenario.feeder.read().busbars if scenario.feeder else ()))
    with redirect_user_prints(as_json), progress_bar(0, count, None, "busbars") as advance:
        study = study_siting(
            scenario,
            policy,
            lot=lot,
            busbars=busbar,
            by=by,
            years=years,
            seed=seed,
            runs=runs,
            kw=kw,
            lowest_pu=min_v_pu,
            progress=advance,
        )
    if out is not None:  # before printing, which stops if a pipe is closed
        _save(study, out, overwrite)
    summary = study.to_dict()
    if as_json:
        print_json(summary)
        print_notes(summary)
    else:
        _show(summary)
    if out is not None:
        warn(f"The report is {out / 'report.html'}.")


@functools.wraps(_site_lot)
def siting(**values: Any) -> None:
    from ..reliability.assessment import names_a_feeder
    from ..reliability.siting import assumed_car_park

    if names_a_feeder(source := values["scenario"]):
        if values["sessions"]:
            raise InputError(
                "a charging log needs a scenario. Use: parkwatt siting replay --sessions FILE "
                f"--set feeder.name={source}"
            )
        if values["kw"] is None:
            raise InputError(
                f"{source!r} is a feeder, so the car park's size is unknown. Give its power, as in "
                "--kw 500."
            )
        scenario = assumed_car_park(source, values["kw"])
        changes = [text for text in values["sets"] or () if not text.startswith("feeder.")]
        for key in ("spaces", "limit_kw", "charger_kw"):
            changes += [f"{key}={values[key]}"] * (values[key] is not None)
        if changes:
            text = (
                f"{scenario.description} Your options change these assumptions: "
                f"{', '.join(changes)}."
            )
            scenario = scenario.changed(description=text)
        values["scenario"] = scenario
    _site_lot(**values)


def _show(summary: dict[str, Any]) -> None:
    from ..reliability.tables import INTERVALS, REASONS_TITLE, siting_reasons, siting_tables
    from .console import say, show_list, show_tables

    show_tables(summary["answer"], siting_tables(summary), summary)
    if reasons := siting_reasons(summary):
        show_list(REASONS_TITLE, reasons)
    if summary["reasons"]:
        say(INTERVALS)


def _save(study: "Siting", out: Path, overwrite: bool) -> None:
    from ...world.outputs.saving import staged_folder, write_record
    from ..plots.export import write_csv
    from ..report.page import write_report

    record = {"format_version": 1, **study.to_dict(), "equipment": study.states.feeder.to_dict()}
    with staged_folder(out, overwrite, RECORD) as folder:
        write_record(folder, record, RECORD)
        write_csv(study.ranking.reset_index(), folder / "ranking.csv")
        write_report(folder)
