"""The formatting of events, times and energy for sentences and tables."""

import math
from base64 import b32encode
from collections.abc import Collection
from datetime import timedelta
from hashlib import sha256
from typing import Any
from zoneinfo import ZoneInfo

from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import InputError, did_you_mean
from ..outputs.overview import number

_SENTENCES = {
    "start": "the run is about to start",
    "end": "the run is over",
    "step": "{detail}",
    "why": "{detail}",
    "book": "car {ev} books at {lot}",
    "arrive": "car {ev} arrives at {lot} with {energy}",
    "depart": "car {ev} leaves {lot} with {energy}",
    "no_show": "car {ev} never came to {lot}",
    "turn_away": "car {ev} is turned away from {lot}: {detail}",
    "stray": "the owner of car {ev} {detail}",
    "reason": "the owner of car {ev} decides: {detail}",
    "queue": "car {ev} queues at {lot}, with {detail}",
    "divert": "car {ev} goes on from {lot} to {peer}",
    "stay_away": "car {ev} stays away from {lot}",
    "price": "prices: {detail}",
    "payment": "{payer} pays {payee} {amount:.4f} for {line}: {detail}",
    "v2v": "car {ev} supplied {energy} to car {peer}",
    "trade": "{lot} sold {energy} to {peer}",
    "dark": "{lot} loses its supply",
    "reconnect": "{lot} is reconnected",
    "island": "the island of {lot} {detail}",
    **dict.fromkeys(("fault", "trip", "isolate", "tie", "repair", "supply"), "{detail}"),
}
LONGEST_ID = 16
KINDS = tuple(kind for kind in _SENTENCES if kind != "why")  # only `until(why=)` gives it
REMARKS = ("stray", "reason")
"""The kinds that only put into words what other events show."""


def sentence(event: Any) -> str:
    """Describe a row of the `events` table in words."""
    fields = event._asdict()
    if isinstance(event.ev, str):
        fields["ev"] = alias(event.ev)
    if event.kind not in _SENTENCES:
        texts = (fields[name] for name in ("kind", "lot", "ev", "peer", "detail"))
        return " ".join(text for text in texts if text and isinstance(text, str))
    return _SENTENCES[event.kind].format(**fields, energy=kwh(event.energy_kwh)).rstrip(": ")


def moment(calendar: Calendar, time_h: float, form: str = "%Y-%m-%d %H:%M") -> str:
    """Return the local time. A run with no date starts at midnight, and its days are counted."""
    if math.isnan(time_h):
        return ""
    if calendar.start is None:
        return "never" if math.isinf(time_h) else calendar.describe(time_h)
    instant = calendar.start + timedelta(seconds=round(time_h * 3600))
    return instant.astimezone(ZoneInfo(calendar.tz)).strftime(form)


def period(calendar: Calendar, start_h: float, end_h: float, date_form: str) -> tuple[str, str]:
    """Format the start and the end of a period, with seconds if both are in the same minute.

    `date_form` is the format of the start's date. The end shows only its weekday.
    """
    start = moment(calendar, start_h, f"{date_form} %H:%M")
    end = moment(calendar, end_h, "%a %H:%M")
    if not (end_h - start_h < 1 / 60 and start[-5:] == end[-5:]):
        return start, end
    offset_s = calendar.start.second if calendar.start else 0
    first_s = (round(start_h * 3600) + offset_s) % 60
    length_s = max(round(end_h * 3600) - round(start_h * 3600), 1)
    return f"{start}:{first_s:02}", f"{end}:{first_s + length_s:02}"


def kwh(energy_kwh: float) -> str:
    """Format energy with two decimals, or with more if it would round to zero."""
    return f"{energy_kwh:.1g} kWh" if 1e-6 < energy_kwh < 0.005 else f"{number(energy_kwh)} kWh"


def figure(value: float, digits: int = 2) -> str:
    """Format a number. NaN gives an empty text."""
    return "" if math.isnan(value) else number(value, digits)


def score(value: float, digits: int = 6) -> str:
    """Format a policy's score, which may be of any size."""
    return "" if math.isnan(value) else f"{value + 0.0:.{digits}g}"


def alias(ev: str) -> str:
    """Return a short name for a long ID, such as `@k3x7qa`. It is the same in every run."""
    if len(ev) <= LONGEST_ID:
        return ev
    return "@" + b32encode(sha256(ev.encode(errors="replace")).digest()).decode()[:6].lower()


def full_ev_id(ev: object, evs: Collection[str]) -> str:
    """Return the ID of a run's car, which the user may give as a number or by its alias."""
    name = str(ev)
    if name in evs:
        return name
    if len(found := [full for full in evs if alias(full) == name]) == 1:
        return found[0]
    hint = did_you_mean(name, evs) if len(evs) else "It has no cars."
    raise InputError(f"this run has no car {name!r}. {hint}")
