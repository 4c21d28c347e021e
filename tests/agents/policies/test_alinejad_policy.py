import numpy as np
import pytest

from parkwatt.agents import Contract
from parkwatt.grid.basics.errors import InputError
from parkwatt.world import Scenario, load_scenario, run

QUICK = {"decides": "daily", "solver": "swarm", "particles": 8, "iterations": 8, "gap": 2}


def small(number=1, changes=None, **options):
    lot = {"lots.import_limit_kw": 40, "lots.export_limit_kw": 40, "population.vehicles": 16}
    planner = {"policy_options.alinejad": QUICK | options}
    return load_scenario(f"alinejad-{number}", lot | planner | (changes or {}))


HONEST = {"behaviour": None, "population.arrival_h.max": 11}


@pytest.mark.parametrize("number", [1, 3])
@pytest.mark.parametrize("options", [{}, {"particle": "powers"}, {"solver": "exact"}])
def test_honest_owners_bring_exactly_the_planned_margin(number, options):
    result = run(small(number, HONEST, **options))
    summary = result.summary
    assert summary["energy_margin"] == pytest.approx(summary["day_ahead_margin"], abs=1e-4)
    assert set(result.flows["limit"]) == {""}


def test_the_gap_is_measured_from_a_bound_on_the_exact_optimum():
    terms = HONEST | {"contract.shortfall_tolerance_kwh": 0, "policy_options.oracle.gap": 1e-4}
    swarm, best = (run(small(1, terms), policy).summary for policy in ("alinejad", "oracle"))
    exact = run(small(1, terms, solver="exact", gap=1e-4)).summary
    assert exact["energy_margin"] == pytest.approx(best["energy_margin"], rel=1e-3)
    margin, bound = swarm["day_ahead_margin"], swarm["day_ahead_bound"]
    assert margin < exact["day_ahead_margin"] <= bound + 1e-6
    assert swarm["solver_gap"] == pytest.approx((bound - margin) / max(abs(bound), abs(margin)))


def test_the_swarm_repeats_from_its_seed_and_improves_with_time():
    def margin(iterations):
        return run(small(1, HONEST, iterations=iterations)).summary["day_ahead_margin"]

    assert margin(1) == margin(1) < margin(30)


def one_car(**behaviour):
    """Booked from 1 h to 7 h, and needs the two cheap hours from 2 h."""
    car = {"vehicles": 1, "notice_h": 24, "arrival_h": 1, "stay_h": 6}
    return Scenario(
        lots=[{"charger_kw": 10}],
        population=[car | {"arrival_kwh": 10, "target_kwh": 30}],
        behaviour={"faulty_share": 1, "tolerance_h": 0, "departure_error_h": 0} | behaviour,
        prices={"per_kwh": [0.3, 0.3, 0.1, 0.1, 0.3, 0.3, 0.3, 0.3]},
        contract={"name": "alinejad", "shortfall_tolerance_kwh": 0},
        policy="alinejad",
        policy_options={"alinejad": {"decides": "daily", "solver": "exact", "gap": 0}},
        horizon_h=12,
    )


@pytest.mark.parametrize(
    ("error", "charged_kw"),
    [
        ({}, {2: 10, 3: 10}),
        ({"arrival_error_h": -1}, {2: 10, 3: 10}),
        ({"arrival_error_h": 2}, {3: 10, 4: 10}),
        ({"arrival_error_h": 7, "departure_error_h": 4}, {8: 10, 9: 10}),
        ({"charge_error_kwh": -4}, {1: 4, 2: 10, 3: 10}),
        ({"charge_error_kwh": 14}, {3: 6}),
        ({"rate_error_kw": -2}, {2: 8, 3: 8, 4: 4}),
    ],
)
def test_a_stray_is_steered_back_to_the_plan(error, charged_kw):
    flows = run(one_car(**error)).flows.query("power_kw != 0")
    assert dict(zip(flows["start_h"], flows["power_kw"], strict=True)) == pytest.approx(charged_kw)


@pytest.mark.parametrize("solver", ["anneal", "exact"])
@pytest.mark.parametrize(
    "error",
    [{"arrival_error_h": 2}, {"charge_error_kwh": -4}, {"rate_error_kw": -2}, {"notice_h": 0}],
)
def test_deciding_hourly_it_fills_a_stray_in_the_cheap_hours_that_are_left(error, solver):
    scenario = (
        one_car().changed({"population.notice_h": 0}) if "notice_h" in error else one_car(**error)
    )
    options = {"policy_options.alinejad": {"solver": solver}, "contract": "retail"}
    result = run(scenario.changed(options | {"lots.v2g": False}))
    assert result.summary["energy_kwh"]["unmet"] == pytest.approx(0, abs=1e-3)
    assert result.flows.set_index("start_h")["power_kw"][3] >= 8 - 1e-3


@pytest.mark.parametrize("seed", [71, 72])
def test_annealing_comes_near_the_bound_where_the_swarm_does_not(seed):
    swarm, anneal = (
        run(small(1, HONEST, solver=s), seed=seed).summary for s in ("swarm", "anneal")
    )
    assert anneal["solver_gap"] < min(0.15, swarm["solver_gap"])


def test_a_car_that_had_not_booked_follows_its_own_cheapest_schedule():
    result = run(one_car().changed({"population.notice_h": 0}))
    assert result.flows.query("power_kw > 0")["start_h"].tolist() == [2, 3]
    assert any("had not booked" in note for note in result.summary["notes"])


def test_with_power_to_spare_the_unbooked_lose_no_opportunity():
    free = {"lots.import_limit_kw": None, "lots.export_limit_kw": None, "population.notice_h": 0}
    result = run(small(1, HONEST | free | {"contract.charge_margin": 0}))
    assert result.summary["energy_kwh"]["discharged"] > 0
    assert result.summary["lines"]["lost_opportunity"] == pytest.approx(0, abs=1e-6)
    assert result.summary["energy_kwh"]["unmet"] == pytest.approx(0, abs=1e-6)


def test_each_day_gets_its_own_plan():
    summary = run(small(1, HONEST | {"population.days": 3})).summary
    assert summary["energy_margin"] == pytest.approx(summary["day_ahead_margin"], abs=1e-4)
    assert all(note.startswith("Random draws are clipped") for note in summary["notes"])


def test_those_who_came_as_booked_are_served_first():
    result = run(small(1, {"behaviour.faulty_share": 0.5}))
    visits = result.visits.set_index("ev")
    kept = np.isclose(visits["arrival_kwh"], visits["declared_arrival_kwh"])
    kept = visits.index[kept & (visits["arrival_h"] == visits["declared_arrival_h"])]
    scores = result.flows.groupby(result.flows["ev"].isin(kept))["score"]
    assert scores.min()[True] > scores.max()[False]


def test_v2v_is_logged_pair_by_pair():
    result = run(small(3, solver="exact"))
    pairs = result.events.query("kind == 'v2v'")
    assert pairs["energy_kwh"].sum() == pytest.approx(result.summary["energy_kwh"]["v2v"]) != 0
    assert (pairs["ev"] != pairs["peer"]).all()


@pytest.mark.parametrize("contract", ["retail", "jozi"])
def test_it_plans_for_other_contracts(contract):
    summary = run(small(1, HONEST | {"contract": contract})).summary
    assert summary["energy_margin"] == pytest.approx(summary["day_ahead_margin"], abs=1e-4)


def test_a_contract_with_no_terms_for_planners_is_refused():
    class Opaque(Contract):
        def for_energy(self, visit, site, market):
            return ()

    with pytest.raises(InputError, match="plan_terms"):
        run(small().changed(contract=Opaque()))


def test_an_empty_lot_has_no_gap():
    assert run(small(1, {"population.vehicles": 0})).summary["solver_gap"] == 0


def test_a_plan_counts_a_shortfall_beyond_what_is_forgiven_on_leaving():
    terms = {"shortfall_tolerance_kwh": 1, "tolerance_kwh": 6, "charge_margin": 0}
    scenario = one_car().changed({"contract": terms, "prices.per_kwh": 0.1, "behaviour": None})
    summary = run(scenario.changed({"lots.import_limit_kw": 17 / 6}), "oracle").summary
    assert summary["lines"]["shortfall_compensation"] == pytest.approx(-3 * 0.1)
    assert summary["planned_profit"] == pytest.approx(summary["profit"], abs=1e-6)


def test_a_linear_plan_is_solved_and_charges_early_among_equal_prices(with_cars):
    changes = {"prices.per_kwh": [0.2, 0.1, 0.1, 0.1, 0.1], "horizon_h": 5}
    result = run(with_cars([{"target_kwh": 20, "departure_h": 5}], changes), "alinejad")
    assert result.flows["power_kw"].tolist() == pytest.approx([0, 7, 3, 0, 0])
    assert any("The problem is linear" in note for note in result.summary["notes"])
