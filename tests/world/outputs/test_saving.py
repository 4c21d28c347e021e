import json

import pandas as pd
import pytest

from parkwatt.agents import Policy
from parkwatt.world import InputError, Result, Scenario, load_scenario, run
from parkwatt.world.outputs import log

TABLES = ("events", "flows", "meter", "visits", "supply")


def assert_same(one, other):
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table))
    assert one.metrics | {"elapsed_s": 0} == pytest.approx(other.metrics | {"elapsed_s": 0})


def test_a_saved_run_loads_back_whole_and_can_be_repeated(tmp_path):
    live = run(load_scenario("jozi-booked", {"start": "2025-03-29", "tz": "Europe/Oslo"}), seed=3)
    live.save(tmp_path / "run")
    saved = Result.load(tmp_path / "run")
    assert_same(live, saved)
    assert saved.record["versions"]["pandas"] == pd.__version__
    assert_same(live, run(saved.scenario, saved.policy, seed=saved.seed))
    assert str(saved.meter.time.iloc[26]) == "2025-03-30 03:00:00+02:00"
    assert {path.suffix for path in (tmp_path / "run").iterdir()} == {".json", ".parquet"}


def test_a_log_streamed_in_pieces_is_the_same_log(tmp_path, monkeypatch):
    monkeypatch.setattr(log, "CHUNK_EVENTS", 40)
    assert_same(run("jozi"), run("jozi", out=tmp_path / "run"))


def test_less_detail_changes_no_total():
    full, moving, events = (
        run(load_scenario("jozi", {"log": d})) for d in ("full", "moving", "events")
    )
    assert len(full.flows) > len(moving.flows) > len(events.flows) == 0
    assert moving.flows.energy_kwh.sum() == pytest.approx(full.flows.energy_kwh.sum())
    assert full.profit == moving.profit == events.profit


def test_a_run_replaces_another_only_when_told_and_never_other_files(tmp_path):
    run("jozi", out=tmp_path / "run")
    with pytest.raises(InputError, match="--overwrite"):
        run("jozi", seed=1, out=tmp_path / "run")
    assert run("jozi", seed=1, out=tmp_path / "run", overwrite=True).seed == 1
    with pytest.raises(InputError, match="new or empty folder"):
        run("jozi", out=tmp_path, overwrite=True)


def test_a_run_that_fails_leaves_the_earlier_one_and_nothing_else(tmp_path):
    class Broken(Policy):
        def decide(self, lot):
            raise KeyboardInterrupt

    earlier = run("jozi", out=tmp_path / "run").profit
    with pytest.raises(KeyboardInterrupt):
        run("jozi", Broken, out=tmp_path / "run", overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    assert Result.load(tmp_path / "run").profit == earlier


def test_damage_and_later_formats_are_named(tmp_path):
    result = run("jozi", out=tmp_path / "run")
    (tmp_path / "run" / "events.parquet").write_bytes(b"PAR1")
    with pytest.raises(InputError, match=r"events\.parquet is damaged"):
        _ = result.events
    (tmp_path / "run" / "run.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="format_version 2"):
        Result.load(tmp_path / "run")
    with pytest.raises(InputError, match=r"has no run\.json"):
        Result.load(tmp_path)


def test_overwriting_keeps_the_users_own_files_and_drops_a_stale_report(tmp_path):
    run("jozi", out=tmp_path / "run")
    for name in ("notes.txt", "report.html"):
        (tmp_path / "run" / name).write_text("mine")
    for _ in range(2):
        run("jozi", out=tmp_path / "run", overwrite=True)
    assert (tmp_path / "run" / "notes.txt").read_text() == "mine"
    assert not (tmp_path / "run" / "report.html").exists()


def test_a_saved_runs_contract_is_run_only_on_trust(tmp_path):
    file = tmp_path / "terms.py"
    file.write_text("from parkwatt.agents import Contract\nclass Free(Contract): pass\n")
    run(Scenario(population={"vehicles": 2}, contract=str(file)), out=tmp_path / "run")
    file.write_text(f"{file.read_text()}open({str(tmp_path / 'ran')!r}, 'w').close()")
    with pytest.raises(InputError, match="trust=True"):
        _ = Result.load(tmp_path / "run").scenario
    assert not (tmp_path / "ran").exists()
    assert type(Result.load(tmp_path / "run", trust=True).scenario.contract).__name__ == "Free"
