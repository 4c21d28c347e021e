"""Small scenarios in which two features once disagreed, with their results worked out by hand."""

from pathlib import Path

import pytest
from invariants import check_run

from parkwatt.world import Scenario, load_scenario, run

CASES = Path(__file__).parents[1] / "cases" / "together"


def checked_run(name, changes=None):
    result = run(load_scenario(CASES / f"{name}.toml", changes))
    check_run(result)
    return result


@pytest.mark.parametrize(
    ("name", "profit"),
    [
        ("tiers-bound", 14.4),
        ("minimum-charge", -8.4),
        ("building-over-cap", -12),
        ("battery-overruled", -11),
        ("negative-export-price", 22),
        ("alinejad-solar", 25.2),
    ],
)
def test_oracle_is_paid_what_it_planned(name, profit):
    summary = checked_run(f"oracle-{name}").summary
    assert [summary["profit"], summary["planned_profit"]] == pytest.approx([profit, profit])
    assert summary["profit_bound"] >= profit - 1e-6


def test_oracle_plans_by_the_demand_interval():
    lines = checked_run("oracle-demand-interval").summary["lines"]
    assert lines["demand_charges"] == pytest.approx(-100)


@pytest.mark.parametrize(
    ("name", "changes", "energy_kwh"),
    [
        ("alinejad-battery-crash", {}, 24),
        ("min-current-stall", {}, 14),
        ("wait-zero-solar", {}, 4.375),
        ("wait-zero-solar", {"lots.solar": {"kw": 5, "scale": 0}}, 4.375),
    ],
)
def test_the_energy_that_is_delivered(name, changes, energy_kwh):
    delivered_kwh = checked_run(name, changes).summary["energy_kwh"]["delivered"]
    assert delivered_kwh == pytest.approx(energy_kwh)


@pytest.mark.parametrize(
    ("name", "causes"),
    [("blames-policy", {"site_limit"}), ("taper-not-logged", {"stay_too_short", "taper"})],
)
def test_explain_names_the_true_causes(name, causes):
    assert {cause.name for cause in checked_run(f"explain-{name}").explain(1).causes} == causes


def test_a_tapering_car_holds_its_mean_power_when_the_meter_is_read_within_a_step():
    tapering = {"taper_kw": 8, "arrival_soc": 0.6, "stay_h": 1}
    brief = {"arrival_soc": 0.1, "stay_h": 0.75}
    cars = [{"vehicles": 1, "arrival_h": 0, "battery_kwh": 20} | car for car in (tapering, brief)]
    result = run(Scenario(horizon_h=2, population=cars, lots={"building": {"kw": 1}}))
    check_run(result)
    first, second = result.flows.query("ev == '1'").power_kw
    assert first == second


def test_a_higher_import_limit_raises_the_forward_purchase_and_can_so_lower_the_bound():
    def best(limit_kw):
        car = {"vehicles": 1, "arrival_h": 0, "stay_h": 1, "battery_kwh": 20, "arrival_soc": 0}
        prices = {"per_kwh": 0.5, "sell_per_kwh": 0}
        settings = {"prices": prices, "forward": {"per_kwh": 0.4}, "population": car}
        return run(Scenario(horizon_h=1, lots={"import_limit_kw": limit_kw}, **settings), "oracle")

    # Each kWh is bought in advance for 0.40, and drivers pay 0.30 for it.
    assert [best(kw).summary["profit_bound"] for kw in (3, 7)] == pytest.approx([-0.3, -0.7])


@pytest.mark.parametrize("minimum", [{"minimum_per_day": 10}, {"minimum_per_year": 3720}])
@pytest.mark.parametrize("solar_kw", [0, 1, 3])
def test_exports_do_not_raise_the_vat_on_a_minimum_charge(minimum, solar_kw):
    prices = {"per_kwh": 0.2, "sell_per_kwh": 0.1, "vat": 0.25, **minimum}
    lot = {"building": {"kw": 1}, "solar": {"kw": solar_kw}}
    scenario = Scenario(start="2025-01-06", horizon_h=24, lots=lot, prices=prices)
    summary = run(scenario, "oracle").summary
    assert [summary["profit"], summary["planned_profit"]] == pytest.approx([-12.5, -12.5])


def test_the_bound_allows_for_importing_and_then_exporting_within_a_step():
    car = {"vehicles": 1, "arrival_h": 0, "stay_h": 1, "battery_kwh": 5, "arrival_soc": 0}
    scenario = Scenario(
        horizon_h=1,
        between_steps="charge",
        population=car,
        lots={"charger_kw": 8, "solar": {"kw": 4}},
        prices={"per_kwh": 0.1, "sell_per_kwh": 0.25},
    )
    # The driver pays 1.20. Full power for half an hour buys 2 kWh, and then 2 kWh are sold.
    assert run(scenario, "uncontrolled").profit == pytest.approx(1.2 - 0.2 + 0.5)
    best = run(scenario, "oracle").summary
    assert [best["profit"], best["profit_bound"]] == pytest.approx([1.2, 1.5])
    assert best["solver_gap"] == pytest.approx(0.2, abs=1e-3)


LATE = {"hours": [0.5, 3]}
TIER = {"above_kwh": 1, "price_per_kwh": 1, "per": "day"}


@pytest.mark.parametrize(
    "prices",
    [
        {"per_kwh": 0.1, "demand": [{"per_kw": 10, "during": [LATE]}]},
        {"tariff": [LATE | {"price_per_kwh": 0.1, "tiers": [TIER]}, {"price_per_kwh": 0.1}]},
    ],
    ids=["demand window", "tiers"],
)
def test_oracle_charges_before_a_rule_that_begins_within_a_step(prices):
    car = {"vehicles": 1, "arrival_h": 0, "stay_h": 1, "battery_kwh": 5, "arrival_soc": 0}
    settings = {"start": "2025-01-06", "horizon_h": 3, "between_steps": "charge"}
    best = run(
        Scenario(**settings, population=car, lots={"charger_kw": 8}, prices=prices), "oracle"
    )
    # 4 kWh in the first half hour earn 0.30 and cost 0.10 each. Shared tiers are relaxed.
    assert best.summary["profit_bound"] == pytest.approx(0.8)
    assert best.profit == pytest.approx(0.8, abs=0.15 if "tariff" in prices else 1e-6)


def test_a_short_last_step_that_fills_a_car_gives_no_warning():
    car = {"vehicles": 1, "arrival_h": 1, "stay_h": 0.5, "battery_kwh": 3, "arrival_soc": 0}
    summary = run(Scenario(horizon_h=1.5, population=car | {"target_soc": 1})).summary
    assert (summary["energy_kwh"]["unmet"], summary["warnings"]) == (pytest.approx(0), [])


def test_balanced_gives_a_share_below_the_minimum_current_to_another_car():
    car = {"vehicles": 1, "arrival_h": 0, "battery_kwh": 50, "arrival_soc": 0}
    cars = [car | {"stay_h": 1, "max_kw": 3}, car | {"stay_h": 20}, car | {"stay_h": 30}]
    chargers = [{"names": "AC{1..2}"}, {"names": "DC", "dc": True}]
    lot = {"min_a": 6, "chargers": chargers, "circuits": [{"name": "panel", "limit_kw": 4}]}
    flows = run(Scenario(horizon_h=30, population=cars, lots=lot), "balanced").flows
    assert flows.query("start_h == 0").power_kw.tolist() == pytest.approx([3, 0, 1])


def test_a_step_that_spans_two_months_counts_towards_the_first_one_s_minimum_charge():
    prices = {"per_kwh": 1, "minimum_per_day": 24}
    lot = {"building": {"kw": 1}}
    scenario = Scenario(
        start="2025-01-31 23:00", horizon_h=2, step_minutes=120, lots=lot, prices=prices
    )
    summary = run(scenario, "oracle").summary
    assert summary["planned_profit"] == pytest.approx(summary["profit"])
