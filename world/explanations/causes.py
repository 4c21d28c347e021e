"""Splitting each car's shortfall among its causes. docs/explanations.md gives the method."""

import numpy as np
import pandas as pd

from ..results.run import LoggedRun
from .steps import TINY, tapered_gain_kwh

# Each completes "because …". `story.py` fills in the figures.
CAUSES = {
    "turned_away": "the lot was full",
    "parking_only": "it booked parking only",
    "battery": "its battery may not take that much",
    "stay_too_short": "its stay of {stay} was too short at {rating}",
    "run_ended": "the run ended {stay} into its stay",
    "arrived_emptier": "it came with {emptier} less than it had said",
    "arrived_late": "it came {late} later than booked",
    "left_early": "it left {early} earlier than booked",
    "first_boundary": "it waited {wait} for the first step boundary",
    "taper": "its charging slows as its battery fills",
    "island": "it gave {island} to an island during an outage",
    "discharged": "the policy drew {discharged} from its battery",
    "outage": "an outage left the lot dark for {held}",
    "site_limit": "the lot's import limit held it back for {held}",
    "circuit": "the circuit {circuit} held it back for {held}",
    "policy": "the policy held back its charging for {held} of its stay of {stay}",
    "mid_step": "it left in mid-step, with its power set to finish at the step's end",
    "not_logged": "the policy or a limit held it back (the log has no steps to tell which)",
}


def shortfalls(
    result: LoggedRun, cars: pd.DataFrame, steps: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The kWh by which each car missed its target, with a column for each of `CAUSES`.

    Also the hours for which each cause that is found in `steps` acted.
    """
    causes, reachable_kwh = _out_of_reach(result, cars)
    rest_kwh = (reachable_kwh - cars["final_kwh"]).clip(lower=0)
    for name, given_kwh in (
        ("island", cars["island_kwh"]),
        ("discharged", cars["discharged_kwh"] - cars["island_kwh"]),
    ):
        causes[name] = (given_kwh / cars["discharge_efficiency"]).clip(0, rest_kwh)
        rest_kwh = rest_kwh - causes[name]
    by_step = _forgone_kwh(steps)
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
        causes[name] = rest_kwh * forgone[name] / total_kwh.where(total_kwh > 0, 1.0)
    causes["site_limit"] += by_closing_kwh
    hours["site_limit"] += closed_h * (by_closing_kwh > TINY)
    causes["not_logged"] = rest_kwh.where(total_kwh <= 0, 0.0)
    table = pd.DataFrame(causes).where(cars["outcome"] == "served", 0.0)
    wanted_kwh = cars["target_kwh"] - cars["arrival_kwh"]
    table["turned_away"] = wanted_kwh.where(cars["outcome"] == "turned_away", 0.0)
    return table[list(CAUSES)].where(table > TINY / 1000, 0.0), hours


def _out_of_reach(result: LoggedRun, cars: pd.DataFrame) -> tuple[dict[str, pd.Series], pd.Series]:
    """What no policy could have delivered, and the charge that full power would have reached.

    Each cause is the charge lost in going from one of these levels down to the next.
    """
    rate_kw, goal_kwh = cars["rating_kw"] * cars["charge_efficiency"], cars["goal_kwh"]

    def reach_kwh(hours: pd.Series, extra_kwh: pd.Series | float = 0.0) -> pd.Series:
        return np.minimum(goal_kwh, cars["arrival_kwh"] + extra_kwh + rate_kw * hours)

    def excess(first: str, second: str) -> pd.Series:
        return (cars[first] - cars[second]).clip(lower=0).fillna(0.0)

    cut_off = cars["departure_h"] >= result.calendar.edges_h[-1]
    stay_h = excess("departure_h", "arrival_h")
    early_h = excess("declared_departure_h", "departure_h").mask(cut_off, 0.0)
    # A stay that only moved, and lasted as long as booked, lost nothing by it.
    lost_h = (cars["declared_departure_h"] - cars["declared_arrival_h"] - stay_h).clip(lower=0)
    booked_h = stay_h + np.fmin(early_h + excess("arrival_h", "declared_arrival_h"), lost_h)
    to_booked_end_h = stay_h + np.fmin(early_h, lost_h)
    as_booked_kwh = reach_kwh(booked_h, excess("declared_arrival_kwh", "arrival_kwh"))
    charging_h = excess("departure_h", "first_h")
    tapered_kwh = tapered_gain_kwh(result, cars, cars["arrival_kwh"], charging_h)
    levels = {
        "battery": goal_kwh,
        "parking_only": as_booked_kwh.where(cars["parking_only"], goal_kwh),
        "run_ended": as_booked_kwh.where(cars["parking_only"] | cut_off, goal_kwh),
        "stay_too_short": as_booked_kwh,
        "arrived_emptier": reach_kwh(booked_h),
        "arrived_late": reach_kwh(to_booked_end_h),
        "left_early": reach_kwh(stay_h),
        "first_boundary": reach_kwh(charging_h),
        "taper": np.minimum(reach_kwh(charging_h), cars["arrival_kwh"] + tapered_kwh),
    }
    causes, above_kwh = {}, cars["target_kwh"]
    for name, level_kwh in levels.items():
        causes[name], above_kwh = above_kwh - level_kwh, level_kwh
    return causes, above_kwh


def _forgone_kwh(steps: pd.DataFrame) -> pd.DataFrame:
    """The charge that a car needed and could have taken in each step, by what withheld it."""
    hours, reason = steps["end_h"] - steps["start_h"], steps["reason"]
    able_kwh = np.minimum(steps["able_kw"] * hours, steps["needed_kwh"])
    missed_kwh = (able_kwh - steps["energy_kwh"].clip(lower=0)).clip(lower=0)
    unasked_kwh = (able_kwh - steps["asked_kw"].fillna(0.0) * hours).clip(0, missed_kwh)
    dark, full = reason.isin(["dark", "island"]), reason == "filled"
    queued, closed = reason == "queued", reason == "closed"
    unasked_kwh = unasked_kwh.mask(dark | queued | closed | full, 0.0)
    limited = reason.isin(["queued", "cut", "starved", "too_low", "building"])
    forgone = {
        "outage": missed_kwh * dark,
        "site_limit": (missed_kwh - unasked_kwh) * limited,
        "circuit": (missed_kwh - unasked_kwh) * (reason == "circuit"),
        "closed": missed_kwh * closed,
        "policy": unasked_kwh * ~steps["asked_all"],
        "mid_step": unasked_kwh * (steps["asked_all"] & (steps["car"].diff(-1) != 0)),
    }
    table = pd.DataFrame(forgone)
    return table.where(table > TINY / 1000, 0.0)
