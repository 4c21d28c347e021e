"""The log's Arrow tables, built from the entries of the journal."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...agents.records.booking import Vehicle
from ...agents.records.events import Event, Flows, IdleMeters, Reading, SupplyChange
from ...agents.records.reasons import Reason, ReasonSpan
from ...agents.records.visit import Usage, Visit
from ...agents.settings.site import Site
from ...grid.basics.arrays import Floats, Ints
from ...grid.market.prices import Market
from .idle_lots import idle_rows

LIMITS = ("", "charger", "battery", "site", "outage", "invalid", "minimum", "circuit")
_TEXT = (
    "kind", "lot", "ev", "peer", "payer", "payee", "line", "detail", "owner", "outcome",
    "name", "status", "charger", "subject", "source", "cause", "text", "figures",
)  # fmt: skip
_TYPES = {
    **dict.fromkeys(_TEXT, pa.string()),
    "plugged": pa.int64(),
    **dict.fromkeys(("parking_only", "allows_v2g"), pa.bool_()),
}
_DECLARED = ("battery_kwh", "arrival_kwh", "target_kwh", "max_kw")


class JournalChunk(NamedTuple):
    """Consecutive entries of the journal. `names` gives the `ev` of each ticket.

    `sites` and `market` supply the power limits for the meter rows of `idle` lots.
    """

    events: Sequence[Event] = ()
    readings: Sequence[Reading] = ()
    idle: Sequence[IdleMeters] = ()
    visits: Sequence[Visit] = ()
    flows: Sequence[Flows] = ()
    supply: Sequence[SupplyChange] = ()
    reasons: Sequence[ReasonSpan] = ()
    names: Sequence[str] = ()
    sites: Sequence[Site] = ()
    market: Market | None = None
    moving_only: bool = False


def _columns(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> dict[str, Sequence[Any]]:
    cells = list(chain.from_iterable(rows))  # reads memory in order, as zip(*rows) does not
    return {name: cells[position :: len(names)] for position, name in enumerate(names)}


def _table(columns: dict[str, Any]) -> pa.Table:
    return pa.table({name: _array(name, values) for name, values in columns.items()})


def _array(name: str, values: Any) -> pa.Array:
    if name in _TYPES:
        return pa.array(values, _TYPES[name])
    return pa.array(np.fromiter(values, float, len(values)))  # faster than Arrow's own reading


def _events(chunk: JournalChunk) -> pa.Table:
    names = [field.name for field in fields(Event) if field.name != "figures"]
    row_of = attrgetter(*("text" if name == "detail" else name for name in names))
    return _table(_columns(names, map(row_of, chunk.events)))


def _meter(chunk: JournalChunk) -> pa.Table:
    table = _table(_columns(Reading._fields, chunk.readings))
    if not (chunk.idle and chunk.market):
        return table
    columns, positions = idle_rows(chunk.idle, chunk.sites, chunk.market)
    # An idle row goes before the reading that has its position.
    order = np.concatenate([positions, np.arange(len(table))]).argsort(kind="stable")
    return pa.concat_tables([pa.table(columns, table.schema), table]).take(order)


def _supply(chunk: JournalChunk) -> pa.Table:
    return _table(_columns(SupplyChange._fields, chunk.supply))


def _reasons(chunk: JournalChunk) -> pa.Table:
    spans = _columns(ReasonSpan._fields, chunk.reasons)
    given = _columns(Reason._fields, spans.pop("reason"))
    given["figures"] = [json.dumps(dict(figures)) for figures in given["figures"]]
    names = ("subject", "lot", "name", "source", "cause", "value", "text", "figures")
    return _table(spans | {name: given[name] for name in names})


def _visits(chunk: JournalChunk) -> pa.Table:
    visits = _columns(Visit._fields, chunk.visits)
    bookings = visits["booking"]
    declared = _columns(Vehicle._fields, [booking.vehicle for booking in bookings])
    cars = _columns(Vehicle._fields, visits["vehicle"])
    usual_kw = {site.name: site.charger_kw for site in chunk.sites}
    short_kwh = np.subtract(cars["target_kwh"], visits["final_kwh"]).clip(0)
    served = np.array([outcome == "served" for outcome in visits["outcome"]], bool)
    return _table(
        {
            **{name: [getattr(b, name) for b in bookings] for name in ("ev", "owner", "lot")},
            **{name: visits[name] for name in ("outcome", "arrival_h", "departure_h")},
            "booked_h": [booking.made_h for booking in bookings],
            "declared_arrival_h": [booking.arrival_h for booking in bookings],
            "declared_departure_h": [booking.departure_h for booking in bookings],
            "arrival_kwh": cars["arrival_kwh"],
            "target_kwh": cars["target_kwh"],
            "final_kwh": visits["final_kwh"],
            "unmet_kwh": np.where(served, short_kwh, 0.0),
            **_columns(Usage._fields, visits["usage"]),
            **cars,
            "charger_kw": [
                kw or usual_kw[b.lot] for kw, b in zip(cars["charger_kw"], bookings, strict=True)
            ],
            **{f"declared_{name}": declared[name] for name in _DECLARED},
            "parking_only": [booking.parking_only for booking in bookings],
            "allows_v2g": [booking.allows_v2g for booking in bookings],
            "waited_h": visits["waited_h"],
            "charger": [booking.charger for booking in bookings],
            "wear_cost": [visit.wear_cost for visit in chunk.visits],
        }
    )


def _concatenate(arrays: Sequence[Any]) -> Floats:
    return np.concatenate([np.empty(0), *arrays])


def _flows(chunk: JournalChunk) -> pa.Table:
    flows = chunk.flows
    sizes = np.array([len(flow.tickets) for flow in flows], int)
    tickets = _concatenate([flow.tickets for flow in flows]).astype(np.int64)
    start_h = np.repeat(np.array([flow.start_h for flow in flows], float), sizes)
    end_h = np.repeat(np.array([flow.end_h for flow in flows], float), sizes)
    for first, flow in zip((sizes.cumsum() - sizes).tolist(), flows, strict=True):
        for position, left_h in flow.left_h.items():
            end_h[first + position] = left_h
    requested_kw = _concatenate([flow.requested_kw for flow in flows])
    power_kw = _concatenate([flow.power_kw for flow in flows]) + 0.0  # no negative zeros
    circuit, circuits = _circuits(flows, chunk.sites)
    limit = _limits(flows, sizes, requested_kw, power_kw, circuit)
    oldest = int(tickets.min(initial=len(chunk.names)))
    names = pa.array(chunk.names[oldest:], pa.string())
    lots = pa.array([flow.lot for flow in flows], pa.string())
    scores = [np.full(len(f.tickets), np.nan) if f.scores is None else f.scores for f in flows]
    table = pa.table(
        {
            "start_h": start_h,
            "end_h": end_h,
            "lot": lots.take(np.repeat(np.arange(len(flows)), sizes)),
            "ev": names.take(tickets - oldest),
            "score": _concatenate(scores),
            "requested_kw": requested_kw + 0.0,
            "power_kw": power_kw,
            "energy_kwh": power_kw * (end_h - start_h),
            "stored_kwh": _concatenate([flow.stored_kwh for flow in flows]),
            "limit": pa.array(LIMITS).take(limit),
            "circuit": pa.array(circuits).take(circuit * (limit == LIMITS.index("circuit"))),
        }
    )
    keep = end_h > start_h
    if chunk.moving_only:
        keep &= (power_kw != 0) | (limit != 0)
    return table if keep.all() else table.filter(keep)


def _circuits(flows: Sequence[Flows], sites: Sequence[Site]) -> tuple[Ints, list[str]]:
    """Return the circuit that limited each car, as an index into a list of names. 0 is none."""
    names, first = [""], {}
    for site in sites:
        first[site.name] = len(names)
        names += [circuit.name for circuit in site.circuits]
    found = [
        np.zeros(len(f.tickets))
        if f.held_by is None
        else (f.held_by + first[f.lot]) * (f.held_by >= 0)
        for f in flows
    ]
    return _concatenate(found).astype(np.intp), names


def _limits(
    flows: Sequence[Flows], sizes: Ints, requested_kw: Floats, power_kw: Floats, circuit: Ints
) -> Ints:
    """Return the index in `LIMITS` of the last limit that reduced each request."""
    possible_kw = _concatenate([flow.possible_kw for flow in flows])
    up_kw = _concatenate([flow.max_charge_kw for flow in flows])
    down_kw = _concatenate([flow.max_discharge_kw for flow in flows])
    rating_kw = np.where(requested_kw > 0, up_kw, down_kw)
    cut = np.abs(requested_kw - possible_kw) > 1e-6
    too_low = [np.zeros(len(f.tickets)) if f.too_low is None else f.too_low for f in flows]
    reasons = {
        "outage": np.repeat(np.array([flow.dark for flow in flows], bool), sizes),
        "invalid": np.isnan(requested_kw),
        "minimum": _concatenate(too_low) > 0,
        "circuit": circuit > 0,
        "site": np.abs(possible_kw - power_kw) > 1e-6,
        "charger": cut & (np.abs(possible_kw) >= rating_kw),
        "battery": cut,
    }
    return np.select(list(reasons.values()), [LIMITS.index(name) for name in reasons])


TABLES: dict[str, Callable[[JournalChunk], pa.Table]] = {
    "events": _events,
    "flows": _flows,
    "meter": _meter,
    "visits": _visits,
    "supply": _supply,
    "reasons": _reasons,
}
