"""Sizes that can be worked out by hand."""

import pytest

from parkwatt.experiments import size, write_report
from parkwatt.grid import InputError
from parkwatt.world import Scenario, load_scenario

# Five cars that each need 20 kWh within the same ten hours.
CARS = {"vehicles": 5, "arrival_h": 0, "stay_h": 10, "battery_kwh": 40}
CARS |= {"arrival_kwh": 20, "target_kwh": 40}
LOT = Scenario(horizon_h=24, population=CARS, policy="llf")
ALONE = {"runs": 1, "workers": 1}


def test_the_smallest_limit_spreads_the_energy_over_the_stay():
    found = size(LOT, deliver=0.9, **ALONE)
    assert found.value == pytest.approx(9, abs=0.11) and found.bound == pytest.approx(9, abs=0.11)
    assert found.best["summary"]["delivered_share"] >= 0.9 - 1e-9


def test_the_fewest_spaces():
    assert size(LOT, "spaces", deliver=0.75, **ALONE).value == 4


def test_a_size_that_cannot_be_had_is_none():
    found = size(LOT.changed({"lots.charger_kw": 1}), **ALONE)
    assert found.value is None and found.answer.startswith("No ")


def test_random_drivers_give_an_interval_whatever_the_workers():
    random = LOT.changed({"population.stay_h": {"mean": 10, "sd": 2, "min": 4, "max": 20}})
    one, two = (size(random, runs=4, workers=workers) for workers in (1, 2))
    assert one.best["low"] < one.value < one.best["high"]
    assert two.value == pytest.approx(one.value, rel=0.02)


def test_the_cheapest_array_just_covers_the_building():
    lot = {"building": {"kw": 10}, "solar": {"kw": 1}, "export_limit_kw": 0}
    site = Scenario(horizon_h=24, lots=lot, prices={"per_kwh": 0.1})
    found = size(site, "solar", cost=4000, years=10, interest=0, **ALONE)  # 400 a year saves 876
    assert found.value == pytest.approx(10, rel=0.05)
    assert size(site, "solar", cost=9000, years=10, interest=0, **ALONE).value == 0


def test_the_cheapest_battery_just_covers_the_dear_hours():
    lot = {"building": {"kw": 10}, "battery": {"kwh": 1, "start_soc": 0}, "export_limit_kw": 0}
    site = Scenario(horizon_h=24, lots=lot, prices={"per_kwh": [0.1] * 20 + [0.5] * 4})
    found = size(site, "battery", cost=1000, years=10, interest=0, **ALONE)  # 100 saves 146
    assert found.value == pytest.approx(40, rel=0.05)


def test_the_page_gives_the_answer(tmp_path):
    found = size(LOT, deliver=0.9, page=True, **ALONE)
    assert found.before["peak_import_kw"] > 30
    page = write_report(found, tmp_path / "page.html").read_text("utf-8")
    assert f"{found.value:g} kW" in page and "profit" not in found.answer


@pytest.mark.parametrize("wrong", [{"what": "cables"}, {"deliver": 99}, {"cost": 3}])
def test_a_wrong_question_is_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong)).replace("what", "cables")):
        size(LOT, **wrong)


def test_the_oracle_s_limit_for_a_real_month(shared_data):
    files = [str(shared_data / f"sessions/acn_jpl_2019-03{part}.json") for part in "ab"]
    changes = {"sessions.files": files, "lots.charger_kw": 7, "between_steps": "wait"}
    assert size(load_scenario("replay", changes), policy="oracle", workers=1).value == 89.5


def test_the_assumptions_name_the_limit_that_was_found(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("arrival,departure,energy_kwh\n2025-01-06 08:00,2025-01-06 12:00,20")
    found = size(load_scenario("replay", {"sessions.files": str(log)}), page=True, **ALONE)
    page = write_report(found, tmp_path / "page.html").read_text("utf-8")
    assert f"a {found.value:g} kW import limit" in page
    assert page.count("no import limit") == 1  # only where "before" is explained
