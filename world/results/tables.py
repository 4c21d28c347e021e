"""The log's tables, built from the journal's entries."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...agents.records.events import Event, Events, Flows, Reading, SupplyChange
from ...agents.records.visit import Usage, Vehicle, Visit
from ...grid.basics.arrays import Floats, Ints

LIMITS = ("", "charger", "battery", "site", "outage", "invalid")
_TEXT = (
    "kind", "lot", "ev", "peer", "payer", "payee", "line", "detail", "owner", "outcome",
    "name", "status",
)  # fmt: skip
_TYPES = {**dict.fromkeys(_TEXT, pa.string()), "plugged": pa.int64(), "parking_only": pa.bool_()}
_DECLARED = ("battery_kwh", "arrival_kwh", "target_kwh", "max_kw")


class Piece(NamedTuple):
    """Consecutive entries of the journal. `names` gives the `ev` of each ticket."""

    events: Events = Events()
    readings: Sequence[Reading] = ()
    visits: Sequence[Visit] = ()
    flows: Sequence[Flows] = ()
    supply: Sequence[SupplyChange] = ()
    names: Sequence[str] = ()
    moving_only: bool = False


def _columns(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> dict[str, Sequence[Any]]:
    cells = list(chain.from_iterable(rows))  # reads memory in order, as zip(*rows) does not
    return {name: cells[position :: len(names)] for position, name in enumerate(names)}


def _table(columns: dict[str, Any]) -> pa.Table:
    return pa.table({name: _array(name, values) for name, values in columns.items()})


def _array(name: str, values: Any) -> pa.Array:
    if name in _TYPES:
        return pa.array(values, _TYPES[name])
    return pa.array(np.fromiter(values, float, len(values)))  # faster than Arrow's own reading


def _events(piece: Piece) -> pa.Table:
    columns = {name: piece.events.column(name) for name in Event._fields}
    details = zip(columns["detail"], columns.pop("figures"), strict=True)
    columns["detail"] = [text.format(*figures) if figures else text for text, figures in details]
    return _table(columns)


def _meter(piece: Piece) -> pa.Table:
    return _table(_columns(Reading._fields, piece.readings))


def _supply(piece: Piece) -> pa.Table:
    return _table(_columns(SupplyChange._fields, piece.supply))


def _visits(piece: Piece) -> pa.Table:
    visits = _columns(Visit._fields, piece.visits)
    bookings = visits["booking"]
    declared = _columns(Vehicle._fields, [booking.vehicle for booking in bookings])
    cars = _columns(Vehicle._fields, visits["vehicle"])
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
            **{f"declared_{name}": declared[name] for name in _DECLARED},
            "parking_only": [booking.parking_only for booking in bookings],
        }
    )


def _joined(arrays: list[Floats]) -> Floats:
    return np.concatenate([np.empty(0), *arrays])


def _flows(piece: Piece) -> pa.Table:
    flows = piece.flows
    sizes = np.array([len(flow.tickets) for flow in flows], int)
    tickets = _joined([flow.tickets for flow in flows]).astype(np.int64)
    start_h = np.repeat(np.array([flow.start_h for flow in flows], float), sizes)
    end_h = np.repeat(np.array([flow.end_h for flow in flows], float), sizes)
    for first, flow in zip((sizes.cumsum() - sizes).tolist(), flows, strict=True):
        for position, left_h in flow.left_h.items():
            end_h[first + position] = left_h
    requested_kw = _joined([flow.requested_kw for flow in flows])
    power_kw = _joined([flow.power_kw for flow in flows]) + 0.0  # no negative zeros
    limit = _limits(flows, sizes, requested_kw, power_kw)
    oldest = int(tickets.min(initial=len(piece.names)))
    names = pa.array(piece.names[oldest:], pa.string())
    lots = pa.array([flow.lot for flow in flows], pa.string())
    scores = [np.full(len(f.tickets), np.nan) if f.scores is None else f.scores for f in flows]
    table = pa.table(
        {
            "start_h": start_h,
            "end_h": end_h,
            "lot": lots.take(np.repeat(np.arange(len(flows)), sizes)),
            "ev": names.take(tickets - oldest),
            "score": _joined(scores),
            "requested_kw": requested_kw + 0.0,
            "power_kw": power_kw,
            "energy_kwh": power_kw * (end_h - start_h),
            "stored_kwh": _joined([flow.stored_kwh for flow in flows]),
            "limit": pa.array(LIMITS).take(limit),
        }
    )
    keep = end_h > start_h
    if piece.moving_only:
        keep &= (power_kw != 0) | (limit != 0)
    return table if keep.all() else table.filter(keep)


def _limits(flows: Sequence[Flows], sizes: Ints, requested_kw: Floats, power_kw: Floats) -> Ints:
    """The index in `LIMITS` of the last thing that cut each request."""
    possible_kw = _joined([f.cut[0] if f.cut else f.requested_kw for f in flows])
    ratings_kw = [f.cut[1] if f.cut else np.zeros((2, len(f.tickets))) for f in flows]
    rating_kw = np.where(requested_kw > 0, *np.concatenate([np.empty((2, 0)), *ratings_kw], axis=1))
    cut = np.abs(requested_kw - possible_kw) > 1e-6
    reasons = {
        "outage": np.repeat(np.array([flow.dark for flow in flows], bool), sizes),
        "invalid": np.isnan(requested_kw),
        "site": np.abs(possible_kw - power_kw) > 1e-6,
        "charger": cut & (np.abs(possible_kw) >= rating_kw),
        "battery": cut,
    }
    return np.select(list(reasons.values()), [LIMITS.index(name) for name in reasons])


TABLES: dict[str, Callable[[Piece], pa.Table]] = {
    "events": _events,
    "flows": _flows,
    "meter": _meter,
    "visits": _visits,
    "supply": _supply,
}
