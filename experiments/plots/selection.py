"""Which lots, stays and moments of a run a figure or the report is about."""

import heapq

import numpy as np
import pandas as pd

from ...grid.basics.arrays import Floats
from ...grid.basics.errors import InputError, did_you_mean
from ...grid.feeder.power_flow import is_available
from ...world.outputs.logged_run import LoggedRun, place_of
from .time_axis import Hours


def lot_names(result: LoggedRun, lot: str | None = None) -> list[str]:
    """The one lot asked for, or all of them."""
    names = [site["name"] for site in result.record["lots"]]
    if lot is not None and lot not in names:
        raise InputError(f"the run has no lot {lot!r}. {did_you_mean(lot, names)}")
    return names if lot is None else [lot]


def run_title(result: LoggedRun, lot: str | None = None) -> str:
    """What a title calls the run."""
    whole = f"{place_of(result.record['scenario'])} under {result.policy}"
    return whole if lot is None else f"{whole}, lot {lot}"


def readings_in(result: LoggedRun, names: list[str], span: Hours) -> pd.DataFrame:
    """The rows of the `meter` table that are of some lots and touch `span`."""
    meter = result.meter
    return meter[meter["lot"].isin(names) & (meter.end_h > span[0]) & (meter.start_h < span[1])]


def visits_in(
    result: LoggedRun, lot: str | None, span: Hours, from_h: pd.Series, to_h: pd.Series
) -> pd.DataFrame:
    """The visits whose `from_h` to `to_h` touches `span`, lot by lot and in order of time."""
    order = {name: position for position, name in enumerate(lot_names(result, lot))}
    visits = result.visits.assign(from_h=from_h, to_h=to_h, place=result.visits["lot"].map(order))
    inside = visits["place"].notna() & (from_h < span[1]) & (to_h >= span[0])
    return visits[inside].sort_values(["place", "from_h", "to_h"], kind="stable")


def assign_rows(from_h: Floats, to_h: Floats) -> list[int]:
    """Give each stay, in order of arrival, the lowest row that is free. The log has no spaces."""
    rows: list[int] = []
    free: list[int] = []
    taken: list[tuple[float, int]] = []
    for start_h, end_h in zip(from_h.tolist(), to_h.tolist(), strict=True):
        while taken and taken[0][0] <= start_h:
            heapq.heappush(free, heapq.heappop(taken)[1])
        rows.append(heapq.heappop(free) if free else len(taken))
        heapq.heappush(taken, (end_h, rows[-1]))
    return rows


def assign_spaces(visits: pd.DataFrame) -> pd.Series:
    """`assign_rows` within each lot, for what `visits_in` gives."""
    spaces = pd.Series(0, visits.index)
    for _, group in visits.groupby("place"):
        spaces[group.index] = assign_rows(group["from_h"].to_numpy(), group["to_h"].to_numpy())
    return spaces


def charge_curves(result: LoggedRun, visits: pd.DataFrame) -> pd.DataFrame:
    """The corners of each served visit's stored energy over time, which is straight in between.

    `car` is the position in `visits`, and `power_kw` holds from a corner to the next.
    """
    flows = result.flows
    car = pd.Index(visits["ev"]).get_indexer(flows["ev"])
    moving = (car >= 0) & (flows["power_kw"] != 0).to_numpy()
    flows, car, cars = flows[moving], car[moving], np.arange(len(visits))
    # Of corners at the same instant the last is kept, so the order of these matters.
    pieces = [
        (cars, visits["arrival_h"], visits["arrival_kwh"], 0.0),
        (car, flows["end_h"], flows["stored_kwh"], 0.0),
        (car, flows["start_h"], np.nan, flows["power_kw"]),
        (cars, visits["departure_h"], visits["final_kwh"], 0.0),
    ]
    table = np.hstack([np.broadcast_arrays(*piece) for piece in pieces])
    corners = pd.DataFrame(table.T, columns=["car", "time_h", "stored_kwh", "power_kw"])
    corners = corners.astype({"car": int}).sort_values(["car", "time_h"], kind="stable").ffill()
    corners = corners.drop_duplicates(["car", "time_h"], keep="last")
    ends = (corners["car"].diff() != 0) | (corners["car"].diff(-1) != 0)
    return corners[ends | (corners["power_kw"].diff().abs() > 1e-9)].reset_index(drop=True)


def busbars(result: LoggedRun) -> dict[str, str]:
    """Where each lot is on the feeder."""
    return {site["name"]: site["bus"] for site in result.record["lots"] if site["bus"]}


def outage_peak_h(result: LoggedRun) -> float | None:
    """When a lot gave most to an island, else when most went dark, if anything failed at all."""
    supply = result.supply
    if supply.empty:
        return None
    if supply["power_kw"].max() > 0:
        return supply["time_h"][supply["power_kw"].idxmax()]
    return supply["dark_share"].groupby(supply["time_h"]).sum().idxmax()


def slider_times_h(result: LoggedRun) -> Floats:
    """Where a slider stops: at each step boundary, and at each change on the feeder."""
    return np.union1d(result.calendar.edges_h, result.supply["time_h"])


def busiest_h(result: LoggedRun) -> float:
    """When most power flowed, which is a better place to start than an empty lot."""
    meter = result.meter
    power_kw = (meter["import_kw"] + meter["export_kw"]).groupby(meter["start_h"]).sum()
    return float(power_kw.idxmax()) if len(power_kw) else 0.0


def disconnected_periods(result: LoggedRun, names: list[str]) -> list[Hours]:
    """The times for which any of these lots was cut off from the grid."""
    if "feeder" not in result.summary:  # nothing could fail, and a long run has many events
        return []
    events = result.events
    events = events[events["kind"].isin(["dark", "reconnect"]) & events["lot"].isin(names)]
    dark = np.where(events["kind"] == "dark", 1, -1).cumsum() > 0
    flips_h = events["time_h"][np.diff(dark, prepend=False)].tolist()
    return list(zip(flips_h[::2], [*flips_h[1::2], result.calendar.horizon_h], strict=False))


def solves_power_flow(result: LoggedRun) -> bool:
    """Whether the run had voltages, and they can be worked out again here."""
    return "power_flow" in result.summary and is_available()


def day_around(result: LoggedRun, time_h: float) -> Hours:
    """The local day that holds a moment, within the run."""
    edges_h = midnights_h(result)
    day = min(int(edges_h.searchsorted(time_h, "right")), len(edges_h) - 1)
    return edges_h.item(day - 1), edges_h.item(day)


def midnights_h(result: LoggedRun) -> Floats:
    """The run's start, each local midnight in it, and its end."""
    calendar = result.calendar
    inner_h = calendar.elapsed_h(24.0 * np.arange(1, calendar.horizon_h / 24 + 2))
    return np.unique(np.append(0.0, inner_h).clip(0, calendar.edges_h[-1]))


def lowest_voltage_h(result: LoggedRun) -> float:
    """When the feeder's voltage was lowest."""
    return float(result.power_flow.totals["min_v_pu"].fillna(np.inf).idxmin())
