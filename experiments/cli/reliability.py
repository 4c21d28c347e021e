"""The command `parkwatt reliability`, which calculates a feeder's reliability indices."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ...grid.basics.errors import InputError
from .feeder_options import feeder_from
from .options import (
    Json,
    LotRuns,
    Out,
    Overwrite,
    PolicyName,
    Prices,
    Seed,
    Series,
    Sessions,
    Sets,
    Zone,
    scenario_from,
)

if TYPE_CHECKING:
    from ...grid.feeder.radial_feeder import Feeder
    from ...world.scenario.settings import Scenario
    from ..reliability.assessment import Reliability

RECORD = "reliability.json"


def reliability(
    subject: Annotated[
        str,
        Argument(
            metavar="FEEDER_OR_SCENARIO",
            help="A built-in feeder, a feeder folder, or a scenario with a [feeder] table.",
        ),
    ],
    years: Annotated[
        int | None,
        Option(
            min=2,
            max=10_000_000,
            metavar="N",
            help="Also run a Monte Carlo simulation of this many years.",
        ),
    ] = None,
    seed: Seed = 0,
    policy: PolicyName = None,
    runs: LotRuns = None,
    replace_transformers: Annotated[
        bool,
        Option(
            "--replace-transformers",
            help="Replace failed transformers with spares instead of repairing them.",
        ),
    ] = False,
    sets: Sets = None,
    sessions: Sessions = None,
    prices: Prices = None,
    tz: Zone = None,
    series: Series = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Calculate a feeder's SAIFI, SAIDI and ENS, with or without lots."""
    from ...world.outputs.saving import check_free
    from ..reliability.assessment import assess, names_a_feeder
    from ..workers.progress import progress_bar
    from .console import print_json, print_notes, redirect_user_prints, warn

    if out is not None:
        check_free(out, overwrite, RECORD)
    if replace_transformers:
        sets = [*(sets or ()), "feeder.replace_transformers=true"]
    if not names_a_feeder(subject):
        target: Scenario | Feeder = scenario_from(
            subject, sets, sessions, prices, tz=tz, series=series
        )
    elif policy or runs or sessions or prices or tz or series:
        raise InputError(
            f"{subject!r} is a feeder with no lot, so --policy, --runs, --sessions, --prices, --tz "
            "and --series do not apply. Remove them, or give a scenario such as jozi."
        )
    else:
        target = feeder_from(subject, sets or ())
    with redirect_user_prints(as_json), progress_bar(0, years or 0, None, "years") as advance:
        study = assess(target, policy, years=years, seed=seed, runs=runs, progress=advance)
    if out is not None:  # before printing, which stops if a pipe is closed
        _save(study, out, overwrite)
    summary = study.to_dict()
    if as_json:
        print_json(summary)
    else:
        _show(study, summary)
    shown = () if as_json else summary.get("warnings", ())
    print_notes(
        summary | {"notes": [note for note in summary.get("notes", ()) if note not in shown]}
    )
    if out is not None:
        warn(
            f"The tables and a drawing are saved in {out}. For an HTML report, run: parkwatt "
            f"report {out}"
        )


def _show(study: "Reliability", summary: dict[str, Any]) -> None:
    from ..reliability.tables import INTERVALS, REASONS_TITLE, load_point_table, system_tables
    from .console import say, show_list, show_table

    feeder = study.analytic.feeder
    if study.warnings:
        show_list("Warnings", study.warnings)
    say(
        f"{feeder.name}: {len(feeder.sections):,} sections, {feeder.customers.sum():,.0f} customers"
    )
    if lots := study.lots:
        places = ", ".join(f"{name} on {busbar}" for name, busbar in lots.busbars.items())
        say(f"Lots: {places}. Policy: {lots.policy}. Runs: {len(lots.records)}.")
    say()
    show_table(*load_point_table(summary))
    for table in system_tables(summary):
        show_table(*table._replace(align="<<"))
    if summary.get("reasons"):
        show_list(REASONS_TITLE, summary["reasons"])
    if study.simulated:
        say(INTERVALS)


def _save(study: "Reliability", out: Path, overwrite: bool) -> None:
    from ...world.outputs.saving import staged_folder, write_record
    from ..plots.export import png_figure, write_csv
    from ..plots.feeder import plot_feeder
    from ..plots.feeder_layout import figure_size

    feeder = study.analytic.feeder
    with staged_folder(out, overwrite, RECORD) as folder:
        write_record(folder, study.to_record(), RECORD)
        write_csv(study.to_frame().reset_index(), folder / "indices.csv")
        write_csv(study.analytic.load_points.reset_index(), folder / "load_points.csv")
        if study.simulated:
            write_csv(study.simulated.by_year.reset_index(), folder / "years.csv")
        with png_figure(folder / "feeder.png", figure_size(feeder)) as figure:
            lots = study.lots.busbars if study.lots else None
            plot_feeder(feeder, lots=lots, ax=figure.add_subplot())
