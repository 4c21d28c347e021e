"""`size`: find the smallest limit or lot, or the cheapest battery or solar array."""

import math
from typing import Any

import numpy as np

from ...grid.basics.errors import InputError, WarningNote, did_you_mean
from ...world.inputs.reading import read_inputs
from ...world.inputs.run_inputs import Inputs
from ...world.outputs.logged_run import place_of
from ...world.populations.drivers import DriverTable
from ...world.populations.logged_power import need_kwh
from ...world.scenario.loading import ScenarioLike, load_scenario
from ...world.scenario.settings import PolicyLike, Scenario, policy_name
from ..costs.equipment import unit_battery
from .baseline_limit import USUAL_SHARE, best_free_trials
from .cheapest_size import CheapestSize, yearly_price
from .daily_service import service_figures
from .limit_margin import with_margin
from .result import DIMENSIONS, Sizing
from .smallest_size import SmallestSize
from .trials import Trials, notes_of, summarised

USUAL_RUNS = 10


def size(
    scenario: ScenarioLike,
    what: str = "limit",
    policy: PolicyLike | None = None,
    *,
    deliver: float | None = None,
    cost: float | None = None,
    years: float | None = None,
    interest: float | None = None,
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
            which it is paid off, and the yearly rate. Unset: from `[costs]`.
        runs: The sets of drivers on which each size is tried. Unset: 10, or 1 of a plain replay.
        page: Also run what `write_report` shows: the site as it is today, and more of the curve.
        workers, scheduler: As for `replicate`.
    """
    _check(what, deliver, cost, years, interest)
    notes: list[str] = []
    inputs = _for_a_short_run(read_inputs(_prepared(load_scenario(scenario), what)))
    policy = inputs.scenario.policy if policy is None else policy
    runs = (USUAL_RUNS if inputs.varies else 1) if runs is None else runs
    pool = {"seed": seed, "workers": workers, "scheduler": scheduler, "progress": False}
    if DIMENSIONS[what].is_equipment:
        trials, policy = best_free_trials(inputs, what, policy, deliver, notes, runs=runs, **pool)
        per_year, terms = yearly_price(inputs, what, cost, years, interest)
        notes.append(terms)
        search: SmallestSize | CheapestSize = CheapestSize(trials, deliver, per_year, notes)
    else:
        trials = Trials(inputs, what, policy, runs, **pool)
        search = SmallestSize(trials, deliver := deliver or USUAL_SHARE, notes)
    best, bound = search.best(page)
    shown = max(trials.done) if best["value"] is None else best["value"]
    tried = [
        {"value": v, **summarised(trials.at(v)), **search.figures(v)} for v in sorted(trials.done)
    ]
    best = next(entry for entry in tried if entry["value"] == shown) | best
    span = " to ".join(map(inputs.calendar.describe, (0.0, inputs.calendar.horizon_h)))
    if what == "limit" and isinstance(search, SmallestSize):
        advice = with_margin(search.searched, best["value"], deliver or USUAL_SHARE)
        best |= {"with_margin": advice.limit_kw, "margin": advice.figures}
        notes += advice.notes
    best |= service_figures([run.service for run in trials.at(shown)], inputs.calendar)
    notes += _on_drawn_drivers(inputs)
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
    what: str,
    deliver: float | None,
    cost: float | None,
    years: float | None,
    interest: float | None,
) -> None:
    if what not in DIMENSIONS:
        raise InputError(f"cannot size {what!r}. {did_you_mean(what, DIMENSIONS)}")
    if deliver is not None and not 0 < deliver <= 1:
        raise InputError(
            f"deliver must be a share above 0 and up to 1, such as 0.99, not {deliver:g}."
        )
    if not DIMENSIONS[what].is_equipment and (cost is not None or years is not None):
        raise InputError("cost and years apply only when you size a battery or solar panels.")
    if not (
        (cost is None or 0 < cost < math.inf)
        and (years is None or 0 < years <= 100)
        and (interest is None or 0 <= interest <= 1)
    ):
        raise InputError(
            "cost and years must be above 0, and interest must be a share such as 0.05."
        )


def _prepared(scenario: Scenario, what: str) -> Scenario:
    changes: dict[str, Any] = {"log": "events"}
    if not DIMENSIONS[what].is_equipment:
        return scenario.changed(changes | {"policy_options.oracle.serve_first": True})
    for number, site in enumerate(scenario.lots):
        if what == "battery" and site.battery is None:
            battery = unit_battery(site, scenario.costs)
            changes[f"lots.{number}.battery"] = battery.model_copy(update={"kwh": 0.0})
        if what == "solar" and site.solar is None:
            changes[f"lots.{number}.solar"] = {"kwp": 1.0}
    return scenario.changed(changes | {"prices.part_month": "share"})


def _for_a_short_run(inputs: Inputs) -> Inputs:
    """Make the energy and the monthly charges of a bill cover the same days."""
    scenario, horizon_h = inputs.scenario, inputs.calendar.horizon_h
    changes: dict[str, Any] = {}
    if inputs.log is None and scenario.population and scenario.horizon_h is None:
        # Such a run has one more day, for overnight stays. It is dropped if nobody needs it.
        overnight = _sample(inputs).departure_h > horizon_h - 24
        if overnight.sum() <= len(overnight) / 200:
            changes["horizon_h"] = horizon_h = horizon_h - 24
    if inputs.market.billing and scenario.prices.part_month == "full" and horizon_h < 27 * 24:
        changes["prices.part_month"] = "share"
    return read_inputs(scenario.changed(changes)) if changes else inputs


def _sample(inputs: Inputs) -> DriverTable:
    """Draw drivers for one run after another, until there are about a thousand."""
    rng = np.random.default_rng(0)
    first = inputs.draw_drivers(rng, rng)[0]
    more = (inputs.draw_drivers(rng, rng)[0] for _ in range(min(1000 // max(len(first), 1), 50)))
    return DriverTable.joined([first, *more])


def _on_drawn_drivers(inputs: Inputs) -> list[str]:
    """Return a warning that describes the drivers, if they are assumed and not from a log."""
    if inputs.log is not None or not len(drivers := _sample(inputs)):
        return []
    stay_h = (drivers.departure_h - drivers.arrival_h).mean()
    hour, minute = divmod(
        round(60 * np.median(inputs.calendar.clock_h(drivers.arrival_h) % 24)), 60
    )
    ratings = " or ".join(dict.fromkeys(f"{site.charger_kw:g}" for site in inputs.sites))
    text = (
        f"There is no log, so the drivers are assumed. On average a car takes "
        f"{need_kwh(drivers).mean():.0f} kWh and stays {stay_h:.1f} hours. Half of the cars arrive "
        f"by {hour:02}:{minute:02}, and the chargers give {ratings} kW. The answer depends on "
        "these figures. Set your own under [population] and [lots]."
    )
    return [WarningNote(text)]


def _add_before(sizing: Sizing, trials: Trials, shown: float) -> None:
    if sizing.dimension.is_equipment:
        before = trials.run(trials.sized(0.0), day=True)
    else:
        before = trials.run(trials.sized(None), "uncontrolled", day=True)
    sizing.before = summarised(before)["summary"]
    for name, runs in (("before", before), ("after", trials.run(trials.sized(shown), day=True))):
        sizing.days[name] = np.mean([run.day_kw for run in runs], axis=0).tolist()  # type: ignore[arg-type]
