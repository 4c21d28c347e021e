"""A real Dask scheduler and two worker processes, all on the loopback address."""

import json
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from parkwatt.agents.policies import Policy
from parkwatt.experiments import ReplicationError, compare, replicate
from parkwatt.experiments.comparison.study import Study
from parkwatt.experiments.workers import pools
from parkwatt.world import InputError, load_scenario

distributed = pytest.importorskip("distributed")
EXAMPLES = Path(__file__).parents[3] / "examples"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, then its process and the workers'."""
    folder = tmp_path / "elsewhere"
    folder.mkdir()
    common = [*LOOPBACK, "--scheduler-file", "scheduler.json"]
    worker = ["worker", *common, "--no-nanny", "--nthreads", "1", "--local-directory", "."]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *words], cwd=folder)
        for words in (["scheduler", *common, "--port", "0"], worker, worker)
    ]
    try:
        file, deadline = folder / "scheduler.json", time.monotonic() + 120
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, *processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_results_whatever_befalls_it(cluster, tiny, own_files):
    address, scheduler, *workers = cluster

    class FromANotebook(Policy):
        def decide(self, lot):
            return lot.needed_kw * 0.5

    for name in ("sessions.csv", "prices.csv"):
        shutil.copy(EXAMPLES / name, own_files)
    changes = {f"{kind}.files": [f"{own_files}/{kind}.csv"] for kind in ("sessions", "prices")}
    changes |= {"contract.name": f"{own_files}/rules.py:Fee", "step_minutes": 60}
    scenario = load_scenario("replay", changes | {"sessions.scale": 0.3, "lots.import_limit_kw": 9})
    policies = ["edf", f"{own_files}/rules.py:Emptiest", FromANotebook]
    study = Study(scenario, policies, range(3), {"policy_options.Emptiest.weight": [1, -1]})
    shutil.rmtree(own_files)  # so the workers cannot be reading them
    one, two, many = (
        study.run(count, where, None, False, False).table
        for count, where in ((1, None), (2, None), (None, address))
    )
    assert one.equals(two) and one.equals(many) and one["profit"].nunique() > 9

    def fatal(victim, marker):
        """A measure that kills one of this test's processes, once."""

        def measure(result):
            import os

            if result.seed == 7 and not os.path.exists(marker):
                open(marker, "w").close()
                os.kill(victim or os.getpid(), 9)
            return result.profit

        return measure

    cases = {"a": (tiny, "edf")}
    survived = replicate(cases, 20, measure=fatal(None, "worker killed"), scheduler=address)
    assert survived["a"] == compare(tiny, ["edf"], 20, workers=1).table["profit"].tolist()
    assert [worker.poll() for worker in workers].count(-9) == 1

    with pytest.raises(ReplicationError, match="scheduler was lost"):
        replicate(cases, 20, measure=fatal(scheduler.pid, "scheduler killed"), scheduler=address)


def test_an_address_where_nothing_answers_is_bad_input(tiny, monkeypatch):
    monkeypatch.setattr(pools, "CONNECT_S", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            compare(tiny, ["edf"], 2, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
