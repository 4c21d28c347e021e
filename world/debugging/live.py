"""A simulation as it is at one instant, between meter readings, seen without disturbing it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ...agents.hardware import bays
from ...agents.lot import ParkingLot
from ...agents.records.events import Flows, Reading
from ...agents.records.visit import Booking, Driver, Usage, Vehicle, Visit
from ...grid.basics.arrays import Floats
from ..explanations.steps import REASONS, car_steps, with_ratings
from ..explanations.words import kwh
from ..model import Simulation
from ..result import Result
from ..results.run import run_record
from ..results.tables import TABLES, Piece

_OF_STEP = ["score", "rank", "cutoff", "requested_kw", "power_kw", "limit", "why"]


@dataclass(frozen=True)
class Car:
    """One car at one instant. What does not apply to it then is NaN.

    Attributes:
        status: `not_booked`, `expected`, `waiting` (for its first step boundary), `plugged`,
            `left`, `turned_away` or `no_show`.
        driver: Its booking, and the true stay and vehicle, which no policy is shown.
    """

    ev: str
    status: str
    driver: Driver
    stored_kwh: float = math.nan
    power_kw: float = 0.0
    requested_kw: float = math.nan
    score: float = math.nan

    @property
    def target_kwh(self) -> float:
        """The charge that its owner wants on leaving."""
        return self.driver.vehicle.target_kwh

    def __repr__(self) -> str:
        state = self.status.replace("_", " ")
        if not math.isnan(self.stored_kwh):
            state += f", {kwh(self.stored_kwh)} of {kwh(self.target_kwh)} wanted"
        if self.status == "plugged":
            state += f", at {self.power_kw:.2f} kW"
        return f"<Car {self.ev!r} at {self.driver.booking.lot!r}: {state}>"


def car_now(lot: ParkingLot, driver: Driver, closed: Visit | None, now_h: float) -> Car:
    """A car's state. `closed` is its visit, if that has been settled."""
    ev = driver.booking.ev
    if closed:
        status = "left" if closed.outcome == "served" else closed.outcome
        return Car(ev, status, driver, closed.final_kwh)
    if ev not in lot.parked:
        return Car(ev, "expected" if ev in lot.expected else "not_booked", driver)
    position = lot.bays.position(lot.parked[ev].ticket)
    if position is None:
        return Car(ev, "waiting", driver, driver.vehicle.arrival_kwh)
    car = Car(ev, "plugged", driver, _metered(lot, now_h).item(bays.STORED, position))
    if lot.interval is None:
        return car
    requested_kw, scores, _ = lot.decision
    return replace(
        car,
        power_kw=lot.interval.power_kw.item(position) + 0.0,
        requested_kw=requested_kw.item(position) + 0.0,
        score=math.nan if scores is None else scores.item(position),
    )


def _metered(lot: ParkingLot, time_h: float) -> Floats:
    """The lot's table of cars as it would be if the meter were read at `time_h`."""
    cars = lot.bays.table.copy()
    if lot.interval:
        lot.interval.close(cars, time_h, lot.bays.plain)
    return cars


def _running(lot: ParkingLot) -> Iterator[tuple[Reading, Flows]]:
    """The rows that the running interval will add to the log if nothing interrupts it."""
    if interval := lot.interval:
        end_h = interval.offer.end_h
        reading = lot.reading(interval, end_h, math.nan, math.nan)
        yield reading, lot.flows(interval, end_h, _metered(lot, end_h))


def _open_visit(
    booking: Booking, state: Any, car: Vehicle, arrival_h: float, stored_kwh: float, usage: Usage
) -> Visit:
    """A visit that has no outcome yet, with its `state` in the outcome's place."""
    return Visit(booking, car, state, arrival_h, math.nan, stored_kwh, usage)


def _parked(lot: ParkingLot, time_h: float) -> Iterator[Visit]:
    entries = _metered(lot, time_h).T.tolist()
    for ticket, booking, vehicle, arrival_h in lot.parked.values():
        stored_kwh, usage = vehicle.arrival_kwh, Usage()
        if (position := lot.bays.position(ticket)) is not None:
            stored_kwh, usage = entries[position][bays.STORED], bays.usage_of(entries[position])
        yield _open_visit(booking, "parked", vehicle, arrival_h, stored_kwh, usage)


def _as_result(simulation: Simulation, piece: Piece, log: str) -> Result:
    record = run_record(simulation.inputs, simulation.policy_name, simulation.seed, {}, {})
    record["scenario"]["log"] = log
    return Result(record, lambda name: TABLES[name](piece))


def log_so_far(simulation: Simulation, now_h: float) -> Result:
    """The log with the running step and the open visits added, for `explain`. It has no totals."""
    piece = simulation.log.piece()
    visits, readings, flows = [*piece.visits], [*piece.readings], [*piece.flows]
    for lot in simulation.lots.values():
        visits += _parked(lot, now_h)
        visits += [
            _open_visit(booking, "expected", booking.vehicle, math.nan, math.nan, Usage())
            for booking in lot.expected.values()
        ]
        for reading, flow in _running(lot):
            readings.append(reading)
            flows.append(flow)
    piece = piece._replace(visits=visits, readings=readings, flows=flows)
    return _as_result(simulation, piece, simulation.inputs.scenario.log)


def lot_table(simulation: Simulation, lot: ParkingLot, now_h: float) -> pd.DataFrame:
    """The parked cars, in order of arrival, with the standing decision on each."""
    running = list(_running(lot))
    # The running interval is explained as if the cars had come with what they held at its start.
    resumed = []
    for visit in _parked(lot, lot.interval.start_h if lot.interval else now_h):
        intake_kwh = visit.vehicle.max_intake_kwh - visit.usage.charged_kwh
        vehicle = visit.vehicle._replace(arrival_kwh=visit.final_kwh, max_intake_kwh=intake_kwh)
        resumed.append(visit._replace(vehicle=vehicle))
    readings, flows = [reading for reading, _ in running], [flow for _, flow in running]
    piece = Piece(readings=readings, visits=resumed, flows=flows, names=lot.journal.names)
    result = _as_result(simulation, piece, "full")
    cars = with_ratings(result, result.visits)
    steps = car_steps(result, cars).set_index("car")
    table = cars[["ev", "lot", "arrival_h", "declared_departure_h", "target_kwh"]].assign(
        stored_kwh=[visit.final_kwh for visit in _parked(lot, now_h)]
    )
    table = table.join(steps.assign(why=steps["reason"].map(REASONS))[_OF_STEP])
    waiting = {"power_kw": 0.0, "limit": "", "why": "waiting for a decision"}
    return table.fillna(waiting).set_index("ev")
