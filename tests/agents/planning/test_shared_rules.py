"""The planner's linear form of the connection's rules agrees with the simulation."""

import highspy
import numpy as np
import pytest

from parkwatt.agents import Decision, Policy
from parkwatt.world import Scenario, load_scenario, run

DAY = {"start": "2025-06-10 00:00", "horizon_h": 24}
EVENT = {"start_h": 16, "duration_h": 2}


def hours(*values, rest=0):
    return [*values] + [rest] * (24 - len(values))


def one_car(arrival_h, stay_h):
    return {"vehicles": 1, "arrival_h": arrival_h, "stay_h": stay_h}


def assert_paid_as_planned(summary, profit):
    assert summary["profit"] == pytest.approx(profit)
    assert summary["planned_profit"] == pytest.approx(profit)
    assert summary["profit_bound"] >= profit - 1e-6


def test_cars_are_not_drained_for_a_building_above_a_cap():
    prices = {"per_kwh": 0.1, "demand_response": [EVENT | {"limit_kw": 0}]}
    lot = {"v2g": True, "building": {"kw": 7}}
    scenario = Scenario(**DAY, lots=lot, population=one_car(12, 6), prices=prices)
    # The building costs 168 kWh × 0.10, and the car's 24 kWh earn 0.20 each.
    assert_paid_as_planned(run(scenario, "oracle").summary, -12)
    uncontrolled = run(scenario, "uncontrolled").summary
    assert any("Its own peak is 7.0 kW" in warning for warning in uncontrolled["warnings"])


def test_the_battery_protects_the_connection_before_it_saves_money():
    lot = {"import_limit_kw": 5, "building": {"kw": hours(10, 10)}}
    lot["battery"] = {"kwh": 5, "kw": 5, "start_soc": 1}
    scenario = Scenario(horizon_h=3, lots=lot, prices={"per_kwh": hours(0.1, 1.0, rest=0.1)})
    assert_paid_as_planned(run(scenario, "oracle").summary, -(0.5 + 10 + 0.5))


def test_a_plan_charges_the_battery_ahead_of_an_overload_even_at_a_loss():
    lot = {"import_limit_kw": 5, "building": {"kw": hours(0, 9)}}
    lot["battery"] = {"kwh": 5, "kw": 5, "start_soc": 0}
    scenario = Scenario(horizon_h=2, lots=lot, prices={"per_kwh": hours(1.0, rest=0.1)})
    summary = run(scenario, "oracle").summary
    assert_paid_as_planned(summary, -(4 + 0.5))
    assert summary["energy_kwh"]["over_limit"] == 0
    assert summary["profit_bound"] == pytest.approx(-0.9)


def test_solar_is_exported_at_a_negative_price_if_a_reward_outweighs_it():
    event = EVENT | {"limit_kw": 5, "reward_per_kwh": 0.5}
    prices = {"per_kwh": 0.1, "sell_per_kwh": -0.01, "demand_response": [event]}
    scenario = Scenario(**DAY, lots={"solar": {"kw": 10}}, population=one_car(2, 6), prices=prices)
    assert_paid_as_planned(run(scenario, "oracle").summary, 24 * 0.3 + 30 * 0.5 - 20 * 0.01)


def test_alinejad_s_export_margin_is_planned_on_solar_output_too():
    lot, contract = {"solar": {"kw": 10}}, {"name": "alinejad"}
    scenario = Scenario(**DAY, lots=lot, population=one_car(8, 8), contract=contract)
    summary = run(scenario, "oracle").summary
    assert_paid_as_planned(summary, 25.2)
    assert summary["profit_bound"] == pytest.approx(25.2)


@pytest.mark.parametrize("policy", ["alinejad", "askari", "sadati"])
def test_the_papers_planners_run_with_a_battery(policy):
    scenario = load_scenario("office", {"horizon_h": 24, "population.days": 1, "step_minutes": 60})
    assert run(scenario, policy).summary["delivered_share"] > 0.9


@pytest.mark.parametrize(
    "part", [{"solar": {"kw": 5, "scale": 0}}, {"battery": {"kwh": 0}}, {"building": {"kw": 1e-7}}]
)
def test_a_limit_is_not_shared_out_again_when_a_car_leaves_in_mid_step(part):
    cars = [one_car(8, 1), one_car(8, 0.25)]
    scenario = Scenario(horizon_h=24, lots={"import_limit_kw": 7} | part, population=cars)
    delivered_kwh = run(scenario, "uncontrolled").summary["energy_kwh"]["delivered"]
    assert delivered_kwh == pytest.approx(3.5 * 1.25)


def test_a_car_that_was_stopped_starts_again_if_the_others_cannot_use_the_power():
    chargers = [{"names": "big", "kw": 11, "phases": "ABC"}, {"names": "small", "kw": 3.7}]
    lot = {"min_a": 6, "import_limit_kw": 3.5, "chargers": chargers}
    cars = {"vehicles": 2, "arrival_h": 0, "stay_h": 4, "arrival_kwh": 0, "target_kwh": 50}
    result = run(Scenario(horizon_h=4, lots=lot, population=cars), "uncontrolled")
    assert sorted(result.visits["final_kwh"]) == pytest.approx([0, 14])


def test_gross_metering_exports_all_solar_output_and_the_battery_serves_the_building():
    lot = {"metering": "gross", "building": {"kw": hours(8, 2)}, "solar": {"kw": 6}}
    lot |= {"battery": {"kwh": 3, "kw": 3, "start_soc": 1}, "import_limit_kw": 5}
    prices = {"per_kwh": 0.2, "sell_per_kwh": 0.05}
    scenario = Scenario(horizon_h=2, lots=lot | {"export_limit_kw": 4}, prices=prices)
    meter = run(scenario, "llf").meter
    assert meter["imported_kwh"][0] == pytest.approx(5)
    assert meter["exported_kwh"].tolist() == pytest.approx([4, 4])
    assert meter["curtailed_kwh"].tolist() == pytest.approx([2, 2])


class RandomPower(Policy):
    """Asks for random power from the cars, the battery and the other lots."""

    steers_battery = decides_between_steps = True

    def prepare(self, briefing):
        self.rng, self.sites = briefing.rng, briefing.sites

    def decide(self, lot):
        rng = self.rng
        orders = {site.name: rng.uniform(0, 8) for site in self.sites}
        power_kw = rng.uniform(-12, 12, len(lot))
        return Decision(power_kw, rng.random(len(lot)), orders, battery_kw=rng.uniform(-9, 9))


def with_random_premises(scenario, seed):
    rng = np.random.default_rng(seed)
    changes = {"between_steps": ["wait", "charge"][seed % 3 == 0]}
    if seed % 2:
        changes["prices.sell_per_kwh"] = rng.uniform(-0.12, 0.1, 8).round(3).tolist()
    for number in range(len(scenario.lots)):
        parts = {
            "building": {"kw": rng.uniform(0, 8, 24).tolist()},
            "solar": {"kw": rng.uniform(-8, 14, 24).clip(0).tolist()},
            "battery": {"kwh": 9, "charge_efficiency": float(rng.choice([0.9, 1]))},
        }
        changes |= {
            f"lots.{number}.{key}": part for key, part in parts.items() if rng.random() < 0.7
        }
    return scenario.changed(changes | {"policy_options.oracle.gap": 0.02})


def assert_energy_balances(result):
    flows = result.flows
    for row in result.meter.itertuples():
        within = flows["start_h"].between(row.start_h, row.end_h, "left") & (flows.lot == row.lot)
        used_kwh = flows["energy_kwh"][within].sum() + row.building_kwh + row.battery_kwh
        drawn_kwh = row.imported_kwh + row.bought_kwh - row.exported_kwh - row.sold_kwh
        assert drawn_kwh + row.solar_kwh == pytest.approx(used_kwh, abs=1e-6)
        building_kw = row.building_kwh / (row.end_h - row.start_h)
        assert row.import_kw <= max(row.import_limit_kw, building_kw) + 1e-6
        assert row.export_kw <= row.export_limit_kw + 1e-6


@pytest.mark.parametrize("seed", range(30))
def test_on_random_sites_the_plan_is_paid_and_bounds_random_power(random_scenario, seed):
    scenario = with_random_premises(random_scenario(seed), seed)
    best = run(scenario, "oracle", seed=seed).summary
    if not any("oracle's model" in note for note in best["notes"]):
        assert best["profit"] == pytest.approx(best["planned_profit"], abs=1e-4)
    for policy in ("oracle", "llf", RandomPower):
        result = run(scenario, policy, seed=seed)
        assert result.profit <= best["profit_bound"] + 1e-4
    assert_energy_balances(result)


def test_a_battery_follows_its_plan_between_steps_while_the_lot_is_empty():
    lot = {"building": {"kw": 4}, "battery": {"kwh": 9}, "charger_kw": 22}
    car = one_car(0.8, 0.2) | {"arrival_kwh": 10, "target_kwh": 14}
    prices = {"per_kwh": 0.1, "demand_per_kw": 2}
    scenario = Scenario(**DAY, lots=lot, population=car, prices=prices, between_steps="charge")
    # For 12 minutes the site needs 4 + 20 kW, of which the battery gives 4.5. In the other 3
    # minutes of that demand interval, the battery supplies the whole building.
    assert run(scenario, "oracle").summary["bill"]["demand"] == pytest.approx(2 * 19.5 * 12 / 15)


@pytest.mark.parametrize("stay_h", [0.3, 1.3])
def test_a_tapering_car_that_leaves_in_mid_step_gets_what_was_planned(stay_h):
    car = one_car(0, stay_h) | {"battery_kwh": 20, "arrival_kwh": 12, "target_kwh": 20}
    scenario = Scenario(horizon_h=4, step_minutes=120, population=car | {"taper_kw": 6})
    summary = run(scenario, "oracle").summary
    assert summary["profit"] == pytest.approx(summary["planned_profit"])


def test_a_failure_of_presolve_does_not_leave_the_cars_idle(monkeypatch):
    class FailingPresolve(highspy.Highs):
        def getModelStatus(self):
            if self.getOptions().presolve == "off":
                return super().getModelStatus()
            return highspy.HighsModelStatus.kPostsolveError

    monkeypatch.setattr(highspy, "Highs", FailingPresolve)
    scenario = Scenario(**DAY, population=one_car(12, 6), prices={"per_kwh": 0.1})
    summary = run(scenario, "oracle").summary
    assert_paid_as_planned(summary, 24 * 0.2)
    assert not any("solver" in warning for warning in summary["warnings"])
