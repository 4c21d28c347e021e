"""A study of which fine is best for the lot and for the owners, if owners learn from fines.

Alinejad et al. (2022) fine owners who deviate from their bookings, but the fine does not change
what those owners do. Here the same owners return each day and learn. The way they learn is an
assumption, so the study tries several.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from ....agents import Decision, LotView, Policy
from ....agents.behaviours.learning import TAKES_CARE, LearningOptions
from ....agents.records.payment import FINES
from ....world.result import Result
from ....world.scenario.loading import load_scenario
from ....world.scenario.settings import Scenario
from ...comparison.best_policies import tied_with
from ...plots import style
from ...workers.confidence_intervals import mean_ci95
from ...workers.replications import replicate

FACTORS = (0, 0.03, 0.1, 0.3, 1, 3, 10)
"""Multiples of the paper's fines, including its $100 for a no-show."""
LEARNING: dict[str, dict[str, float]] = {
    "never learn": dict.fromkeys(LearningOptions.model_fields, 0.0),
    "learn and fade": {},
    "learn 5× faster": {"care_per_fine": 0.5},
    "never forget": {"forgetting": 0.0},
    "never forgive": {"grudge_per_fine": 0.05, "forgiving": 0.0},
}
# The assumed value to an owner of a space and of a kWh, and the cost of keeping to a booking.
WORTH_PER_VISIT, WORTH_PER_KWH, TROUBLE_PER_TRIP = 2.0, 0.4, 2.0
MEASURES = {
    "lot": "The lot's profit",
    "lot_without_fines": "The lot's profit without fines",
    "owners": "The owners' surplus",
    "broken": "Bookings broken",
    "stayed_away": "Trips not made",
}


class CheapestHours(Policy):
    """Charge each car in the cheapest hours of its declared stay."""

    def decide(self, lot: LotView) -> Decision:
        ahead = slice(lot.step + 1, lot.step + 25)
        market, cheaper = lot.market, lot.market.buy_per_kwh[ahead] < lot.buy_per_kwh
        booked_h = lot.declared_departure_h[:, None] - market.edges_h[:-1][ahead][cheaper]
        later_kwh = booked_h.clip(0, market.step_h[ahead][cheaper]).sum(axis=1) * lot.max_charge_kw
        return Decision(((lot.needed_kwh - later_kwh) / lot.step_h).clip(0, lot.needed_kw))


def scenario(factor: float, learning: Mapping[str, float], owners: int, days: int) -> Scenario:
    """Adapt the paper's first scenario to fewer owners and more days, with no discharging."""
    paper = load_scenario("alinejad-1")
    site, share = paper.lots[0], owners / 200
    changes: dict[str, Any] = {
        "population": {"vehicles": owners, "days": days, "notice_h": 8},
        "lots.spaces": round((site.spaces or 0) * share),
        "lots.import_limit_kw": (site.import_limit_kw or 0) * share,
        "lots.v2g": False,
        "behaviour.owner": "learning",
        "owner_options.learning": dict(learning),
        "contract": {"fine_factor": factor, "registration_fee": 100 * factor},
        "log": "events",
    }
    return paper.changed(changes)


def measure(result: Result, from_h: float) -> dict[str, float]:
    """Return `MEASURES` per trip, over the trips booked for `from_h` or later."""
    visits = result.visits[result.visits["declared_arrival_h"] >= from_h]
    events = result.events[result.events["ev"].isin(visits["ev"])]
    paid = events[events["kind"] == "payment"]
    to_lot = paid["amount"].where(paid["payee"].str.startswith("lot:"), -paid["amount"])
    fines = to_lot[paid["line"].isin(FINES)].groupby(paid["ev"]).sum()
    served = visits[visits["outcome"] == "served"]
    gained_kwh = (served["final_kwh"] - served["arrival_kwh"]).sum()
    worth = WORTH_PER_VISIT * len(served) + WORTH_PER_KWH * gained_kwh
    trouble = TROUBLE_PER_TRIP * (events["detail"] == TAKES_CARE).sum()
    profit = to_lot.sum() - served["grid_cost"].sum()
    booked = visits["outcome"] != "stayed_away"
    broken = _faulty(result, served) + (visits["outcome"] == "no_show").sum()
    return {
        "lot": profit / len(visits),
        "lot_without_fines": (profit - fines.sum()) / len(visits),
        "owners": (worth - to_lot.sum() - trouble) / len(visits),
        "broken": broken / max(booked.sum(), 1),
        "stayed_away": 1 - booked.mean(),
    }


def _faulty(result: Result, served: pd.DataFrame) -> int:
    """Count the visits that deviated from their booking by more than the contract's tolerances."""
    contract = result.record["scenario"]["contract"]

    def off(name: str) -> pd.Series:
        return (served[name] - served[f"declared_{name}"]).abs().round(6)

    late = off("arrival_h") + off("departure_h") > contract["tolerance_h"]
    return int((late | (off("arrival_kwh") > contract["tolerance_kwh"])).sum())


def fine_study(
    factors: Sequence[float] = FACTORS,
    learning: Mapping[str, Mapping[str, float]] = LEARNING,
    *,
    owners: int = 40,
    days: int = 30,
    runs: int = 10,
    seed: int = 0,
    workers: int | None = None,
) -> pd.DataFrame:
    """Return `MEASURES` for each way of `learning`, fine `factor` and `run`.

    All cases have the same trips. The first half of the days is left out, while the owners learn.
    """
    cases = {
        (name, factor): (scenario(factor, options, owners, days), CheapestHours)
        for name, options in learning.items()
        for factor in factors
    }
    settled = partial(measure, from_h=24.0 * (days // 2))
    found = replicate(cases, runs, seed=seed, measure=settled, workers=workers)
    frames = {case: pd.DataFrame(of_case) for case, of_case in found.items()}
    return pd.concat(frames, names=["learning", "factor", "run"])


def means(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the `mean` and `ci95` of each `measure`, by way of `learning` and fine `factor`."""
    rows = [
        (*case, key, *mean_ci95(of_case[key]))
        for case, of_case in runs.groupby(["learning", "factor"], sort=False)
        for key in MEASURES
    ]
    return pd.DataFrame(rows, columns=["learning", "factor", "measure", "mean", "ci95"])


def best_fines(runs: pd.DataFrame) -> pd.DataFrame:
    """List the best fine tried for each party, with those that are statistically tied with it."""

    def best(values: pd.Series) -> str:
        by_factor = values.droplevel("learning").unstack("factor")
        near = tied_with(by_factor, by_factor.mean().idxmax())
        if len(near) == by_factor.shape[1]:
            return "any"
        return ", ".join(f"{factor:g}×" for factor in near)

    sides = runs[["lot", "lot_without_fines", "owners"]]
    return sides.groupby("learning", sort=False).agg(best)


def draw(figure: Figure, table: pd.DataFrame) -> None:
    """Plot four of the measures against the fine, with a line for each way of learning."""
    factors = list(table["factor"].unique())
    panels = {
        "lot": "$ per trip",
        "owners": "$ per trip",
        "broken": "share",
        "stayed_away": "share",
    }
    for ax, (key, unit) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
        style.axes(ax)
        lines = table[table["measure"] == key].groupby("learning", sort=False)
        for place, (name, rows) in enumerate(lines):
            look = {"fmt": f"{style.MARKERS[place]}-", "color": style.PALETTE[place], "ms": 4}
            ax.errorbar(np.arange(len(rows)), rows["mean"], rows["ci95"], label=name, **look)
        if unit != "share":
            ax.set_yscale("symlog", linthresh=1)
            ax.yaxis.set_major_locator(FixedLocator([-50, -10, -3, -1, 0, 1, 2, 5, 10, 50]))
            ax.yaxis.set_major_formatter("{x:g}")
        ax.set_xticks(range(len(factors)), [f"{factor:g}×" for factor in factors])
        ax.set(xlabel="Fines, as a multiple of the paper's", ylabel=style.literal(unit))
        style.heading(ax, MEASURES[key], {})
    handles, labels = figure.axes[0].get_legend_handles_labels()
    look = {"ncols": len(labels), "frameon": False, "title": "Owners are assumed to"}
    figure.legend(handles, labels, loc="outside lower center", **look)
