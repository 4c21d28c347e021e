import numpy as np
import pytest

from parkwatt.world import InputError, Scenario, explain, load_scenario, run, stories

THREE = [
    {"arrival": 8, "departure": 10, "energy_kwh": 20, "declared_departure": hour}
    for hour in (13, 11, 12)
]


def test_score_rank_cutoff_and_limit(day):
    result = day(THREE, "edf", {"lots.import_limit_kw": 15})
    first = {ev: explain(result, ev).steps.iloc[0] for ev in (1, 2, 3)}
    columns = ["score", "rank", "cutoff", "power_kw", "limit"]
    assert [list(step[columns]) for step in first.values()] == [
        [-5, 3, -4, 0, "site"],
        [-3, 1, -4, 10, "charger"],
        [-4, 2, -4, 5, "site"],
    ]
    text = str(result.explain(1))
    assert text.startswith("Car 1 left 20.00 kWh short of its target, because the lot's import")
    assert "3 h early" in text
    assert "3 of 3" in text


def test_a_planner_has_no_score_columns(day):
    text = str(explain(day(THREE, "oracle"), 1))
    assert "cut-off" not in text
    assert "without giving it a score" in text
    assert "20.000 kWh gained × 0.3" in text


def test_short_steps_are_merged_unless_asked_for(day):
    cars = [{"arrival": 8, "departure": 20, "energy_kwh": 20}]
    explanation = explain(day(cars, changes={"step_minutes": 15}), 1)
    assert len(explanation.steps) == 48
    assert str(explanation).count("at or above its target") == 1
    assert explanation.text(every_step=True).count("at or above its target") == 40


@pytest.mark.parametrize("log", ["full", "moving"])
def test_steps_follow_the_logged_charge(log):
    changes = {"population.discharge_efficiency": 0.8, "population.charge_efficiency": 0.9}
    flows = run(load_scenario("jozi", changes)).flows
    steps = explain(run(load_scenario("jozi", changes | {"log": log})), 17).steps
    columns = ["start_h", "end_h", "power_kw", "stored_kwh"]
    assert (steps["power_kw"] < 0).any()
    np.testing.assert_allclose(steps[columns], flows[flows["ev"] == "17"][columns], atol=1e-9)


def test_a_saved_run_is_explained_without_its_policy_file(day, tmp_path):
    rules = tmp_path / "rules.py"
    rules.write_text(
        "from parkwatt.agents import PriorityPolicy\n"
        "class Mine(PriorityPolicy):\n"
        "    def charge_priority(self, lot): return lot.declared_departure_h\n"
    )
    result = day(THREE, f"{rules}:Mine", {"lots.import_limit_kw": 15})
    result.save(tmp_path / "run")
    rules.write_text("raise SystemExit")
    assert str(explain(tmp_path / "run", "2")) == str(explain(result, 2))
    assert explain(result, 2).steps["rank"].tolist() == [3, 3]


@pytest.mark.parametrize("log", ["full", "moving", "events"])
def test_every_outcome_reads_without_gaps(log):
    changes = {"population.vehicles": 6, "lots.spaces": 3, "behaviour.absent_share": 0.2}
    result = run(load_scenario("jozi", changes | {"log": log}))
    told = [explain(result, ev) for ev in result.visits["ev"]]
    assert {one.outcome for one in told} == {"served", "turned_away", "no_show"}
    assert not any("nan" in str(one).lower() for one in told)
    assert any('log = "full"' in str(one) for one in told) == (log != "full")


def test_a_returning_owner_sees_all_their_visits():
    changes = {"population.vehicles": 2, "population.days": 2, "population.returning": True}
    result = run(load_scenario("jozi", changes | {"population.stay_h": 6}))
    first, second, payments = explain(result, 1), explain(result, 3), result.payments
    assert first.visits == pytest.approx({"1": first.balance, "3": second.balance})
    paid, got = (payments["amount"][payments[side] == "owner:1"] for side in ("payer", "payee"))
    assert first.owner_balance == pytest.approx(got.sum() - paid.sum())
    assert "Over 2 visits" in str(first)


def test_ids_stay_text_and_wrong_ones_get_a_hint(day):
    result = day([THREE[0] | {"id": "<script>{x}</script>"}, THREE[1] | {"id": "blue-van"}])
    html = explain(result, "<script>{x}</script>")._repr_html_()
    assert "<script>" not in html
    assert "&lt;script&gt;{x}" in html
    with pytest.raises(InputError, match="Did you mean 'blue-van'"):
        explain(result, "bluevan")


def test_an_idle_car_above_the_cutoff_is_said_to_be_passed_over():
    explanation = explain(run("jozi"), 24)
    idle = explanation.steps.query("power_kw == 0 and stored_kwh < 2")
    passed = idle["why"].str.contains("passed it over")
    assert passed.any() and passed.equals(idle["score"] > idle["cutoff"])


@pytest.mark.parametrize(
    ("departures", "shown"),
    [((11 + 1 / 3, 12 + 2 / 3), ["-4.667", "-3.333"]), ((2008, 2008.1), ["-2000.1", "-2000"])],
)
def test_scores_have_four_digits_unless_it_takes_more_to_tell_them_apart(day, departures, shown):
    cars = [THREE[0] | {"declared_departure": hour} for hour in departures]
    words = str(explain(day(cars, "edf", {"lots.import_limit_kw": 10}), 2)).split()
    assert set(shown) <= set(words)


def causes_of(scenario, policy, ev=1):
    return {c.name: c.energy_kwh for c in explain(run(scenario, policy), ev).causes}


def car(stay_h, need_kwh, **more):
    times = {"vehicles": 1, "arrival_h": 8, "stay_h": stay_h}
    return {**times, "arrival_kwh": 20, "target_kwh": 20 + need_kwh, **more}


def test_a_request_is_judged_as_it_stood_at_its_decision():
    lot = {"charger_kw": 22, "import_limit_kw": 10, "building": {"kw": 2}}
    scenario = Scenario(horizon_h=24, lots=lot, population=[car(1, 15), car(0.75, 20)])
    # The cars ask for 15 and 20 kW, and share 8 kW in that ratio until the step ends.
    missed_kwh = 15 - 8 * 15 / 35
    assert causes_of(scenario, "uncontrolled") == pytest.approx({"site_limit": missed_kwh})


def test_a_curve_s_mean_power_over_a_step_is_due_to_the_curve():
    tapering = car(0.5, 25, battery_kwh=45, taper_kw=30)
    scenario = Scenario(horizon_h=24, lots={"charger_kw": 50}, population=tapering)
    assert causes_of(scenario, "uncontrolled").keys() == {"taper"}


@pytest.mark.parametrize("policy", ["balanced", "mpc", "oracle"])
@pytest.mark.parametrize(
    ("lot", "cause"),
    [
        ({"import_limit_kw": 9, "circuits": [{"name": "c", "limit_kw": 12}]}, "site_limit"),
        ({"circuits": [{"name": "c", "limit_kw": 9}]}, "circuit"),
    ],
)
def test_a_policy_that_keeps_to_a_limit_by_itself_is_not_blamed(policy, lot, cause):
    scenario = Scenario(horizon_h=24, lots=lot, population=[car(2, 14), car(2, 14)])
    causes = [c for story in stories(run(scenario, policy)).values() for c in story.causes]
    assert {c.name for c in causes} == {cause}
    assert sum(c.energy_kwh for c in causes) == pytest.approx(28 - 18)


def test_a_minimum_current_is_put_down_to_the_limit_that_left_too_little():
    lot = {"min_a": 6, "circuits": [{"name": "cable", "limit_kw": 1}]}
    scenario = Scenario(horizon_h=24, lots=lot, population=car(2, 10))
    assert causes_of(scenario, "llf") == pytest.approx({"circuit": 10})


def test_a_step_table_that_is_too_wide_is_split_and_keeps_its_header_on_one_line():
    lines = run("jozi-booked", "jozi-3").explain(17).text().splitlines()
    headers = [line.split() for line in lines if line.startswith("  from")]
    assert headers == [
        ["from", "kW", "kWh", "after", "why"],
        ["from", "price", "score", "rank", "cut-off", "limit"],
    ]
