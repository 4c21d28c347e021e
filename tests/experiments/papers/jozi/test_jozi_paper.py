import pytest

from parkwatt.experiments import reproduce


@pytest.fixture(scope="module")
def journal():
    return reproduce("jozi", workers=1)


def test_table_5_over_100_replications(journal, tmp_path):
    rows = [row for row in journal.rows if row.table == "Table 5"]
    assert len(rows) == 6 * 9
    for row in rows:
        tolerance = {"rel": 0.02} if row.quantity == "W_total" else {"rel": 0.08, "abs": 1.5}
        assert row.ours == pytest.approx(row.paper, **tolerance), row
    statuses = {(row.case, row.quantity): row.status for row in rows}
    assert statuses["Strategy 3", "B_ech"] == statuses["Strategy 5", "B_pen"] == "fitted"
    assert statuses["Strategy 1", "B_ech"] == "predicted" != statuses["Strategy 5", "W_total"]

    journal.save(tmp_path / "out")
    saved = {path.name for path in (tmp_path / "out").iterdir()}
    assert saved >= {"rows.csv", "claims.csv", "table-5.png", "figure-2.png"}


def test_the_conference_paper_differs_in_what_it_promises():
    rows = reproduce("jozi-conference", runs=5, workers=1).to_frame()
    rows = rows.set_index(["case", "quantity"]).loc["Strategy 3"]
    assert rows.ours["C_mcs"] < rows.paper["C_mcs"]
    assert rows.ours["kWh after step 14"] == pytest.approx(7.319)
