import numpy as np
import pytest

from parkwatt.experiments.papers.sadati import reproduce as sadati
from parkwatt.experiments.papers.sadati.tables import LOTS, MODE_1, MODE_2, read_day
from parkwatt.world import load_scenario, run


def test_mode_1_at_full_size_against_its_closed_form_and_table_2():
    result = run(load_scenario("sadati-1", {"log": "events"}))
    # Everyone can be filled at the mid-peak price, which is where the 15% mark-up earns most.
    need_kwh = (28.8 - result.visits.arrival_kwh) / 0.9
    assert result.profit == pytest.approx(need_kwh.sum() * 0.094 * 0.15)
    profits = [result.summary["lots"][lot]["profit"] for lot in LOTS]
    assert profits == pytest.approx(MODE_1["profit"], rel=0.04)


def test_mode_2_at_full_size_against_table_3():
    summary = run(load_scenario("sadati-2", {"log": "events"})).summary
    profits = [summary["lots"][lot]["profit"] for lot in LOTS]
    assert profits == pytest.approx(MODE_2["profit"], rel=0.04)


def test_mode_3_trades_within_the_papers_rules():
    result = run(load_scenario("sadati-3", {"population.vehicles": 70}))
    assert result.profit * 10 == pytest.approx(2825, rel=0.05)
    assert result.summary["solver_gap"] <= 0.02
    assert not result.flows.limit.any(), "the lot had to cut the plan"
    assert np.allclose(result.visits.final_kwh, 28.8)
    assert result.visits.charged_kwh.max() <= 40 + 1e-6
    peak = result.meter.start_h.between(12, 17)
    assert not result.meter.imported_kwh[peak].any() and not result.meter.exported_kwh[~peak].any()
    books = read_day(result).books
    for lot in LOTS:  # the paper's lines, taken from the meters, add up to the ledger's profit
        sign = {"sales": 1, "lot's": 1, "cost": -1, "depreciation,": -1}
        total = sum(sign.get(q.split()[0], 0) * v for (of, q), v in books.items() if of == lot)
        assert total == pytest.approx(books[lot, "profit"])


def test_a_heavier_lot_is_favoured():
    def first_lot(weight):
        changes = {"population.vehicles": 10, "lots.PL1.weight": weight}
        return run(load_scenario("sadati-3", changes)).summary["lots"]["PL1"]["profit"]

    assert first_lot(10) > first_lot(0.1) * 1.1


def test_the_reproduction_covers_every_table(monkeypatch, tmp_path):
    monkeypatch.setattr(sadati, "VEHICLES", 30)
    outcome = sadati.reproduce(runs=2, workers=1)
    assert {row.table for row in outcome.rows} >= {f"Table {n}" for n in range(2, 9)} | {"Owners"}
    outcome.save(tmp_path / "out")
    assert len(list((tmp_path / "out").glob("*.png"))) == 4
