import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

gymnasium = pytest.importorskip("gymnasium")

from gymnasium.utils.env_checker import check_env  # noqa: E402

from parkwatt.experiments import AgentPolicy, LotEnv, compare, train  # noqa: E402
from parkwatt.grid import InputError  # noqa: E402
from parkwatt.world import Scenario, run  # noqa: E402

LOG = Path(__file__).parents[3] / "examples" / "sessions.csv"
CHANGES = {
    "jozi": {"population.vehicles": 8},
    "three-lots": {},
    "office": {"horizon_h": 48, "population.days": 2},
    "replay": {"sessions.files": str(LOG)},
}


@pytest.mark.parametrize("name", CHANGES)
def test_gymnasium_accepts_it(name):
    env = gymnasium.make(
        "parkwatt.experiments:parkwatt/Lot-v0", scenario=name, changes=CHANGES[name]
    )
    check_env(env.unwrapped)


def wobble(observation):
    return np.sin(observation.sum(axis=1, keepdims=True) + np.arange(6))


@pytest.mark.parametrize("name", CHANGES)
def test_an_episode_is_the_run_of_the_same_agent(name):
    env = LotEnv(name, CHANGES[name], slots=5)
    (observation, _), total, over = env.reset(seed=3), 0.0, False
    while not over:
        observation, reward, over, _, _ = env.step(wobble(observation))
        total += reward
    result = run(env.simulation.inputs, AgentPolicy(wobble, 5), seed=3)
    assert total == pytest.approx(result.profit)
    assert result.flows.equals(env.simulation.result().flows)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(wobble(observation))


def test_it_shows_nothing_that_a_driver_has_not_said(tmp_path):
    seen = []
    for leaves, energy_kwh in (("12:00", 20), ("17:00", 45)):
        rows = f"2025-05-05 08:00,2025-05-05 {leaves},{energy_kwh},2025-05-05 15:00"
        (tmp_path / "log.csv").write_text(
            f"arrival,departure,energy_kwh,declared_departure\n{rows}"
        )
        changes = {"sessions.files": str(tmp_path / "log.csv"), "lots.charger_kw": 7}
        env = LotEnv("replay", changes | {"horizon_h": 24}, slots=1)
        env.reset(seed=0)
        seen.append(np.array([env.step(np.ones((1, 2)))[0] for _ in range(40)]))
    assert seen[0][-1, 0, -6] == 1 and np.array_equal(*seen)


def test_a_wrong_action_is_refused():
    env = LotEnv("jozi", slots=2)
    env.reset(seed=0)
    with pytest.raises(InputError, match="shape"):
        env.step(np.ones(7))


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_environments_restart_by_themselves(mode):
    options = {"scenario": "jozi", "changes": CHANGES["jozi"]}
    envs = gymnasium.make_vec("parkwatt/Lot-v0", 2, mode, **options)
    envs.reset(seed=0)
    ends = sum(envs.step(envs.action_space.sample())[2] for _ in range(100))
    envs.close()
    assert ends.tolist() == [2, 2]


def test_the_learner_finds_the_cheap_hours():
    cars = {"vehicles": 3, "arrival_h": 0, "stay_h": 8, "arrival_soc": 0.5, "max_soc": 1}
    lot = Scenario(horizon_h=8, population=cars, prices={"per_kwh": [0.28] * 4 + [0.02] * 4})
    learnt = train(LotEnv(lot, slots=3, unmet_per_kwh=0.5), generations=6, tries=12)
    assert run(lot, learnt).profit > 2 * run(lot, "uncontrolled").profit > 0
    assert len(compare(lot, ["edf", learnt], runs=2, workers=2).table) == 4


def test_each_render_mode_shows_the_lot(capsys):
    def started(mode):
        lot = Scenario(population={"vehicles": 2, "arrival_h": 0, "stay_h": 8})
        env = gymnasium.make("parkwatt/Lot-v0", scenario=lot, render_mode=mode)
        env.reset(seed=0)
        return env

    assert "2 parked" in started("ansi").render()
    started("human")
    assert "2 parked" in capsys.readouterr().out
    env = started("rgb_array")
    before = env.render()
    env.step(np.ones(env.action_space.shape))
    assert before.shape == (360, 640, 3) and not np.array_equal(before, env.render())
    with pytest.raises(InputError, match="render_mode"):
        LotEnv(render_mode="film")


@pytest.mark.parametrize(
    "order", ["parkwatt.experiments, gymnasium", "gymnasium, parkwatt.experiments"]
)
def test_the_name_is_known_in_any_order_of_imports(order):
    code = f"import {order}; gymnasium.spec('parkwatt/Lot-v0')"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
