"""`parkwatt reliability`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ...grid.basics.errors import InputError
from .options import (
    Json,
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
    from ...grid.feeder.graph import Feeder
    from ...world.scenario.settings import Scenario
    from ..studies.reliability import Reliability

RECORD = "reliability.json"
_MOST_LOAD_POINTS = 40
_OF_THE_LOTS = ("island_kwh", "lot_ens_kwh")
_HIDDEN_IF_ZERO = ("maifi", *_OF_THE_LOTS)
_LABELS = {
    "saifi": ("SAIFI", "interruptions a customer", 4),
    "saidi": ("SAIDI", "hours a customer", 4),
    "caidi": ("CAIDI", "hours an interruption", 3),
    "asai": ("ASAI", "share of hours supplied", 7),
    "ens_kwh": ("ENS", "kWh", 2),
    "maifi": ("MAIFI", "momentary interruptions", 4),
    "island_kwh": ("given to islands", "kWh", 2),
    "lot_ens_kwh": ("lots' lost import", "kWh", 2),
}


def reliability(
    subject: Annotated[
        str,
        Argument(
            metavar="FEEDER_OR_SCENARIO",
            help="A built-in feeder or a folder; or a scenario that has a [feeder] table.",
        ),
    ],
    years: Annotated[
        int | None,
        Option(min=2, max=10_000_000, metavar="N", help="Also simulate this many years."),
    ] = None,
    seed: Seed = 0,
    policy: PolicyName = None,
    runs: Annotated[
        int | None, Option(min=1, metavar="N", help="Runs of the lots; else 30, or 1 of a replay.")
    ] = None,
    replace_transformers: Annotated[
        bool, Option("--replace-transformers", help="Replace failed transformers by spares.")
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
    """SAIFI, SAIDI and ENS of a feeder, alone or with a scenario's lots."""
    from ...world.results.saving import check_free
    from ..studies.progress import progress_bar
    from ..studies.reliability import assess, names_a_feeder
    from .console import print_json, prints_aside, show_list, tell_notes, warn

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
            f"{subject!r} is a feeder with no lot, so it takes no option about lots. "
            "Give a scenario, such as jozi."
        )
    else:
        target = _feeder(subject, sets or ())
    with prints_aside(as_json), progress_bar(0, years or 0, None, "years") as advance:
        found = assess(target, policy, years=years, seed=seed, runs=runs, progress=advance)
    whole = found.to_dict()
    if as_json:
        print_json(whole)
    else:
        if whole.get("warnings"):
            show_list("Warnings", whole["warnings"])
        _show(found)
    shown = () if as_json else whole.get("warnings", ())
    tell_notes(whole | {"notes": [note for note in whole.get("notes", ()) if note not in shown]})
    if out is not None:
        _save(found, out, overwrite)
        warn(f"Tables and a drawing are in {out}.")


def _feeder(subject: str, sets: Sequence[str]) -> "Feeder":
    from ...world.readers.feeders import load_feeder
    from ...world.scenario.overrides import parse_assignment

    changes = dict(map(parse_assignment, sets))
    spares = changes.pop("feeder.replace_transformers", False)
    factor = changes.pop("feeder.rate_factor", 1)
    if changes or type(spares) is not bool or type(factor) not in (int, float):
        raise InputError(
            "a feeder alone takes only --set feeder.rate_factor=NUMBER and "
            "--set feeder.replace_transformers=true. Give a scenario for the rest."
        )
    feeder = load_feeder(subject, replace_transformers=spares)
    return feeder if factor == 1 else feeder.scaled(factor)


def _show(found: "Reliability") -> None:
    from .console import say, show_table

    feeder, points = found.analytic.feeder, found.analytic.load_points
    say(
        f"{feeder.name}: {len(feeder.sections):,} sections, {feeder.customers.sum():,.0f} customers"
    )
    if lots := found.lots:
        places = ", ".join(f"{name} on {busbar}" for name, busbar in lots.busbars.items())
        say(f"Lots: {places}, under {lots.policy}; runs: {len(lots.records)}")
    say()
    title = "Load points, with no lot"
    if len(points) > _MOST_LOAD_POINTS:
        points = points.nlargest(_MOST_LOAD_POINTS, "outage_h_per_yr")
        title += f": the {_MOST_LOAD_POINTS} worst of {len(feeder.loads):,} (--json has all)"
    rows = [
        [name, f"{customers:,}", *map(_cell, figures, (4, 2, 4, 1))]
        for name, customers, *figures in points.itertuples()
    ]
    show_table(title, ["", "customers", "λ (/yr)", "r (h)", "U (h/yr)", "ENS (kWh/yr)"], rows)
    _show_system(found.to_dict(), "no lot" if lots else "analytic")


def _show_system(values: dict[str, Any], first: str) -> None:
    from .console import say, show_table

    names = {"analytic": first, "hourly": "Jozi's formulas", "simulated": "simulated"}
    columns = {name: values[key] for key, name in names.items() if key in values}
    show_table("The system, per year", ["", "", *columns], _rows(list(columns.values())), 2)
    if "change" in values:
        change = {i: x for i, x in values["change"].items() if i not in _OF_THE_LOTS}
        rows = _rows([change], "+")
        show_table("What the lots change, on the same faults", ["", "", ""], rows, 2)
    if "simulated" in values:
        spread = {"std": "std", "p5": "5%", "p50": "median", "p95": "95%", "max": "highest"}
        indices = ("saifi", "saidi", "ens_kwh")
        tables = [{index: values["simulated"][index][key] for index in indices} for key in spread]
        rows = [[label, *cells] for label, _, *cells in _rows(tables)]
        show_table(f"Spread between the {values['years']:,} years", ["", *spread.values()], rows)
        say("± is half a 95% confidence interval.")


def _rows(columns: Sequence[dict[str, Any]], sign: str = "") -> list[list[str]]:
    """A row for each index that some column has, as a number or as a mean with its interval."""
    rows = []
    for index, (label, unit, digits) in _LABELS.items():
        cells = [column.get(index) for column in columns]
        means = [c["mean"] if isinstance(c, dict) else c for c in cells if c is not None]
        if any(means) or (means and index not in _HIDDEN_IF_ZERO):
            rows.append([label, unit, *(_cell(cell, digits, sign) for cell in cells)])
    return rows


def _cell(value: float | dict[str, float] | None, digits: int, sign: str = "") -> str:
    if isinstance(value, dict):
        return f"{_cell(value['mean'], digits, sign)} ± {value['ci95']:,.{digits}f}"
    if value is None:
        return ""
    # Equal values that were summed in different orders must round the same way at a tie.
    return f"{float(f'{value:.12g}'):{sign}z,.{digits}f}"


def _save(found: "Reliability", out: Path, overwrite: bool) -> None:
    from ...world.results.saving import staged_folder, write_record
    from ..plots.export import png_figure, write_csv
    from ..plots.feeder import plot_feeder
    from ..plots.layout import figure_size

    feeder = found.analytic.feeder
    with staged_folder(out, overwrite, RECORD) as folder:
        write_record(folder, {"format_version": 1, **found.to_dict()}, RECORD)
        write_csv(found.to_frame().reset_index(), folder / "indices.csv")
        write_csv(found.analytic.load_points.reset_index(), folder / "load_points.csv")
        if found.simulated:
            write_csv(found.simulated.by_year.reset_index(), folder / "years.csv")
        with png_figure(folder / "feeder.png", figure_size(feeder)) as figure:
            lots = found.lots.busbars if found.lots else None
            plot_feeder(feeder, lots=lots, ax=figure.add_subplot())
