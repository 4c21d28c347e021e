"""How big to build: the smallest limit or lot that serves, or the cheapest battery or array."""

import math
from typing import Any

import numpy as np

from ...grid.basics.errors import InputError, did_you_mean
from ...world.inputs.reading import read_inputs
from ...world.results.run import place_of
from ...world.scenario.loading import ScenarioLike, load_scenario
from ...world.scenario.settings import PolicyLike, Scenario, policy_name
from ..findings.sizes import DIMENSIONS, Sizing
from .cheapest_size import CheapestSize
from .least_size import LeastSize
from .trials import Trials, notes_of, summarised

USUAL_SHARE, USUAL_RUNS = 0.99, 10


def size(
    scenario: ScenarioLike,
    what: str = "limit",
    policy: PolicyLike | None = None,
    *,
    deliver: float | None = None,
    cost: float | None = None,
    years: float | None = None,
    interest: float = 0.05,
    runs: int | None = None,
    seed: int = 0,
    page: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
) -> Sizing:
    """Search for the size of each lot's `limit`, `spaces`, `battery` or `solar`.

    Args:
        deliver: The share of the energy wanted that must be delivered. Unset: 0.99 for a limit
            or spaces, and no such condition for a battery or solar.
        cost, years, interest: The capital for each kWh of battery or kW of solar, the years over
            which it is paid off, and the yearly rate.
        runs: The sets of drivers on which each size is tried. Unset: 10, or 1 of a plain replay.
        page: Also run what `write_report` shows: the site as it is today, and more of the curve.
        workers, scheduler: As for `replicate`.
    """
    _check(what, deliver, cost, years, interest)
    inputs = read_inputs(_prepared(load_scenario(scenario), what))
    policy = inputs.scenario.policy if policy is None else policy
    runs = (USUAL_RUNS if inputs.varies else 1) if runs is None else runs
    pool = {"seed": seed, "workers": workers, "scheduler": scheduler, "progress": False}
    trials, notes = Trials(inputs, what, policy, runs, **pool), list[str]()
    if DIMENSIONS[what].cost:
        search: LeastSize | CheapestSize = CheapestSize(
            trials, deliver, cost, years, interest, notes
        )
    else:
        search = LeastSize(trials, deliver := deliver or USUAL_SHARE, notes)
    best, bound = search.best(page)
    shown = max(trials.done) if best["value"] is None else best["value"]
    tried = [
        {"value": v, **summarised(trials.at(v)), **search.figures(v)} for v in sorted(trials.done)
    ]
    best = next(entry for entry in tried if entry["value"] == shown) | best
    span = " to ".join(map(inputs.calendar.describe, (0.0, inputs.calendar.horizon_h)))
    notes += notes_of(trials.at(shown)[0])
    name, currency = place_of(inputs.scenario.model_dump()), inputs.currency
    sizing = Sizing(
        name,
        what,
        policy_name(policy),
        currency,
        deliver,
        runs,
        seed,
        span,
        best,
        bound,
        tried,
        notes,
    )
    if page:
        _add_before(sizing, trials, shown)
    return sizing


def _check(
    what: str, deliver: float | None, cost: float | None, years: float | None, interest: float
) -> None:
    if what not in DIMENSIONS:
        raise InputError(f"cannot size {what!r}. {did_you_mean(what, DIMENSIONS)}")
    if deliver is not None and not 0 < deliver <= 1:
        raise InputError(f"deliver is a share above 0 and up to 1, such as 0.99, not {deliver:g}.")
    if not DIMENSIONS[what].cost and (cost is not None or years is not None):
        raise InputError("cost and years are for sizing a battery or solar.")
    if not (
        (cost is None or 0 < cost < math.inf)
        and (years is None or 0 < years <= 100)
        and 0 <= interest <= 1
    ):
        raise InputError("cost and years must be above 0, and interest a share such as 0.05.")


def _prepared(scenario: Scenario, what: str) -> Scenario:
    changes: dict[str, Any] = {"log": "events"}
    if not DIMENSIONS[what].cost:
        return scenario.changed(changes | {"policy_options.oracle.serve_first": True})
    for number, site in enumerate(scenario.lots):
        if what == "battery" and site.battery is None:
            changes[f"lots.{number}.battery"] = {"kwh": 0.0}
        if what == "solar" and site.solar is None:
            changes[f"lots.{number}.solar"] = {"kwp": 1.0}
    return scenario.changed(changes | {"prices.part_month": "share"})


def _add_before(sizing: Sizing, trials: Trials, shown: float) -> None:
    if sizing.dimension.cost:
        before = trials.run(trials.sized(0.0), day=True)
    else:
        before = trials.run(trials.sized(None), "uncontrolled", day=True)
    sizing.before = summarised(before)["summary"]
    for name, runs in (("before", before), ("after", trials.run(trials.sized(shown), day=True))):
        sizing.days[name] = np.mean([run.day_kw for run in runs], axis=0).tolist()  # type: ignore[arg-type]
