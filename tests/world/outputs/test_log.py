import gc
import pickle
from pathlib import Path

import pandas as pd
import pytest

from parkwatt.world import Simulation, run
from parkwatt.world.outputs import log


@pytest.mark.parametrize("limit", ["CHUNK_EVENTS", "CHUNK_FLOWS"])
def test_a_log_that_was_packed_on_the_way_reads_the_same(monkeypatch, tmp_path, limit):
    whole = run("jozi")
    monkeypatch.setattr(log, limit, 200)
    monkeypatch.setattr(log, "CHUNKS_BEFORE_PACKING", 1)
    simulation = Simulation("jozi")
    packed = pickle.loads(pickle.dumps(simulation.run()))
    assert len(simulation.journal.events) < len(whole.events) / 2
    for result in (packed, simulation.run(tmp_path / "run")):
        assert result.summary | {"elapsed_s": 0} == whole.summary | {"elapsed_s": 0}
        for table in ("events", "flows", "meter", "visits"):
            pd.testing.assert_frame_equal(getattr(result, table), getattr(whole, table))


def test_a_run_leaves_the_garbage_collector_as_it_found_it():
    before = gc.get_threshold()
    run("jozi")
    assert gc.get_threshold() == before


def test_the_manual_names_every_column_of_visits():
    page = (Path(__file__).parents[3] / "docs" / "log.md").read_text(encoding="utf-8")
    section = page.partition("### `visits`")[2].partition("###")[0]
    assert [name for name in run("jozi").visits if f"`{name}`" not in section] == []
