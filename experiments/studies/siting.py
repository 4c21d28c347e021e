"""Ranking a feeder's busbars by whether a lot fits there, and by how much it would help."""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from ...grid.basics.errors import InputError, did_you_mean
from ...grid.feeder.snapshot import power_flow
from ...grid.reliability.indices import analyse
from ...grid.reliability.monte_carlo import simulate_years
from ...world.scenario.loading import ScenarioLike, load_scenario
from ...world.scenario.settings import PolicyLike
from .reliability import LotStates, lot_states

INDICES = ("saidi", "saifi", "ens_kwh")


def rank_busbars(
    scenario: ScenarioLike,
    policy: PolicyLike | None = None,
    *,
    lot: str | None = None,
    busbars: Sequence[str] | None = None,
    by: str = "saidi",
    years: int = 2000,
    seed: int = 0,
    runs: int | None = None,
) -> pd.DataFrame:
    """Try a lot on each busbar, with the same cars and the same faults. The best comes first.

    The columns are changes from the feeder with no lot: simulated, each with half its 95%
    interval, and `hourly_` by Jozi's formulas. `behind` is the gap in `by` to the best busbar,
    whose interval is much narrower. Other lots than `lot` stay where they are.

    If the feeder has impedances, `hosting_kw` is the most that each busbar can take, with the other
    lots at their peaks. Busbars where the lot's own peak `fits` come first, and the rest follow by
    `hosting_kw`. With no failure rates, that alone ranks them.
    """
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
    if not feeder.has_impedances:
        return _by_reliability(states, lot, busbars, by, years, seed)
    table = pd.DataFrame(index=pd.Index(busbars, name="busbar"))
    if feeder.failures:
        table = _by_reliability(states, lot, busbars, by, years, seed)
    others_kw: dict[str, float] = defaultdict(float)
    for name, peak_kw in states.peak_kw.items():
        others_kw[states.busbars[name]] += peak_kw * (name != lot)
    table["hosting_kw"] = pd.Series(power_flow(feeder, others_kw).within_ratings_kw)
    table["fits"] = table["hosting_kw"] >= states.peak_kw[lot]
    by_room = table.sort_values("hosting_kw", ascending=False, kind="stable")
    if not feeder.failures:
        return by_room
    return pd.concat([table[table["fits"]], by_room[~by_room["fits"]]])


def _by_reliability(
    states: LotStates, lot: str, busbars: list[str], by: str, years: int, seed: int
) -> pd.DataFrame:
    feeder = states.feeder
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
