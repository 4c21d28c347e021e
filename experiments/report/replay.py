"""The data for a report's replay. A long run is cut to the part that fits in the page."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...agents.settings.equipment import Battery
from ...agents.settings.site import Site
from ...grid.basics.arrays import Floats, interval_of
from ...grid.basics.errors import InputError
from ...grid.feeder.state import FeederState
from ...world.explanations.formatting import moment
from ...world.explanations.steps import has_flows
from ...world.explanations.story import VisitStory, stories
from ...world.outputs.logged_run import LoggedRun
from ..plots.feeder_layout import feeder_layout, section_path
from ..plots.selection import (
    assign_spaces,
    busbars,
    busiest_h,
    charge_curves,
    disconnected_periods,
    lot_names,
    midnights_h,
    outage_peak_h,
    readings_in,
    slider_times_h,
    solves_power_flow,
    visits_in,
)
from ..plots.series import MeterSeries
from ..plots.time_axis import Hours
from .replay_reasons import reasons_data

MOST_MOMENTS = 4000
MOST_FLOW_FIGURES = 300_000
MOST_CHANGES = 20_000  # on the feeder
VEHICLE_BYTES = 6_500_000
# The approximate bytes of a visit's story, a bill line without its text, and a curve's corner.
_VISIT_BYTES, _PAYMENT_BYTES, _CORNER_BYTES = 520, 45, 22
_MOST_EMPTY_BAYS = 400
_TIMES = ("arrival_h", "departure_h", "declared_arrival_h", "declared_departure_h")
_ENERGIES = ("battery_kwh", "arrival_kwh", "target_kwh", "final_kwh")
_DECLARED = ("declared_arrival_kwh", "declared_target_kwh")


def replay_data(result: LoggedRun, from_h: float | None) -> dict[str, Any]:
    """Return the data that the page's JavaScript reads."""
    calendar, times_h = result.calendar, slider_times_h(result)
    if from_h is not None and not 0 <= from_h < calendar.horizon_h:
        raise InputError(
            f"--from-h is {from_h:g}, which is outside the run. Give an hour from 0 to under "
            f"{calendar.horizon_h:g}."
        )
    outage_h = outage_peak_h(result)
    notable_h = busiest_h(result) if outage_h is None else outage_h
    span, visits, curves, every = _largest_span(result, from_h or 0.0)
    if from_h is None and span[1] <= notable_h:
        lead_h = min(24.0, (span[1] - span[0]) / 4)
        span, visits, curves, every = _largest_span(result, notable_h - lead_h)
    times_h = times_h[(times_h >= span[0]) & (times_h <= span[1])]
    story_of = stories(result)
    return {
        "start_ms": calendar.start and calendar.start.timestamp() * 1000,
        "tz": calendar.tz,
        "horizon_h": _times(calendar.edges_h[-1:])[0],
        "currency": result.currency,
        "has_flows": has_flows(result),
        "cuts": _omissions(result, span, len(visits), every),
        "times_h": _times(times_h),
        "days_h": _times(np.unique(midnights_h(result).clip(*span))),
        "opening": int(times_h.searchsorted(notable_h)) % len(times_h),
        "meter": _meter(result, span),
        "battery_kwh": sum(battery.kwh for battery in _batteries(result).values()),
        "reasons": reasons_data(result, span, visits["ev"].tolist()),
        "dark": [
            period
            for period in disconnected_periods(result, lot_names(result))
            if period[0] < span[1]
        ],
        "lots": _lots(result, visits),
        "cars": _cars(visits, curves, story_of),
        "stories": [_story(story_of[ev]) for ev in visits["ev"]],
        "feeder": _feeder(result, span),
    }


def _largest_span(
    result: LoggedRun, from_h: float
) -> tuple[Hours, pd.DataFrame, pd.DataFrame, int]:
    """Return the longest span from `from_h` that fits, its visits, their curves, and a stride.

    The stride n is 1 unless even one day is too large. Then only every nth visit is kept.
    """
    times_h, changes_h = slider_times_h(result), result.supply["time_h"]
    times_h = times_h[max(interval_of(times_h, from_h), 0) :][:MOST_MOMENTS]
    too_many = changes_h[changes_h > times_h[0]].iloc[MOST_CHANGES:]
    span = float(times_h[0]), float(min([times_h[-1], *too_many.iloc[:1]]))
    visits = _visits(result, span)
    curves = charge_curves(result, visits)
    names = [len(f"{ev}{owner}".encode()) for ev, owner in visits[["ev", "owner"]].to_numpy()]
    payments = result.payments
    bills = (_PAYMENT_BYTES + payments["detail"].str.len()).groupby(payments["ev"]).sum()
    size = (
        _VISIT_BYTES
        + 3 * np.array(names, int)
        + bills.reindex(visits["ev"], fill_value=0).to_numpy(int)
        + _CORNER_BYTES * np.bincount(curves["car"], minlength=len(visits))
    )
    in_time = visits["from_h"].sort_values(kind="stable")
    left_out_h = in_time[size[in_time.index].cumsum() > VEHICLE_BYTES]
    if left_out_h.empty:
        return span, visits, curves, 1
    later_h = left_out_h[left_out_h >= span[0] + 24]
    last = times_h.searchsorted(min([span[1], *later_h.iloc[:1]]), "right") - 1
    span = span[0], min(span[1], float(times_h[max(last, 1)]))
    inside = visits["from_h"] < span[1]
    every = max(math.ceil(size[inside].sum() / VEHICLE_BYTES), 1)
    visits = visits[inside].iloc[::every].reset_index(drop=True)
    return span, visits, charge_curves(result, visits), every


def _visits(result: LoggedRun, span: Hours) -> pd.DataFrame:
    every, horizon_h = result.visits, result.calendar.horizon_h
    # A booking may lie partly outside the run, and still has a story.
    from_h = every["arrival_h"].fillna(every["declared_arrival_h"]).clip(0, horizon_h - 1e-9)
    to_h = every["departure_h"].fillna(from_h)
    return visits_in(result, None, span, from_h, to_h).reset_index(drop=True)


def _omissions(result: LoggedRun, span: Hours, shown: int, every: int) -> list[str]:
    """Describe what the replay leaves out."""
    calendar, cuts = result.calendar, []
    if span != (0, calendar.edges_h[-1]):
        cuts.append(
            f"The run is too long for one page. The slider covers {moment(calendar, span[0])} to "
            f"{moment(calendar, span[1])}, with {shown:,} of the run's {len(result.visits):,} "
            "visits. To see another part, run parkwatt report with --from-h."
        )
    if every > 1:
        cuts.append(
            f"To keep the page small, the replay shows and counts only one visit in {every}. The "
            "meter readings include all visits. Use parkwatt explain to see any other visit."
        )
    if not has_flows(result):
        cuts.append(
            'This run did not log each vehicle\'s charge. To see it, run again with log = "full".'
        )
    return cuts


def _rounded(values: ArrayLike, digits: int = 3) -> list[float | None]:
    """Round numbers for JSON. NaN and infinity become None."""
    numbers = np.round(np.asarray(values, float), digits).tolist()
    return [(int(x) if x.is_integer() else x) if math.isfinite(x) else None for x in numbers]


def _times(values_h: ArrayLike) -> list[float | None]:
    """Round times, always to the same digits, so that equal times stay equal."""
    return _rounded(values_h, 6)


def _meter(result: LoggedRun, span: Hours) -> dict[str, Any] | None:
    meter = readings_in(result, lot_names(result), span)
    if meter.empty:
        return None
    series = MeterSeries(meter, most=3 * MOST_MOMENTS)
    return {
        "edges_h": _times(series.edges_h),
        "import_kw": _rounded(series.mean("imported_kwh"), 2),
        "export_kw": _rounded(series.mean("exported_kwh"), 2),
        "island_kw": _rounded(series.mean("island_kwh"), 2),
        "price": _rounded(series.price("buy_per_kwh"), 5),
        "stored_kwh": _rounded(_stored_kwh(result, series.edges_h), 1),
        **{
            f"{part}_kw": _rounded(series.mean(f"{part}_kwh"), 1)
            for part in ("building", "solar", "battery")
            if meter[f"{part}_kwh"].any()
        },
    }


def _batteries(result: LoggedRun) -> dict[str, Battery]:
    sites = [Site(**site) for site in result.record["lots"] if site.get("battery")]
    return {site.name: site.battery for site in sites if site.battery and site.has_battery}


def _stored_kwh(result: LoggedRun, times_h: Floats) -> Floats:
    """Return the total energy in the stationary batteries, or an empty array if there are none."""
    each_kwh = []
    for lot, battery in _batteries(result).items():
        meter = result.meter[result.meter["lot"] == lot]
        stored_kwh = [battery.start_kwh, *meter["battery_stored_kwh"]]
        each_kwh.append(np.interp(times_h, [0.0, *meter["end_h"]], stored_kwh))
    return np.sum(each_kwh, axis=0) if each_kwh else np.empty(0)


def _lots(result: LoggedRun, visits: pd.DataFrame) -> list[dict[str, Any]]:
    served = visits[visits["outcome"] == "served"]
    used = assign_spaces(served).groupby(served["lot"]).max() + 1
    empty = _MOST_EMPTY_BAYS // len(result.record["lots"])
    return [
        {
            "name": site["name"],
            "spaces": site["spaces"],
            "bays": int(max(used.get(site["name"], 0), min(site["spaces"] or 0, empty))),
        }
        for site in result.record["lots"]
    ]


def _cars(
    visits: pd.DataFrame, curves: pd.DataFrame, story_of: dict[str, VisitStory]
) -> dict[str, Any]:
    """Return the visits as columns. Car n's curve runs from `corners[n]` to `corners[n + 1]`."""
    bays = assign_spaces(visits[visits["outcome"] == "served"]).reindex(visits.index)
    return {
        **{name: visits[name].tolist() for name in ("ev", "owner", "outcome")},
        **{name: _times(visits[name]) for name in _TIMES},
        **{name: _rounded(visits[name]) for name in (*_ENERGIES, *_DECLARED)},
        "lot": _rounded(visits["place"]),
        "bay": _rounded(bays),
        "broke_booking": [
            int(any(action.kind == "stray" for action in story_of[ev].deeds)) for ev in visits["ev"]
        ],
        "short_kwh": _rounded([story_of[ev].shortfall_kwh for ev in visits["ev"]], 2),
        "corners": curves["car"].searchsorted(np.arange(len(visits) + 1)).tolist(),
        "corner_h": _times(curves["time_h"]),
        "corner_kwh": _rounded(curves["stored_kwh"], 2),
        "corner_kw": _rounded(curves["power_kw"], 2),
    }


def _story(story: VisitStory) -> list[Any]:
    causes = [[cause.text, round(cause.energy_kwh, 3)] for cause in story.causes]
    bill = [[line.line, line.working, round(line.amount, 4)] for line in story.bill]
    actions = [[round(action.time_h, 4), action.text] for action in story.deeds]
    return [story.headline, causes, bill, round(story.balance, 4), actions]


def _feeder(result: LoggedRun, span: Hours) -> dict[str, Any] | None:
    if (feeder := result.feeder) is None:
        return None
    places, supply = feeder_layout(feeder), result.supply
    later = supply[(supply["time_h"] > span[0]) & (supply["time_h"] <= span[1])]
    columns = ["time_h", "kind", "name", "status", "dark_share", "power_kw"]
    opening = result.feeder_state(span[0]).changes_since(FeederState())
    changes = [(span[0], *change) for change in opening] + later[columns].to_numpy().tolist()
    return {
        "name": feeder.name,
        "nodes": [
            [name, *place, feeder.loads[name].customers if name in feeder.loads else None]
            for name, place in places.items()
        ],
        "sections": [
            [
                name,
                section_path(section, places),
                section.normally_open,
                section.from_node,
                section.to_node,
            ]
            for name, section in feeder.sections.items()
        ],
        "lots": list(busbars(result).items()),
        "flow": _flow(result, span, list(places)) if solves_power_flow(result) else None,
        "changes": [
            [*_times([time_h]), *what, round(share, 4), round(power_kw, 1)]
            for time_h, *what, share, power_kw in changes
        ],
    }


def _flow(result: LoggedRun, span: Hours, nodes: list[str]) -> dict[str, Any]:
    """Return voltages in 0.001 pu, and each section's current as a percentage.

    The percentage is of the section's rating, or else of the highest current. A long run is divided
    into periods, and each period is represented by its interval with the lowest voltage.
    """
    flow = result.power_flow
    rows = np.flatnonzero((flow.edges_h[1:] > span[0]) & (flow.edges_h[:-1] <= span[1]))
    each = math.ceil(2 * len(nodes) * len(rows) / MOST_FLOW_FIGURES)
    lowest = flow.totals["min_v_pu"].fillna(0).iloc[rows].set_axis(rows)
    worst = lowest.groupby(np.arange(len(rows)) // each).idxmin().to_numpy()
    shares = flow.loading.fillna(flow.amps / (flow.amps.max().max() or 1.0))
    return {
        "edges_h": _times(flow.edges_h[rows[::each]]),
        "v": [_rounded(1000 * row, 0) for row in flow.v_pu[nodes].to_numpy()[worst]],
        "load": [_rounded(100 * row, 0) for row in shares.to_numpy()[worst]],
        "rated": flow.loading.notna().any().tolist(),
    }
