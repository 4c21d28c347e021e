"""Queues and second lots, against cases worked by hand and Erlang's formulas."""

from dataclasses import replace
from math import factorial

import numpy as np
import pytest

from parkwatt.world import Scenario, Stepper, load_scenario, run
from parkwatt.world.inputs.reading import read_inputs
from parkwatt.world.populations.drivers import DriverTable

ONE_SPACE = {"lots.spaces": 1}
TWO_LOTS = [{"name": "near", "spaces": 1}, {"name": "far", "spaces": 1}]


def stays(*spans):
    return [{"arrival_h": came, "departure_h": left} for came, left in spans]


def fates(result, *columns):
    return result.visits.sort_values("ev")[list(columns)].values.tolist()


def test_first_come_first_served_and_the_stay_keeps_its_length(with_cars):
    cars = stays((0, 3), (1, 3), (1.5, 2), (2, 6))
    result = run(with_cars(cars, ONE_SPACE | {"behaviour.patience_h": 3}))
    assert fates(result, "outcome", "arrival_h", "departure_h", "waited_h") == [
        ["served", 0, 3, 0],
        ["served", 3, 5, 2],
        ["turned_away", 4.5, 4.5, 3],
        ["served", 5, 9, 3],  # a space that is freed as patience ends is taken
    ]
    assert result.summary["sessions"]["queued"] == 3
    assert result.summary["mean_wait_h"] == pytest.approx(5 / 3)
    assert "after queueing for 3 h" in result.explain(3).headline


def test_waiting_is_neither_a_stray_nor_fined(with_cars):
    changes = ONE_SPACE | {"behaviour.patience_h": 9, "contract.name": "alinejad"}
    result = run(with_cars(stays((0, 6), (1, 4)), changes))
    assert fates(result, "declared_arrival_h", "declared_departure_h")[1] == [6, 9]
    assert result.summary["lines"]["schedule_fines"] == 0
    assert "stray" not in set(result.events.kind)


def test_the_run_ends_on_a_queue(with_cars):
    result = run(
        with_cars(stays((0, 22), (1, 9), (2, 3)), ONE_SPACE | {"behaviour.patience_h": 99})
    )
    assert fates(result, "outcome", "departure_h")[1:] == [["served", 24], ["turned_away", 24]]


def test_the_deposit_follows_a_car_to_another_lot(with_cars):
    changes = {"lots": TWO_LOTS, "behaviour.other_lots": True, "contract.name": "alinejad"}
    result = run(with_cars(stays((0, 6), (1, 4), (2, 3)), changes))
    assert fates(result, "lot", "outcome") == [
        ["near", "served"],
        ["far", "served"],
        ["near", "turned_away"],
    ]
    assert result.summary["sessions"]["diverted"] == 1
    assert [lot["lines"]["no_show_fees"] for lot in result.summary["lots"].values()] == [0, 0]


def test_one_who_gives_up_queueing_looks_elsewhere_again(with_cars):
    changes = {"lots": TWO_LOTS, "behaviour.other_lots": True, "behaviour.patience_h": 2}
    inputs = with_cars(stays((0, 9), (0, 2), (1, 2)), changes)
    assert fates(run(inputs), "lot", "arrival_h", "departure_h", "waited_h")[2] == ["far", 3, 4, 2]
    stepper = Stepper(inputs).to(2.5)
    assert (stepper.car(3).status, stepper.owner(3).status) == ("queueing", "queueing")
    assert "is queueing" in stepper.explain(3).headline and "1 queueing" in repr(stepper)
    assert stepper.to(3.5).car(3).stored_kwh == 13.5


def test_oracle_foresees_queues_and_detours():
    scenario = load_scenario("three-lots", {"feeder.outages": [], "step_minutes": 60})
    scenario = scenario.changed({"lots.spaces": 3, "population.vehicles": 8, "lots.v2g": False})
    best, rule = (run(scenario, policy).summary for policy in ("oracle", "llf"))
    assert best["sessions"] == rule["sessions"]
    assert min(best["sessions"][key] for key in ("queued", "diverted", "turned_away")) > 0
    assert best["planned_profit"] == pytest.approx(best["profit"], abs=1e-3)
    assert best["profit"] >= rule["profit"]


SPACES, LOAD, CARS = 4, 2.5, 15_000  # cars an hour, each staying an hour on average
TERMS = [LOAD**k / factorial(k) for k in range(SPACES + 1)]
ERLANG_B = TERMS[-1] / sum(TERMS)
ERLANG_C = ERLANG_B / (1 - LOAD / SPACES * (1 - ERLANG_B))


def poisson_run(patience_h):
    rng = np.random.default_rng(0)
    arrival_h = rng.exponential(1 / LOAD, CARS).cumsum()
    names = np.arange(CARS).astype(str).astype(object)
    times = {"arrival_h": arrival_h, "departure_h": arrival_h + rng.exponential(1, CARS)}
    cars = {"battery_kwh": 1, "arrival_kwh": 1, "target_kwh": 1}
    log = DriverTable.of(ev=names, owner=names, lot="main", **times, **cars)
    scenario = Scenario(
        population={}, horizon_h=arrival_h[-1] + 99, step_minutes=6000, log="events"
    )
    scenario = scenario.changed({"lots.spaces": SPACES, "behaviour.patience_h": patience_h})
    return run(replace(read_inputs(scenario), log=log), "idle").summary


# Each tolerance is three standard deviations over seeds.
def test_losses_follow_erlang_b():
    assert poisson_run(0)["sessions"]["turned_away"] / CARS == pytest.approx(ERLANG_B, abs=0.012)


def test_waits_follow_erlang_c():
    summary = poisson_run(1000)
    assert summary["sessions"]["served"] == CARS
    assert summary["sessions"]["queued"] / CARS == pytest.approx(ERLANG_C, abs=0.035)
    assert summary["mean_wait_h"] == pytest.approx(ERLANG_C / (SPACES - LOAD), abs=0.055)
