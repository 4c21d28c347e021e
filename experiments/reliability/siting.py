"""Ranking a feeder's busbars for a lot, by hosting capacity and by the gain in reliability."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil, inf
from typing import Any

import numpy as np
import pandas as pd

from ...grid.basics.errors import InputError, did_you_mean
from ...grid.feeder.peak_load_flow import power_flow
from ...grid.feeder.power_flow import LOWEST_PU
from ...grid.reliability.indices import analyse
from ...grid.reliability.monte_carlo import simulate_years
from ...world.readers.feeders import load_feeder
from ...world.scenario.feeder import FeederSettings
from ...world.scenario.loading import ScenarioLike, load_scenario
from ...world.scenario.settings import PolicyLike, Scenario
from .assessment import LotStates, Progress, lot_states
from .lot_effects import explain_changes
from .tables import siting_answer

INDICES = ("saidi", "saifi", "ens_kwh")
_ASSUMED_SCENARIO = "assumed-car-park"
_CHARGER_KW = 11
_DIGITS = 10  # Smaller changes are rounding errors, and must not decide the order.
_MOST_KW = 50_000
_FAULTS_TO_SIMULATE = 40_000  # over all busbars, when the number of years is not given


@dataclass(eq=False)
class Siting:
    """The result of trying one lot on each busbar.

    Attributes:
        kw: The lot's power in the power flow.
        ranking: The table of `rank_busbars`.
        without_lot: The lowest voltage and the analytic indices, as far as the feeder has them.
        reasons: For each busbar, why a lot there does not improve an index.
    """

    states: LotStates
    lot: str
    kw: float
    by: str
    years: int
    lowest_pu: float
    ranking: pd.DataFrame
    without_lot: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints. A figure that is unknown or has no limit is None."""
        table = self.ranking.replace(inf, np.nan).reset_index()
        warnings = list(dict.fromkeys([*self.states.warnings, *self.warnings]))
        values = {
            "feeder": self.states.feeder.name,
            "lot": self.lot,
            "kw": self.kw,
            "policy": self.states.policy,
            "runs": len(self.states.records),
            "by": self.by,
            "years": self.years,
            "lowest_pu": self.lowest_pu,
            "without_lot": self.without_lot,
            "ranking": table.astype(object).where(table.notna(), None).to_dict("records"),
            "reasons": self.reasons,
            "warnings": warnings,
            "notes": list(dict.fromkeys([*warnings, *self.states.notes, *self._assumptions()])),
        }
        return {"answer": siting_answer(values), **values}

    def _assumptions(self) -> list[str]:
        feeder, notes = self.states.feeder, []
        if feeder.has_impedances:
            notes.append(
                f"The lot is assumed to draw {self.kw:,.0f} kW at unity power factor in the hour "
                f"of the feeder's peak load. It fits if every voltage stays at {self.lowest_pu:g} "
                "pu or more and no section exceeds its rating. An existing violation is accepted "
                "if the lot makes it no worse. The lot's exports are not checked."
            )
        if feeder.failures:
            notes.append(
                "A lot changes the indices only by supplying nearby customers as an island during "
                "faults. The lot's own connection is assumed never to fail, and its cars are not "
                "counted as customers."
            )
        return notes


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
    """Try a lot on each busbar, with the same cars and faults, and rank the busbars, best first.

    The columns are the changes from the feeder with no lot. The simulated ones come with the
    half-width of their 95% confidence interval, and the `hourly_` one is by Jozi's formulas.
    `behind` is the difference in the index `by` from the best busbar. Its interval is much
    narrower, because the faults are the same. Lots other than `lot` stay where they are.

    If the feeder has impedances, `hosting_kw` is the largest load that each busbar can take while
    the other lots are at their peaks. `min_v_pu` and `max_loading` describe the feeder with the
    lot's peak on that busbar. The busbars where the peak `fits` come first, and the rest follow in
    order of `hosting_kw`. If the feeder has no failure rates, `hosting_kw` alone ranks them.
    """
    return study_siting(
        scenario, policy, lot=lot, busbars=busbars, by=by, years=years, seed=seed, runs=runs
    ).ranking


def study_siting(
    scenario: ScenarioLike,
    policy: PolicyLike | None = None,
    *,
    lot: str | None = None,
    busbars: Sequence[str] | None = None,
    by: str = "saidi",
    years: int | None = None,
    seed: int = 0,
    runs: int | None = None,
    kw: float | None = None,
    lowest_pu: float = LOWEST_PU,
    progress: Progress = None,
) -> Siting:
    """Rank the busbars as `rank_busbars` does, and keep what explains the ranking.

    Args:
        years: The default is 2,000, or fewer on a feeder with many busbars and faults.
        kw: The lot's power in the power flow. The default is its simulated peak.
        progress: Called with 1 after each busbar's years.
    """
    if by not in INDICES:
        raise InputError(f"cannot rank by {by!r}. {did_you_mean(by, INDICES)}")
    if kw is not None:
        _check_size(kw)
    scenario = load_scenario(scenario)
    if scenario.feeder is None:
        raise InputError("siting needs a feeder. Name one, as in --set feeder.name=abc.")
    feeder = scenario.feeder.read()
    busbars = list(dict.fromkeys(busbars or feeder.busbars))
    for busbar in busbars:
        feeder.check_busbar(busbar)
    states = lot_states(_with_lot_on(scenario, lot, busbars[0]), policy, seed=seed, runs=runs)
    lot = _lot_to_move(lot, list(states.busbars))
    if years is None:
        affordable = _FAULTS_TO_SIMULATE / max(feeder.faults_per_yr * len(busbars), 1)
        years = int(np.clip(round(affordable, -2), 100, 2000))
    table = pd.DataFrame(index=pd.Index(busbars, name="busbar"))
    study = Siting(states, lot, kw or states.peak_kw[lot], by, years, lowest_pu, table)
    if feeder.has_impedances:
        _rank_by_hosting_capacity(study)
    else:
        study.warnings.append(
            f"{feeder.name} has no impedances, so it was not checked whether the lot fits. To "
            "check this, give the feeder's sections r_ohm, x_ohm and kv."
        )
    if feeder.failures or not feeder.has_impedances:
        _rank_by_reliability(study, seed, progress)
        if scenario.name == _ASSUMED_SCENARIO:
            study.warnings.append(scenario.description)
    elif feeder.customers.sum():
        study.warnings.append(
            f"{feeder.name} has no failure rates, so reliability is not assessed. To assume "
            "uniform rates, add --set feeder.assumed=true."
        )
    return study


def assumed_car_park(source: str, kw: float) -> Scenario:
    """Make a scenario of a workplace car park of `kw` on a feeder, which is a name or a path.

    A feeder with no failure rates gets the default assumed ones.
    """
    _check_size(kw)
    feeder, spaces = load_feeder(source), ceil(kw / _CHARGER_KW)
    assumed = feeder.has_impedances and not feeder.failures and bool(feeder.customers.sum())
    lot = {"spaces": spaces, "charger_kw": _CHARGER_KW, "v2g": True}
    cars = {
        "vehicles": spaces,
        "battery_kwh": 60,
        "target_kwh": 48,
        "arrival_h": {"mean": 8.5, "sd": 1, "min": 5, "max": 11},
        "stay_h": {"mean": 8.5, "sd": 1, "min": 4, "max": 12},
        "arrival_soc": {"kind": "uniform", "min": 0.3, "max": 0.7},
    }
    description = (
        f"The car park is assumed to have {spaces:,} chargers of {_CHARGER_KW} kW with V2G. Each "
        "is used every day from about 08:30 to 17:00 by a 60 kWh car that arrives 30% to 70% full "
        "and charges to 80%. The change in the indices depends on these assumptions, and is zero "
        "with --set lots.v2g=false. To use your own cars, give a scenario."
    )
    return Scenario(
        name=_ASSUMED_SCENARIO,
        description=description,
        horizon_h=24,
        prices={"per_kwh": 0.1},
        lots=[lot | {"import_limit_kw": kw, "export_limit_kw": kw}],
        population=[cars],
        feeder=FeederSettings(name=source, assumed=assumed),
    )


def _check_size(kw: float) -> None:
    if not 0 < kw <= _MOST_KW:
        raise InputError(
            f"the lot's power is {kw:g} kW. Give a power above 0 and up to {_MOST_KW:,} kW."
        )


def _with_lot_on(scenario: Scenario, lot: str | None, busbar: str) -> Scenario:
    """Move the lot to a busbar. Its present busbar is ignored, and may be on another feeder."""
    names = [site.name for site in scenario.lots]
    # A log may name lots of its own, which all copy the scenario's one and are known only later.
    moving = _lot_to_move(lot, names) if len(names) > 1 or lot is None else lot
    sites = [
        site.model_copy(update={"bus": busbar}) if site.name == moving else site
        for site in scenario.lots
    ]
    return scenario.changed(lots=sites)


def _lot_to_move(lot: str | None, names: list[str]) -> str:
    if lot in names or (lot is None and len(names) == 1):
        return lot or names[0]
    raise InputError(f"name the lot to move with --lot. {did_you_mean(lot or '', names)}")


def _rank_by_reliability(study: Siting, seed: int, progress: Progress) -> None:
    """Fill in the change in each index, and put the best busbar first."""
    feeder, by = study.states.feeder, study.by
    without_lot, analytic = simulate_years(feeder, study.years, seed=seed), analyse(feeder)
    placed = {busbar: study.states.moved(study.lot, busbar) for busbar in study.ranking.index}
    simulated = {}
    for busbar, lots in placed.items():
        simulated[busbar] = lots.simulate(study.years, seed)
        if progress:
            progress(1)
    # The busbars where the lot does not fit stay last, in order of hosting capacity.
    too_weak = [busbar for busbar, fits in study.ranking.get("fits", {}).items() if not fits]
    order = sorted(
        (b for b in simulated if b not in too_weak),
        key=lambda b: round(simulated[b][by].mean, _DIGITS),
    )
    order += too_weak
    rows = []
    for busbar in order:
        row, hourly = {}, placed[busbar].hourly().mean()
        for index in INDICES:
            row[index], row[f"{index}_ci95"] = simulated[busbar].change_from(without_lot, index)
        row["behind"], row["behind_ci95"] = simulated[busbar].change_from(simulated[order[0]], by)
        rows.append(row | {f"hourly_{by}": getattr(hourly, by) - getattr(analytic, by)})
        if obstacle := placed[busbar].obstacle(study.lot):
            study.reasons[busbar] = [
                f"The lot supplies no customer in any single fault. {obstacle}"
            ]
        else:
            reasons = explain_changes(simulated[busbar], without_lot, study.states.rule)
            study.reasons[busbar] = [reasons[index] for index in INDICES if index in reasons]
    changes = pd.DataFrame(rows, index=pd.Index(order, name="busbar")).round(_DIGITS)
    study.ranking = changes.join(study.ranking)
    study.without_lot |= {index: getattr(analytic, index) for index in INDICES}
    if len(study.states.busbars) > 1:
        study.warnings.append("The changes in the indices include those due to the other lots.")


def _rank_by_hosting_capacity(study: Siting) -> None:
    """Fill in each busbar's hosting capacity, and put the highest first."""
    states, table = study.states, study.ranking
    feeder = states.feeder
    others_kw: dict[str, float] = defaultdict(float)
    for name, peak_kw in states.peak_kw.items():
        if name != study.lot:
            others_kw[states.busbars[name]] += peak_kw
    before = power_flow(feeder, others_kw, study.lowest_pu)
    after = before.with_load_at_each(study.kw, list(table.index))
    table["hosting_kw"] = pd.Series(before.room_kw())
    table["fits"] = table["hosting_kw"] >= study.kw
    table["min_v_pu"] = np.fmin.reduce(after.v_pu, axis=1)
    table["max_loading"] = np.fmax.reduce(after.loading, axis=1)
    study.ranking = table.sort_values("hosting_kw", ascending=False, kind="stable")
    study.without_lot["min_v_pu"] = before.min_v_pu
    study.warnings += before.warnings
    if not before.electrical.loading:
        study.warnings.append(
            f"{feeder.name} has no current ratings, so only voltage limits the lot's size."
        )
