"""Equipment is judged against a plain import limit, on sites that can be worked out by hand."""

import pytest

from parkwatt.experiments import size, write_report
from parkwatt.world import Scenario

ALONE = {"runs": 1, "workers": 1}
# Five cars that each need 20 kWh within the same ten hours: 35 kW at once, or 10 kW if spread.
CARS = {"vehicles": 5, "arrival_h": 0, "stay_h": 10, "battery_kwh": 40}
CARS |= {"arrival_kwh": 20, "target_kwh": 40}
SITE = Scenario(
    start="2025-04-01",
    horizon_h=24,
    population=CARS,
    lots={"export_limit_kw": 0},
    prices={"per_kwh": 0.1, "demand_per_kw": 20},
)
PER_KW = 20 * 365 / 30  # a year's demand charges


def test_a_battery_that_only_beats_unmanaged_charging_is_not_bought(tmp_path):
    # A kWh shaves 1/3 kW from unmanaged charging, for 81 a year, but 1/10 kW from a limit, for 24.
    found = size(SITE, "battery", cost=400, years=10, interest=0, page=True, **ALONE)
    assert found.value == 0 and found.policy == "llf"
    assert found.best["import_limit_kw"] == pytest.approx(9.9, abs=0.02)
    assert found.best["yearly_cost"] == pytest.approx(365 * 10 + 9.9 * PER_KW, rel=0.01)
    assert "against a plain import limit of 9.9" in found.answer
    assert "needs no equipment" in write_report(found, tmp_path / "page.html").read_text("utf-8")


def test_the_limit_falls_as_the_array_grows():
    sunny = SITE.changed({"lots.solar.kw": [1] * 10 + [0] * 14})
    # A kW saves 365 of energy and 243 of demand charges, so it pays only with both.
    found = size(sunny, "solar", cost=5000, years=10, interest=0, **ALONE)
    assert found.value == pytest.approx(10, rel=0.06) and found.best["import_limit_kw"] < 0.6


def test_without_a_demand_charge_the_site_is_sized_as_it_is_given():
    found = size(SITE.changed({"prices.demand_per_kw": 0}), "battery", **ALONE)
    assert found.policy == "uncontrolled" and "import_limit_kw" not in found.best


def test_prices_come_from_the_costs_table_with_losses_upkeep_and_wear():
    costs = {"battery_per_kwh": 450, "battery_per_kw": 200, "battery_years": 10, "discount_rate": 0}
    site = Scenario(
        horizon_h=120,
        lots={"building": {"kw": 10}, "export_limit_kw": 0},
        prices={"per_kwh": [0.1] * 20 + [0.5] * 4},
        costs=costs,
    )
    found = size(site, "battery", **ALONE)
    assert found.value == pytest.approx(40 / 0.95, rel=0.05)
    capital = found.best["yearly_cost"] - 73 * found.best["summary"]["bill"]["total"]
    assert capital / found.value == pytest.approx((450 / 0.9 + 200 / 2) * (0.1 + 0.01))


def test_a_battery_that_gains_only_from_rounding_the_limit_is_not_bought():
    # The limit of 209.02 kW is rounded up to 210. A tiny battery would bring it down to 209.
    site = SITE.changed({"lots.building.kw": 199.12})
    found = size(site, "battery", cost=400, years=10, interest=0, **ALONE)
    assert min(size["yearly_cost"] for size in found.tried) < found.best["yearly_cost"]
    assert (found.value, found.best["import_limit_kw"]) == (0, 210)
