import gc
import math
import os
import subprocess
import sys
import threading
import weakref

import numpy as np
import pytest

from parkwatt.agents.policies import Policy
from parkwatt.experiments import ReplicationError, mean_ci95, replicate
from parkwatt.experiments.workers import dispatch, jobs, replications
from parkwatt.world import InputError, load_scenario, run


class Tiring(Policy):
    """Keeps state, so that an instance shared between runs would show."""

    calls = 0

    def decide(self, lot):
        self.calls += 1
        return lot.needed_kw / self.calls


def test_the_interval_is_students():
    # s = sqrt(2.5), and t(0.975, 4) = 2.776 in any table.
    assert mean_ci95([1, 2, 3, 4, 5]) == pytest.approx((3, 2.776 * math.sqrt(2.5 / 5)), rel=1e-3)
    assert mean_ci95([0.1] * 7) == (0.1, 0.0)
    assert mean_ci95([4])[0] == 4 and math.isnan(mean_ci95([4])[1])


def test_the_interval_covers_the_true_mean_19_times_in_20():
    samples = np.random.default_rng(1).normal(3, 2, (2000, 4))
    covered = [abs(mean - 3) < width for mean, width in map(mean_ci95, samples)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)


def test_replication_r_is_the_run_with_seed_plus_r(tiny):
    (found,) = replicate({"a": (tiny, "edf")}, 3, seed=5, workers=1).values()
    alone = [run(tiny, "edf", seed=seed).metrics for seed in (5, 6, 7)]
    assert found == [{k: v for k, v in m.items() if k != "elapsed_s"} for m in alone]
    assert found[0] != found[1]


def test_workers_change_nothing(tiny, own_files):
    policy, factor = Tiring(), 3
    paid = load_scenario(tiny, {"contract.name": f"{own_files}/rules.py:Fee"})
    cases = {1: (tiny, policy), 2: (paid, f"{own_files}/rules.py:Emptiest"), 3: (tiny, None)}
    here, apart = (
        replicate(cases, 5, measure=lambda r: (factor * r.profit, len(r.flows)), workers=workers)
        for workers in (1, 2)
    )
    assert here == apart
    assert here[1][4][0] == 3 * run(tiny, Tiring(), seed=4).profit
    assert policy.calls == 0


def test_the_pool_is_kept_and_follows_the_current_folder(tiny, tmp_path, monkeypatch):
    cases, where = {"a": (load_scenario(tiny), None)}, lambda _: (os.getpid(), os.getcwd())
    first = replicate(cases, 6, measure=where, workers=2)["a"]
    monkeypatch.chdir(tmp_path.parent)
    later = [seen for _ in range(3) for seen in replicate(cases, 6, measure=where, workers=2)["a"]]
    processes = {pid for pid, _ in first + later}
    assert len(processes) <= 2 and os.getpid() not in processes
    assert {folder for _, folder in later} == {str(tmp_path.parent)}


def test_a_single_run_starts_no_process_and_a_long_study_does(tiny, monkeypatch):
    cases = {"a": (tiny, None)}
    assert replicate(cases, 1, measure=lambda _: os.getpid())["a"] == [os.getpid()]
    monkeypatch.setattr(dispatch, "START_UP_S", 1e-5)
    monkeypatch.setattr(dispatch, "BATCH_S", 1e-5)
    monkeypatch.setattr(dispatch.loky, "cpu_count", lambda: 2)
    assert replicate(cases, 8, measure=lambda _: os.getpid())["a"][-1] != os.getpid()


def test_a_policy_file_that_cannot_be_pickled_is_read_by_the_workers(tiny, tmp_path):
    (tmp_path / "locked.py").write_text(
        "import threading\nfrom parkwatt.agents.policies import Policy\nLOCK = threading.Lock()\n"
        "class Locked(Policy):\n    def decide(self, lot):\n"
        "        with LOCK:\n            return lot.needed_kw\n"
    )
    found = replicate({"own": (tiny, "locked.py"), "same": (tiny, "uncontrolled")}, 2, workers=2)
    assert found["own"] == found["same"]


def test_what_cannot_be_sent_is_refused_with_the_mend(tiny):
    lock = threading.Lock()
    with pytest.raises(InputError, match="use one worker"):
        replicate({"a": (tiny, None)}, 2, measure=lambda _: lock.locked(), workers=2)


def test_files_are_read_once(tiny, monkeypatch):
    reads, read = [], replications.read_inputs
    monkeypatch.setattr(replications, "read_inputs", lambda s: reads.append(s) or read(s))
    replicate({name: (tiny, name) for name in ("edf", "llf")}, 3, workers=1)
    assert reads == [tiny]


def test_no_simulation_outlives_its_replication(tiny, monkeypatch):
    made = []

    class Watched(jobs.Simulation):
        def run(self):
            made.append(weakref.ref(self))
            return super().run()

    monkeypatch.setattr(jobs, "Simulation", Watched)
    replicate({"a": (tiny, None)}, 20, workers=1)
    gc.collect()
    assert [simulation() for simulation in made] == [None] * 20


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failure_names_its_seed_and_how_to_repeat_it(tiny, workers):
    with pytest.raises(ReplicationError) as caught:
        replicate({"a": (tiny, "edf")}, 5, measure=lambda r: 1 / (r.seed - 3), workers=workers)
    assert "seed 3: ZeroDivisionError" in str(caught.value)
    assert str(caught.value).endswith("parkwatt run tiny.toml --policy edf --seed 3")
    assert "test_replications.py" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    "arguments",
    [{"runs": 0}, {"runs": 1.5}, {"seed": -1}, {"workers": 0}, {"workers": 2, "scheduler": "x"}],
)
def test_senseless_arguments_are_refused(tiny, arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        replicate({"a": (tiny, None)}, **{"runs": 2, **arguments})


SCRIPT = """
from parkwatt.agents.policies import Policy
from parkwatt.experiments import compare

SHARE = {share}

class Slow(Policy):
    def decide(self, lot):
        return lot.needed_kw * SHARE

print("started")
print(compare("tiny.toml", [Slow], 2, workers={workers}, out="study").table["profit"].tolist())
SHARE = 0.25
try:
    compare("tiny.toml", [Slow], 2, workers=1, out="study")
except ValueError as error:
    print(error)
"""


def test_a_script_needs_no_main_guard_and_resumes_in_a_new_process(tiny, tmp_path):
    outputs = []
    for workers in (2, 1):
        (tmp_path / "script.py").write_text(SCRIPT.format(share=0.5, workers=workers))
        done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        outputs.append(done.stdout)
    assert outputs[0] == outputs[1] and outputs[0].count("started") == 1
    assert "a different version of the policy Slow" in outputs[0]
