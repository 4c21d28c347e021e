"""Power that changes when cars come, fill and go, against cases worked by hand and closed forms."""

import numpy as np
import pandas as pd
import pytest

from parkwatt.agents import Decision, Policy
from parkwatt.world import Stepper, run

CHARGE = {"between_steps": "charge"}


def random_cars(seed, count=25):
    rng = np.random.default_rng(seed)
    came_h = rng.integers(0, 18 * 3600, count) / 3600
    left_h = came_h + rng.integers(60, 5 * 3600, count) / 3600
    return came_h, left_h, rng.uniform(1, 30, count), rng.uniform(3, 60, count)


@pytest.mark.parametrize("step_minutes", [7, 15, 60, 600])
@pytest.mark.parametrize("policy", ["uncontrolled", "llf"])
def test_with_no_limit_energy_and_peak_are_those_of_continuous_time(
    with_cars, policy, step_minutes
):
    came_h, left_h, need_kwh, power_kw = columns = random_cars(step_minutes)
    names = ("arrival_h", "departure_h", "target_kwh", "max_kw")
    cars = [dict(zip(names, row, strict=True), arrival_kwh=0) for row in np.transpose(columns)]
    changes = CHARGE | {"lots.charger_kw": 99, "step_minutes": step_minutes}
    lots = [{"name": name, "charger_kw": 99} for name in "ab"]
    cars = [car | {"lot": "ab"[number % 2]} for number, car in enumerate(cars)]
    summary = run(with_cars(cars, changes | {"lots": lots}), policy).summary
    done_h = np.minimum(left_h, came_h + need_kwh / power_kw)
    peak_kw = max(power_kw[(came_h <= t) & (t < done_h)].sum() for t in came_h)
    assert summary["energy_kwh"]["delivered"] == pytest.approx(
        power_kw @ (done_h - came_h), abs=1e-6
    )
    assert summary["peak_import_kw"] == pytest.approx(peak_kw, abs=1e-6)


def spans(result, ev):
    flows = result.flows.query("ev == @ev and power_kw != 0")
    return flows[["start_h", "end_h", "power_kw"]].round(9).values.tolist()


def test_what_a_full_or_departed_car_frees_goes_to_others(with_cars):
    cars = [
        {"arrival_h": 0.1, "departure_h": 3, "target_kwh": 11.4},
        {"arrival_h": 0.2, "departure_h": 0.6, "declared_departure_h": 4},
        {"arrival_h": 0.2, "departure_h": 1, "declared_departure_h": 5},
    ]
    result = run(with_cars(cars, CHARGE | {"lots.import_limit_kw": 10}), "edf")
    assert spans(result, "1") == [[0.1, 0.2, 7], [0.2, 0.3, 7]]
    assert spans(result, "2") == [[0.2, 0.3, 3], [0.3, 0.6, 7]]
    assert spans(result, "3") == [[0.3, 0.6, 3], [0.6, 1, 7]]


def test_a_policy_is_asked_only_at_boundaries_unless_it_says_otherwise(with_cars):
    class Released(Policy):
        def decide(self, lot):
            asked_h.append(lot.time_h)
            return lot.needed_kw

    class Willing(Released):
        decides_between_steps = True

    cars, asked_h = [{"arrival_h": 0.5, "departure_h": 2.5, "target_kwh": 22.25}], []
    result = run(with_cars(cars, CHARGE), Released)
    assert asked_h == [1, 2]
    pd.testing.assert_frame_equal(result.flows, run(with_cars(cars), Released).flows)
    assert "decides_between_steps = True" in result.summary["warnings"][0]
    asked_h.clear()
    assert run(with_cars(cars, CHARGE), Willing).summary["energy_kwh"]["unmet"] == 0
    assert asked_h == [0.5, 1, 2, 2.25]


def test_a_decision_can_say_how_long_it_holds(with_cars):
    class Pulse(Policy):
        decides_between_steps = True

        def decide(self, lot):
            return Decision(lot.needed_kw * (lot.time_h % 1 == 0), until_h=lot.time_h // 1 + 0.25)

    assert spans(run(with_cars([{"departure_h": 2}], CHARGE), Pulse), "1") == [
        [0, 0.25, 7],
        [1, 1.25, 7],
    ]


def test_a_policy_that_keeps_reversing_itself_cannot_stall_the_clock(with_cars):
    class Dithering(Policy):
        decides_between_steps = True

        def decide(self, lot):
            return Decision(lot.needed_kw, until_h=lot.time_h + 1e-8)

    assert run(with_cars([{"departure_h": 1}], CHARGE), Dithering).visits.final_kwh[
        0
    ] == pytest.approx(17)


@pytest.mark.parametrize("policy", ["oracle", "mpc", "sadati", "askari", "alinejad"])
def test_planners_serve_a_car_that_meets_no_boundary(with_cars, policy):
    car = {"arrival_h": 8.1, "departure_h": 8.9, "target_kwh": 15}
    result = run(with_cars([car], CHARGE), policy)
    assert result.visits.final_kwh[0] > (12 if policy == "mpc" else 15 - 1e-6)  # mpc hedges


def test_oracle_finds_the_optimum_of_continuous_time(with_cars):
    """The second car takes the whole limit while it is there, and the first fits around it."""
    cars = [
        {"arrival_h": 0.25, "departure_h": 2, "target_kwh": 17},
        {"arrival_h": 0.5, "departure_h": 0.75, "target_kwh": 11.75},
    ]
    changes = CHARGE | {"lots.import_limit_kw": 7, "prices.per_kwh": [0.1, 0.2]}
    summary = run(with_cars(cars, changes), "oracle").summary
    assert summary["lines"]["grid_purchases"] == pytest.approx(-(5.25 * 0.1 + 3.5 * 0.2))
    assert summary["energy_kwh"]["unmet"] == pytest.approx(0, abs=1e-6)


def test_a_dark_lot_charges_from_the_moment_that_supply_returns(with_cars):
    outage = {"bus": "C", "start_h": 0, "duration_h": 0.5}
    changes = CHARGE | {"feeder.outages": [outage], "lots.bus": "C"}
    assert spans(run(with_cars([{"departure_h": 1}], changes), "jozi-1"), "1") == [[0.5, 1, 7]]


def test_stepping_and_explaining(with_cars):
    inputs = with_cars([{"arrival_h": 0.25, "departure_h": 0.75}, {"target_kwh": 11}], CHARGE)
    stepper = Stepper(inputs).to(0.5)
    assert (stepper.car(1).status, stepper.car(1).stored_kwh) == ("plugged", 11.75)
    assert stepper.cars().why.tolist() == ["at or above its target", "full power"]
    result = stepper.run()
    pd.testing.assert_frame_equal(result.flows, run(inputs).flows)
    assert [cause.name for cause in result.explain(1).causes] == ["stay_too_short"]
