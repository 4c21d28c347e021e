import numpy as np
import pytest

from parkwatt.grid.feeder.published_feeders import ABC_LOAD_KW
from parkwatt.world import InputError, Scenario, run

CARS = {"vehicles": 10, "arrival_h": 8, "stay_h": 10, "battery_kwh": 100, "arrival_kwh": 0}
BASE = Scenario(
    horizon_h=24,
    lots=[{"bus": "C", "charger_kw": 10}],
    population=[CARS | {"target_kwh": 100}],
    feeder="abc",
)
EVENT = {"start_h": 10, "duration_h": 2, "limit_kw": 40, "reward_per_kwh": 0.25}


def test_demand_response_caps_the_import_and_rewards_going_lower():
    scenario = BASE.changed({"prices.demand_response": [EVENT]})
    greedy, idle = run(scenario, "uncontrolled"), run(scenario, "idle")
    assert greedy.meter["imported_kwh"][9:13].tolist() == pytest.approx([100, 40, 40, 100])
    assert greedy.summary["lines"]["grid_reward"] == pytest.approx(0)
    assert idle.summary["lines"]["grid_reward"] == pytest.approx(2 * 40 * 0.25)
    assert sum(idle.summary["balances"].values()) == pytest.approx(0)


def test_a_dark_lot_earns_no_reward():
    fault = {"section": "LC", "start_h": 10.5, "duration_h": 1}
    scenario = BASE.changed({"prices.demand_response": [EVENT], "feeder.outages": [fault]})
    assert run(scenario, "idle").summary["lines"]["grid_reward"] == pytest.approx(40 * 0.25)


def test_prices_follow_the_feeders_load_by_the_local_clock():
    pricing = {"average_per_kwh": 0.2, "exponent": 2}
    scenario = BASE.changed({"feeder.pricing": pricing}, start="2025-01-08T06:00", tz="Asia/Tokyo")
    meter = run(scenario).meter
    expected = 0.2 * (np.roll(ABC_LOAD_KW, -6) / 830) ** 2
    assert meter["buy_per_kwh"].tolist() == pytest.approx(expected)
    assert meter["sell_per_kwh"].tolist() == pytest.approx(expected)


def test_the_lots_own_load_raises_the_next_price():
    scenario = BASE.changed({"feeder.pricing.count_lots": True, "prices.sell_per_kwh": 0.01})
    result = run(scenario)
    lots_kw = np.isin(np.arange(24), range(9, 19)) * 100
    expected = 0.1 * (ABC_LOAD_KW + lots_kw) / 830
    assert result.meter["buy_per_kwh"].tolist() == pytest.approx(expected)
    assert set(result.meter["sell_per_kwh"]) == {0.01}
    assert result.summary["lines"]["grid_purchases"] == pytest.approx(-100 * expected[8:18].sum())


def test_two_sources_of_prices_are_refused():
    spot = [{"factor": 2, "probability": 1}]
    with pytest.raises(InputError, match=r"feeder\.pricing and prices\.spot"):
        run(BASE.changed({"feeder.pricing.count_lots": True, "prices.spot": spot}))
