import json
import subprocess
import sys
from math import hypot

import numpy as np
import pytest

from parkwatt.experiments import siting
from parkwatt.experiments.benchmarks.reliability import live_and_sampled, long_feeder
from parkwatt.experiments.reliability.assessment import assess, lot_states
from parkwatt.experiments.siting import rank_busbars
from parkwatt.world import InputError, Scenario

CARS = {"vehicles": 10, "battery_kwh": 100, "arrival_kwh": 50, "target_kwh": 100}


def depot(arrival_h, stay_h, **changes):
    return Scenario(
        lots=[{"bus": "C", "v2g": True, "charger_kw": 10}],
        population=[CARS | {"arrival_h": arrival_h, "stay_h": stay_h}],
        feeder="abc",
    ).changed(changes)


def test_a_night_of_charging_wraps_round_the_day():
    lots = lot_states(depot(22.5, 4, step_minutes=15), runs=2)
    cars = np.zeros(24)
    cars[[22, 23, 0, 1, 2]] = 5, 10, 10, 10, 5
    np.testing.assert_allclose(lots.power[0].charging, [cars, cars])
    np.testing.assert_allclose(lots.power[0].power_kw, [cars * 10, cars * 10])
    # At 01:00 on any day, each car has charged for 2.5 h from 50 kWh, and keeps 30.
    assert lots.records[0][0].disconnect(24 * 9 + 1, 24 * 9 + 2).spare_kwh.tolist() == [45] * 10


def test_a_run_that_starts_at_noon_keeps_to_the_clock():
    lots = lot_states(depot(14, 1, start="2025-01-08T12:00"), runs=1)
    (hour,) = np.flatnonzero(lots.power[0].power_kw[0])
    assert hour == 14
    assert len(lots.records[0][0].disconnect(14.2, 14.4).cars) == 10


def test_a_lot_that_only_charges_loses_its_import_and_helps_nobody():
    found = assess(depot(8, 10, **{"lots.v2g": False}), years=3000, runs=1)
    assert found.to_dict()["change"]["saidi"]["mean"] == pytest.approx(0, abs=1e-9)
    exact_kwh = 500 / 24 * 2.05
    assert found.hourly.mean().ens_kwh == pytest.approx(1473.25 + exact_kwh)
    mean, ci95 = found.simulated["lot_ens_kwh"]
    assert abs(mean - exact_kwh) <= ci95 < 0.2 * exact_kwh


def test_the_monte_carlo_agrees_with_live_outages_at_raised_rates():
    for index, figures in live_and_sampled(runs=60, years=12, days=6, rate_factor=150).items():
        live, live_ci95, sampled, sampled_ci95 = figures
        assert abs(live - sampled) <= hypot(live_ci95, sampled_ci95) < 0.35 * live, index


def test_a_long_feeder_against_its_closed_form():
    # Each of 100 mains is switched out in an hour, and each load point has a lateral of its own.
    analytic = assess(long_feeder(200)).analytic
    assert analytic.saifi == pytest.approx(100 * 0.02 + 0.035)
    assert analytic.saidi == pytest.approx(100 * 0.02 + 0.02 * 5 + 0.015 * 200)


def test_siting_follows_the_topology_when_energy_is_ample():
    ample = {"population.battery_kwh": 1e5, "population.arrival_kwh": 1e5, "lots.charger_kw": 500}
    scenario = depot(0, 24, **ample, **{"population.target_kwh": 1e5, "lots.bus": None})
    ranking = rank_busbars(scenario, years=1000, runs=1)
    # Customer hours saved a year. On A: its 250 after M1. On B: B and C after M1, and B after M2.
    for busbar, saved_h in {"A": 125, "B": 150, "C": 125, "N1": 0}.items():
        row = ranking.loc[busbar]
        assert abs(row["saidi"] + saved_h / 400) <= row["saidi_ci95"] + 1e-9
    assert ranking["saidi"].is_monotonic_increasing
    assert (ranking.index[0], ranking.index[-1]) == ("B", "N1")


def test_siting_needs_to_know_which_lot_moves():
    two = depot(0, 24, lots=[{"name": "east", "bus": "A"}, {"name": "west"}])
    with pytest.raises(InputError, match="name the lot to move"):
        rank_busbars(two)
    assert list(rank_busbars(two, lot="west", busbars=["B"], years=2, runs=1).index) == ["B"]


def test_what_a_policy_prints_does_not_spoil_the_json_of_siting(tmp_path):
    (tmp_path / "log.csv").write_text(
        "arrival,departure,energy_kwh\n2025-01-06 00:00,2025-01-06 04:00,12\n"
    )
    (tmp_path / "loud.py").write_text(
        "from parkwatt.agents import Policy\n"
        "class Loud(Policy):\n"
        "    def decide(self, lot):\n"
        "        print('deciding')\n"
        "        return lot.needed_kw\n"
    )
    options = "replay --sessions log.csv --set feeder.name=abc --policy loud.py --years 2 --json"
    command = [sys.executable, siting.__file__, *options.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert len(json.loads(done.stdout)["ranking"]) == 6
    assert "deciding" in done.stderr
