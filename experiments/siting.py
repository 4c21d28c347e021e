"""Rank a feeder's busbars by how much a lot there would help.

python experiments/siting.py jozi --years 5000
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from parkwatt.experiments.cli import run_script
from parkwatt.experiments.cli.options import Json, PolicyName, Seed, takes_scenario
from parkwatt.grid.errors import InputError, did_you_mean

if TYPE_CHECKING:
    import pandas as pd

    from parkwatt.world.scenario import PolicyLike, Scenario
    from parkwatt.world.scenarios import ScenarioLike

DIGITS = {"saidi": 4, "saifi": 4, "ens_kwh": 1}
INDICES = tuple(DIGITS)


def rank_busbars(
    scenario: "ScenarioLike",
    policy: "PolicyLike | None" = None,
    *,
    lot: str | None = None,
    busbars: Sequence[str] | None = None,
    by: str = "saidi",
    years: int = 2000,
    seed: int = 0,
    runs: int | None = None,
) -> "pd.DataFrame":
    """Try a lot on each busbar, with the same cars and the same faults. The best comes first.

    The columns are changes from the feeder with no lot: simulated, each with half its 95%
    interval, and `hourly_` by Jozi's formulas. `behind` is the gap in `by` to the best busbar,
    whose interval is much narrower. Other lots than `lot` stay where they are.
    """
    import pandas as pd

    from parkwatt.experiments.reliability import lot_states
    from parkwatt.grid import analyse
    from parkwatt.grid.monte_carlo import simulate_years
    from parkwatt.world import load_scenario

    if by not in INDICES:
        raise InputError(f"cannot rank by {by!r}. {did_you_mean(by, INDICES)}")
    scenario = load_scenario(scenario)
    if scenario.feeder is None:
        raise InputError("siting needs a feeder. Name one, as in --set feeder.name=abc.")
    feeder = scenario.feeder.read()
    busbars = list(busbars or feeder.busbars)
    for busbar in busbars:
        feeder.check_busbar(busbar)
    # Where the lot stands now does not matter, and may not even be on this feeder.
    names = [site.name for site in scenario.lots]
    # A log may name lots of its own, which all copy the scenario's one and are known only later.
    moving = _chosen(lot, names) if len(names) > 1 or lot is None else lot
    sites = [
        site.model_copy(update={"bus": busbars[0]}) if site.name == moving else site
        for site in scenario.lots
    ]
    states = lot_states(scenario.changed(lots=sites), policy, seed=seed, runs=runs)
    lot = _chosen(lot, list(states.busbars))
    alone, analytic = simulate_years(feeder, years, seed=seed), analyse(feeder)
    placed = {busbar: states.moved(lot, busbar) for busbar in busbars}
    simulated = {busbar: lots.simulate(years, seed) for busbar, lots in placed.items()}
    order = sorted(simulated, key=lambda busbar: simulated[busbar][by].mean)
    rows = []
    for busbar in order:
        row, hourly = {}, placed[busbar].hourly().mean()
        for index in INDICES:
            row[index], row[f"{index}_ci95"] = simulated[busbar].change_from(alone, index)
        row["behind"], row["behind_ci95"] = simulated[busbar].change_from(simulated[order[0]], by)
        rows.append(row | {f"hourly_{by}": getattr(hourly, by) - getattr(analytic, by)})
    return pd.DataFrame(rows, index=pd.Index(order, name="busbar"))


def _chosen(lot: str | None, names: list[str]) -> str:
    if lot in names or (lot is None and len(names) == 1):
        return lot or names[0]
    raise InputError(f"name the lot to move, with --lot. {did_you_mean(lot or '', names)}")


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
    """Rank a feeder's busbars by how much a lot there would help."""
    from parkwatt.experiments.cli.console import print_json, prints_aside, show_table

    with prints_aside(as_json):
        ranking = rank_busbars(
            scenario, policy, lot=lot, busbars=busbar, by=by, years=years, seed=seed
        )
    if as_json:
        print_json({"ranking": ranking.reset_index().to_dict("records")})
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
