"""Extracting the lots' data for reliability studies from the log of a run with no outage."""

from functools import partial
from math import ceil, floor, inf

import numpy as np
import pandas as pd

from ...agents.hardware.circuits import CircuitLoading, Wiring
from ...agents.hardware.premises import NO_BATTERY
from ...agents.settings.site import Site
from ...grid.basics.arrays import Floats, Ints
from ...grid.basics.errors import InputError
from ...grid.feeder.island import IslandRule
from ...grid.reliability.hourly_indices import LotPower
from ...grid.reliability.outage_simulation import LotRecord, PremisesRecord
from ...world.outputs.combined_load import net_import_kwh
from ...world.result import Result


def _sites(result: Result, *enough: str) -> list[Site]:
    if result.record["scenario"]["log"] not in enough:
        raise InputError(
            'a reliability study needs each car\'s power in the log. Run with log = "full".'
        )
    return [Site(**site) for site in result.record["lots"]]


def _rows_of(table: pd.DataFrame, site: Site, result: Result) -> pd.DataFrame:
    return table if len(result.record["lots"]) == 1 else table[table["lot"] == site.name]


def _running_total(meter: pd.DataFrame, energy_kwh: Floats) -> tuple[Floats, Floats]:
    """Return the times of the meter readings, and the cumulative energy at each."""
    return np.append(0.0, meter["end_h"].to_numpy()), np.append(0.0, energy_kwh.cumsum())


def _counted_twice_kwh(meter: pd.DataFrame, period_h: int) -> Floats:
    """Return the net energy of the building, solar panels and battery after the first period.

    Cars that stay beyond a period are added to the next one, but this energy must not be.
    """
    own_kwh = meter["building_kwh"] - meter["solar_kwh"] + meter["battery_kwh"]
    return (own_kwh * (meter["start_h"] >= period_h)).to_numpy()


def _premises(site: Site, meter: pd.DataFrame, period_h: int, clock_h: float) -> PremisesRecord:
    meter = meter[meter["start_h"] < period_h]
    battery = site.battery or NO_BATTERY
    hours = (meter["end_h"] - meter["start_h"]).to_numpy()
    stored_kwh = np.append(battery.start_kwh, meter["battery_stored_kwh"])
    return PremisesRecord(
        edges_h=np.append(meter["start_h"], period_h) + clock_h,
        building_kw=meter["building_kwh"].to_numpy() / hours,
        solar_kw=(meter["solar_kwh"] + meter["curtailed_kwh"]).to_numpy() / hours,
        spare_kwh=stored_kwh * battery.discharge_efficiency,
        battery_kw=battery.power_kw,
    )


def _limit_to_circuits(circuits: CircuitLoading, cars: Ints, power_kw: Floats) -> Floats:
    return circuits._replace(per_kw=circuits.per_kw[cars]).cut(power_kw, None)[0]


def lot_power(result: Result, period_h: int, clock_h: float = 0.0) -> list[LotPower]:
    """Return each lot's hourly net import and number of charging cars, for each day of a period.

    Any part of the run after `period_h` is added to the start, where it would overlap the next
    repetition. `clock_h` is the time of day at which the run starts, plus any whole days.
    """
    hours = np.arange(floor(clock_h), ceil(clock_h + result.calendar.horizon_h) + 1)
    edges_h, slot = (hours - clock_h).astype(float), hours[:-1] % period_h
    lots = []
    for site in _sites(result, "full", "moving"):
        meter, flows = _rows_of(result.meter, site, result), _rows_of(result.flows, site, result)
        drawn_kwh = net_import_kwh(meter).to_numpy() - _counted_twice_kwh(meter, period_h)
        net_kwh = np.interp(edges_h, *_running_total(meter, drawn_kwh))
        charging = flows["power_kw"].to_numpy() > 0
        since_start_h, since_end_h = (
            _hours_since(flows[column].to_numpy()[charging], edges_h)
            for column in ("start_h", "end_h")
        )
        by_hour = (np.diff(total) for total in (net_kwh, since_start_h - since_end_h))
        days = (
            np.bincount(slot, x, period_h).astype(float).round(6).reshape(-1, 24) for x in by_hour
        )
        lots.append(LotPower(site.bus or "", *days))
    return lots


def _hours_since(moments_h: Floats, times_h: Floats) -> Floats:
    """For each of `times_h`, sum the hours since each earlier one of `moments_h`."""
    moments_h = np.sort(moments_h)
    earlier = moments_h.searchsorted(times_h)
    return earlier * times_h - np.append(0.0, moments_h.cumsum())[earlier]


def lot_records(
    result: Result, rule: IslandRule, period_h: int, clock_h: float = 0.0
) -> list[LotRecord]:
    """Return each lot's cars, with the energy that they could supply to an island over time."""
    records = []
    for site in _sites(result, "full"):
        meter, flows = _rows_of(result.meter, site, result), _rows_of(result.flows, site, result)
        # A car's first flow starts at its first step boundary, which is when it can join an island.
        car, names = pd.factorize(flows["ev"])
        stays = flows.groupby(car).agg(start_h=("start_h", "first"), end_h=("end_h", "last"))
        cars = result.visits.set_index("ev").loc[names]
        sizes = (cars[column].to_numpy() for column in ("battery_kwh", "min_kwh", "target_kwh"))
        reserve_kwh = rule.reserve_kwh(*sizes)
        efficiency = cars["discharge_efficiency"].to_numpy()
        knot_car = np.append(np.arange(len(cars)), car)
        knot_h = np.append(stays["start_h"], flows["end_h"]) + clock_h
        stored_kwh = np.append(cars["arrival_kwh"], flows["stored_kwh"])
        knot_kwh = (stored_kwh - reserve_kwh[knot_car]) * efficiency[knot_car]
        order = np.argsort(knot_car, kind="stable")
        can_discharge = site.v2g & (cars["allows_v2g"] & ~cars["parking_only"]).to_numpy()
        imported_kwh = meter["imported_kwh"].to_numpy() - _counted_twice_kwh(meter, period_h)
        meter_h, meter_kwh = _running_total(meter, imported_kwh.clip(0))
        circuits = Wiring(site).of(cars["charger"].tolist()) if site.circuits else None
        records.append(
            LotRecord(
                busbar=site.bus or "",
                limit_kw=inf if site.export_limit_kw is None else site.export_limit_kw,
                period_h=period_h,
                arrival_h=stays["start_h"].to_numpy() + clock_h,
                departure_h=stays["end_h"].to_numpy() + clock_h,
                max_kw=cars[["max_kw", "charger_kw"]].min(axis=1).to_numpy() * can_discharge,
                knot_car=knot_car[order],
                knot_h=knot_h[order],
                knot_kwh=knot_kwh[order],
                meter_h=meter_h + clock_h,
                meter_kwh=meter_kwh,
                premises=_premises(site, meter, period_h, clock_h) if site.has_premises else None,
                within_circuits=circuits and partial(_limit_to_circuits, circuits),
            )
        )
    return records
