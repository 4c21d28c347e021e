"""Rank a feeder's busbars by whether a lot fits there, and how much it would help.

python experiments/siting.py jozi --years 5000
"""

from typing import TYPE_CHECKING, Annotated

import typer

from parkwatt.experiments.cli import run_script
from parkwatt.experiments.cli.options import Json, PolicyName, Seed, takes_scenario
from parkwatt.experiments.studies.siting import INDICES, rank_busbars
from parkwatt.grid.feeder.snapshot import format_kw

if TYPE_CHECKING:
    from parkwatt.world.scenario.settings import Scenario

DIGITS = {"saidi": 4, "saifi": 4, "ens_kwh": 1}


@takes_scenario
def siting(
    scenario: "Scenario",
    policy: PolicyName = None,
    lot: Annotated[str | None, typer.Option(help="The lot to move, if there are several.")] = None,
    busbar: Annotated[list[str] | None, typer.Option(help="Try only this. Repeatable.")] = None,
    by: Annotated[str, typer.Option(help=f"One of {', '.join(INDICES)}.")] = "saidi",
    years: Annotated[int, typer.Option(min=2, help="Years simulated on each busbar.")] = 2000,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Rank a feeder's busbars by whether a lot fits there, and how much it would help."""
    from parkwatt.experiments.cli.console import print_json, prints_aside, show_table

    with prints_aside(as_json):
        ranking = rank_busbars(
            scenario, policy, lot=lot, busbars=busbar, by=by, years=years, seed=seed
        )
    if as_json:
        print_json({"ranking": ranking.reset_index().to_dict("records")})
        return
    if "hosting_kw" in ranking:
        rows = [
            [str(name), format_kw(row["hosting_kw"]), "yes" if row["fits"] else "no"]
            for name, row in ranking.iterrows()
        ]
        show_table("What the wires allow", ["busbar", "largest lot (kW)", "this lot fits"], rows)
    if by not in ranking:
        return
    digits = {**DIGITS, "behind": DIGITS[by]}
    rows = [
        [
            str(name),
            *(f"{row[key]:+z.{n}f} ± {row[key + '_ci95']:.{n}f}" for key, n in digits.items()),
            f"{row['hourly_' + by]:+z.{DIGITS[by]}f}",
        ]
        for name, row in ranking.iterrows()
    ]
    header = ["busbar", *INDICES, "behind the best", f"{by} by Jozi's formulas"]
    show_table(f"Change per year with the lot there, over {years:,} years", header, rows)


if __name__ == "__main__":
    run_script(siting)
