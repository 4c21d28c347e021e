import json

import pandas as pd
import pytest

from parkwatt.experiments.papers.alinejad import reproduce as alinejad
from parkwatt.experiments.papers.alinejad.days import ClaimedEffect, Day
from parkwatt.experiments.papers.alinejad.declarations import fines_on_log
from parkwatt.grid.basics.errors import InputError
from parkwatt.world import load_scenario, run

LOG = """arrival,departure,energy_kwh,declared_departure
2024-05-06 09:00,2024-05-06 16:00,7,2024-05-06 13:00
2024-05-07 09:00,2024-05-07 12:00,7,2024-05-07 16:00
2024-05-08 09:00,2024-05-08 16:00,7,2024-05-08 14:00
2024-05-09 09:00,2024-05-09 16:00,7,
"""


@pytest.fixture
def log(tmp_path):
    (path := tmp_path / "log.csv").write_text(LOG)
    return path


def test_fines_on_a_log_by_hand(log):
    rows = {(row.case, row.quantity): row.ours for row in fines_on_log(log).rows}
    hour = 1.05 * 7 * 0.175
    assert rows["log", "with a declared departure"] == 3
    assert rows["late only (eq. 6)", "time fines (PTFP), $"] == pytest.approx(3 * hour)
    assert rows["early or late", "time fines (PTFP), $"] == pytest.approx(7 * hour)
    assert rows["early or late", "their energy bills, $"] == pytest.approx(3 * hour)


def test_a_log_without_declarations_is_refused_before_the_study(log):
    log.write_text("\n".join(line.rpartition(",")[0] for line in LOG.splitlines()))
    with pytest.raises(InputError, match="no session has a declared departure"):
        alinejad.reproduce(sessions=log)


def test_other_papers_refuse_a_log(log, call):
    assert "Only reproduce alinejad" in call("reproduce", "sadati", "--sessions", log, status=2).err


@pytest.mark.parametrize(
    ("after", "verdict"),
    [([9, 18.9, 29.1], "holds"), ([11, 21, 31], "reversed"), ([5, 21, 29], "not shown")],
)
def test_a_claim_needs_its_whole_paired_interval(after, verdict):
    days = {
        n: [Day({"x": x}, None, None) for x in xs] for n, xs in {1: [10, 20, 30], 2: after}.items()
    }
    assert ClaimedEffect("x falls", "x", "", 1, 2, -1).verdict(days) == verdict


def test_the_built_in_day_keeps_ten_fees_and_the_same_fines():
    lines = [run(f"alinejad-{n}", "uncontrolled").summary["lines"] for n in (1, 2, 3)]
    assert {line["no_show_fees"] for line in lines} == {1000}
    (fines,) = {(line["schedule_fines"], line["initial_charge_fines"]) for line in lines}
    assert min(fines) > 0


def test_the_whole_reproduction_on_a_small_lot(monkeypatch, log, tmp_path):
    def small(name, changes=None):
        scenario = load_scenario(name, changes)
        return scenario.changed(
            {"population.vehicles": 20, "policy_options.alinejad.iterations": 2}
        )

    monkeypatch.setattr(alinejad, "load_scenario", small)
    monkeypatch.setattr(alinejad, "LIMITS_KW", (20, 500))
    monkeypatch.setattr(alinejad, "FAULTY_SHARES", (0.0, 0.5))
    alinejad.reproduce(runs=2, workers=1, sessions=log).save(out := tmp_path / "out")
    claims = json.loads((out / "reproduction.json").read_text())["claims"]
    assert [claim["holds"] for claim in claims[:2]] == [False, True]  # one no-show, not ten
    rows = pd.read_csv(out / "rows.csv")
    columns = rows[rows["table"].isin(["Table 2", "Table 3", "Table 5"])].groupby("case")["ours"]
    assert len(columns) == 6
    for _, (*lines, total) in columns:
        assert sum(lines) == pytest.approx(total)
    assert "Fines on real declarations" in set(rows["table"])
    assert len(list(out.glob("*.png"))) == 9
