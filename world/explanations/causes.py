"""The split of each car's shortfall among its causes. docs/explanations.md gives the method."""

import numpy as np
import pandas as pd

from ...grid.basics.arrays import Floats
from ..diagnostics.unreachable_energy import booked_stay_h
from ..outputs.logged_run import LoggedRun
from .power_rules import tapered_kwh
from .steps import TINY

# Each completes "because …". `story.py` fills in the figures.
CAUSES = {
    "turned_away": "the lot was full",
    "parking_only": "it booked parking only",
    "battery": "its target is above the limit of its battery",
    "stay_too_short": "its stay of {stay} was too short at {rating}",
    "run_ended": "the run ended {stay} into its stay",
    "arrived_emptier": "it came with {emptier} less than its owner had declared",
    "arrived_late": "it came {late} later than booked",
    "left_early": "it left {early} earlier than booked",
    "first_boundary": "it waited {wait} for the first step boundary",
    "taper": "its charging slows as its battery fills",
    "island": "it supplied {island} to an island during an outage",
    "discharged": "the policy drew {discharged} from its battery",
    "outage": "an outage left the lot without supply for {held}",
    "site_limit": "the lot's import limit held it back for {held}",
    "circuit": "the circuit {circuit} held it back for {held}",
    "policy": "the policy held back its charging for {held} of its stay of {stay}",
    "mid_step": "it left during a step, and its power was set to finish at the step's end",
    "not_logged": "the policy or a limit held it back (the run logged no steps to show which)",
}

# Why a car missed energy in a step. Any other reason is the policy's choice. If a limit cut a
# request, asking for more would have gained nothing, so all that was missed is due to the limit.
_REASONS_OF_CAUSE = {
    "outage": ("dark", "was_dark", "island"),
    "site_limit": ("queued", "cut", "starved", "too_low", "building"),
    "circuit": ("circuit", "circuit_full", "circuit_too_low"),
    "closed": ("closed",),
    "taper": ("tapering",),
    "mid_step": ("finishing",),
}
_CAUSE_OF_REASON = {
    reason: cause for cause, reasons in _REASONS_OF_CAUSE.items() for reason in reasons
}


def shortfalls(
    result: LoggedRun, cars: pd.DataFrame, steps: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the kWh by which each car missed its target, with a column for each of `CAUSES`.

    Also return the hours for which each cause that is found in `steps` applied.
    """
    causes, reachable_kwh = _out_of_reach(result, cars)
    rest_kwh = (reachable_kwh - cars["final_kwh"]).clip(lower=0)
    for name, given_kwh in (
        ("island", cars["island_kwh"]),
        ("discharged", cars["discharged_kwh"] - cars["island_kwh"]),
    ):
        causes[name] = (given_kwh / cars["discharge_efficiency"]).clip(0, rest_kwh)
        rest_kwh = rest_kwh - causes[name]
    by_step = _forgone_kwh(steps, cars.loc[steps["car"]].set_index(steps.index))
    forgone, hours = (
        frame.groupby(steps["car"]).sum().reindex(cars.index, fill_value=0.0)
        for frame in (by_step, (by_step > 0).mul(steps["end_h"] - steps["start_h"], axis=0))
    )
    closed_kwh, closed_h = forgone.pop("closed"), hours.pop("closed")
    total_kwh = forgone.sum(axis=1)
    # Hours without import are known ahead, so they explain only what the other hours cannot.
    by_closing_kwh = (rest_kwh - total_kwh).clip(lower=0) * (closed_kwh > 0)
    rest_kwh = rest_kwh - by_closing_kwh
    for name in forgone:
        share = forgone[name] / total_kwh.where(total_kwh > 0, 1.0)
        causes[name] = causes.get(name, 0.0) + rest_kwh * share
    causes["site_limit"] += by_closing_kwh
    hours["site_limit"] += closed_h * (by_closing_kwh > TINY)
    causes["not_logged"] = rest_kwh.where(total_kwh <= 0, 0.0)
    table = pd.DataFrame(causes).where(cars["outcome"] == "served", 0.0)
    wanted_kwh = cars["target_kwh"] - cars["arrival_kwh"]
    table["turned_away"] = wanted_kwh.where(cars["outcome"] == "turned_away", 0.0)
    return table[list(CAUSES)].where(table > TINY / 1000, 0.0), hours


def _out_of_reach(result: LoggedRun, cars: pd.DataFrame) -> tuple[dict[str, pd.Series], pd.Series]:
    """Return the causes that no policy could avoid, and the charge that full power would reach.

    Each cause is the charge lost in going from one of these levels down to the next.
    """
    rate_kw, goal_kwh = cars["rating_kw"] * cars["charge_efficiency"], cars["goal_kwh"]

    def reach_kwh(hours: pd.Series | Floats, extra_kwh: pd.Series | float = 0.0) -> pd.Series:
        return np.minimum(goal_kwh, cars["arrival_kwh"] + extra_kwh + rate_kw * hours)

    def excess(first: str, second: str) -> pd.Series:
        return (cars[first] - cars[second]).clip(lower=0).fillna(0.0)

    cut_off = cars["departure_h"] >= result.calendar.edges_h[-1]
    stay_h = excess("departure_h", "arrival_h")
    to_booked_end_h, booked_h = booked_stay_h(cars, result.calendar.edges_h[-1])
    as_booked_kwh = reach_kwh(booked_h, excess("declared_arrival_kwh", "arrival_kwh"))
    charging_h = excess("departure_h", "first_h")
    levels = {
        "battery": goal_kwh,
        "parking_only": as_booked_kwh.where(cars["parking_only"], goal_kwh),
        "run_ended": as_booked_kwh.where(cars["parking_only"] | cut_off, goal_kwh),
        "stay_too_short": as_booked_kwh,
        "arrived_emptier": reach_kwh(booked_h),
        "arrived_late": reach_kwh(to_booked_end_h),
        "left_early": reach_kwh(stay_h),
        "first_boundary": reach_kwh(charging_h),
        "taper": np.minimum(reach_kwh(charging_h), tapered_kwh(result, cars)),
    }
    causes, above_kwh = {}, cars["target_kwh"]
    for name, level_kwh in levels.items():
        causes[name], above_kwh = above_kwh - level_kwh, level_kwh
    return causes, above_kwh


def _forgone_kwh(steps: pd.DataFrame, car: pd.DataFrame) -> pd.DataFrame:
    """Return the energy that a car needed and could have taken in each step, by its cause."""
    hours, reason = steps["end_h"] - steps["start_h"], steps["reason"]
    useful_kwh = np.minimum(steps["useful_kw"] * hours, steps["needed_kwh"])
    missed_kwh = (useful_kwh - steps["energy_kwh"].clip(lower=0)).clip(lower=0)
    # Power that would finish the charge as the step ends is too low if the car leaves before.
    stayed_h = car["departure_h"] - steps["start_h"].to_numpy()[steps["decided"]]
    sooner_kw = np.minimum(steps["finishing_kw"] * steps["decided_h"] / stayed_h, car["rating_kw"])
    on_course = (steps["power_kw"] > 0) & (steps["power_kw"] >= steps["finishing_kw"] - TINY)
    late_kwh = (sooner_kw - steps["power_kw"]).clip(lower=0) * hours
    missed_kwh = missed_kwh.mask(on_course & (stayed_h < steps["decided_h"]), late_kwh)
    cause = reason.map(_CAUSE_OF_REASON).fillna("policy")
    forgone = {name: missed_kwh * (cause == name) for name in (*_REASONS_OF_CAUSE, "policy")}
    # While the lot may not import, the policy can withhold only the site's own surplus.
    beyond_surplus_kwh = (forgone["policy"] - steps["room_kw"] * hours).clip(lower=0)
    beyond_surplus_kwh = beyond_surplus_kwh.where(steps["import_limit_kw"] == 0, 0.0)
    forgone["policy"] -= beyond_surplus_kwh
    forgone["closed"] += beyond_surplus_kwh
    table = pd.DataFrame(forgone)
    return table.where(table > TINY / 1000, 0.0)
