"""A building, solar panels and a battery behind a lot's meter."""

import numpy as np
import pytest

from parkwatt.agents import Decision, Policy
from parkwatt.experiments import assess
from parkwatt.grid import IslandRule
from parkwatt.world import Result, Scenario, load_scenario, run


def site(lot, prices=None, **more):
    return Scenario(lots=lot, prices=prices or {"per_kwh": 0.1}, **{"horizon_h": 4, **more})


def test_cars_get_what_the_building_leaves_and_the_sun_adds(with_cars):
    lot = {"lots.import_limit_kw": 10, "lots.charger_kw": 50, "horizon_h": 3}
    lot |= {"lots.building.kw": [4, 8, 8] + [0] * 21, "lots.solar.kw": [0, 0, 5] + [0] * 21}
    result = run(with_cars([{"departure_h": 3}], lot), "uncontrolled")
    assert result.flows["power_kw"].tolist() == pytest.approx([6, 2, 7])
    assert result.meter["imported_kwh"].tolist() == pytest.approx([10, 10, 10])


def test_sun_beyond_the_export_limit_is_curtailed():
    lot = {"building": {"kw": 2}, "solar": {"kw": 10}, "export_limit_kw": 3}
    energy = run(site(lot)).summary["energy_kwh"]
    assert (energy["exported"], energy["curtailed"], energy["imported"]) == (12, 20, 0)


def test_a_building_above_the_limit_is_reported():
    summary = run(site({"building": {"kw": 12}, "import_limit_kw": 10})).summary
    assert summary["energy_kwh"]["over_limit"] == pytest.approx(8)
    assert any("building" in warning for warning in summary["warnings"])


class Drain(Policy):
    steers_battery = True

    def decide(self, lot):
        return Decision(lot.needed_kw, battery_kw=-100)


def test_emptying_the_battery_earns_nothing():
    building = {"building": {"kw": 5}}
    drained = run(site(building | {"battery": {"kwh": 20}}), Drain).summary
    assert drained["energy_kwh"]["battery_out"] == pytest.approx(10)
    assert drained["profit"] == pytest.approx(run(site(building)).profit)


def test_the_oracle_shaves_a_peak_as_far_as_the_battery_allows():
    # 10 kWh cut the hour of 30 kW to 20, and come back in the quiet hours.
    lot = {"building": {"kw": [10, 30, 10, 10] + [0] * 20}, "battery": {"kwh": 10, "kw": 20}}
    result = run(site(lot, {"per_kwh": 0.1, "demand_per_kw": 10}, start="2025-03-03"), "oracle")
    assert result.summary["bill"]["total"] == pytest.approx(20 * 10 + 60 * 0.1)


def test_carbon_is_counted_on_imports():
    scenario = site({"building": {"kw": 10}}, carbon={"g_per_kwh": [100, 300] * 12})
    assert run(scenario).summary["co2_kg"] == pytest.approx(8)


def test_in_an_outage_the_sun_and_the_battery_feed_the_building():
    lot = {"bus": "C", "building": {"kw": 10}, "solar": {"kw": 4}, "battery": {"kwh": 12, "kw": 20}}
    fault = {"section": "M1", "start_h": 0, "duration_h": 4}
    feeder = {"name": "abc", "outages": [fault], "island": {"transfer_minutes": 0}}
    energy = run(site(lot | {"export_limit_kw": 0}, feeder=feeder)).summary["energy_kwh"]
    assert energy["imported"] == 0
    assert energy["building_unserved"] == pytest.approx(40 - 16 - 6)


@pytest.mark.parametrize("seed", range(40))
def test_energy_balances_in_every_interval_and_money_sums_to_zero(random_scenario, seed):
    rng = np.random.default_rng(seed)
    scenario = random_scenario(seed, "retail")
    changes = {"prices.between_lots_per_kwh": None, "start": "2025-03-31", "prices.vat": 0.2}
    changes |= {"prices.demand_per_kw": 3, "between_steps": ["wait", "charge"][seed % 3 == 0]}
    for number in range(len(scenario.lots)):
        changes |= {
            f"lots.{number}.metering": "net",
            f"lots.{number}.building": {"kw": rng.uniform(0, 8, 24).tolist()},
            f"lots.{number}.solar": {"kw": rng.uniform(-8, 14, 24).clip(0).tolist()},
            f"lots.{number}.battery": {"kwh": 9, "charge_efficiency": 0.9},
        }
    result = run(scenario.changed(changes), ["llf", "jozi-3", "mpc", "oracle"][seed % 4], seed=seed)
    flows = result.flows
    for row in result.meter.itertuples():
        within = flows["start_h"].between(row.start_h, row.end_h, "left") & (flows.lot == row.lot)
        used = flows["energy_kwh"][within].sum() + row.building_kwh + row.battery_kwh
        assert row.imported_kwh - row.exported_kwh + row.solar_kwh == pytest.approx(used, abs=1e-6)
        assert -1e-6 <= row.battery_stored_kwh <= 9 + 1e-6
        most_kwh = max(row.import_limit_kw * (row.end_h - row.start_h), row.building_kwh)
        assert row.imported_kwh <= most_kwh + 1e-6
    assert sum(result.summary["balances"].values()) == pytest.approx(0, abs=1e-6)
    assert sum(result.summary["lines"].values()) == pytest.approx(result.profit)


def test_a_saved_site_opens_whole(tmp_path):
    live = run(load_scenario("office", {"horizon_h": 72, "population.days": 3}))
    live.save(tmp_path / "run")
    saved = Result.load(tmp_path / "run")
    assert saved.summary == live.summary and saved.scenario == live.scenario
    assert saved.meter.equals(live.meter)


def test_an_island_leaves_a_car_its_own_minimum(with_cars):
    fault = {"section": "M1", "start_h": 0, "duration_h": 20}
    changes = {"lots.v2g": True, "lots.bus": "C", "feeder": {"name": "abc", "outages": [fault]}}
    car = {"arrival_kwh": 35, "min_kwh": 25, "departure_h": 12}
    assert run(with_cars([car], changes), "idle").visits["final_kwh"][0] == pytest.approx(25)
    cars = np.array([[40.0, 40.0], [25.0, 5.0], [30.0, 30.0]])  # batteries, minimums and targets
    assert IslandRule().reserve_kwh(*cars).tolist() == [25, 12]


class Swing(Policy):
    steers_battery = True

    def decide(self, lot):
        return Decision(lot.needed_kw, battery_kw=100 if lot.time_h < 2 else -100)


def test_a_steered_battery_keeps_to_its_rating_its_losses_and_the_connection():
    battery = {"kwh": 10, "kw": 6, "start_soc": 0, "charge_efficiency": 0.8}
    lot = {"battery": battery | {"discharge_efficiency": 0.5}, "import_limit_kw": 10}
    lot["building"] = {"kw": [7, 1] + [9] * 22}
    meter = run(site(lot, step_minutes=30), Swing).meter
    assert meter["battery_kwh"].tolist() == pytest.approx([1.5, 1.5, 3, 3, -3, -0.6, 0, 0])
    assert meter["battery_stored_kwh"].tolist() == pytest.approx([1.2, 2.4, 4.8, 7.2, 1.2, 0, 0, 0])


@pytest.mark.parametrize("battery", [None, {"kwh": 60}])
def test_a_plan_is_played_in_full_while_idle_cars_leave_in_mid_step(battery):
    changes = {"horizon_h": 48, "population.days": 2, "lots.battery": battery}
    assert run(load_scenario("office", changes), "oracle").summary["delivered_share"] > 1 - 1e-9


@pytest.mark.parametrize("part", [{"battery": {"kwh": 4000, "kw": 400}}, {"solar": {"kw": 400}}])
def test_the_monte_carlo_s_islands_have_the_sun_and_the_battery(part):
    scenario = site({"bus": "C", **part}, feeder={"name": "abc"}, horizon_h=24)
    change = assess(scenario, years=100, runs=1).to_dict()["change"]["saidi"]
    assert change["mean"] < -change["ci95"] < 0
