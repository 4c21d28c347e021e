"""The breakpoints of `parkwatt step`."""

import re
from typing import NamedTuple

from ...grid.basics.errors import InputError, did_you_mean
from ...world.debugging.stepper import Stepper, cars_in
from ...world.explanations.formatting import KINDS, REMARKS, alias, kwh, moment
from ...world.explanations.time_parsing import hours_at
from ...world.explanations.topics import Topic, topic_named
from .prompt_input import unquoted

_KEYWORDS = {
    **dict.fromkeys(("ev", "car", "vehicle"), "ev"),
    **dict.fromkeys(("kind", "event", "on"), "kind"),
    **dict.fromkeys(("time", "at", "t"), "time"),
    "why": "why",
}
_KIND_SYNONYMS = {"arrival": "arrive", "departure": "depart", "booking": "book", "outage": "fault"}
_KIND_SYNONYMS |= dict.fromkeys(("strays", "owner strays", "an owner strays"), "stray")
SHORT = "short"  # not a kind of event, but a departure below the car's target
_KIND_SYNONYMS |= dict.fromkeys((SHORT, "leaves short", "leaves-short", "leaves_short"), SHORT)
# These accompany another event of the same car, so stopping at them would repeat a stop.
_ACCOMPANYING_KINDS = ("payment", "v2v", *REMARKS)


class Breakpoint(NamedTuple):
    """A car, a kind of event, a time or a topic to stop at."""

    label: str
    ev: str | None = None
    kind: str | None = None
    time_h: float | None = None
    topic: Topic | None = None


def parse(text: str, stepper: Stepper) -> Breakpoint:
    """Parse `ev 17`, `kind depart`, `time 14.5` or `why battery`. The first word is optional."""
    first, *rest = re.split("[ =]", text, maxsplit=1)
    if first in _KEYWORDS:
        keyword, value = _KEYWORDS[first], "".join(rest).strip()
    else:
        keyword, value = _guess_keyword(text, stepper), text
    if not value:
        raise InputError(
            "say where to stop: at a car (ev 17), an event (kind depart) or a time (time 14.5)."
        )
    if keyword == "ev":
        ev = stepper.car(unquoted(value)).ev
        return Breakpoint(f"car {alias(ev)}", ev=ev)
    if keyword == "why":
        topic = stepper.topic(unquoted(value))
        if not stepper.simulation.journal.reasons.kept:
            raise InputError(
                'this run logs only events, and no reasons. To log reasons, set log = "full".'
            )
        return Breakpoint(f"a new cause for {topic.label}", topic=topic)
    if keyword == "time":
        calendar = stepper.simulation.inputs.calendar
        time_h = hours_at(value, calendar, stepper.time_h)
        return Breakpoint(f"time {moment(calendar, time_h)}", time_h=time_h)
    if _KIND_SYNONYMS.get(value) == SHORT:
        return Breakpoint("a car leaves short", kind=SHORT)
    if (kind := _KIND_SYNONYMS.get(value, value.replace("-", "_"))) not in KINDS:
        raise InputError(f"there is no event kind {value!r}. {did_you_mean(value, KINDS)}")
    return Breakpoint(f"kind {kind}", kind=kind)


def _guess_keyword(text: str, stepper: Stepper) -> str:
    if text in KINDS or text in _KIND_SYNONYMS:
        return "kind"
    try:
        stepper.car(unquoted(text))
    except InputError:
        inputs = stepper.simulation.inputs
        if not text.isdecimal() and topic_named(unquoted(text), inputs.sites, inputs.feeder):
            return "why"
        return "time" if text[:1].isdigit() or text.lower().startswith("day ") else "kind"
    return "ev"


def run_to_first(stepper: Stepper, points: list[Breakpoint]) -> tuple[Breakpoint, str] | None:
    """Run to the first of `points` or to the end. Return the breakpoint and a remark, or None."""
    power_kw = {point.ev: stepper.car(point.ev).power_kw for point in points if point.ev}
    hits: list[tuple[Breakpoint, str]] = []

    def reached(_: Stepper) -> bool:
        event = stepper.event
        for point in points:
            if (
                event.kind == point.kind
                or (
                    point.ev
                    and point.ev in cars_in(event)
                    and event.kind not in _ACCOMPANYING_KINDS
                )
                or (point.topic and (event.kind, event.line) == ("why", point.topic.label))
            ):
                hits.append((point, ""))
            elif point.kind == SHORT and event.kind == "depart" and event.ev:
                car = stepper.car(event.ev)
                if (unmet_kwh := car.target_kwh - car.stored_kwh) > 0.005:
                    hits.append((point, f"car {alias(car.ev)} is {kwh(unmet_kwh)} short"))
            elif point.ev and event.kind == "step":
                car, was_kw = stepper.car(point.ev), power_kw[point.ev]
                if abs(car.power_kw - was_kw) > 1e-6:
                    change = f"from {was_kw:.2f} to {car.power_kw:.2f} kW"
                    hits.append((point, f"car {alias(car.ev)} goes {change}"))
        return bool(hits)

    ahead = {p.time_h: p for p in points if p.time_h is not None and _is_ahead(p.time_h, stepper)}
    by_h = min(ahead, default=float("inf"))
    with stepper.watching({point.topic: None for point in points if point.topic}):
        if stepper.until(reached, by=by_h):
            return hits[0]
    return (ahead[by_h], "") if ahead else None


def _is_ahead(time_h: float, stepper: Stepper) -> bool:
    return time_h > stepper.time_h or stepper.event.kind == "start"
