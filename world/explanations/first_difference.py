"""The first decision or event at which two runs differ."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..outputs.logged_run import LoggedRun, RunLike, heading, opened
from ..outputs.page import Page, Part, filled_table
from .formatting import REMARKS, figure, moment, score, sentence
from .steps import TINY, car_steps, has_flows, public_steps, with_ratings

MAX_CARS_SHOWN = 10
# The kinds of event that do not depend on the policy.
_EXTERNAL_EVENTS = ("book", "arrive", "depart", "no_show", "turn_away", "price", "fault", "repair")
_PER_CAR = ["score", "rank", "cutoff", "power_kw", "limit", "why"]


@dataclass(frozen=True, repr=False, eq=False)
class FirstDifference(Page):
    """The first difference between two runs, `a` and `b`.

    Attributes:
        kind: `decision` if power differs, or `event` if only something else does.
        cars: The cars whose power differs then, the largest difference first, with each one's
            score, rank, cut-off, power, limit and reason in `a` and in `b`.
    """

    time_h: float
    kind: str
    headline: str
    runs: dict[str, str]
    cars: pd.DataFrame
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        """Return the difference as lists and dicts."""
        return {**vars(self), "cars": self.cars.to_dict("records")}

    def _parts(self) -> Iterator[Part]:
        yield self.headline
        yield f"a is {self.runs['a']}; b is {self.runs['b']}."
        if len(shown := self.cars[:MAX_CARS_SHOWN]):
            rows = [(car, run) for car in shown.to_dict("records") for run in "ab"]
            columns = {
                "car": [car["ev"] if run == "a" else "" for car, run in rows],
                "run": [run for _, run in rows],
                "score": [score(car[f"score_{run}"]) for car, run in rows],
                "rank": [score(car[f"rank_{run}"]) for car, run in rows],
                "cut-off": [score(car[f"cutoff_{run}"]) for car, run in rows],
                "kW": [figure(car[f"power_kw_{run}"]) for car, run in rows],
                "limit": [car[f"limit_{run}"] for car, run in rows],
                "why": [car[f"why_{run}"] for car, run in rows],
            }
            some = len(shown) < len(self.cars)
            title = f"The {len(shown)} cars that differ most" if some else "The cars that differ"
            yield filled_table(title, columns, ("car", "run", "limit", "why"))
        yield from self.notes


def first_difference(a: RunLike, b: RunLike) -> FirstDifference | None:
    """Find the first moment at which two runs give a car different power.

    If power never differs, return the first event or payment that does, or else None.
    """
    a, b = opened(a), opened(b)
    runs = {"a": heading(a), "b": heading(b)}
    by_car = has_flows(a) and has_flows(b)
    no_cars = pd.DataFrame(columns=["ev", *(f"{name}_{run}" for run in "ab" for name in _PER_CAR)])
    time_h, gaps_kw = _first_gap(a, b, by_car)
    if gaps_kw.empty:
        if (event := _first_event(a, b, external_only=False)) is None:
            return None
        headline = f"The runs move the same power throughout, but differ {event[1]}"
        return FirstDifference(event[0], "event", headline, runs, no_cars, [])
    notes = []
    if (event := _first_event(a, b, external_only=True)) and event[0] <= time_h:
        notes.append(f"The runs had different drivers, prices or faults, first {event[1]}")
    if not by_car:
        notes.append('Only meters were compared. To see the cars, run both with log = "full".')
    noun, count = "car" if by_car else "lot", len(gaps_kw)
    who = f"{noun} {gaps_kw.index[0]} gets" if count == 1 else f"{count} {noun}s get"
    headline = f"The runs first differ at {moment(a.calendar, time_h)}, when {who} different power."
    cars = _side_by_side(a, b, gaps_kw.index, time_h) if by_car else no_cars
    return FirstDifference(time_h, "decision", headline, runs, cars, notes)


def _first_gap(a: LoggedRun, b: LoggedRun, by_car: bool) -> tuple[float, pd.Series]:
    """Find the first difference in power, from its changes, as the logs' intervals may differ."""
    changes = []
    for sign, result in ((1, a), (-1, b)):
        rows = result.flows if by_car else result.meter
        who = rows["ev" if by_car else "lot"]
        power_kw = rows["power_kw"] if by_car else rows["import_kw"] - rows["export_kw"]
        for edge, change_kw in (("start_h", sign * power_kw), ("end_h", -sign * power_kw)):
            frame = pd.DataFrame({"time_h": rows[edge], "who": who, "kw": change_kw})
            changes.append(frame[power_kw != 0])
    gaps_kw = pd.concat(changes).groupby(["time_h", "who"])["kw"].sum().abs()
    gaps_kw = gaps_kw[gaps_kw > TINY]
    if gaps_kw.empty:
        return np.nan, gaps_kw
    time_h = float(gaps_kw.index[0][0])
    return time_h, gaps_kw.loc[time_h].sort_values(ascending=False, kind="stable")


def _side_by_side(a: LoggedRun, b: LoggedRun, evs: pd.Index, time_h: float) -> pd.DataFrame:
    sides = []
    for run, result in (("a", a), ("b", b)):
        cars = with_ratings(result, result.visits[result.visits["ev"].isin(evs)])
        steps = car_steps(result, cars)
        steps = steps[(steps["start_h"] <= time_h) & (time_h < steps["end_h"])]
        side = public_steps(steps).set_axis(cars["ev"][steps["car"]])[_PER_CAR].reindex(evs)
        side = side.fillna({"power_kw": 0.0, "limit": "", "why": "not in this step's decision"})
        sides.append(side.add_suffix(f"_{run}"))
    return pd.concat(sides, axis=1).rename_axis("ev").reset_index()


def _first_event(a: LoggedRun, b: LoggedRun, external_only: bool) -> tuple[float, str] | None:
    """Return the time at which the events first differ, and a sentence that says how."""
    logs = [
        r.events[r.events["kind"].isin(_EXTERNAL_EVENTS)] if external_only else r.events
        for r in (a, b)
    ]
    logs = [log[~log["kind"].isin(REMARKS)] for log in logs]
    shared = min(map(len, logs))
    one, other = (log[:shared].reset_index(drop=True) for log in logs)
    texts, numbers = ["kind", "lot", "ev", "peer", "line"], ["time_h", "amount", "energy_kwh"]
    differs = (one[texts].fillna("") != other[texts].fillna("")).any(axis=1)
    differs |= ((one[numbers] - other[numbers]).abs() > TINY).any(axis=1)
    differs |= (one["kind"] == "price") & (one["detail"] != other["detail"])
    if not differs.any() and len(logs[0]) == len(logs[1]):
        return None
    position = int(differs.argmax()) if differs.any() else shared
    events = [next(log[position:].itertuples(), None) for log in logs]
    time_h = min(event.time_h for event in events if event)
    described = [
        sentence(event) if event and event.time_h == time_h else "no such event happens"
        for event in events
    ]
    return time_h, f"at {moment(a.calendar, time_h)}. In a, {described[0]}; in b, {described[1]}."
