"""The limit to order, how drivers fare, and whole years, against answers worked out by hand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from parkwatt.experiments import size, write_report
from parkwatt.experiments.investment.whole_year import whole_year, with_growth
from parkwatt.experiments.sizing.daily_service import DailyService, service_of
from parkwatt.experiments.sizing.shortfall_curves import DEVIATIONS, DRIFT, ShortfallCurves
from parkwatt.grid import InputError
from parkwatt.world import Scenario, load_scenario, run
from parkwatt.world.inputs.reading import read_inputs

CASES = Path(__file__).parents[2] / "cases" / "sizing"
EXAMPLES = Path(__file__).parents[3] / "examples"
# Five cars that each need 20 kWh within the same ten hours, so 10 kW in all.
CARS = {"vehicles": 5, "arrival_h": 8, "stay_h": 10, "arrival_kwh": 20, "target_kwh": 40}
LOT = Scenario(start="2025-01-06", tz="UTC", horizon_h=24, population=CARS, policy="llf")
ALONE = {"runs": 1, "workers": 1}


def curves_of(daily_kwh):
    """Days whose energy must come within ten hours, with a target of 100%."""
    wanted_kwh, nobody = np.array(daily_kwh, float), np.zeros(len(daily_kwh), int)
    runs = {
        kw: [DailyService(wanted_kwh, (wanted_kwh - 10 * kw).clip(0), nobody, nobody)]
        for kw in np.arange(0.0, 40.0)
    }
    return ShortfallCurves.of(runs, 1.0, cars_kw=10.0)


def building(tmp_path, days=365):
    """A load of 50 kW that rises to 80 kW in July."""
    times = pd.date_range("2025-01-01", periods=24 * days, freq="h", tz="UTC")
    table = pd.DataFrame({"time": times, "load_kw": np.where(times.month == 7, 80, 50)})
    table.to_csv(tmp_path / "load.csv", index=False)
    return {"lots.building.file": str(tmp_path / "load.csv")}


def test_equal_days_get_only_the_margin_for_drift():
    steady = curves_of([100] * 28)
    assert steady.to_order_kw() == pytest.approx(10 * (1 + DEVIATIONS * DRIFT))
    assert steady.weeks_left_out() == [True] * 4


def test_a_rare_busy_day_widens_the_margin_and_fails_the_check_of_its_week():
    rare = curves_of([100] * 27 + [200])
    # 28 resampled days miss the busy one with a chance of p, and then need 10 kW less.
    p = (27 / 28) ** 28
    assert rare.spread_kw() == pytest.approx(10 * (2 * p * (1 - p)) ** 0.5, rel=0.05)
    assert rare.weeks_left_out() == [True, True, True, False]


def test_the_limit_to_order_allows_for_the_building_s_summer(tmp_path):
    best = size(LOT.changed(building(tmp_path)), deliver=0.9, **ALONE).best
    assert best["value"] == pytest.approx(59, abs=0.2)
    assert best["margin"]["season_kw"] == pytest.approx(30, abs=0.2)
    assert best["with_margin"] == pytest.approx(80 + 9 * (1 + DEVIATIONS * DRIFT), abs=0.4)
    assert best["margin"]["worst_day"]["day"].startswith("2025-07")


def test_the_limit_to_order_allows_for_the_sun_s_winter():
    sunny = LOT.changed({"start": "2025-06-16", "lots.solar": {"kwp": 10, "latitude": 60}})
    best = size(sunny, **ALONE).best
    winter = run(
        sunny.changed({"start": "2025-12-22", "lots.import_limit_kw": best["with_margin"]})
    )
    assert best["value"] < 8 and winter.summary["delivered_share"] >= 0.99


def test_a_building_with_no_other_season_is_warned_of(tmp_path):
    whole = size(LOT.changed(building(tmp_path, days=14)), **ALONE).to_dict()
    assert any("covers less than a year" in warning for warning in whole["warnings"])
    assert json.loads(json.dumps(whole))["best"]["margin"]["season_kw"] == 0


def test_solar_on_an_export_meter_leaves_the_limit_as_it_is():
    gross = LOT.changed({"lots.solar": {"kw": 5}, "lots.metering": "gross"})
    assert size(gross, deliver=0.9, **ALONE).bound == pytest.approx(9, abs=0.11)


def test_drivers_who_find_no_space_are_short():
    service = service_of(run(LOT.changed({"lots.spaces": 4})))
    assert service["short_per_100"] == 20
    worst = {"day": "2025-01-06", "start_h": 0, "delivered_share": 0.8, "unmet_kwh": 20}
    assert service["worst_day"] == pytest.approx(worst | {"short_drivers": 1})


@pytest.mark.parametrize("policy", ["llf", "oracle"])  # the oracle sells most of that charge
def test_a_battery_s_initial_charge_is_no_connection(policy):
    found = size(CASES / "size-on-first-charge.toml", policy=policy, **ALONE)
    assert found.value == pytest.approx(1, abs=0.03)  # 48 kWh in 48 hours
    assert found.bound <= found.value < found.best["with_margin"]


def test_the_page_of_a_site_with_no_log_is_true(tmp_path):
    found = size(CASES / "no-log-page.toml", policy="llf", runs=2, workers=1, page=True)
    # A typical day holds the energy of 40 cars at 24 kWh, and pays one day of 31 for its peak.
    assert sum(found.days["before"]) / 4 == pytest.approx(960, rel=0.02)
    peak_kw = found.before["peak_import_kw"]
    assert found.before["bill"]["demand"] == pytest.approx(9 * 1.25 * peak_kw / 31, rel=0.25)
    page = write_report(found, tmp_path / "page.html").read_text("utf-8")
    assert "takes 24 kWh" in page and "no size" not in page and "worst day" in page


def test_a_typical_night_is_not_halved():
    night = Scenario(population=CARS | {"arrival_h": 20}, policy="llf")
    assert sum(size(night, page=True, **ALONE).days["after"]) / 4 == pytest.approx(99, abs=1)


def test_a_week_s_log_becomes_a_year_that_differs_by_seed():
    week = load_scenario("replay", {"sessions.files": EXAMPLES / "sessions.csv"})
    year = read_inputs(whole_year(with_growth(week, 2)))
    one, other = (year.draw_drivers(*[np.random.default_rng(seed)] * 2)[0] for seed in (0, 1))
    assert year.calendar.horizon_h == 8760 and year.calendar.start.day == 1
    assert len(one) == pytest.approx(2 * 100 * 365 / 7, rel=0.01)
    assert one.arrival_h[:50].tolist() != other.arrival_h[:50].tolist()


def test_drawn_groups_grow_too():
    year, rng = read_inputs(whole_year(with_growth(LOT, 3))), np.random.default_rng(0)
    assert len(year.draw_drivers(rng, rng)[0]) == 15 * 365
    with pytest.raises(InputError, match="growth"):
        with_growth(LOT, 0)
