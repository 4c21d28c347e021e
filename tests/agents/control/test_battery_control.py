"""The stationary battery under its default rule."""

import numpy as np
import pytest
from scipy.optimize import linprog

from parkwatt.agents.control.battery_arithmetic import least_raise_kw, reserve_kwh
from parkwatt.agents.settings.equipment import Battery
from parkwatt.world import Scenario, load_scenario, run


def bill(lot, prices, days=30, **more):
    scenario = Scenario(
        start="2025-04-01", horizon_h=24 * days, lots=lot, prices=prices, log="events", **more
    )
    return run(scenario).summary["bill"]


@pytest.mark.parametrize("seed", range(20))
def test_the_reserve_is_that_of_the_recursion(seed):
    drains_kwh, reserve = np.random.default_rng(seed).normal(0, 4, 30), 0.0
    for drain in drains_kwh[::-1]:
        reserve = min(max(reserve + drain, 0.0), 10.0)
    assert reserve_kwh(drains_kwh, 10.0) == pytest.approx(reserve)


@pytest.mark.parametrize("seed", range(10))
def test_the_lowest_level_is_that_of_a_linear_programme(seed):
    rng = np.random.default_rng(seed)
    load_kw, stored_kwh = rng.uniform(0, 50, 24), rng.uniform(0, 40)
    battery = Battery(kwh=40, kw=rng.uniform(5, 40))
    # The variables are the level, and the battery's power in each hour.
    so_far = np.c_[np.zeros(24), np.tri(24)]
    rows = np.vstack([np.c_[-np.ones(24), np.eye(24)], so_far, -so_far])
    most = np.concatenate([-load_kw, np.full(24, 40 - stored_kwh), np.full(24, stored_kwh)])
    bounds = [(0, None)] + [(-battery.kw, battery.kw)] * 24
    best = linprog([1] + [0] * 24, rows, most, bounds=bounds).fun
    assert best - 1e-6 <= least_raise_kw(battery, load_kw, 1.0, stored_kwh) <= best + 0.1


@pytest.mark.parametrize(("kwh", "kw", "level_kw"), [(200, 100, 491 / 24), (60, 30, 25)])
def test_it_holds_a_repeating_day_to_the_lowest_possible_level(kwh, kw, level_kw):
    # A large battery holds the mean load. The small one can just cut both hours of 55 kW to 25.
    lot = {"building": {"kw": [12] * 7 + [25, 25, 55, 55] + [25] * 7 + [12] * 6}}
    lot["battery"] = {"kwh": kwh, "kw": kw}
    prices = {"per_kwh": 0.1, "demand_per_kw": 10}
    first, all_three = (bill(lot, prices, days)["demand"] for days in (30, 91))
    assert first < 460  # the first day has no past to learn from
    assert all_three - first == pytest.approx(2 * 10 * level_kw, rel=0.005)


@pytest.mark.parametrize(("sell_per_kwh", "total"), [(0.4, 240), (0.0, 1200 - 30 * 20 * 0.2)])
def test_it_stores_solar_output_only_if_export_pays_less(sell_per_kwh, total):
    lot = {"building": {"kw": 10}, "solar": {"kw": [0] * 10 + [30] * 4 + [0] * 10}}
    lot["battery"] = {"kwh": 20, "kw": 5, "start_soc": 0}
    found = bill(lot, {"per_kwh": 0.2, "sell_per_kwh": sell_per_kwh})["total"]
    assert found == pytest.approx(total, abs=0.01)


def test_it_moves_import_to_cheap_hours_if_the_losses_allow():
    lot = {"building": {"kw": 10}, "battery": {"kwh": 20, "start_soc": 0, "charge_efficiency": 0.8}}
    assert bill(lot, {"per_kwh": [0.1] * 12 + [0.3] * 12}, 5)["total"] == pytest.approx(
        5 * (48 - 20 * (0.3 - 0.1 / 0.8))
    )
    assert bill(lot, {"per_kwh": [0.1] * 12 + [0.12] * 12}, 5)["total"] == pytest.approx(5 * 26.4)


def repeating_day(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def day(high):
        hours = pick(1, 2, 4, 6)
        return np.roll(rng.uniform(0, high, 24 // hours).repeat(hours), rng.integers(6))

    daylight = np.sin((np.arange(24) - 5.5) * np.pi / 12).clip(0)
    lot = {"building": {"kw": day(40).tolist()}, "export_limit_kw": pick(None, None, 0, 5)}
    lot["solar"] = pick(None, {"kw": (daylight * rng.uniform(5, 80)).tolist()})
    battery = {"kwh": rng.uniform(5, 300), "kw": rng.uniform(2, 80), "start_soc": pick(0, 0.5, 1)}
    battery |= {"charge_efficiency": pick(1, 0.95, 0.8), "discharge_efficiency": pick(1, 0.9)}
    prices = {"per_kwh": pick(0.2, (0.05 + day(0.3)).tolist()), "demand_per_kw": pick(0, 1, 15)}
    return lot, battery, prices | {"sell_per_kwh": pick(None, 0, 0.04, 0.4)}


@pytest.mark.parametrize("seed", range(25))
def test_it_does_not_raise_the_bill_of_a_repeating_day(seed):
    lot, battery, prices = repeating_day(seed)
    without = bill(lot, prices, 10)["total"]
    assert bill(lot | {"battery": battery}, prices, 10)["total"] <= without + 1e-6


def test_it_keeps_charge_for_an_import_limit_that_only_one_weekday_passes():
    week_kw = ([10] * 18 + [26, 26] + [10] * 4) + [10] * 144
    lot = {"building": {"kw": week_kw}, "import_limit_kw": 20, "battery": {"kwh": 15, "kw": 10}}
    prices = {"per_kwh": [0.1] * 8 + [0.3] * 8 + [0.2] * 8}
    meter = run(Scenario(start="2025-04-07", horizon_h=24 * 21, lots=lot, prices=prices)).meter
    assert meter.query("start_h >= 24").imported_kwh.max() <= 20 + 1e-9


def test_on_a_real_office_it_reaches_most_of_what_foresight_would(shared_data):
    changes = {"lots.building.file": str(shared_data / "site/load/derived_office_2018_utc-8.csv")}
    changes |= {"tz": "Etc/GMT+8", "prices.per_kwh": 0.1, "prices.demand_per_kw": 1}
    changes |= {"lots.charger_kw": 7, "step_minutes": 60, "log": "events"}
    without, with_battery = (
        run(load_scenario("replay", changes | more)).summary["bill"]["demand"]
        for more in ({}, {"lots.battery": {"kwh": 400, "kw": 100}})
    )
    assert without - with_battery >= 0.7 * 689
