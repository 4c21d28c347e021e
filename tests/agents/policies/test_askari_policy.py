import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parkwatt.agents.planning.search.decoder import ScheduleDecoder
from parkwatt.agents.planning.search.genetic import schedules
from parkwatt.world import Scenario, Simulation, load_scenario, run

QUICK = {"askari": {"method": "genetic", "population": 12, "generations": 8}}


def small(**changes):
    scenario = load_scenario("askari-weekday", {"forward": None})
    cars = {"population.counts": [0] * 15 + [3, 5, 6, 6, 5, 4, 2], "population.vehicles": 8}
    return scenario.changed(cars | changes)


def one_car_decoder(target_kwh):
    car = {"vehicles": 1, "arrival_h": 0, "stay_h": 4, "battery_kwh": 20, "arrival_kwh": 8}
    scenario = Scenario(
        lots=[{"charger_kw": 5, "v2g": True}], population=[car | {"target_kwh": target_kwh}]
    )
    simulation = Simulation(scenario, "oracle")
    return ScheduleDecoder(simulation.policy.plan.problem, exactly=True)


@pytest.mark.parametrize(
    ("genes", "power_kw"),
    [
        ([1, 1, 0, 0], [5, 2, 0, 0]),  # the last step is partial
        ([1, 1, 1, -1], [5, 5, 2, -5]),
        ([-1, 1, 1, 1], [-5, 5, 5, 2]),
        ([0, 0, 0, 0], [0, 0, 2, 5]),  # the request is met whatever the genes say
    ],
)
def test_genes_become_whole_steps_and_a_partial_one(genes, power_kw):
    assert schedules(one_car_decoder(15), np.array([genes], float))[0] == pytest.approx(power_kw)


@pytest.mark.parametrize("target_kwh", [0, 6.5, 8, 20])
def test_every_chromosome_is_feasible(target_kwh):
    genes = np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=4)))
    power_kw = schedules(one_car_decoder(target_kwh), genes)
    stored_kwh = 8 + power_kw.cumsum(axis=1)
    assert np.abs(power_kw).max() <= 5
    assert stored_kwh.min() >= -1e-9 and stored_kwh.max() <= 20 + 1e-9
    assert stored_kwh[:, -1] == pytest.approx(target_kwh)


@settings(max_examples=12)
@given(
    seed=st.integers(0, 999),
    step_minutes=st.sampled_from([60, 30]),
    contract=st.sampled_from(["askari", "retail", "jozi"]),
)
def test_the_lot_cuts_nothing_and_every_car_leaves_on_target(seed, step_minutes, contract):
    scenario = small(step_minutes=step_minutes, policy_options=QUICK, **{"contract.name": contract})
    result = run(scenario, seed=seed)
    assert (result.flows["limit"] == "").all()
    assert result.visits["final_kwh"].tolist() == pytest.approx(
        result.visits["target_kwh"].tolist()
    )


def test_the_gap_is_that_between_the_two_ledgers():
    scenario = small(**{"prices.spot": [], "policy_options": QUICK})
    genetic = run(scenario).summary
    exact = run(scenario.changed({"policy_options.askari.method": "exact"}))
    assert genetic["search_objective"] == pytest.approx(genetic["profit"])
    assert genetic["exact_objective"] == pytest.approx(exact.profit)
    assert genetic["solver_gap"] == pytest.approx(1 - genetic["profit"] / exact.profit)
    assert genetic["solver_gap"] > 0.001  # so the search was not handed the answer
    assert exact.profit <= run(scenario, "oracle").profit + 1e-9


def test_searching_longer_closes_the_gap():
    def gap(**options):
        return run(small(policy_options={"askari": options})).summary["solver_gap"]

    assert gap(method="genetic") < 0.03 < gap(method="genetic", generations=1)
    assert gap() < 0.015


def test_a_seed_repeats():
    scenario = small(policy_options=QUICK)
    assert run(scenario, seed=3).flows.equals(run(scenario, seed=3).flows)


def test_a_site_limit_is_planned_for_and_not_left_to_the_lot():
    result = run(small(policy_options=QUICK, **{"lots.import_limit_kw": 6}))
    assert result.summary["peak_import_kw"] == pytest.approx(6)
    assert (result.flows["limit"] == "").all()


def test_cars_that_surprise_the_lot_are_still_served():
    behaviour = {"absent_share": 0.2, "faulty_share": 0.6, "tolerance_kwh": 0.5}
    behaviour |= {"departure_error_h": 1, "charge_error_kwh": {"mean": 0, "sd": 2}}
    changes = {"behaviour": behaviour, "policy_options": QUICK, "lots.charger_kw": 30}
    visits = run(small(**changes, **{"population.max_kw": 30})).visits.query("outcome == 'served'")
    assert (visits["arrival_kwh"] != visits["declared_arrival_kwh"]).any()
    assert visits["final_kwh"].tolist() == pytest.approx(visits["target_kwh"].tolist())


def test_an_empty_lot():
    assert run(small(**{"population.counts": [0], "population.vehicles": 0})).profit == 0
