"""Selecting the lots, visits and times of a run that a plot or the report shows."""

import heapq

import numpy as np
import pandas as pd

from ...grid.basics.arrays import Floats
from ...grid.basics.errors import InputError, did_you_mean
from ...grid.feeder.power_flow import is_available
from ...world.outputs.logged_run import LoggedRun, place_of
from .time_axis import Hours


def lot_names(result: LoggedRun, lot: str | None = None) -> list[str]:
    """Return `[lot]` after checking that it exists, or the names of all lots."""
    names = [site["name"] for site in result.record["lots"]]
    if lot is not None and lot not in names:
        raise InputError(f"the run has no lot {lot!r}. {did_you_mean(lot, names)}")
    return names if lot is None else [lot]


def run_title(result: LoggedRun, lot: str | None = None) -> str:
    """Return the name of a run for a plot's title."""
    whole = f"{place_of(result.record['scenario'])} under {result.policy}"
    return whole if lot is None else f"{whole}, lot {lot}"


def readings_in(result: LoggedRun, names: list[str], span: Hours) -> pd.DataFrame:
    """Return the rows of the `meter` table that belong to the named lots and overlap `span`."""
    meter = result.meter
    return meter[meter["lot"].isin(names) & (meter.end_h > span[0]) & (meter.start_h < span[1])]


def visits_in(
    result: LoggedRun, lot: str | None, span: Hours, from_h: pd.Series, to_h: pd.Series
) -> pd.DataFrame:
    """Return the visits whose `from_h` to `to_h` overlaps `span`, sorted by lot and time."""
    order = {name: position for position, name in enumerate(lot_names(result, lot))}
    visits = result.visits.assign(from_h=from_h, to_h=to_h, place=result.visits["lot"].map(order))
    inside = visits["place"].notna() & (from_h < span[1]) & (to_h >= span[0])
    return visits[inside].sort_values(["place", "from_h", "to_h"], kind="stable")


def assign_rows(from_h: Floats, to_h: Floats) -> list[int]:
    """Give each stay, in order of arrival, the lowest free row. The log has no space numbers."""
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
    """Number the parking spaces within each lot, for the result of `visits_in`."""
    spaces = pd.Series(0, visits.index)
    for _, group in visits.groupby("place"):
        spaces[group.index] = assign_rows(group["from_h"].to_numpy(), group["to_h"].to_numpy())
    return spaces


def charge_curves(result: LoggedRun, visits: pd.DataFrame) -> pd.DataFrame:
    """Return the corners of each served visit's piecewise linear curve of stored energy.

    `car` is the position in `visits`. `power_kw` applies from one corner to the next.
    """
    flows = result.flows
    car = pd.Index(visits["ev"]).get_indexer(flows["ev"])
    moving = (car >= 0) & (flows["power_kw"] != 0).to_numpy()
    flows, car, cars = flows[moving], car[moving], np.arange(len(visits))
    # If several corners have the same time, the last is kept, so this order matters.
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
    """Return the busbar of each lot that is on the feeder."""
    return {site["name"]: site["bus"] for site in result.record["lots"] if site["bus"]}


def outage_peak_h(result: LoggedRun) -> float | None:
    """Return the time of the highest supply to an island, or else of the widest loss of supply.

    The result is None if the run had no outage.
    """
    supply = result.supply
    if supply.empty:
        return None
    if supply["power_kw"].max() > 0:
        return supply["time_h"][supply["power_kw"].idxmax()]
    return supply["dark_share"].groupby(supply["time_h"]).sum().idxmax()


def slider_times_h(result: LoggedRun) -> Floats:
    """Return the times at which a slider stops: step boundaries and changes on the feeder."""
    return np.union1d(result.calendar.edges_h, result.supply["time_h"])


def busiest_h(result: LoggedRun) -> float:
    """Return the time of the highest total of import and export."""
    meter = result.meter
    power_kw = (meter["import_kw"] + meter["export_kw"]).groupby(meter["start_h"]).sum()
    return float(power_kw.idxmax()) if len(power_kw) else 0.0


def disconnected_periods(result: LoggedRun, names: list[str]) -> list[Hours]:
    """Return the periods in which any of the named lots was disconnected from the grid."""
    if "feeder" not in result.summary:  # no outage is possible, so avoid reading the events
        return []
    events = result.events
    events = events[events["kind"].isin(["dark", "reconnect"]) & events["lot"].isin(names)]
    dark = np.where(events["kind"] == "dark", 1, -1).cumsum() > 0
    flips_h = events["time_h"][np.diff(dark, prepend=False)].tolist()
    return list(zip(flips_h[::2], [*flips_h[1::2], result.calendar.horizon_h], strict=False))


def solves_power_flow(result: LoggedRun) -> bool:
    """Return whether the run had a power flow and the solver is installed to repeat it."""
    return "power_flow" in result.summary and is_available()


def day_around(result: LoggedRun, time_h: float) -> Hours:
    """Return the start and end of the local day that contains `time_h`, clipped to the run."""
    edges_h = midnights_h(result)
    day = min(int(edges_h.searchsorted(time_h, "right")), len(edges_h) - 1)
    return edges_h.item(day - 1), edges_h.item(day)


def midnights_h(result: LoggedRun) -> Floats:
    """Return the run's start, each local midnight in the run, and the run's end."""
    calendar = result.calendar
    inner_h = calendar.elapsed_h(24.0 * np.arange(1, calendar.horizon_h / 24 + 2))
    return np.unique(np.append(0.0, inner_h).clip(0, calendar.edges_h[-1]))


def lowest_voltage_h(result: LoggedRun) -> float:
    """Return the time at which the feeder's voltage was lowest."""
    return float(result.power_flow.totals["min_v_pu"].fillna(np.inf).idxmin())
