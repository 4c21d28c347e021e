"""Read a simulation's state between meter readings, without changing the simulation."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ...agents.lot import ParkingLot
from ...agents.records.booking import Driver
from ...agents.records.events import Flows, Reading
from ...agents.records.visit import Visit
from ..explanations.answer import short_cause
from ..explanations.formatting import kwh
from ..explanations.steps import car_steps, why, with_ratings
from ..model import Simulation
from ..outputs.log_tables import TABLES, JournalChunk
from ..outputs.logged_run import run_record
from ..result import Result
from .reason_watch import current_reasons

_STEP_COLUMNS = ["score", "rank", "cutoff", "requested_kw", "power_kw", "limit", "why"]


@dataclass(frozen=True)
class CarSnapshot:
    """The state of one car at one instant. A value that does not apply is NaN.

    Attributes:
        status: `not_booked`, `expected`, `queueing` (for a space), `waiting` (for its first step
            boundary), `plugged`, `left`, `turned_away`, `no_show` or `stayed_away`.
        driver: The car's booking, and its real stay and vehicle, which policies cannot see.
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


def car_snapshot(
    lots: Iterable[ParkingLot], driver: Driver, closed: Visit | None, now_h: float
) -> CarSnapshot:
    """Return a car's current state. `closed` is its visit, if that has been settled."""
    ev = driver.booking.ev
    if closed:
        status: str = "left" if closed.outcome == "served" else closed.outcome
        return CarSnapshot(ev, status, driver._replace(booking=closed.booking), closed.final_kwh)
    for lot in lots:
        if ev in lot.parked:
            return _parked_car(lot, driver._replace(booking=lot.parked[ev].booking), now_h)
        if ev in lot.expected:
            status = "queueing" if ev in lot.queue else "expected"
            return CarSnapshot(ev, status, driver._replace(booking=lot.expected[ev]))
    return CarSnapshot(ev, "not_booked", driver)


def _parked_car(lot: ParkingLot, driver: Driver, now_h: float) -> CarSnapshot:
    ev, board = driver.booking.ev, lot.board
    row = board.chargers.row_of(lot.parked[ev])
    stored_kwh, _ = board.account(lot.parked[ev], now_h)
    car = CarSnapshot(ev, "waiting" if row is None else "plugged", driver, stored_kwh)
    if row is None or board.flow is None:
        return car
    scores = board.decision.scores
    return replace(
        car,
        power_kw=board.flow.power_kw.item(row) + 0.0,
        requested_kw=board.decision.power_kw.item(row) + 0.0,
        score=math.nan if scores is None else scores.item(row),
    )


def _running_rows(lot: ParkingLot) -> Iterator[tuple[Reading, Flows]]:
    """Yield the rows that the current flow will add to the log if nothing interrupts it."""
    if flow := lot.board.flow:
        end_h = flow.end_h
        moved = flow.until(end_h)
        yield lot.board.reading(flow, end_h, moved), lot.board.flows(flow, end_h, moved)


def _open_visits(lot: ParkingLot, time_h: float) -> Iterator[Visit]:
    """Yield the visits that have not ended, each with its current state as its outcome."""
    yield from _parked_visits(lot, time_h)
    for ev, booking in lot.expected.items():
        state: Any = "queueing" if ev in lot.queue else "expected"
        yield Visit.absent(booking, booking.vehicle, state)


def _parked_visits(lot: ParkingLot, time_h: float) -> Iterator[Visit]:
    state: Any = "parked"
    for car in lot.parked.values():
        stored_kwh, usage = lot.board.account(car, time_h)
        yield Visit(
            car.booking,
            car.vehicle,
            state,
            arrival_h=car.arrival_h,
            departure_h=math.nan,
            final_kwh=stored_kwh,
            usage=usage,
            waited_h=car.waited_h,
        )


def _as_result(simulation: Simulation, piece: JournalChunk, log: str) -> Result:
    record = run_record(simulation.inputs, simulation.policy_name, simulation.seed, {}, {})
    record["scenario"]["log"], record["between_steps"] = log, simulation.grid.market.between_steps
    return Result(record, lambda name: TABLES[name](piece))


def log_so_far(simulation: Simulation, now_h: float) -> Result:
    """Return the log for `explain`, with the current step and open visits but with no totals."""
    piece = simulation.log.chunk()
    visits, readings, flows = [*piece.visits], [*piece.readings], [*piece.flows]
    for lot in simulation.lots.values():
        visits += _open_visits(lot, now_h)
        for reading, flow in _running_rows(lot):
            readings.append(reading)
            flows.append(flow)
    piece = piece._replace(visits=visits, readings=readings, flows=flows)
    return _as_result(simulation, piece, simulation.inputs.scenario.log)


def lot_table(simulation: Simulation, lot: ParkingLot, now_h: float) -> pd.DataFrame:
    """Return the parked cars in order of arrival, with the current decision for each."""
    running = list(_running_rows(lot))
    # Explain the current flow as if each car had arrived with its charge at the flow's start.
    resumed = []
    for visit in _parked_visits(lot, lot.board.flow.start_h if lot.board.flow else now_h):
        intake_kwh = visit.vehicle.max_intake_kwh - visit.usage.charged_kwh
        vehicle = visit.vehicle._replace(arrival_kwh=visit.final_kwh, max_intake_kwh=intake_kwh)
        resumed.append(visit._replace(vehicle=vehicle))
    readings, flows = [reading for reading, _ in running], [flow for _, flow in running]
    piece = JournalChunk(
        readings=readings, visits=resumed, flows=flows, names=lot.journal.names, sites=[lot.site]
    )
    result = _as_result(simulation, piece, "full")
    cars = with_ratings(result, result.visits)
    steps = car_steps(result, cars).set_index("car")
    table = cars[["ev", "lot", "arrival_h", "declared_departure_h", "target_kwh"]].assign(
        stored_kwh=[visit.final_kwh for visit in _parked_visits(lot, now_h)]
    )
    table = table.join(steps.assign(why=why(steps))[_STEP_COLUMNS])
    waiting = {"power_kw": 0.0, "limit": "", "why": "waiting for a decision"}
    noted = {
        given.name: short_cause(given)
        for given in current_reasons(simulation)
        if given.source == "policy" and given.lot == lot.name
    }
    table = table.fillna(waiting).assign(note=[noted.get(ev, "") for ev in table["ev"]])
    return table.set_index("ev")
