"""Plans under `lots.min_a`."""

from itertools import product

import pytest

from parkwatt.agents.planning.model import solver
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


def banded(with_cars, limit_kw, target_kwh, changes):
    """One car for four hours, under a capacity band that costs 100 above `limit_kw`."""
    bands = [{"above_kw": 0, "amount": 0}, {"above_kw": limit_kw, "amount": 100}]
    prices = {"per_kwh": [0.1, 0.2, 0.3, 0.4], "demand_minutes": 60, "demand": [{"bands": bands}]}
    car = {"target_kwh": target_kwh, "departure_h": 4}
    return with_cars([car], {"prices": prices, "horizon_h": 4} | changes)


@pytest.mark.parametrize(
    ("limit_kw", "target_kwh"),
    [(4, 27), (2.5, 18)],
    ids=["the unrounded plan needs the higher band", "only the minimum needs it"],
)
def test_rounding_serves_first_under_capacity_bands(with_cars, limit_kw, target_kwh):
    result = run(banded(with_cars, limit_kw, target_kwh, THREE_KW), "oracle")
    assert result.visits["final_kwh"].item() >= target_kwh - 0.01
    assert not any("kWh less" in warning for warning in result.summary["warnings"])
    assert any("those that deliver less energy" in note for note in result.summary["notes"])


def test_a_warning_gives_the_energy_that_rounding_lost(with_cars):
    changes = THREE_KW | {"lots.import_limit_kw": 2}
    summary = run(with_cars([{"departure_h": 4}], changes), "oracle").summary
    assert "After rounding to lots.min_a, the plan delivers 8.00 kWh less." in summary["warnings"]


def test_a_warning_gives_the_energy_that_an_early_stop_lost(with_cars, monkeypatch):
    def run_out_of_time(self):
        self.stop_reason = "time limit reached"
        return False

    # The first plan stays in the lower band, and gives 4 h × 4 kW of the 17 kWh.
    monkeypatch.setattr(solver._Solver, "tighten", run_out_of_time)
    summary = run(banded(with_cars, 4, 27, {}), "oracle").summary
    assert any("up to 1.00 kWh less" in warning for warning in summary["warnings"])
