"""Files written in each format stay as they are, and must open in every later release."""

from pathlib import Path

import pytest

from parkwatt.world import Result, explain, load_scenario, run

FOLDERS = sorted(Path(__file__).parent.glob("format-*"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_saved_run_and_its_scenario_open_whole(folder):
    saved = Result.load(folder / "run")
    assert saved.scenario == load_scenario(folder / "scenario.toml")
    assert saved.flows.energy_kwh.sum() == pytest.approx(saved.metrics["energy_kwh.delivered"])
    assert saved.meter.imported_kwh.sum() == pytest.approx(saved.metrics["energy_kwh.imported"])
    assert saved.feeder_state(20).nodes["B"] == "dark"
    balances = [explain(saved, ev).balance for ev in saved.visits.ev]
    assert sum(balances) == pytest.approx(saved.metrics["balances.owners"])
    assert run(saved.scenario).summary["sessions"] == saved.summary["sessions"]
