"""A summary of each car's visit: a headline, the causes of any shortfall, and the bill."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from ...agents.records.payment import owner_account
from ...grid.basics.calendar import Calendar, format_duration
from ..outputs.logged_run import LoggedRun, RunLike, opened
from ..outputs.page import Table
from .causes import CAUSES, shortfalls
from .formatting import kwh, moment, period
from .steps import TINY, car_steps, with_ratings

DECISIONS_SHOWN = 8
_ACTION_TEXTS = {
    "stray": "{detail}",
    "reason": "{detail}",
    "queue": "queues at {lot}, with {detail}",
    "divert": "goes on from {lot} to {peer}",
    "stay_away": "stays away",
}


class ShortfallCause(NamedTuple):
    """A part of a shortfall. `name` is a fixed key, and `text` completes "because …"."""

    name: str
    energy_kwh: float
    text: str


class BillLine(NamedTuple):
    """One payment with its arithmetic. `amount` is negative if the owner pays."""

    time_h: float
    line: str
    working: str
    amount: float


class OwnerAction(NamedTuple):
    """Something that the owner did or decided, in words. `kind` is that of its event."""

    time_h: float
    kind: str
    text: str


class CarDecision(NamedTuple):
    """A reason that the policy logged for a car's power, and the period in which it applied."""

    start_h: float
    end_h: float
    cause: str
    text: str


@dataclass(frozen=True)
class VisitStory:
    """One visit. Its causes, largest first, sum to `shortfall_kwh`, and its bill to `balance`."""

    ev: str
    owner: str
    outcome: str
    headline: str
    shortfall_kwh: float
    causes: list[ShortfallCause]
    bill: list[BillLine]
    balance: float
    deeds: list[OwnerAction]
    decisions: list[CarDecision]


def stories(run: RunLike) -> dict[str, VisitStory]:
    """Summarise every visit of a run or a saved folder, by `ev`."""
    result = opened(run)
    cars = with_ratings(result, result.visits)
    return build_stories(result, cars, car_steps(result, cars[cars["unmet_kwh"] > 0]))


def build_stories(
    result: LoggedRun, cars: pd.DataFrame, steps: pd.DataFrame
) -> dict[str, VisitStory]:
    """Summarise the visits of `cars`. `steps` must cover at least those that left short."""
    bills, actions, by_ev = _bills(result, cars), _owner_actions(result, cars), {}
    decisions = _decisions(result, cars)
    energy_kwh, hours = (table.to_dict("records") for table in shortfalls(result, cars, steps))
    held = steps[steps["circuit"] != ""].groupby("car")["circuit"]
    cars = cars.assign(circuit=held.agg(lambda names: " or ".join(names.value_counts().index)))
    for car, parts_kwh, held_h in zip(cars.itertuples(), energy_kwh, hours, strict=True):
        away = car.outcome == "turned_away"
        short_kwh = car.target_kwh - car.arrival_kwh if away else car.unmet_kwh
        short_kwh = short_kwh if short_kwh > TINY else 0.0
        causes = [
            ShortfallCause(name, part_kwh, _cause_text(name, car, held_h.get(name, 0.0)))
            for name, part_kwh in sorted(parts_kwh.items(), key=lambda part: -part[1])
            if part_kwh and short_kwh
        ]
        bill, headline = bills[car.ev], _headline(result, car, causes, actions[car.ev])
        balance = sum((line.amount for line in bill), 0.0)
        by_ev[car.ev] = VisitStory(
            car.ev,
            car.owner,
            car.outcome,
            headline,
            short_kwh,
            causes,
            bill,
            balance,
            actions[car.ev],
            decisions[car.ev],
        )
    return by_ev


def _cause_text(name: str, car: Any, held_h: float) -> str:
    return CAUSES[name].format(
        held=format_duration(held_h),
        circuit=car.circuit,
        stay=format_duration(car.departure_h - car.arrival_h),
        late=format_duration(car.arrival_h - car.declared_arrival_h),
        early=format_duration(car.declared_departure_h - car.departure_h),
        wait=format_duration(min(car.first_h, car.departure_h) - car.arrival_h),
        rating=f"{car.rating_kw:.3g} kW",
        emptier=kwh(car.declared_arrival_kwh - car.arrival_kwh),
        island=kwh(car.island_kwh / car.discharge_efficiency),
        discharged=kwh((car.discharged_kwh - car.island_kwh) / car.discharge_efficiency),
    )


def _bills(result: LoggedRun, cars: pd.DataFrame) -> dict[str, list[BillLine]]:
    accounts = dict(zip(cars["ev"], map(owner_account, cars["owner"]), strict=True))
    payments = result.payments[result.payments["ev"].isin(cars["ev"])]
    bills = defaultdict(list)
    for p in payments.itertuples():
        if sign := (p.payee == accounts[p.ev]) - (p.payer == accounts[p.ev]):
            bills[p.ev].append(BillLine(p.time_h, p.line, p.detail, sign * p.amount))
    return bills


def _owner_actions(result: LoggedRun, cars: pd.DataFrame) -> dict[str, list[OwnerAction]]:
    events, actions = result.events, defaultdict(list)
    for e in events[
        events["kind"].isin(_ACTION_TEXTS) & events["ev"].isin(cars["ev"])
    ].itertuples():
        actions[e.ev].append(
            OwnerAction(e.time_h, e.kind, _ACTION_TEXTS[e.kind].format(**e._asdict()))
        )
    return actions


def _decisions(result: LoggedRun, cars: pd.DataFrame) -> dict[str, list[CarDecision]]:
    """Return the policy's reasons for each car, joining consecutive ones with the same cause."""
    reasons = result.reasons
    rows = reasons[(reasons["source"] == "policy") & reasons["name"].isin(cars["ev"])]
    left_h = dict(zip(cars["ev"], cars["departure_h"].fillna(math.inf), strict=True))
    decisions: dict[str, list[CarDecision]] = defaultdict(list)
    for ev, *fields in rows[["name", *CarDecision._fields]].to_numpy(object):
        new, earlier = CarDecision(*fields), decisions[ev]
        if earlier and (earlier[-1].cause, earlier[-1].end_h) == (new.cause, new.start_h):
            new = earlier.pop()._replace(end_h=new.end_h)
        earlier.append(new._replace(end_h=min(new.end_h, left_h[ev])))
    return decisions


def decisions_table(decisions: Sequence[CarDecision], calendar: Calendar) -> Table:
    """Arrange a car's latest reasons for reading."""
    shown = decisions[-DECISIONS_SHOWN:]
    rows = [(*period(calendar, row.start_h, row.end_h, "%a"), row.text) for row in shown]
    some = f" (the last {len(shown)} of {len(decisions)})" * (len(shown) < len(decisions))
    return Table(
        f"The policy's reasons, with the figures at the start of each{some}",
        ("from", "to", ""),
        rows,
        "<<<",
    )


def _headline(
    result: LoggedRun, car: Any, causes: list[ShortfallCause], actions: list[OwnerAction]
) -> str:
    name, calendar = f"Car {car.ev}", result.calendar
    charge = f"{kwh(car.final_kwh)} against a target of {kwh(car.target_kwh)}"
    if car.outcome in ("no_show", "expected"):
        status = "never came" if car.outcome == "no_show" else "has not come yet"
        return f"{name} booked for {moment(calendar, car.declared_arrival_h)} and {status}."
    if car.outcome == "stayed_away":
        reasons = "".join(f" ({action.text})" for action in actions if action.kind == "reason")
        return f"{name} never booked: its owner chose to stay away{reasons}."
    if car.outcome == "queueing":
        return f"{name} is queueing for a space at {car.lot}."
    if car.outcome == "turned_away":
        wanted = f" It wanted {kwh(causes[0].energy_kwh)}." if causes else ""
        when = moment(calendar, car.arrival_h)
        queued = f" after queueing for {format_duration(car.waited_h)}" * (car.waited_h > 0)
        return f"{name} was turned away at {when}{queued}, because the lot was full.{wanted}"
    if car.outcome == "parked":
        return f"{name} is still parked, with {charge}."
    if not causes:
        if car.parking_only:
            return f"{name} only parked, for {format_duration(car.departure_h - car.arrival_h)}."
        return f"{name} met its target: it left with {charge}."
    main = causes[0]
    share = main.energy_kwh / car.unmet_kwh
    because = "because" if share > 0.995 else "mainly because" if share > 0.5 else "partly because"
    short = f"{name} left {kwh(car.unmet_kwh)} short of its target, {because} {main.text}."
    return short + _lost_time(car, causes, calendar.horizon_h)


def _lost_time(car: Any, causes: list[ShortfallCause], horizon_h: float) -> str:
    """Mention an early departure, because the policy may have planned to charge in that time."""
    early_h = car.declared_departure_h - car.departure_h
    if not early_h >= 1 / 60 or car.parking_only or causes[0].name == "left_early":
        return ""
    if car.departure_h >= horizon_h:
        return "" if causes[0].name == "run_ended" else " The run ended before its booking did."
    room_kwh = early_h * car.rating_kw * car.charge_efficiency
    enough = (
        "to charge that energy" if room_kwh >= car.unmet_kwh - TINY else f"for {kwh(room_kwh)} more"
    )
    early = format_duration(early_h)
    return f" It also left {early} earlier than booked. That time would have been enough {enough}."
