"""Real processes, really stopped. Each test signals only what it started."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from parkwatt.experiments import Comparison, ReplicationError, compare
from parkwatt.experiments.comparison import study

resource = pytest.importorskip("resource")
psutil = pytest.importorskip("psutil")

RUNS = 12
TROUBLED = """
import os, signal, time
from pathlib import Path
from parkwatt.agents.policies import Policy

class Troubled(Policy):
    def prepare(self, briefing):
        seed = briefing.rng.bit_generator.seed_seq.entropy
        if seed == 0 and Path("die once").exists():
            Path("die once").unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        if seed == 11 and Path("die").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        if seed == 11 and Path("hang").exists():
            time.sleep(120)

    def decide(self, lot):
        return lot.needed_kw
"""


@pytest.fixture
def resume(tiny, monkeypatch):
    """Finishes the study in the folder `study`, and checks it against an unbroken one."""
    monkeypatch.setattr(study, "_draw", lambda comparison, path: path.touch())
    Path("troubled.py").write_text(TROUBLED)
    unbroken = compare(tiny, ["edf", "troubled.py"], RUNS, workers=1, out="unbroken")

    def finish(workers=1):
        found = compare(tiny, ["edf", "troubled.py"], RUNS, workers=workers, out="study")
        assert found.to_dict() == unbroken.to_dict()
        assert Path("study/table.csv").read_bytes() == Path("unbroken/table.csv").read_bytes()
        assert len(stored()) == 2 * RUNS

    return finish


def stored():
    path = Path("study/runs.jsonl")
    return path.read_bytes().splitlines(keepends=True) if path.exists() else []


def start(workers, before=""):
    code = f"{before}\nfrom parkwatt.experiments.cli import main\nmain()"
    line = f"compare tiny.toml --policies edf,troubled.py --runs {RUNS} --out study"
    return subprocess.Popen(
        [sys.executable, "-B", "-c", code, *line.split(), "--workers", str(workers)],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def assert_whole_and_kept(before, resume):
    lines = stored()
    assert 0 < len(lines) < 2 * RUNS and lines[: len(before)] == before
    assert all(line.endswith(b"\n") and json.loads(line)["metrics"] for line in lines)
    assert {path.name for path in Path("study").iterdir()} == {"study.json", "runs.jsonl"}
    resume()
    assert stored()[: len(lines)] == lines


def test_a_killed_worker_is_replaced_and_a_run_that_always_kills_is_named(resume):
    Path("die once").touch()
    Path("die").touch()
    with pytest.raises(
        ReplicationError, match=r"troubled\.py with seed 11: the worker process crashed"
    ):
        resume(workers=2)
    assert len(Comparison.load("study").table) == 2 * RUNS - 1
    assert not Path("die once").exists()
    Path("die").unlink()
    resume()


@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_a_stopped_study_keeps_its_runs_and_leaves_no_worker(resume, how):
    Path("hang").touch()
    with start(
        2, "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    ) as main:
        try:
            until(lambda: len(stored()) >= 3)
            before, children = stored()[:3], psutil.Process(main.pid).children(recursive=True)
            os.killpg(main.pid, signal.SIGINT) if how == "ctrl-c" else main.kill()
            _, errors = main.communicate(timeout=60)
            assert len(children) >= 2
            until(lambda: all(map(gone, children)))
        finally:
            with suppress(ProcessLookupError):
                os.killpg(main.pid, signal.SIGKILL)
    if how == "ctrl-c":
        assert main.returncode == 130 and "Repeat the same command to resume" in errors
        assert "Traceback" not in errors
    Path("hang").unlink()
    assert_whole_and_kept(before, resume)


def test_a_full_disk_keeps_whole_runs_only(resume):
    with start(1, "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (9000, 9000))") as main:
        _, errors = main.communicate(timeout=120)
    assert main.returncode == 1 and "runs.jsonl" in errors and "Traceback" not in errors
    assert "Repeat the same command to resume" in errors
    assert_whole_and_kept([], resume)
