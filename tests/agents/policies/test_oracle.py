import signal
from itertools import product

import numpy as np
import pytest

from parkwatt.agents import Contract, Decision, Payment, Policy
from parkwatt.agents.contracts import CONTRACTS
from parkwatt.agents.planning.model import solver
from parkwatt.world import InputError, load_scenario, run


class Restless(Policy):
    """Full power in random directions, with random orders from the other lots."""

    def prepare(self, briefing):
        self.rng, self.sites = briefing.rng, briefing.sites

    def decide(self, lot):
        orders = {site.name: self.rng.uniform(0, 8) for site in self.sites}
        return Decision(self.rng.choice([-99, 99], len(lot)), self.rng.random(len(lot)), orders)


class Scripted(Policy):
    def __init__(self, power_kw):
        self.power_kw = power_kw

    def decide(self, lot):
        return [self.power_kw[int(ev) - 1][lot.step] for ev in lot.ev]


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("contract", CONTRACTS.names)
def test_the_plan_pays_what_was_planned_and_no_policy_beats_it(random_scenario, contract, seed):
    scenario = random_scenario(seed + 50 * len(contract), contract)
    scenario = scenario.changed({"policy_options.oracle.gap": 0.02})
    best = run(scenario, "oracle", seed=seed).summary
    assert best["profit"] <= best["planned_profit"] + 1e-4
    if not any("oracle's model" in note for note in best["notes"]):
        assert best["profit"] == pytest.approx(best["planned_profit"], abs=1e-4)
    for policy in ("idle", "uncontrolled", "llf", "jozi-3", "jozi-5", "mpc", Restless):
        assert run(scenario, policy, seed=seed).profit <= best["profit_bound"] + 1e-4


@pytest.mark.parametrize("contract", ["retail", "jozi", "sadati"])
@pytest.mark.parametrize("metering", ["net", "gross"])
def test_it_matches_brute_force(with_cars, contract, metering):
    # Every quantity is a multiple of 4 kWh, so some best plan moves 4 kW or nothing.
    cars = [
        {"battery_kwh": 8, "arrival_kwh": 4, "target_kwh": 8, "departure_h": 3},
        {"battery_kwh": 8, "arrival_kwh": 8, "target_kwh": 4, "departure_h": 2},
    ]
    site = {"charger_kw": 4, "import_limit_kw": 4, "export_limit_kw": 4, "v2g": True}
    changes = {"lots": {**site, "metering": metering}, "contract": contract, "horizon_h": 3}
    inputs = with_cars(cars, changes | {"prices.per_kwh": [0.11, 0.02, 0.05], "log": "events"})
    plans = product([-4, 0, 4], repeat=5)
    best = max(run(inputs, Scripted([plan[:3], plan[3:]])).profit for plan in plans)
    assert run(inputs, "oracle").profit == pytest.approx(best, abs=1e-6)


def test_it_charges_in_the_cheapest_hours(with_cars):
    inputs = with_cars([{"departure_h": 4}], {"prices.per_kwh": [0.2, 0.05, 0.1, 0.01]})
    assert run(inputs, "oracle").flows.power_kw.tolist() == pytest.approx([0, 7, 6, 7])


@pytest.mark.parametrize("policy", ["oracle", "mpc", "sadati"])
def test_an_impossible_request_is_a_reported_shortfall(with_cars, policy):
    summary = run(with_cars([{"departure_h": 2}]), policy).summary
    assert summary["energy_kwh"]["unmet"] == pytest.approx(20 - 2 * 7)
    assert summary["solver_gap"] == 0
    if policy != "mpc":  # which allows for the car staying longer than it said
        assert summary["planned_shortfall_kwh"] == pytest.approx(6)


def test_a_solver_out_of_time_says_so():
    result = run(load_scenario("jozi", {"policy_options.oracle.time_limit_s": 1e-6}), "oracle")
    assert result.summary["solver_gap"] > 0.01
    assert any("stopped early (time limit" in note for note in result.summary["notes"])
    assert result.summary["sessions"]["served"] == 100


def test_a_contract_without_plan_terms_is_refused(with_cars):
    class Tip(Contract):
        def for_energy(self, visit, site, market):
            yield Payment("owner", "lot", "tips", np.sqrt(visit.usage.charged_kwh))

    inputs = with_cars([{"target_kwh": 19}], {"contract": Tip()})
    assert run(inputs, "edf").summary["lines"]["tips"] == pytest.approx(3)
    with pytest.raises(InputError, match="Tip, because it does not define plan_terms"):
        run(inputs, "oracle")


def test_the_gap_shows_when_a_relaxed_plan_pays_less_than_it_promised():
    changes = {"population.vehicles": 2, "contract.name": "jozi"}
    best = run(load_scenario("sadati-3", changes), "oracle").summary
    missed = best["profit_bound"] - best["profit"]
    assert missed > 0.1
    assert best["solver_gap"] == pytest.approx(missed / (best["energy_margin"] + missed), abs=1e-3)


def test_ctrl_c_ends_a_search_with_binaries(monkeypatch):
    build, searches = solver._Solver._with_binaries, []

    def pressing_ctrl_c(self, incumbent):
        searches.append(highs := build(self, incumbent))
        highs.cbMipInterrupt.subscribe(lambda _: signal.raise_signal(signal.SIGINT))
        return highs

    monkeypatch.setattr(solver._Solver, "_with_binaries", pressing_ctrl_c)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a test runner may ignore it
    try:
        with pytest.raises(KeyboardInterrupt):
            run("jozi", "oracle")
    finally:
        signal.signal(signal.SIGINT, usual)
    assert "interrupt" in str(searches[-1].getModelStatus()).lower()


def test_refusing_outages_says_what_to_do():
    with pytest.raises(InputError, match=r"cannot plan for outages.*Turn .* off.*or use .* mpc"):
        run(load_scenario("jozi", {"feeder.random_outages": True}), "oracle")


@pytest.mark.parametrize("seed", range(5))
def test_a_limit_that_never_binds_changes_nothing(random_scenario, seed):
    # Without a limit, a car's slots within one demand interval share a variable.
    changes = {"between_steps": "charge", "start": "2025-03-03", "prices.demand_per_kw": 2}
    scenario = random_scenario(seed, "retail").changed(changes)
    free, limited = (
        run(scenario.changed({"lots": [{"import_limit_kw": kw}]}), "oracle", seed=seed).summary
        for kw in (None, 1000)
    )
    assert free["profit"] == pytest.approx(limited["profit"], abs=1e-5)
    assert free["profit_bound"] == pytest.approx(limited["profit_bound"], abs=1e-5)
