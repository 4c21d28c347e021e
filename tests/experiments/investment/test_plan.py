"""Whole plans of small sites, whose right answers can be worked out by hand."""

import json
import re

import pytest

from parkwatt.experiments import plan, write_report
from parkwatt.experiments.cli import main
from parkwatt.experiments.investment.assumptions import close_call
from parkwatt.world import InputError, Scenario, load_scenario

# Each day two cars want 22 kWh each from 8:00 to 16:00. They draw 22 kW, where 5.5 would do.
SITE = """
name = "<b>North</b> & $x$"
currency = "€"
start = 2030-01-01
step_minutes = 240
between_steps = "charge"
lots = [{ charger_kw = 11 }]
prices = { per_kwh = 0.2, demand_per_kw = 10, demand_minutes = 60 }
costs = { connection_per_kw = 100, connection_years = 10, charger_each = 1000, discount_rate = 0 }

[[population]]
vehicles = 2
days = 14
arrival_h = 8
stay_h = 8
battery_kwh = 50
arrival_kwh = 10
target_kwh = 32
charge_efficiency = 1
"""
# The best control of that site, and much quicker than mpc.
EVEN = """
from parkwatt.agents import Policy

class Even(Policy):
    def decide(self, lot):
        return lot.needed_kwh / (lot.declared_departure_h - lot.time_h)
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    path = tmp_path_factory.mktemp("plan") / "site.toml"
    path.write_text(SITE, encoding="utf-8")
    path.with_name("even.py").write_text(EVEN)
    return path


@pytest.fixture(scope="module")
def advice(site):
    return plan(site, f"{site.parent}/even.py:Even", workers=1)


def test_the_unmanaged_year_costs_what_arithmetic_says(advice):
    option = advice["unmanaged"]
    assert (option.import_limit_kw, option.chargers, option.capital) == (22, 2, 4200)
    assert option.yearly_bill == pytest.approx(365 * 44 * 0.2 + 12 * 22 * 10)
    assert option.yearly_cost == pytest.approx(option.yearly_bill + 4200 / 10 + 0.01 * 2000)
    assert option.yearly_bill_bound == pytest.approx(365 * 44 * 0.2 + 12 * 5.5 * 10, rel=1e-4)


def test_a_battery_gets_no_credit_for_what_a_limit_saves(advice):
    # Against unmanaged charging, 33 kWh and 16.5 kW would save 1,980 a year for 1,100.
    assert advice.recommended in ("limited", "smart")
    assert (advice["equipped"].battery_kwh, advice["equipped"].npv) == (0, 0)
    assert "buy no battery" in advice.answer  # solar was not considered
    assert 5.44 <= advice["limited"].import_limit_kw <= 6.6


def test_the_figures_of_each_option_agree(advice):
    assert list(advice.to_frame().index) == ["unmanaged", "limited", "smart", "equipped"]
    for option in advice.options:
        saving = advice[option.compared_with].yearly_cost - option.yearly_cost
        assert option.npv == pytest.approx(saving * advice.years, abs=1e-6)
        assert option.yearly_bill_bound <= option.yearly_bill + 1e-3
        assert option.delivered_share >= 0.985


def test_a_fifth_more_on_prices_adds_a_fifth_of_the_bill(advice):
    (case,) = (c for c in advice.sensitivity if (c.what, c.factor) == ("prices", 1.2))
    option = advice["unmanaged"]
    expected = option.yearly_cost + 0.2 * option.yearly_bill
    assert case.yearly_costs["unmanaged"] == pytest.approx(expected)
    effects = [assumption.effect for assumption in advice.assumptions]
    assert effects == sorted(effects, reverse=True)


def test_a_close_call_is_named_with_its_gap():
    costs = {"limited": 900.0, "smart": 600.0, "equipped": 500.0}
    assert close_call(costs, {"equipped"}, "$") == []
    assert "$100 a year apart" in close_call(costs, {"equipped", "smart"}, "$")[0]


def test_twice_the_cars_get_what_the_connection_can_carry(advice):
    check, limit_kw = advice.growth_checks[-1], advice[advice.recommended].import_limit_kw
    assert (check.factor, check.chargers) == (2, 4)
    assert check.delivered_share == pytest.approx(8 * limit_kw / 88, abs=0.02)


def test_the_page_keeps_the_title_as_text_and_shows_no_codes(advice, tmp_path):
    page = write_report(advice, tmp_path).read_text(encoding="utf-8")
    assert "<h1>&lt;b&gt;North&lt;/b&gt; &amp; $x$</h1>" in page
    shown = re.sub(r"<[^>]*>", " ", page[page.index("<body") : page.index("<details")])
    assert "Solar is left out" in shown
    assert not re.search(r"\b(mpc|llf|oracle|uncontrolled)\b|[a-z]_[a-z]|--[a-z]", shown)


def test_the_command_buys_solar_that_pays(site, tmp_path, capsys):
    # 1 kW gives 1 kW from 8:00 to 16:00, so 5 kW leave 0.5 kW to import.
    sets = [f"lots.solar.kw={[0] * 8 + [3] * 8 + [0] * 8}", "costs.solar_loss=0"]
    sets += ["costs.max_solar_kw=5", "costs.upkeep=0"]
    words = ["plan", str(site), "--policy", f"{site.parent}/even.py:Even", "--workers=1", "--json"]
    with pytest.raises(SystemExit) as stop:
        main([*words, "--out", str(tmp_path / "out"), *(w for s in sets for w in ("--set", s))])
    assert stop.value.code == 0
    found = json.loads(capsys.readouterr().out)
    option = found["options"][3]
    assert (found["recommended"], option["solar_kw"], option["battery_kwh"]) == ("equipped", 5, 0)
    assert option["yearly_bill"] == pytest.approx(365 * 4 * 0.2 + 12 * 0.5 * 10, rel=0.01)
    assert option["payback_years"] == pytest.approx(6000 / (365 * 40 * 0.2 + 600), rel=0.02)
    files = {path.name for path in (tmp_path / "out").iterdir()}
    assert files == {"plan.json", "options.csv", "cash_flows.csv", "report.html"}


def test_a_cluster_gives_the_same_plan_for_a_policy_object(site, advice):
    distributed = pytest.importorskip("distributed")
    even = load_scenario(site).make_policy(f"{site.parent}/even.py:Even")
    settings = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(processes=False, **settings) as client:
        found = plan(site, even, scheduler=client)
    assert found.to_frame().drop(columns="policy").equals(advice.to_frame().drop(columns="policy"))
    assert (found.sensitivity, found.growth_checks) == (advice.sensitivity, advice.growth_checks)


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, {"policy": "oracle"}, "knows the future"),
        ({}, {"deliver": 99}, "a share above 0"),
        ({}, {"growth": 0}, "a factor above 0"),
        ({"costs.existing.solar_kw": 5}, {}, "--solar"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(site, changes, arguments, message):
    with pytest.raises(InputError, match=message):
        plan(load_scenario(site, changes), **arguments)


def test_solar_that_only_just_pays_is_not_recommended(site):
    # 1 kW gives 2,920 kWh, which saves 704 a year, and costs 17,000 / 25 = 680.
    changes = {"lots.solar.kw": [0] * 8 + [3] * 8 + [0] * 8, "costs.solar_per_kw": 17_000}
    changes |= {"costs.solar_loss": 0, "costs.max_solar_kw": 5, "costs.upkeep": 0}
    changes |= {"costs.max_battery_kwh": 0, "prices.demand_per_kw": 0, "prices.per_kwh": 704 / 2920}
    found = plan(load_scenario(site, changes), f"{site.parent}/even.py:Even", workers=1)
    assert found["equipped"].npv == pytest.approx(5 * 25 * 24, rel=0.05)
    assert found.recommended != "equipped" and "buy no solar" in found.answer
    assert "would lose money if it cost 10% more" in found.cautions[0]


def test_an_undated_building_with_no_cars_gets_a_plan_that_names_no_drivers(tmp_path):
    site = Scenario(step_minutes=240, lots={"building": {"kw": 10}}, prices={"per_kwh": 0.2})
    found = plan(site, "llf", workers=1)
    assert found["unmanaged"].yearly_bill == pytest.approx(8760 * 10 * 0.2, rel=0.003)
    assert found.answer.startswith("Keep the present connection, and buy no battery.")
    assert "If more cars" not in write_report(found, tmp_path).read_text(encoding="utf-8")


def test_the_effect_of_prices_is_that_on_the_recommended_saving(advice):
    best = advice[advice.recommended]
    (effect,) = (each.effect for each in advice.assumptions if each.text.startswith("The tariff"))
    assert effect == pytest.approx(
        0.2 * (advice["unmanaged"].yearly_bill - best.yearly_bill), rel=0.05
    )
