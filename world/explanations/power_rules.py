"""The simulation's rules for cars and circuits, applied to the rows of a run's log."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...agents.hardware.car_batteries import InstantPowerBounds, PowerBounds
from ...agents.hardware.cars import CarTable
from ...agents.hardware.circuits import Wiring
from ...agents.hardware.power_limits import minimum_kw
from ...agents.settings.site import Site
from ...grid.basics.arrays import Flags, Floats
from ..outputs.logged_run import LoggedRun

# A circuit counts as full at this share of its limit. Solvers lose up to 0.4% of a limit in amps.
FULL_SHARE = 0.995
_AS_LOGGED = ("battery_kwh", "target_kwh", "charge_efficiency", "max_intake_kwh", "taper_kw")


class UsefulPower(NamedTuple):
    """The power that takes each car to its target fastest, and its minimum charging power."""

    most_kw: Floats
    min_kw: Floats


def _by_lot(result: LoggedRun, table: pd.DataFrame) -> Iterator[tuple[Site, Flags]]:
    lots = table["lot"].to_numpy()
    for settings in result.record["lots"]:
        if (rows := lots == settings["name"]).any():
            yield Site(**settings), rows


def _as_cars(visits: pd.DataFrame, rows: Flags) -> CarTable:
    """Convert visits from `with_ratings` to the table that the simulation uses."""
    cars = CarTable(np.zeros((int(rows.sum()), len(CarTable.columns))))
    for name in _AS_LOGGED:
        setattr(cars, name, visits[name].to_numpy()[rows])
    cars.stored_kwh = visits["arrival_kwh"].to_numpy()[rows]
    cars.max_kwh = np.minimum(visits["max_kwh"].to_numpy()[rows], cars.battery_kwh)
    cars.max_charge_kw = visits["rating_kw"].to_numpy()[rows]
    return cars


def useful_power(
    result: LoggedRun, visits: pd.DataFrame, stored_kwh: Floats, charged_kwh: Floats, hours: Floats
) -> UsefulPower:
    """Return what each car could usefully take, at a decision that holds for some hours."""
    power = UsefulPower(np.zeros(len(visits)), np.zeros(len(visits)))
    for site, rows in _by_lot(result, visits):
        cars = _as_cars(visits, rows)
        cars.stored_kwh, cars.charged_kwh = stored_kwh[rows], charged_kwh[rows]
        curve = site.curve if np.isfinite(cars.taper_kw).any() else None
        bounds = (InstantPowerBounds if result.between_steps else PowerBounds)(
            cars, hours[rows], curve
        )
        power.most_kw[rows] = most_kw = bounds.to_target_kw()
        if site.min_a:
            chargers = visits["charger"][rows]
            min_kw = chargers.map({name: site.min_power_kw(name) for name in set(chargers)})
            power.min_kw[rows] = minimum_kw(min_kw.to_numpy(), most_kw, bounds.charge_kw)
    return power


def tapered_kwh(result: LoggedRun, visits: pd.DataFrame) -> Floats:
    """Return the charge that full power would give along each car's curve; infinite with none.

    Where power changes only at boundaries, a car holds its curve's mean power over each step. If it
    leaves within a step, it therefore gains less than its curve allowed until then.
    """
    final_kwh, edges_h = np.full(len(visits), np.inf), result.calendar.edges_h
    for site, in_lot in _by_lot(result, visits):
        rows = in_lot & (np.isfinite(visits["taper_kw"]) & visits["departure_h"].notna()).to_numpy()
        if not rows.any():
            continue
        cars = _as_cars(visits, rows)
        first_h, leaves_h, goal_kwh = (
            visits[["first_h", "departure_h", "goal_kwh"]].to_numpy()[rows].T
        )
        last = edges_h.searchsorted(leaves_h).clip(1, len(edges_h) - 1)
        opens_h, closes_h = edges_h[last - 1], edges_h[last]
        opening_kwh, leaving_kwh, closing_kwh = (
            cars.stored_kwh + site.curve.gain_kwh(cars, cars.stored_kwh, hours, cars.max_charge_kw)
            for hours in (np.array([opens_h, leaves_h, closes_h]) - first_h).clip(0)
        )
        share = (leaves_h - opens_h) / (closes_h - opens_h)
        steady_kwh = opening_kwh + share * (closing_kwh - opening_kwh)
        held_steady = (closing_kwh < goal_kwh) & (not result.between_steps)
        final_kwh[rows] = np.where(held_steady, steady_kwh, leaving_kwh)
    return final_kwh


def circuit_room(
    result: LoggedRun, flows: pd.DataFrame, visits: pd.DataFrame, readings: pd.Series
) -> tuple[Floats, np.ndarray]:
    """Return how much more power each car's circuits had room for, and the fullest one's name.

    `visits` and `readings` name a car and a meter reading in each row, and `flows` holds the power
    of all cars in those readings.
    """
    room_kw, names = np.full(len(visits), np.inf), np.full(len(visits), "", object)
    for site, rows in _by_lot(result, visits):
        if not site.circuits:
            continue
        wiring = Wiring(site)
        charging = flows[(flows["lot"] == site.name) & (flows["power_kw"] > 0)]
        chargers = charging["ev"].map(result.visits.set_index("ev")["charger"])
        phasors = wiring.of(chargers.tolist()).per_kw * charging[["power_kw"]].to_numpy()
        loads = np.zeros((readings.max() + 1, len(wiring.wires)), complex)
        np.add.at(loads, charging["reading"].to_numpy(), phasors)
        own = wiring.of(visits["charger"][rows].tolist())
        spare = (own.limits * FULL_SHARE - np.abs(loads[readings[rows]])).clip(0)
        per_kw = np.abs(own.per_kw)
        rooms_kw = np.divide(spare, per_kw, out=np.full(spare.shape, np.inf), where=per_kw > 0)
        room_kw[rows] = rooms_kw.min(axis=1)
        fullest = own.circuit[rooms_kw.argmin(axis=1)]
        names[rows] = np.array([circuit.name for circuit in site.circuits])[fullest]
    return room_kw, names
