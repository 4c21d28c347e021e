import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parkwatt.agents import Policy
from parkwatt.world import Scenario, load_scenario, run

SPOT = [0.05, 0.02, 0.09, 0.04]
TERMS = {
    "name": "askari",
    "sale_per_kwh": [0.10, 0.04, 0.12, 0.06],
    "purchase_per_kwh": [0.03, 0.01, 0.07, 0.02],
    "shortfall_per_kwh": 0.5,
    "profit_share": 0.25,
}


def one_car(arrival_kwh, target_kwh, contract=TERMS, step_minutes=60, **car):
    """Four hours on a 5 kW charger."""
    car = {"vehicles": 1, "arrival_h": 0, "stay_h": 4, "battery_kwh": 30} | car
    return Scenario(
        horizon_h=4,
        step_minutes=step_minutes,
        lots=[{"charger_kw": 5, "v2g": True}],
        population=[car | {"arrival_kwh": arrival_kwh, "target_kwh": target_kwh}],
        prices={"per_kwh": SPOT},
        contract=contract,
    )


class Script(Policy):
    def __init__(self, *hourly_kw):
        self.hourly_kw = hourly_kw

    def decide(self, lot):
        return self.hourly_kw[int(lot.time_h)]


class Dice(Policy):
    def prepare(self, briefing):
        self.rng = briefing.rng

    def decide(self, lot):
        return self.rng.uniform(-9, 9, len(lot))


def lines(result):
    return {line: amount for line, amount in result.summary["lines"].items() if amount}


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_an_owner_pays_for_the_cheapest_hours_whenever_the_car_is_charged(step_minutes):
    result = run(one_car(10, 16, step_minutes=step_minutes, charge_efficiency=0.8), "uncontrolled")
    # 7.5 kWh at the plug: 5 at 0.04 and 2.5 at 0.06, though the lot charged in hours 0 and 1.
    assert lines(result) == pytest.approx({"owner_energy_sales": 0.35, "grid_purchases": -0.30})
    assert result.summary["contract"] == pytest.approx(
        {"exchange_profit": 0.05, "storage_profit": 0}
    )


def test_an_owner_who_sells_is_paid_for_the_dearest_hours():
    result = run(one_car(20, 10, discharge_efficiency=0.8), Script(0, -5, 0, -3))
    assert lines(result) == pytest.approx(
        {"owner_energy_purchases": -(5 * 0.07 + 3 * 0.03), "grid_sales": 5 * 0.02 + 3 * 0.04}
    )


def test_only_hours_in_which_power_can_flow_count():
    # From 1:30 to 3:30: the cheap hour 1 has begun, and half of hour 3 holds 2.5 kWh.
    result = run(one_car(10, 14, arrival_h=1.5, stay_h=2), "uncontrolled")
    assert lines(result)["owner_energy_sales"] == pytest.approx(2.5 * 0.06 + 1.5 * 0.12)


def test_storage_profit_is_what_cycling_adds_and_the_owner_gets_a_share():
    result = run(one_car(10, 15), Script(0, 5, -5, 5))
    storage = 5 * (0.09 - 0.04)
    assert result.summary["contract"] == pytest.approx(
        {"exchange_profit": 5 * (0.04 - 0.02), "storage_profit": storage}
    )
    assert lines(result)["profit_share"] == pytest.approx(-0.25 * storage)
    assert result.payments.query("ev == '1'")["detail"].tolist() == [
        "5.000 kWh gained ÷ 1.000 efficiency × 0.04 at the stay's cheapest hours",
        "0.25 × (0.4500 sold − 0.3000 bought − (-0.1000 without storage))",
    ]


def test_a_loss_on_storage_is_the_lots_alone():
    result = run(one_car(10, 10), Script(0, -5, 5, 0))
    assert result.summary["contract"]["storage_profit"] == pytest.approx(-0.35)
    assert result.summary["owners_cost"] == 0


@pytest.mark.parametrize(
    ("script", "owner_pays"),
    [
        ((0, 0, 0, 0), -10 * 0.5),
        ((0, 4, 0, 0), 4 * 0.05 - 6 * 0.5),  # the request's mean rate is 0.05
        ((5, 5, 5, 5), 10 * 0.05),  # what was not asked for is free
        ((0, -2, 0, 0), -2 * 0.07 - 12 * 0.5),
    ],
)
def test_the_bill_follows_what_was_delivered(script, owner_pays):
    result = run(one_car(10, 20), Script(*script))
    assert result.summary["owners_cost"] == pytest.approx(owner_pays)


def test_no_compensation_for_what_the_stay_could_never_give():
    result = run(one_car(0, 30), "uncontrolled")
    assert result.summary["energy_kwh"]["unmet"] == pytest.approx(10)
    assert result.summary["owners_cost"] == pytest.approx(5 * sum(TERMS["sale_per_kwh"]))


def test_unset_prices_follow_the_grids():
    buys, sells = (run(one_car(10, kwh, "askari"), "askari") for kwh in (15, 5))
    assert lines(buys)["owner_energy_sales"] == pytest.approx(5 * 0.02 * 1.25)
    assert lines(sells)["owner_energy_purchases"] == pytest.approx(-5 * 0.09 * 0.75)
    idle = run(one_car(10, 15, "askari"), "idle")
    assert lines(idle) == pytest.approx({"shortfall_compensation": -5 * 0.09})


def test_exchange_profit_is_the_profit_of_a_lot_that_cannot_store():
    buyers = {"population.arrival_soc.max": 0.4, "forward.max_draws": 30}
    storing = run(load_scenario("askari-weekend", buyers), "oracle").summary
    plain = run(load_scenario("askari-weekend", buyers | {"lots.v2g": False}), "oracle").summary
    assert storing["contract"]["storage_profit"] > 0.1
    assert storing["contract"]["exchange_profit"] == pytest.approx(plain["profit"])


@pytest.mark.parametrize("target_kwh", [5, 10, 15])
def test_oracle_equals_brute_force(target_kwh):
    scenario = one_car(10, target_kwh, battery_kwh=15)
    scripts = itertools.product((-5, 0, 5), repeat=4)
    best = max(run(scenario, Script(*script)).profit for script in scripts)
    assert run(scenario, "oracle").profit == pytest.approx(best)


def uniform(low, high):
    return {"kind": "uniform", "min": low, "max": high}


@settings(max_examples=30)
@given(
    seed=st.integers(0, 999),
    spot=st.lists(st.integers(-3, 12).map(lambda cents: cents / 100), min_size=3, max_size=5),
    terms=st.sampled_from([TERMS, {"name": "askari"}, TERMS | {"shortfall_per_kwh": 0}]),
    site=st.sampled_from([{}, {"v2g": False}, {"metering": "gross", "import_limit_kw": 8}]),
    sell=st.sampled_from([None, 0.01]),
    forward=st.sampled_from([None, {"per_kwh": 0.04, "max_draws": 30}]),
)
def test_oracle_plans_what_the_ledger_pays_and_bounds_others(
    seed, spot, terms, site, sell, forward
):
    cars = {"vehicles": 5, "arrival_h": uniform(0, 3), "stay_h": uniform(0.2, 5)}
    cars |= {"battery_kwh": 20, "arrival_soc": uniform(0, 1), "target_soc": uniform(0, 1)}
    cars |= {"min_soc": 0.1, "max_soc": 0.9, "interactions": [0.2, 0.2, 0.6]}
    cars |= {"charge_efficiency": 0.9, "discharge_efficiency": uniform(0.8, 1)}
    outcomes = [{"factor": 1.5, "probability": 0.5}, {"factor": 0.7, "probability": 0.5}]
    scenario = Scenario(
        horizon_h=8,
        lots=[{"v2g": True, "spaces": 4} | site],
        population=[cars],
        behaviour={"faulty_share": 0.4},
        prices={"per_kwh": spot, "sell_per_kwh": sell, "spot": outcomes},
        forward=forward,
        contract=terms,
        policy_options={"oracle": {"gap": 0}},
    )
    oracle = run(scenario, "oracle", seed=seed).summary
    if not any("oracle's model" in note for note in oracle["notes"]):
        assert oracle["planned_profit"] == pytest.approx(oracle["profit"], abs=1e-5)
    for policy in ("idle", "llf", Dice, "oracle"):
        result = run(scenario, policy, seed=seed)
        assert result.profit <= oracle["profit_bound"] + 1e-5
        assert np.isfinite(result.profit) and (result.payments["detail"] != "").all()
