"""Plans under `lots.min_a`."""

from itertools import product

import pytest

from parkwatt.world import run

THREE_KW = {"lots.min_a": 13}  # at 231 V


@pytest.mark.parametrize("policy", ["oracle", "sadati", "askari", "alinejad"])
@pytest.mark.parametrize("between_steps", ["wait", "charge"])
def test_a_small_remainder_is_not_lost(with_cars, policy, between_steps):
    # The cheapest schedule, 1 kW and then 7 kW, would have its first hour stopped.
    changes = THREE_KW | {"prices.per_kwh": [0.2, 0.1], "horizon_h": 2}
    inputs = with_cars(
        [{"target_kwh": 18, "departure_h": 2}], changes | {"between_steps": between_steps}
    )
    result = run(inputs, policy)
    assert result.flows["power_kw"].tolist() == pytest.approx([3, 5], abs=0.01)


def test_the_gap_shows_what_the_minimum_costs(with_cars):
    changes = THREE_KW | {"prices.per_kwh": [0.2, 0.1], "horizon_h": 2}
    summary = run(with_cars([{"target_kwh": 18, "departure_h": 2}], changes), "oracle").summary
    assert summary["profit_bound"] == pytest.approx(8 * 0.3 - 0.2 - 0.7)
    assert summary["profit"] == pytest.approx(8 * 0.3 - 0.6 - 0.5, abs=1e-3)
    assert summary["solver_gap"] == pytest.approx(0.2 / 1.5, abs=1e-3)


def test_a_last_top_up_may_be_below_the_minimum(with_cars):
    inputs = with_cars([{"target_kwh": 11, "departure_h": 1}], THREE_KW)
    assert run(inputs, "oracle").flows["power_kw"].tolist() == pytest.approx([1])


def test_power_goes_to_the_car_that_can_use_it(with_cars):
    chargers = [{"names": "big", "kw": 11, "phases": "ABC"}, {"names": "small", "kw": 3.7}]
    lot = {"min_a": 6, "import_limit_kw": 3.5, "chargers": chargers}
    inputs = with_cars([{"departure_h": 4}] * 2, {"lots": lot})
    assert sorted(run(inputs, "oracle").visits["final_kwh"]) == pytest.approx([10, 24])


@pytest.mark.parametrize(("seed", "between_steps"), [*product(range(10), ["wait", "charge"])])
def test_the_lot_stops_no_car_of_a_plan(random_scenario, seed, between_steps):
    changes = THREE_KW | {"between_steps": between_steps, "prices.between_lots_per_kwh": None}
    result = run(random_scenario(seed, "retail").changed(changes), "oracle", seed=seed)
    assert "minimum" not in set(result.flows["limit"])
    assert result.profit == pytest.approx(result.summary["planned_profit"], abs=1e-4)
