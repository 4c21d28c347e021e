"""Each car's steps, set beside those of its rivals: rank, cut-off, and what held it back."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from ...agents.hardware.site import Site
from ...grid.basics.arrays import Floats, Ints, runs
from ..results.run import LoggedRun

# Less than this, in kW or kWh, is rounding.
TINY = 1e-6

_COLUMNS = [
    "start_h", "end_h", "buy_per_kwh", "sell_per_kwh", "score", "rank", "plugged", "cutoff",
    "requested_kw", "power_kw", "energy_kwh", "stored_kwh", "limit", "why",
]  # fmt: skip
_OF_CURVE = ("battery_kwh", "taper_kw", "charge_efficiency", "rating_kw")
REASONS = {
    "island": "feeding an island",
    "dark": "the lot is dark",
    "invalid": "the policy asked for NaN",
    "export_cut": "discharge cut by the export limit",
    "discharging": "discharged by the policy",
    "closed": "the lot may not import",
    "starved": "nothing was left under the import limit",
    "cut": "cut by the import limit",
    "circuit": "held back by the circuit ",
    "building": "cut by the import limit, which a building shares",
    "full_power": "full power",
    "tapering": "all that its charging curve allows",
    "too_low": "less than the least current was on offer",
    "finishing": "finishing its charge",
    "beyond": "charging past its target",
    "no_discharge": "cannot discharge",
    "parking": "only parks",
    "met": "at or above its target",
    "filled": "can take no more",
    "queued": "others came first at the import limit",
    "slow": "the policy chose less than full power",
    "passed_over": "the policy passed it over despite its score",
    "others_discharge": "the policy was discharging others",
    "held": "the policy chose not to charge",
}


def with_ratings(result: LoggedRun, visits: pd.DataFrame) -> pd.DataFrame:
    """Visits with their power rating, first decision and highest useful charge."""
    rating_kw = np.minimum(visits["charger_kw"], visits["max_kw"])
    edges_h = np.append(result.calendar.edges_h, np.inf)
    first = edges_h.searchsorted(visits["arrival_h"]).clip(max=len(edges_h) - 1)
    intake_kwh = visits["arrival_kwh"] + visits["max_intake_kwh"] * visits["charge_efficiency"]
    ceiling_kwh = np.minimum(visits[["max_kwh", "battery_kwh"]].min(axis=1), intake_kwh)
    return visits.assign(
        rating_kw=rating_kw.where(~visits["parking_only"], 0.0),
        first_h=visits["arrival_h"] if result.between_steps else edges_h[first],
        goal_kwh=np.minimum(visits["target_kwh"], np.maximum(ceiling_kwh, visits["arrival_kwh"])),
    ).reset_index(drop=True)


def has_flows(result: LoggedRun) -> bool:
    """Whether the run logged what single cars did in each step."""
    return result.record["scenario"].get("log") != "events"


def car_steps(result: LoggedRun, cars: pd.DataFrame) -> pd.DataFrame:
    """A row for each of `cars` (from `with_ratings`) and each meter reading of its stay.

    `car` is the label in `cars`. Idle steps that a `moving` log leaves out are put back.
    """
    meter = result.meter.sort_values(["lot", "start_h"], ignore_index=True)
    rows = _spans(meter, cars if has_flows(result) else cars[:0])
    flows = _ranked(result, meter, rows["reading"].unique())
    flows = flows.assign(car=pd.Index(cars["ev"]).get_indexer(flows["ev"]))
    logged = ["car", "reading", "score", "rank", "requested_kw", "power_kw", "limit", "circuit"]
    rows = rows.merge(flows[logged], "left", on=["car", "reading"], indicator="source")
    rows["requested_kw"] = rows["requested_kw"].where(rows.pop("source") == "both", 0.0)
    rows = rows.fillna({"power_kw": 0.0, "limit": "", "circuit": ""})
    rows = rows.join(_contests(result, flows), on="reading")
    of_car = cars.iloc[rows["car"]].reset_index(drop=True)
    _add_charge(rows, of_car)
    edges_h = result.calendar.edges_h
    step_end_h = edges_h[edges_h.searchsorted(rows["start_h"], "right")]
    if result.between_steps:  # a request then stands only until the next reading
        step_end_h = rows["end_h"].to_numpy()
    step_h = step_end_h - rows["start_h"].to_numpy()
    rows["able_kw"] = _able_kw(result, rows, of_car, step_h)
    _add_reasons(rows, of_car, step_h)
    return rows.assign(car=cars.index[rows["car"]])


def _spans(meter: pd.DataFrame, cars: pd.DataFrame) -> pd.DataFrame:
    first, stop = np.zeros((2, len(cars)), np.intp)
    leaves_h = cars["departure_h"].fillna(np.inf).to_numpy()  # unknown while it is parked
    plugged = cars["outcome"].isin(["served", "parked"]).to_numpy()
    for lot, start_h in meter.groupby("lot")["start_h"]:
        here = plugged & (cars["lot"] == lot).to_numpy()
        first[here] = start_h.index[0] + start_h.searchsorted(cars["first_h"][here])
        stop[here] = start_h.index[0] + start_h.searchsorted(leaves_h[here])
    car, reading = runs(first, np.maximum(stop - first, 0))
    kept = ["start_h", "end_h", "plugged", "import_kw", "import_limit_kw", "building_kwh"]
    rows = meter[[*kept, "buy_per_kwh", "sell_per_kwh"]].iloc[reading].reset_index(drop=True)
    return rows.assign(car=car, reading=reading, end_h=np.minimum(rows["end_h"], leaves_h[car]))


def _ranked(result: LoggedRun, meter: pd.DataFrame, readings: Ints) -> pd.DataFrame:
    """The flows of these readings, ranked as the lot ranks them: NaN last, ties by arrival."""
    wanted = meter.loc[readings, ["lot", "start_h"]].assign(reading=readings)
    flows = result.flows[result.flows["start_h"].isin(wanted["start_h"])]
    flows = flows.merge(wanted, on=["lot", "start_h"])
    scores = flows.groupby("reading")["score"]
    rank = scores.rank(method="first", ascending=False, na_option="bottom")
    complete = result.record["scenario"].get("log") != "moving"
    return flows.assign(rank=rank.where((scores.transform("count") > 0) & complete))


def _contests(result: LoggedRun, flows: pd.DataFrame) -> pd.DataFrame:
    """For each reading, the lowest scores that got power, and the chargers in use."""
    charging, discharging = flows["power_kw"] > 0, flows["power_kw"] < 0
    by_policy = flows["limit"] != "outage"
    rating_kw = with_ratings(result, result.visits).set_index("ev")["rating_kw"]
    columns = {
        "charge_cutoff": flows["score"].where(charging),
        "discharge_cutoff": flows["score"].where(discharging & by_policy),
        "in_use_kw": rating_kw.reindex(flows["ev"]).to_numpy() * charging,
        "discharging": discharging,
    }
    groups = pd.DataFrame(columns).groupby(flows["reading"])
    contests = groups.agg(dict(zip(columns, ("min", "min", "sum", "sum"), strict=True)))
    return contests.astype(float)


def _add_charge(rows: pd.DataFrame, car: pd.DataFrame) -> None:
    rows["energy_kwh"] = energy_kwh = rows["power_kw"] * (rows["end_h"] - rows["start_h"])
    gain_kwh = energy_kwh * np.where(
        energy_kwh > 0, car["charge_efficiency"], 1 / car["discharge_efficiency"]
    )
    rows["stored_kwh"] = car["arrival_kwh"] + gain_kwh.groupby(rows["car"]).cumsum()
    rows["before_kwh"] = before_kwh = rows["stored_kwh"] - gain_kwh
    rows["needed_kwh"] = (car["goal_kwh"] - before_kwh).clip(lower=0) / car["charge_efficiency"]


def tapered_gain_kwh(
    result: LoggedRun, cars: pd.DataFrame, from_kwh: pd.Series, hours: pd.Series | Floats
) -> Floats:
    """What full power adds to each battery along its curve; infinite if it has none."""
    gain_kwh, hours = np.full(len(cars), np.inf), np.asarray(hours)
    for site in result.record["lots"]:
        rows = ((cars["lot"] == site["name"]) & np.isfinite(cars["taper_kw"])).to_numpy()
        if rows.any():
            own = SimpleNamespace(**{name: cars[name].to_numpy()[rows] for name in _OF_CURVE})
            start_kwh, curve = from_kwh.to_numpy()[rows], Site(**site).curve
            gain_kwh[rows] = curve.gain_kwh(own, start_kwh, hours[rows], own.rating_kw)
    return gain_kwh


def _able_kw(result: LoggedRun, rows: pd.DataFrame, car: pd.DataFrame, step_h: Floats) -> Floats:
    """The rating, or less where the curve allowed less."""
    gain_kwh = tapered_gain_kwh(result, car, rows["before_kwh"], step_h)
    return np.minimum(car["rating_kw"], gain_kwh / car["charge_efficiency"] / step_h).to_numpy()


def _add_reasons(rows: pd.DataFrame, car: pd.DataFrame, step_h: Floats) -> None:
    limit, power_kw, asked_kw = rows["limit"], rows["power_kw"], rows["requested_kw"]
    needed_kwh, limit_kw = rows["needed_kwh"], rows["import_limit_kw"]
    wants, rated = needed_kwh > TINY, power_kw.abs() >= car["rating_kw"] - TINY
    others_discharge = (rows["discharging"] > 0) & ~(rows["in_use_kw"] > 0)
    # Some rules keep within the limit by themselves, counting each charger in use at its rating.
    counted_full = (rows["in_use_kw"] >= limit_kw - TINY) & rows["charge_cutoff"].notna()
    outranked = ~(rows["score"] > rows["charge_cutoff"])
    queued = ((rows["import_kw"] >= limit_kw - TINY) | counted_full) & outranked
    gives = (asked_kw < 0) | ((asked_kw == 0) & others_discharge)
    rows["cutoff"] = rows["discharge_cutoff"].where(gives, rows["charge_cutoff"])
    all_it_can = (power_kw > 0) & (power_kw >= rows["able_kw"] - TINY)
    cases = {
        "island": (limit == "outage") & (power_kw < 0),
        "dark": limit == "outage",
        "invalid": limit == "invalid",
        "too_low": limit == "minimum",
        "circuit": limit == "circuit",
        "export_cut": (limit == "site") & (asked_kw < 0),
        "discharging": power_kw < 0,
        "closed": (limit_kw == 0) & (power_kw == 0) & (wants | (limit == "site")),
        "building": (limit == "site") & (rows["building_kwh"] > 0),
        "starved": (limit == "site") & (power_kw == 0),
        "cut": limit == "site",
        "full_power": rated & (power_kw > 0),
        "tapering": all_it_can & (rows["able_kw"] * step_h < needed_kwh + TINY),
        "finishing": wants & (power_kw > 0) & (power_kw * step_h >= needed_kwh - TINY),
        "beyond": ~wants & (power_kw > 0),
        "no_discharge": (asked_kw < 0) & (limit != ""),
        "parking": car["parking_only"],
        "met": ~wants & (rows["stored_kwh"] >= car["target_kwh"] - TINY),
        "filled": ~wants | (limit == "battery"),
        "queued": queued,
        "slow": power_kw > 0,
        "passed_over": rows["score"] > rows["cutoff"],
        "others_discharge": others_discharge,
    }
    rows["reason"] = reason = np.select(list(cases.values()), list(cases), "held")
    uncut = (limit == "") & (reason != "parking")
    by_site = np.isin(reason, ["queued", "closed"])
    rows["limit"] = limit.mask(uncut & rated, "charger").mask(by_site, "site")
    rows.loc[limit == "outage", ["score", "rank", "cutoff", "requested_kw"]] = np.nan
    rows["asked_kw"] = np.minimum(asked_kw.clip(0, rows["able_kw"]), needed_kwh / step_h)
    rows["asked_all"] = rows["asked_kw"] * step_h >= needed_kwh - TINY


def why(steps: pd.DataFrame) -> pd.Series:
    """The reason of each of `car_steps`, in words."""
    return steps["reason"].map(REASONS).astype(str) + steps["circuit"].astype(str)


def for_readers(steps: pd.DataFrame) -> pd.DataFrame:
    """The public columns of `car_steps`, with each reason in words."""
    return steps.assign(why=why(steps))[_COLUMNS].reset_index(drop=True)
