"""Each car's steps: its rank among the cars, the cut-off score, and what limited its power."""

import numpy as np
import pandas as pd

from ...agents.hardware.power_limits import MINIMUM_TOLERANCE_KW
from ...grid.basics.arrays import Ints, expand_ranges
from ..outputs.logged_run import LoggedRun
from .power_rules import circuit_room, useful_power

# Less than this, in kW or kWh, is rounding.
TINY = 1e-6
_SOLVER_ROUNDING_KW = 1e-4

_COLUMNS = [
    "start_h", "end_h", "buy_per_kwh", "sell_per_kwh", "score", "rank", "plugged", "cutoff",
    "requested_kw", "power_kw", "energy_kwh", "stored_kwh", "limit", "why",
]  # fmt: skip
REASONS = {
    "island": "feeding an island",
    "dark": "the lot has no supply",
    "was_dark": "the lot had no supply when the policy decided",
    "invalid": "the policy asked for NaN",
    "export_cut": "discharge cut by the export limit",
    "discharging": "discharged by the policy",
    "closed": "the lot may not import",
    "starved": "nothing was left under the import limit",
    "cut": "cut by the import limit",
    "circuit": "held back by the circuit",
    "building": "cut by the import limit, which a building shares",
    "full_power": "full power",
    "tapering": "all that its charging curve allows",
    "too_low": "less than the minimum current was available",
    "circuit_too_low": "less than the minimum current was left on the circuit",
    "asked_too_low": "the policy asked for less than the minimum current",
    "finishing": "finishing its charge",
    "beyond": "charging past its target",
    "no_discharge": "cannot discharge",
    "parking": "only parks",
    "met": "at or above its target",
    "filled": "can take no more",
    "queued": "others came first at the import limit",
    "circuit_full": "others came first on the circuit",
    "slow": "the policy chose less than full power",
    "passed_over": "the policy passed it over despite its score",
    "others_discharge": "the policy was discharging others",
    "held": "the policy chose not to charge",
}


def with_ratings(result: LoggedRun, visits: pd.DataFrame) -> pd.DataFrame:
    """Add each visit's power rating, time of first decision and highest useful charge."""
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
    """Return whether the run logged each car's power in each step."""
    return result.record["scenario"].get("log") != "events"


def car_steps(result: LoggedRun, cars: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each of `cars` (from `with_ratings`) and each meter reading of its stay.

    `car` is the label in `cars`. Idle steps that a `moving` log leaves out are put back.
    """
    meter = result.meter.sort_values(["lot", "start_h"], ignore_index=True)
    meter["room_kw"] = _room_under_import_limit_kw(result, meter)
    rows = _spans(meter, cars if has_flows(result) else cars[:0])
    flows = _ranked(result, meter, rows["reading"].unique())
    flows = flows.assign(car=pd.Index(cars["ev"]).get_indexer(flows["ev"]))
    logged = ["car", "reading", "score", "rank", "requested_kw", "power_kw", "limit", "circuit"]
    rows = rows.merge(flows[logged], "left", on=["car", "reading"], indicator="source")
    rows["requested_kw"] = rows["requested_kw"].where(rows.pop("source") == "both", 0.0)
    rows = rows.fillna({"power_kw": 0.0, "limit": "", "circuit": ""})
    rows = rows.join(_cutoffs(result, flows), on="reading")
    of_car = cars.iloc[rows["car"]].reset_index(drop=True)
    _add_charge(rows, of_car)
    _add_decisions(result, rows, of_car)
    _add_tightest_limit(result, rows, of_car, flows)
    _add_reasons(rows, of_car)
    return rows.assign(car=cars.index[rows["car"]])


def _room_under_import_limit_kw(result: LoggedRun, meter: pd.DataFrame) -> pd.Series:
    """Return how much more the cars could have drawn in each meter reading.

    Cars come before the charging of a stationary battery, and before the export of a surplus.
    """
    hours = meter["end_h"] - meter["start_h"]
    netted = meter["lot"].map({s["name"]: s["metering"] == "net" for s in result.record["lots"]})
    surplus_kw = (meter["export_kw"] + meter["curtailed_kwh"] / hours) * netted.astype(float)
    battery_kw = meter["battery_kwh"].clip(lower=0) / hours
    return meter["import_limit_kw"] - meter["import_kw"] + battery_kw + surplus_kw


def _spans(meter: pd.DataFrame, cars: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each car and each meter reading from its first decision until it leaves."""
    first, stop = np.zeros((2, len(cars)), np.intp)
    leaves_h = cars["departure_h"].fillna(np.inf).to_numpy()  # unknown while it is parked
    plugged = cars["outcome"].isin(["served", "parked"]).to_numpy()
    for lot, start_h in meter.groupby("lot")["start_h"]:
        here = plugged & (cars["lot"] == lot).to_numpy()
        first[here] = start_h.index[0] + start_h.searchsorted(cars["first_h"][here])
        stop[here] = start_h.index[0] + start_h.searchsorted(leaves_h[here])
    car, reading = expand_ranges(first, np.maximum(stop - first, 0))
    kept = ["start_h", "end_h", "plugged", "import_limit_kw", "building_kwh"]
    rows = meter[[*kept, "buy_per_kwh", "sell_per_kwh"]].iloc[reading].reset_index(drop=True)
    rows["room_kw"] = meter["room_kw"].to_numpy()[reading]
    return rows.assign(car=car, reading=reading, end_h=np.minimum(rows["end_h"], leaves_h[car]))


def _ranked(result: LoggedRun, meter: pd.DataFrame, readings: Ints) -> pd.DataFrame:
    """Return the readings' flows, ranked as the lot ranks them: NaN last, ties by arrival."""
    wanted = meter.loc[readings, ["lot", "start_h"]].assign(reading=readings)
    flows = result.flows[result.flows["start_h"].isin(wanted["start_h"])]
    flows = flows.merge(wanted, on=["lot", "start_h"])
    scores = flows.groupby("reading")["score"]
    rank = scores.rank(method="first", ascending=False, na_option="bottom")
    complete = result.record["scenario"].get("log") != "moving"
    return flows.assign(rank=rank.where((scores.transform("count") > 0) & complete))


def _cutoffs(result: LoggedRun, flows: pd.DataFrame) -> pd.DataFrame:
    """Return, for each reading, the lowest scores that got power and the chargers in use."""
    charging, discharging = flows["power_kw"] > 0, flows["power_kw"] < 0
    by_policy = flows["limit"] != "outage"
    rating_kw = with_ratings(result, result.visits).set_index("ev")["rating_kw"]
    # Jozi's strategies count each charger in use at its rating (eqs. 23–24), even if it draws less.
    in_use_kw = rating_kw.reindex(flows["ev"]).to_numpy() * result.policy.startswith("jozi-")
    columns = {
        "charge_cutoff": flows["score"].where(charging),
        "discharge_cutoff": flows["score"].where(discharging & by_policy),
        "in_use_kw": in_use_kw * charging,
        "charging": charging,
        "discharging": discharging,
    }
    groups = pd.DataFrame(columns).groupby(flows["reading"])
    contests = groups.agg(dict(zip(columns, ("min", "min", "sum", "sum", "sum"), strict=True)))
    return contests.astype(float)


def _add_charge(rows: pd.DataFrame, car: pd.DataFrame) -> None:
    rows["energy_kwh"] = energy_kwh = rows["power_kw"] * (rows["end_h"] - rows["start_h"])
    gain_kwh = energy_kwh * np.where(
        energy_kwh > 0, car["charge_efficiency"], 1 / car["discharge_efficiency"]
    )
    rows["stored_kwh"] = car["arrival_kwh"] + gain_kwh.groupby(rows["car"]).cumsum()
    rows["before_kwh"] = before_kwh = rows["stored_kwh"] - gain_kwh
    rows["needed_kwh"] = (car["goal_kwh"] - before_kwh).clip(lower=0) / car["charge_efficiency"]


def _add_decisions(result: LoggedRun, rows: pd.DataFrame, car: pd.DataFrame) -> None:
    """Add what each car could usefully take, as it stood at the decision that holds in each row.

    `decided` is the row at whose start that decision was made, and it was to hold for `decided_h`.
    """
    decided, end_h = np.arange(len(rows)), rows["end_h"].to_numpy()
    if not result.between_steps:  # a decision then holds for all the readings of its step
        edges_h = result.calendar.edges_h
        end_h = edges_h[edges_h.searchsorted(rows["start_h"], "right")]
        decided = rows.index.to_series().groupby([rows["car"], end_h]).transform("first").to_numpy()
    hours = end_h - rows["start_h"].to_numpy()[decided]
    taken_kwh = rows["energy_kwh"].clip(lower=0)
    charged_kwh = (taken_kwh.groupby(rows["car"]).cumsum() - taken_kwh).to_numpy()
    stored_kwh = rows["before_kwh"].to_numpy()
    power = useful_power(result, car, stored_kwh[decided], charged_kwh[decided], hours)
    rows["decided"], rows["decided_h"] = decided, hours
    rows["useful_kw"], rows["min_kw"] = power
    rows["finishing_kw"] = rows["needed_kwh"].to_numpy()[decided] / hours


def _add_tightest_limit(
    result: LoggedRun, rows: pd.DataFrame, car: pd.DataFrame, flows: pd.DataFrame
) -> None:
    """Add the `room_kw` that was left for each car at its decision, and the `tightest` circuit.

    That name is empty where the import limit left less room than any circuit.
    """
    wired_kw, circuit = circuit_room(result, flows, car, rows["reading"])
    site_kw, decided = rows["room_kw"].to_numpy(), rows["decided"].to_numpy()
    rows["room_kw"] = np.minimum(site_kw, wired_kw)[decided]
    rows["tightest"] = np.where(wired_kw < site_kw - TINY, circuit, "")[decided]


def _add_reasons(rows: pd.DataFrame, car: pd.DataFrame) -> None:
    """Add the key in `REASONS` that explains each row's power. The first true case is used."""
    limit, power_kw, asked_kw = rows["limit"], rows["power_kw"], rows["requested_kw"]
    limit_kw, useful_kw, min_kw = rows["import_limit_kw"], rows["useful_kw"], rows["min_kw"]
    wants, rated = rows["needed_kwh"] > TINY, power_kw.abs() >= car["rating_kw"] - TINY
    others_discharge = (rows["discharging"] > 0) & ~(rows["charging"] > 0)
    # Some policies keep within the limits by themselves, so that the lot has nothing to cut.
    no_room = rows["room_kw"] < min_kw * (power_kw == 0) + _SOLVER_ROUNDING_KW
    counted_full = (rows["in_use_kw"] >= limit_kw - TINY) & rows["charge_cutoff"].notna()
    queued = no_room | (counted_full & ~(rows["score"] > rows["charge_cutoff"]))
    stopped = (limit == "minimum") & (no_room | (asked_kw >= min_kw - MINIMUM_TOLERANCE_KW))
    gives = (asked_kw < 0) | ((asked_kw == 0) & others_discharge)
    rows["cutoff"] = rows["discharge_cutoff"].where(gives, rows["charge_cutoff"])
    asked_less = asked_kw < useful_kw - TINY
    was_dark = (limit == "outage").to_numpy()[rows["decided"]]
    finishes = wants & (power_kw > 0) & (power_kw >= rows["finishing_kw"] - TINY)
    cases = {
        "island": (limit == "outage") & (power_kw < 0),
        "dark": limit == "outage",
        "invalid": limit == "invalid",
        "circuit_too_low": stopped & (rows["tightest"] != ""),
        "too_low": stopped,
        "asked_too_low": limit == "minimum",
        "circuit": limit == "circuit",
        "export_cut": (limit == "site") & (asked_kw < 0),
        "discharging": power_kw < 0,
        "closed": (limit_kw == 0) & (power_kw == 0) & ((wants & no_room) | (limit == "site")),
        "building": (limit == "site") & (rows["building_kwh"] > 0),
        "starved": (limit == "site") & (power_kw == 0),
        "cut": limit == "site",
        "full_power": rated & (power_kw > 0),
        "finishing": finishes,
        "tapering": wants & (power_kw > 0) & ~asked_less,
        "beyond": ~wants & (power_kw > 0),
        "no_discharge": (asked_kw < 0) & (limit != ""),
        "parking": car["parking_only"],
        "met": ~wants & (rows["stored_kwh"] >= car["target_kwh"] - TINY),
        "filled": ~wants | (limit == "battery"),
        "was_dark": was_dark,
        "circuit_full": no_room & (rows["tightest"] != ""),
        "queued": queued,
        "slow": power_kw > 0,
        "passed_over": rows["score"] > rows["cutoff"],
        "others_discharge": others_discharge,
    }
    rows["reason"] = reason = np.select(list(cases.values()), list(cases), "held")
    uncut = (limit == "") & (reason != "parking")
    by_site = np.isin(reason, ["queued", "closed"])
    limit = limit.mask(uncut & rated, "charger").mask(by_site, "site")
    rows["limit"] = limit.mask(reason == "circuit_full", "circuit")
    by_tightest = np.isin(reason, ["circuit_full", "circuit_too_low"])
    rows["circuit"] = rows["circuit"].mask(by_tightest, rows["tightest"])
    rows.loc[limit == "outage", ["score", "rank", "cutoff", "requested_kw"]] = np.nan


def why(steps: pd.DataFrame) -> pd.Series:
    """Return the reason for each row of `car_steps`, in words."""
    circuit = steps["circuit"].astype(str)
    return steps["reason"].map(REASONS).astype(str) + (" " + circuit).where(circuit != "", "")


def public_steps(steps: pd.DataFrame) -> pd.DataFrame:
    """Return the public columns of `car_steps`, with each reason in words."""
    return steps.assign(why=why(steps))[_COLUMNS].reset_index(drop=True)
