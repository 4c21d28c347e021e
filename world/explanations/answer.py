"""Answers to "why" about a battery, the grid agent, a lot or an island, from logged reasons."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd

from ...agents.settings.site import Site
from ...grid.basics.calendar import TICKS_PER_H, Calendar
from ...grid.basics.errors import InputError, did_you_mean
from ..outputs.logged_run import LoggedRun, RunLike, opened
from ..outputs.page import Page, Part, Table, filled_table
from . import steps
from .formatting import figure, moment, period
from .time_parsing import Moment, hours_at
from .topics import Topic, topic_named, topic_words

HISTORY_H = 24.0  # how far an answer about one moment looks back
PERIODS_SHOWN, PERIODS_SHOWN_OF_RUN = 6, 40
_SUBJECT_ORDER = {"supply": 0, "battery": 1, "level": 2, "charging": 3, "price": 4}
_INSTANT_H = 0.5 / TICKS_PER_H


@dataclass(frozen=True, repr=False, eq=False)
class Answer(Page):
    """The reasons on one topic. It prints as text, and shows as tables in a notebook.

    Attributes:
        time_h: The moment in question, or None for the whole run.
        reasons: The rows of the `reasons` table that applied then, or all rows on the topic.
        remarks: Sentences with facts from the other tables of the log.
        history: The periods in which the causes stayed the same, with the lowest and the highest
            power or price in each. They cover the day before `time_h`, or the whole run.
    """

    topic: str
    time_h: float | None
    headline: str
    reasons: pd.DataFrame
    remarks: list[str]
    history: pd.DataFrame
    _unit: str
    _calendar: Calendar

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as lists and dicts."""
        return {
            **{name: value for name, value in vars(self).items() if not name.startswith("_")},
            "reasons": self.reasons.drop(columns="time", errors="ignore").to_dict("records"),
            "history": self.history.to_dict("records"),
        }

    def _parts(self) -> Iterator[Part]:
        yield self.headline
        if self.time_h is not None and len(self.reasons):
            several = self.reasons["lot"].nunique() > 1
            rows = [
                (f"{row.lot}: {row.source}" if several and _has_lot(row) else row.source, row.text)
                for row in self.reasons.itertuples()
            ]
            yield Table("", ("", ""), rows, "<<")
        yield from self.remarks
        if self.time_h is None and len(self.history):
            shown = self.history[:PERIODS_SHOWN_OF_RUN]
            some = f"The first {len(shown)} of {len(self.history):,} periods"
            yield self._periods(shown, some * (len(shown) < len(self.history)))
        elif len(self.history):
            yield self._periods(self.history[-PERIODS_SHOWN:], "The periods before that time")

    def _periods(self, periods: pd.DataFrame, title: str) -> Table:
        def span(low: float, high: float) -> str:
            ends = [figure(value, 1 if self._unit == "kW" else 4) for value in (low, high)]
            return " to ".join(dict.fromkeys(ends))

        times = [
            period(self._calendar, row.start_h, row.end_h, "%a %d %b")
            for row in periods.itertuples()
        ]
        columns = {
            "from": [start for start, _ in times],
            "to": [end for _, end in times],
            "lot": list(periods["lot"]) if periods["lot"].nunique() > 1 else [],
            self._unit: [*map(span, periods["lowest"], periods["highest"])],
            "cause": list(periods["cause"]),
        }
        return filled_table(title, columns, ("from", "to", "lot", "cause"))


def why(run: RunLike, about: str, at: Moment | None = None) -> Answer:
    """Report the logged reasons on a topic, from a result or the folder that it was saved in.

    Args:
        about: `battery`, `price`, `level`, or the name of a lot or a busbar.
        at: Hours from the start, a clock time or a date and time. Without it, the whole run.
    """
    result = opened(run)
    topic = topic_in(result, about)
    if at is None:
        return answer(result, topic, None)
    calendar = result.calendar
    time_h = hours_at(at, calendar, 0.0, clipped=False)
    if time_h > calendar.horizon_h:
        end = moment(calendar, calendar.horizon_h)
        raise InputError(f"{at} is after the run, which ends at {end}.")
    return answer(result, topic, time_h)


def topic_in(result: LoggedRun, about: str) -> Topic:
    """Return the topic that some words name in a run."""
    sites = [Site(**site) for site in result.record["lots"]]
    if topic := topic_named(str(about), sites, result.feeder):
        return topic
    hint = did_you_mean(str(about), topic_words(sites, result.feeder))
    raise InputError(f"this run has no lot, busbar or topic {about!r}. {hint}")


def answer(
    result: LoggedRun, topic: Topic, time_h: float | None, decided_to_h: float = math.inf
) -> Answer:
    """Build the answer for a moment or the whole run. The log ends at `decided_to_h`."""
    calendar, logged = result.calendar, result.reasons
    if not steps.has_flows(result):
        raise InputError(
            'this run logged only events. To get its reasons, repeat it with log = "full".'
        )
    if logged.empty:
        raise InputError("this run was saved by a release that logged no reasons. Run it again.")
    remarks: list[str] = []
    if time_h is None:
        rows = own = _about(logged, topic)
        history = _history(own, topic, 0.0, calendar.horizon_h)
        headline = (
            f"{_capitalised(topic.label)}, over the whole run. Give a time to see the figures."
        )
        if history.empty:
            headline = _nothing_logged(result, topic, None)
    else:
        at_h = min(time_h, min(calendar.horizon_h, decided_to_h) - _INSTANT_H)
        recent = logged[(logged["start_h"] <= at_h) & (logged["end_h"] > at_h - HISTORY_H)]
        own, active = _about(recent, topic), recent[recent["end_h"] > at_h]
        history = _history(own, topic, time_h - HISTORY_H, time_h)
        rows = _in_order(_with_context(result, active, topic))
        headline = f"{_capitalised(topic.label)} at {moment(calendar, time_h)}:"
        if topic.kind == "price":
            remarks += _price_source(result)
            remarks += _price_change(logged, active, calendar)
        elif topic.kind == "lot":
            remarks += _lot_remarks(result, topic.names[0], at_h)
        elif rows.empty:
            headline += " " + _nothing_logged(result, topic, at_h)
    unit = "per kWh" if topic.kind == "price" else "kW"
    rows = rows.reset_index(drop=True)
    return Answer(topic.label, time_h, headline, rows, remarks, history, unit, calendar)


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _has_lot(row: Any) -> bool:
    return isinstance(row.lot, str)


def _about(reasons: pd.DataFrame, *topics: Topic) -> pd.DataFrame:
    rows = reasons[["subject", "lot", "name"]].itertuples()
    return reasons.loc[[row.Index for row in rows if any(t.covers(row) for t in topics)]]


def _with_context(result: LoggedRun, active: pd.DataFrame, topic: Topic) -> pd.DataFrame:
    """Return the reasons on a topic and those behind them, such as a battery's import level."""
    if topic.kind == "battery":
        return _about(active, topic, topic._replace(kind="level"))
    if topic.kind == "price":
        return _about(active, topic)
    lots = [site["name"] for site in result.record["lots"]]
    busbars = [site["bus"] for site in result.record["lots"]]
    if topic.kind == "lot":
        rows = _about(active, topic, Topic("price"))
        return rows[rows["lot"].isna() | rows["lot"].isin(topic.names)]
    rows = _about(active, topic)
    if topic.kind == "busbar" and len(rows):  # the lots that are at it, or could supply it
        figures = rows["figures"].iloc[0]
        named = f" and {figures.get('lots', '')} and "
        near = [
            lot
            for lot, busbar in zip(lots, busbars, strict=True)
            if busbar in topic.names or f" and {lot} and " in named
        ]
        supply = active[(active["subject"] == "supply") & active["lot"].isin(near)]
        return pd.concat([rows, supply])
    return rows


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """Sort by lot and subject, with each action of the lot or the grid before its causes."""
    keys = pd.DataFrame(
        {
            "lot": rows["lot"].where(rows["subject"].isin(["battery", "level"]), ""),
            "subject": rows["subject"].map(_SUBJECT_ORDER),
            "later": ~(rows["source"].isin(["lot", "grid"]) & rows["value"].notna()),
            "cap": rows["cause"] != "price",
        }
    )
    order = ["lot", "subject"] if keys["lot"].nunique() > 2 or keys["lot"].all() else ["subject"]
    return rows.loc[keys.sort_values([*order, "later", "cap"], kind="stable").index]


def _nothing_logged(result: LoggedRun, topic: Topic, at_h: float | None) -> str:
    if topic.kind != "busbar":
        return f"No reason was logged for {topic.label}. The policy is {result.policy}."
    if at_h is None:
        return f"The grid supplied {topic.label} throughout the run."
    state = result.feeder_state(at_h)
    text = "The grid supplies it, so it needs no island."
    if state.failed:
        text += f" The fault at section {', '.join(state.failed)} does not cut it off."
    if state.closed_ties:
        text += f" These ties are closed to restore supply: {', '.join(state.closed_ties)}."
    return text


def _price_source(result: LoggedRun) -> Iterator[str]:
    """Name the settings that give the prices from which any rule starts."""
    prices = result.record["scenario"].get("prices", {})
    given = [f"prices.{key}" for key in ("files", "urdb", "tariff", "per_kwh") if prices.get(key)]
    if given:
        yield f"The scenario's own prices come from {' and '.join(given)}."


def _price_change(logged: pd.DataFrame, active: pd.DataFrame, calendar: Calendar) -> Iterator[str]:
    """Say when the buying price last changed, and what the reasons were before that."""
    terms = logged[logged["subject"] == "price"]
    posted = terms[(terms["source"] == "grid") & (terms["cause"] == "price")]
    for now in posted[posted.index.isin(active.index)].itertuples():
        earlier = posted[(posted["start_h"] < now.start_h) & (posted["value"] != now.value)]
        if earlier.empty:
            yield "The price has not changed since the run began."
            continue
        was, changed_h = earlier["value"].iloc[-1], earlier["end_h"].iloc[-1]
        before = terms[(terms["start_h"] < changed_h) & (terms["end_h"] >= changed_h)]
        causes = before["text"][before["value"].isna() & ~before["text"].isin(active["text"])]
        text = f"The price {'rose' if now.value > was else 'fell'} from {was:.5g} to "
        text += f"{now.value:.5g} at {moment(calendar, changed_h)}."
        yield " ".join([text, "Before that:", *causes]) if len(causes) else text


def _lot_remarks(result: LoggedRun, lot: str, at_h: float) -> Iterator[str]:
    """Say what the meter read, and count the cars by the reason for their power."""
    meter, visits = result.meter, result.visits
    readings = meter[(meter["lot"] == lot) & (meter["start_h"] <= at_h) & (meter["end_h"] > at_h)]
    for reading in readings.itertuples():
        hours = reading.end_h - reading.start_h
        limit = f" Its import limit is {reading.import_limit_kw:g} kW."
        yield (
            f"The lot imports {figure(reading.imported_kwh / hours, 1)} kW and exports "
            f"{figure(reading.exported_kwh / hours, 1)} kW."
        ) + limit * math.isfinite(reading.import_limit_kw)
    here = (visits["lot"] == lot) & (visits["arrival_h"] <= at_h) & ~(visits["departure_h"] <= at_h)
    cars = steps.with_ratings(result, visits[here & visits["outcome"].isin(["served", "parked"])])
    if cars.empty:
        yield "No car is parked."
        return
    rows = steps.car_steps(result, cars)
    rows = rows[(rows["start_h"] <= at_h) & (rows["end_h"] > at_h)]
    evs = cars["ev"][rows["car"]].set_axis(rows.index)
    causes = evs.map(causes_by_car(result.reasons, at_h)).astype(object).fillna(steps.why(rows))
    counts = causes.value_counts().to_dict()
    if waiting := len(cars) - len(rows):
        counts["waiting for a decision"] = waiting
    parts = "; ".join(f"{cause} ({count})" for cause, count in counts.items())
    yield f"The parked cars under {result.policy}: {parts}."


def causes_by_car(reasons: pd.DataFrame, at_h: float) -> dict[str, str]:
    """Return the cause that the policy gives for each car's power at a moment, if it gives one."""
    rows = reasons[(reasons["start_h"] <= at_h) & (reasons["end_h"] > at_h)]
    rows = rows[(rows["source"] == "policy") & rows["name"].notna()]
    return {row.name: short_cause(row) for row in rows.itertuples()}


def short_cause(reason: Any) -> str:
    """Return a reason's cause, or its text where the cause is only the template of that."""
    return reason.text if "{" in reason.cause else reason.cause


def _history(rows: pd.DataFrame, topic: Topic, from_h: float, to_h: float) -> pd.DataFrame:
    rows = rows.assign(start_h=rows["start_h"].clip(from_h), end_h=rows["end_h"].clip(None, to_h))
    by_lot = rows.groupby("lot") if topic.kind in ("battery", "level") else [("", rows)]
    periods = [{**row, "lot": lot} for lot, own in by_lot for row in _periods(own, topic)]
    columns = ["start_h", "end_h", "lot", "lowest", "highest", "cause"]
    return pd.DataFrame(periods, columns=columns).sort_values("start_h", ignore_index=True)


def _periods(rows: pd.DataFrame, topic: Topic) -> list[dict[str, Any]]:
    """Join consecutive spans that have the same causes. Each price gets a period of its own."""
    periods: list[dict[str, Any]] = []
    last: object = None
    for start_h, end_h, active in _stretches(rows):
        stated = [r for r in active if not math.isnan(r.value)]
        stated.sort(key=lambda r: (r.source != "lot", r.cause != "price"))
        value = stated[0].value if stated and topic.kind != "lot" else math.nan
        shown = [r for r in active if r.cause not in ("as asked", "price")] or active
        key = {r.cause for r in shown}, value if topic.kind == "price" else None
        if key != last or periods[-1]["end_h"] < start_h:
            cause = "; ".join(dict.fromkeys(map(short_cause, shown)))
            periods.append({"start_h": start_h, "lowest": value, "highest": value, "cause": cause})
        latest, last = periods[-1], key
        latest["lowest"] = min(latest["lowest"], value)
        latest["highest"] = max(latest["highest"], value)
        latest["end_h"] = end_h
    return periods


def _stretches(rows: pd.DataFrame) -> Iterator[tuple[float, float, list[Any]]]:
    """Yield each span of time in which the same reasons apply, with those reasons."""
    edges_h = sorted({*rows["start_h"], *rows["end_h"]})
    coming = list(rows.drop(columns="time", errors="ignore").itertuples())[::-1]
    active: list[Any] = []
    for start_h, end_h in pairwise(edges_h):
        while coming and coming[-1].start_h <= start_h:
            active.append(coming.pop())
        if active := [row for row in active if row.end_h > start_h]:
            yield start_h, end_h, active
