import pytest

from parkwatt.experiments.fit_jozi_loads import fit_shares
from parkwatt.experiments.papers.jozi.reliability import add_reliability, lot_day
from parkwatt.experiments.papers.reproduction import Reproduction
from parkwatt.grid.feeder.published_feeders import ABC_SHARES
from parkwatt.world import run


@pytest.fixture(scope="module")
def reproduction():
    scenarios = {f"jozi-{n}": "jozi" if n < 5 else "jozi-booked" for n in range(1, 6)}
    days = {
        policy: [lot_day(run(scenario, policy, seed=seed)) for seed in range(10)]
        for policy, scenario in scenarios.items()
    }
    outcome = Reproduction("jozi", 0, 10)
    add_reliability(outcome, days)
    return outcome


def test_table_7_is_met(reproduction):
    tolerance = {"SAIFI": 0.035, "SAIDI": 0.02, "ENS": 0.02, "ASAI": 1e-5}
    assert len(reproduction.rows) == 24
    for row in reproduction.rows:
        assert row.ours == pytest.approx(row.paper, rel=tolerance[row.quantity]), row


def test_a_tie_and_the_abstracts_figure_do_not_count_as_holding(reproduction):
    assert [claim.holds for claim in reproduction.claims] == [True, True, False, True, False]


def test_the_figures_are_saved(reproduction, tmp_path):
    reproduction.save(tmp_path / "out")
    assert {path.stem for path in tmp_path.glob("out/*.png")} == {f"figure-{n}" for n in "5678"}


def test_the_load_shares_in_use_are_those_that_the_script_fits():
    assert fit_shares(runs=20) == pytest.approx(ABC_SHARES, abs=0.01)
