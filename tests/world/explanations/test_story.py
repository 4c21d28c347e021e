import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parkwatt.agents import Decision, Policy
from parkwatt.agents.contracts import CONTRACTS
from parkwatt.world import Distribution, load_scenario, run, stories
from parkwatt.world.scenario.loading import scenario_names


class Erratic(Policy):
    def prepare(self, briefing):
        self.rng = briefing.rng

    def decide(self, lot):
        choices = [-50, -2, 0, 1, 3, 50, np.nan]
        return Decision(self.rng.choice(choices, len(lot)), self.rng.random(len(lot)))


def scripted(*power_kw):
    class Scripted(Policy):
        def decide(self, lot):
            return dict(enumerate(power_kw, 8)).get(lot.step, 0)

    return Scripted


def causes(result, ev="1"):
    return pytest.approx({c.name: c.energy_kwh for c in stories(result)[ev].causes})


def car(arrival, departure, energy_kwh, **more):
    return {"arrival": arrival, "departure": departure, "energy_kwh": energy_kwh, **more}


def test_a_car_that_meets_its_target_has_no_causes(day):
    story = stories(day([car(8, 12, 25)]))["1"]
    assert (story.causes, story.shortfall_kwh) == ([], 0)
    assert "met its target" in story.headline
    assert [(p.line, p.amount) for p in story.bill] == [("owner_energy_sales", -7.5)]


def test_what_no_policy_could_deliver(day):
    # Booked 3.5 h (35 kWh) of the 50 wanted, stayed 2.5 h, and could charge for 2.
    result = day([car(8.5, 11, 50, declared_departure=12)])
    assert causes(result) == {"stay_too_short": 15, "left_early": 10, "first_boundary": 5}
    assert stories(result)["1"].headline.startswith("Car 1 left 30.00 kWh short")


def test_a_car_that_no_decision_ever_saw(day):
    assert causes(day([car(8.25, 8.75, 3)])) == {"first_boundary": 3}


def test_the_end_of_the_run_is_not_the_owners_fault(day):
    assert causes(day([car(8, 20, 50)], changes={"horizon_h": 10})) == {"run_ended": 30}


def test_leaving_in_mid_step(day):
    # The last 4 kWh are spread over 9:00 to 10:00, and it leaves halfway.
    assert causes(day([car(8, 9.5, 14)])) == {"mid_step": 2}


@pytest.mark.parametrize("log", ["full", "moving"])
def test_limit_policy_and_discharge_are_told_apart(day, log):
    changes = {"lots.v2g": True, "lots.import_limit_kw": 6, "log": log}
    result = day([car(8, 12, 40)], scripted(10, 0, -3, 10), changes)
    # Twice 4 kWh cut, two hours without charging, and 3 kWh taken out.
    assert causes(result) == {"site_limit": 8, "policy": 20, "discharged": 3}


def test_a_log_without_steps_says_what_it_cannot_tell(day):
    changes = {"lots.v2g": True, "log": "events"}
    result = day([car(8, 12, 40)], scripted(10, 0, -3, 10), changes)
    assert causes(result) == {"not_logged": 20, "discharged": 3}


def test_a_rule_that_keeps_within_the_limit_by_itself(day):
    cars = [car(8, 10, 20, arrival_kwh=10), car(8, 10, 20, arrival_kwh=50)]
    result = day(cars, "jozi-3", {"lots.import_limit_kw": 10})
    assert set(result.flows["limit"]) == {""}
    assert causes(result, "2") == {"site_limit": 20}


def test_hours_without_import_explain_only_what_the_others_cannot(day):
    changes = {"lots.import_hours": [[0, 10]]}
    assert causes(day([car(8, 12, 15)], "idle", changes)) == {"policy": 15}
    assert causes(day([car(8, 12, 35)], "idle", changes)) == {"policy": 20, "site_limit": 15}


def test_an_outage(day):
    outage = {"section": "M1", "start_h": 9, "duration_h": 2}
    changes = {"lots.bus": "C", "feeder": {"name": "abc", "outages": [outage]}}
    assert causes(day([car(8, 12, 40)], changes=changes)) == {"outage": 20}
    result = day([car(8, 12, 40)], changes=changes | {"lots.v2g": True})
    given_kwh = result.summary["energy_kwh"]["island"]
    assert given_kwh > 1
    assert causes(result) == {"outage": 20, "island": given_kwh}


def test_turned_away(day):
    result = day([car(8, 12, 5), car(9, 12, 7)], changes={"lots.spaces": 1})
    assert causes(result, "2") == {"turned_away": 7}
    assert "turned away" in stories(result)["2"].headline


def test_a_policy_that_counted_on_booked_time(day):
    result = day([car(8, 12, 10, declared_departure=14)], scripted(0, 0, 0, 0, 0, 10))
    assert causes(result) == {"policy": 10}
    assert (
        "2 h earlier than booked. That time would have been enough to charge that energy"
        in stories(result)["1"].headline
    )


def assert_adds_up(result):
    told, owed = stories(result), {}
    for p in result.payments.itertuples():
        owed[p.payer] = owed.get(p.payer, 0) - p.amount
        owed[p.payee] = owed.get(p.payee, 0) + p.amount
    for story in told.values():
        assert abs(sum(c.energy_kwh for c in story.causes) - story.shortfall_kwh) < 1e-6
        assert all(c.energy_kwh > 0 and "nan" not in c.text for c in story.causes)
        assert all(line.working for line in story.bill)
        account = f"owner:{story.owner}"
        owed[account] = owed.get(account, 0) - sum(line.amount for line in story.bill)
    assert max(abs(left) for who, left in owed.items() if who.startswith("owner:")) < 1e-9
    totals = result.summary
    assert not any(c.name == "not_logged" for story in told.values() for c in story.causes)
    assert len(told) == totals["sessions"]["total"]
    assert sum(s.balance for s in told.values()) == pytest.approx(totals["balances"]["owners"])
    short_kwh = totals["energy_kwh"]["unmet"] + totals["energy_kwh"]["turned_away"]
    assert sum(s.shortfall_kwh for s in told.values()) == pytest.approx(short_kwh, abs=1e-3)
    return told


@pytest.mark.parametrize("name", [name for name in scenario_names() if name != "replay"])
def test_bills_and_causes_add_up_in_every_scenario(name):
    assert_adds_up(run(name, Erratic))


FAULTY = {
    "population.vehicles": 12,
    "population.days": 2,
    "population.returning": True,
    "population.interactions": [0.2, 0.2, 0.6],
    "population.charge_efficiency": 0.9,
    "population.discharge_efficiency": 0.8,
    "population.arrival_h": Distribution(mean=12, sd=3, min=0),
    "population.stay_h": {"kind": "uniform", "min": 0.2, "max": 9},
    "behaviour": {
        "absent_share": 0.1,
        "faulty_share": 0.6,
        "arrival_error_h": {"mean": 0, "sd": 2},
    },
    "lots.spaces": 7,
    "lots.import_limit_kw": 8,
}


@pytest.mark.parametrize("policy", [Erratic, "llf", "oracle"])
@pytest.mark.parametrize("contract", CONTRACTS.names)
def test_bills_add_up_under_every_contract_with_returning_owners(contract, policy):
    scenario = load_scenario("jozi", FAULTY).changed(contract=CONTRACTS[contract]())
    told = assert_adds_up(run(scenario, policy))
    assert {story.outcome for story in told.values()} == {"served", "no_show", "turned_away"}
    assert len({story.owner for story in told.values()}) < len(told)


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([Erratic, "edf", "jozi-5"]), st.booleans())
def test_causes_are_found_and_do_not_depend_on_idle_rows(seed, policy, v2v):
    scenario = load_scenario("jozi", FAULTY | {"lots.v2v": v2v, "step_minutes": 30})
    full = assert_adds_up(run(scenario, policy, seed=seed))
    names = {cause.name for story in full.values() for cause in story.causes}
    assert "battery" not in names
    if policy == "edf":  # it always asks for all that is needed
        assert not names & {"policy", "discharged"}
        moving = stories(run(scenario.changed(log="moving"), policy, seed=seed))
        assert [s.headline for s in moving.values()] == [s.headline for s in full.values()]


def test_the_warning_of_a_run_names_the_same_causes(day):
    result = day([car(8, 11, 50, declared_departure=12)])
    assert causes(result) == {"stay_too_short": 10, "left_early": 10}
    warnings = " ".join(result.summary["warnings"])
    assert "10.0 kWh because the chargers or cars are slower" in warnings
    assert "10.0 kWh because drivers left earlier than booked" in warnings


def test_a_level_that_the_policy_sets_itself_is_not_called_the_import_limit(day):
    class OwnLevel(Policy):
        def decide(self, lot):
            return Decision(np.array([4.0, 0.0]), np.array([2.0, 1.0]))

    result = day([car(8, 10, 20), car(8, 10, 20)], OwnLevel, {"lots.import_limit_kw": 10})
    assert causes(result, "2") == {"policy": 20}


def test_a_lot_that_may_not_import_can_still_withhold_its_solar_output(day):
    result = day([car(8, 10, 20)], "idle", {"lots.import_limit_kw": 0, "lots.solar.kw": 4})
    assert causes(result) == {"policy": 8, "site_limit": 12}


def test_a_cut_counts_if_the_car_leaves_before_the_lower_power_can_finish(day):
    changes = {"lots.import_limit_kw": 6, "sessions.lot_knows": "need"}
    result = day([car(8, 8.5, 4.5)], scripted(10), changes)
    assert causes(result) == {"site_limit": 1.5}
