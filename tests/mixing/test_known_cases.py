"""Small scenarios in which two features once disagreed, with their results worked out by hand."""

from pathlib import Path

import pytest
from invariants import check_run

from parkwatt.world import load_scenario, run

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
