"""Add a margin to the smallest import limit, for other seasons and for later months."""

from typing import Any, NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.errors import WarningNote
from ...world.inputs.run_inputs import Inputs
from ...world.scenario.settings import PolicyLike
from .daily_service import DailyService, service_figures
from .searches import SearchGrid
from .seasons import Season, base_loads_kw, hardest_season
from .shortfall_curves import ShortfallCurves
from .smallest_size import SmallestSize
from .trials import Trial, Trials, delivered_share

FEWEST_DAYS = 14
# The limits that are simulated around the smallest, as shares of the cars' power.
_LOWER, _HIGHER = (-0.35, -0.15), (0.12, 0.3, 0.6, 1.2)


class LimitAdvice(NamedTuple):
    """The import limit to order, with the parts of its margin.

    Attributes:
        limit_kw: The limit to order, or None if no limit delivers enough.
        figures: What `size --json` gives as `best.margin`.
        notes: Warnings and assumptions, as plain sentences.
    """

    limit_kw: float | None
    figures: dict[str, Any]
    notes: list[str]


def limit_to_order(
    inputs: Inputs, policy: PolicyLike, deliver: float = 0.99, *, runs: int = 1, **pool: Any
) -> LimitAdvice:
    """Find the smallest limit for a run, and add the margin. `pool` is as for `replicate`."""
    trials = Trials(inputs, "limit", policy, runs, **{"progress": False, **pool})
    return with_margin(trials, SmallestSize(trials, deliver, []).value(), deliver)


def with_margin(trials: Trials, smallest_kw: float | None, deliver: float) -> LimitAdvice:
    """Raise the smallest limit of a run for the hardest season, and then for varying demand."""
    if smallest_kw is None:
        return LimitAdvice(None, {}, [])
    notes: list[str] = []
    cars_kw = _mean_cars_kw(trials.at(smallest_kw))
    season = hardest_season(trials.inputs, cars_kw, smallest_kw, notes)
    trials, seasonal_kw = trials.on(season.inputs), smallest_kw
    if season.weeks_later:
        seasonal_kw = SmallestSize(trials, deliver, []).value() or smallest_kw
    curves = shortfall_curves(trials, seasonal_kw, deliver)
    variation_kw = max(curves.to_order_kw() - seasonal_kw, 0.0)
    season_kw = max(seasonal_kw, season.building_peak_kw - variation_kw) - smallest_kw
    season_kw = round(max(season_kw, 0.0), 3)
    limit_kw = SearchGrid(whole=False).up(smallest_kw + season_kw + variation_kw)
    runs, held = trials.at(limit_kw), curves.weeks_left_out()
    figures = {
        "season_kw": season_kw,
        "season_starts": _season_starts(season),
        "variation_kw": round(limit_kw - smallest_kw - season_kw, 3),
        "weeks_left_out": len(held),
        "weeks_that_held": int(sum(held)),
        "delivered_share": min(delivered_share(runs), 1.0),
        **service_figures([run.service for run in runs], season.calendar),
    }
    return LimitAdvice(limit_kw, figures, notes + _notes(figures, curves, trials.inputs))


def shortfall_curves(trials: Trials, smallest_kw: float, deliver: float) -> ShortfallCurves:
    """Simulate limits on both sides of the smallest, up to one that leaves nobody short."""
    cars_kw, scale = _cars_at_peak_kw(trials, smallest_kw), SearchGrid(whole=False)
    for share in _LOWER:
        trials.at(scale.up(max(smallest_kw + share * cars_kw, 0.0)))
    for share in _HIGHER:
        if (
            delivered_share(trials.at(scale.up(smallest_kw + share * cars_kw)))
            > 1 - (1 - deliver) / 50
        ):
            break
    service = {kw: list(map(_lasting_service, runs)) for kw, runs in trials.done.items()}
    return ShortfallCurves.of(service, deliver, cars_kw)


def _lasting_service(run: Trial) -> DailyService:
    """Count energy from a battery's initial charge as unmet, as later days will not have it."""
    service = run.service
    return service._replace(unmet_kwh=service.unmet_kwh + run.borrowed_share * service.wanted_kwh)


def _mean_cars_kw(runs: list[Trial]) -> dict[str, Floats]:
    return {lot: np.mean([run.cars_kw[lot] for run in runs], axis=0) for lot in runs[0].cars_kw}


def _cars_at_peak_kw(trials: Trials, limit_kw: float) -> float:
    """Return the cars' mean power while a lot's load is at its peak, or else while they charge."""
    runs, base_kw = trials.at(limit_kw), base_loads_kw(trials.inputs.sites, trials.inputs.profiles)
    cars_kw = np.array([list(run.cars_kw.values()) for run in runs])
    load_kw = cars_kw.copy()
    for number, lot in enumerate(runs[0].cars_kw):
        load_kw[:, number] += base_kw.get(lot, 0.0)
    at_peak = load_kw >= 0.98 * min(load_kw.max(), limit_kw)
    means_kw = (cars_kw[steps].mean() for steps in (at_peak, cars_kw > 1e-6) if steps.any())
    return min(float(max(means_kw, default=0.0)), max(limit_kw, float(cars_kw.max())))


def _season_starts(season: Season) -> str | None:
    if not (season.weeks_later and season.calendar.start):
        return None
    day = season.calendar.times(np.zeros(1))[0]
    return f"{day.day} {day:%B}"


def _notes(figures: dict[str, Any], curves: ShortfallCurves, inputs: Inputs) -> list[str]:
    text = f"The limit to order adds {figures['variation_kw']:,.1f} kW for varying demand"
    if figures["season_kw"]:
        text += f", and {figures['season_kw']:,.1f} kW for seasonal building load and solar output"
    if figures["season_kw"] and figures["season_starts"]:
        text += f" (the hardest weeks start on {figures['season_starts']})"
    notes = [f"{text}. The margin does not allow for a growing number of drivers."]
    if weeks := figures["weeks_left_out"]:
        held = figures["weeks_that_held"]
        check = (
            "As a check, each week was left out in turn and the limit was sized on the other days. "
            f"That limit was enough in {held} of the {weeks} weeks."
        )
        notes.append(WarningNote(check) if held < 0.7 * weeks else check)
    elif inputs.log is not None:
        notes.append(
            WarningNote(
                f"The run has only {curves.days} days, too few to show how demand varies. Give a "
                f"log of at least {FEWEST_DAYS} days before you order a connection."
            )
        )
    return notes
