import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.algorithms.soo.nonconvex.ga import GA

from parkwatt.agents.planning.model.plan_model import PlanModel
from parkwatt.agents.planning.model.problem import Plan
from parkwatt.agents.planning.search.decoder import ScheduleDecoder
from parkwatt.agents.planning.search.pymoo_search import maximise
from parkwatt.agents.policies.planner import Planner
from parkwatt.world import Scenario, run

PRICES = [0.05, 0.3, -0.04, 0.2, 0.1, 0.4]


def scenario(site, contract="retail", **population):
    cars = {
        "vehicles": 8,
        "notice_h": 24,
        "battery_kwh": 20,
        "arrival_soc": {"kind": "uniform", "min": 0, "max": 1},
        "min_soc": 0.1,
        "max_soc": 0.9,
        "charge_efficiency": 0.9,
        "discharge_efficiency": 0.8,
        "arrival_h": {"kind": "uniform", "min": 1, "max": 4},
        "stay_h": {"kind": "uniform", "min": 0.5, "max": 6},
    }
    return Scenario(
        horizon_h=12,
        lots=[{"v2g": True, **site}],
        population=[cars | population],
        prices={"per_kwh": PRICES},
        contract=contract,
    )


class Random(Planner):
    """Plays one of several schedules decoded from random genes."""

    def __init__(self, exactly):
        self.exactly = exactly

    def decide_all(self, lots):
        if self.plan is None:
            problem = self.problem(lots)
            decoder = ScheduleDecoder(problem, exactly=self.exactly)
            power_kw = decoder.decode(self.briefing.rng.uniform(-1, 1, (3, decoder.size)))
            self.plan = Plan(problem, power_kw[1], PlanModel(problem).evaluator()(power_kw)[1])
        return [self.follow(lot) for lot in lots]


@settings(max_examples=40)
@given(
    seed=st.integers(0, 1000),
    metering=st.sampled_from(["net", "gross"]),
    limits_kw=st.tuples(*[st.sampled_from([None, 0, 4, 12])] * 2),
    contract=st.sampled_from(["retail", "jozi"]),
    exactly=st.booleans(),
    intake_kwh=st.sampled_from([None, 8]),
)
def test_decoded_schedules_are_never_cut_and_earn_what_they_were_valued_at(
    seed, metering, limits_kw, contract, exactly, intake_kwh
):
    site = {"metering": metering, "import_limit_kw": limits_kw[0], "export_limit_kw": limits_kw[1]}
    policy = Random(exactly)
    result = run(scenario(site, contract, max_intake_kwh=intake_kwh), policy, seed=seed)
    assert set(result.flows["limit"]) <= {""}
    assert result.summary["energy_margin"] == pytest.approx(policy.plan.objective, abs=1e-6)


@pytest.mark.parametrize("exactly", [False, True])
def test_reachable_targets_are_met_whatever_the_genes(exactly):
    visits = run(scenario({}, arrival_h=1, stay_h=5, target_kwh=12), Random(exactly)).visits
    assert visits["final_kwh"].min() > 12 - 1e-9
    assert (visits["final_kwh"].max() < 12 + 1e-9) == exactly


def test_a_search_climbs_and_repeats_from_its_seed():
    def search(**limit):
        def closeness(genes):
            return -((genes - 0.3) ** 2).sum(axis=1)

        return maximise(closeness, 3, GA(pop_size=20), 25, np.random.default_rng(1), **limit)

    found = search()
    assert found.genes == pytest.approx([0.3] * 3, abs=0.05)
    assert found.history == sorted(found.history) == search().history
    assert len(found.history) == 25
    assert len(search(time_limit_s=0).history) == 1


@pytest.mark.parametrize("limit_kw", [None, 1000, 12])
def test_schedules_are_valued_rightly_where_slots_share_a_variable(limit_kw):
    charging = scenario({"v2g": False, "import_limit_kw": limit_kw})
    policy = Random(exactly=False)
    result = run(charging.changed({"between_steps": "charge"}), policy)
    assert result.summary["energy_margin"] == pytest.approx(policy.plan.objective, abs=1e-6)
    model = PlanModel(policy.plan.problem)
    assert model.problem.may_need_new_power.all() == (limit_kw == 12)  # 1,000 kW is out of reach


@pytest.mark.parametrize("until_h", [0, 3, 4.1])
def test_a_schedule_decoded_until_some_time_is_the_start_of_the_whole_one(until_h):
    policy = Random(exactly=False)
    run(scenario({"import_limit_kw": 12}), policy)
    problem = policy.plan.problem
    genes = np.random.default_rng(0).uniform(-1, 1, (2, len(problem.slots.job)))
    whole_kw, early = (
        ScheduleDecoder(problem).decode(genes),
        problem.edges_h[problem.slots.edge] < until_h,
    )
    assert whole_kw[:, ~early].any()
    assert ScheduleDecoder(problem, until_h=until_h).decode(genes) == pytest.approx(
        whole_kw * early
    )
