"""`parkwatt siting`."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ...grid.basics.errors import InputError
from .options import Json, Out, Overwrite, PolicyName, Seed, takes_scenario

if TYPE_CHECKING:
    from ...world.scenario.settings import Scenario
    from ..reliability.siting import Siting

RECORD = "siting.json"


@takes_scenario
def _site_lot(
    scenario: "Scenario",
    kw: Annotated[
        float | None,
        Option("--kw", metavar="KW", help="The car park's power; else the scenario's peak."),
    ] = None,
    policy: PolicyName = None,
    lot: Annotated[str | None, Option(help="The lot to move, if there are several.")] = None,
    busbar: Annotated[list[str] | None, Option(help="Try only this. Repeatable.")] = None,
    by: Annotated[str, Option(help="Rank by saidi, saifi or ens_kwh.")] = "saidi",
    min_v_pu: Annotated[float, Option(metavar="PU", help="The lowest voltage allowed.")] = 0.9,
    years: Annotated[
        int | None, Option(min=2, metavar="N", help="Years on each busbar; else up to 2,000.")
    ] = None,
    runs: Annotated[
        int | None, Option(min=1, metavar="N", help="Runs of the lot; else 30, or 1 of a replay.")
    ] = None,
    seed: Seed = 0,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Where a car park fits on a feeder, and what it does to voltage and SAIDI.

    In place of SCENARIO, give a feeder and --kw, and a workplace car park is assumed.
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
    summary = study.to_dict()
    if as_json:
        print_json(summary)
        print_notes(summary)
    else:
        _show(summary)
    if out is not None:
        _save(study, out, overwrite)
        warn(f"The page is {out / 'report.html'}.")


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
            raise InputError(f"{source!r} is a feeder. Give the car park's power, as in --kw 500.")
        scenario = assumed_car_park(source, values["kw"])
        changes = [text for text in values["sets"] or () if not text.startswith("feeder.")]
        for key in ("spaces", "limit_kw", "charger_kw"):
            changes += [f"{key}={values[key]}"] * (values[key] is not None)
        if changes:
            text = f"{scenario.description} These options change it: {', '.join(changes)}."
            scenario = scenario.changed(description=text)
        values["scenario"] = scenario
    _site_lot(**values)


def _show(summary: dict[str, Any]) -> None:
    from ..reliability.tables import INTERVALS, siting_reasons, siting_tables
    from .console import say, show_list, show_tables

    show_tables(summary["answer"], siting_tables(summary), summary)
    if reasons := siting_reasons(summary):
        show_list("Why an index is no better", reasons)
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
