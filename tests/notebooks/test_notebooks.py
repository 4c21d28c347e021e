import re
import runpy
from pathlib import Path

import pytest

nbformat = pytest.importorskip("nbformat")
pytest.importorskip("nbclient")

FOLDER = Path(__file__).parents[2] / "notebooks"
PATHS = sorted(FOLDER.glob("*.ipynb"))
# What each notebook's prose says about its results, in terms of its own variables.
CLAIMS = {
    "1-first-tour": """
means = study.table.groupby("policy")[["profit", "energy_kwh.unmet"]].mean()
assert (means.loc["jozi-3"] > means.loc["uncontrolled"]).all()
assert round(result.summary["peak_import_kw"]) == 192
""",
    "2-one-faulty-driver": """
assert {cause.name for cause in explain(result, ev).causes} == {"policy", "left_early"}
assert 0 < explain(other, ev).shortfall_kwh < worst["unmet_kwh"][ev]
assert other.profit < result.profit
""",
    "3-an-outage": """
nodes = result.feeder_state(20).nodes
assert [nodes.get(name) for name in "ABC"] == [None, "dark", "islanded"]
none, low, high = outcomes.loc["drivers short (kWh)"]
assert none <= high < low
assert outcomes.loc[["not supplied (kWh)", "from the cars (kWh)"]].sum().std() < 1
""",
    "4-your-own-policy": """
share, unmet = shares["mean"], study.table.groupby("policy")["energy_kwh.unmet"].mean()
assert abs(share["Emptiest"] - share["uncontrolled"]) < 0.03
assert 0.8 < share["Wary"] < share["Patient"] < 1 and unmet["Wary"] < unmet["Patient"]
weak = sweep.table[sweep.table["lots.import_limit_kw"] == 10].groupby("policy")["profit"].mean()
assert weak["Patient"] < 0.6 * weak["oracle"]
""",
    "5-your-own-data": """
assert enough_kw < today.summary["peak_import_kw"] / 2
""",
    "6-owners-who-learn": """
assert any(visit.outcome == "stayed_away" for visit in owner.past_visits)
mean = runs.groupby(["learning", "factor"]).mean()
assert (mean["owners"].unstack().idxmax(axis=1) == 0).all()
assert (mean["lot"].unstack()[1] > mean["lot"].unstack()[0]).all()
for name in ("learn and fade", "never forgive"):
    assert mean.lot[name, 1] < mean.lot["never learn", 1] / 2
    assert mean.broken[name, 1] < mean.broken[name, 0]
    assert mean.stayed_away[name, 1] > mean.stayed_away[name, 0]
""",
    "7-a-whole-site": """
assert bills["bill.total"].is_monotonic_decreasing
""",
    "8-owners-who-copy": """
assert means.xs("uncontrolled", level="policy")["extra_unmet_kwh"].abs().max() < 1e-6
large, small = (means.loc[name, "llf"] for name in assumptions)
assert large.misreporting[0] > 30 and large.misreporting[1] < 10 and large.extra_unmet_kwh[0] > 1
assert small.misreporting[1] == small.misreporting[0] > 30
""",
    "9-plan-a-site": """
assert advice.recommended == "equipped" and advice["equipped"].solar_kw > 0
assert advice["equipped"].compared_with != "unmanaged"
""",
}


def test_the_notebooks_run_and_their_prose_holds():
    """One kernel, emptied between notebooks, spares importing everything for each."""
    cells = []
    for path in PATHS:
        cells += nbformat.read(path, as_version=4).cells
        cells += map(nbformat.v4.new_code_cell, [CLAIMS[path.stem], "%reset -f"])
    for number, cell in enumerate(cells):
        cell.id = str(number)
    notebook = nbformat.v4.new_notebook(cells=cells)
    runpy.run_path(str(FOLDER / "refresh.py"))["execute"](notebook)
    assert len(PATHS) == len(CLAIMS)
    outputs = str([cell.get("outputs") for cell in notebook.cells])
    assert not re.search(r"[a-z]Warning", outputs)  # from Python, such as a FutureWarning


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_a_notebook_reads_without_running(path):
    notebook, text = nbformat.read(path, as_version=4), path.read_text(encoding="utf-8")
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert "image/png" in text
    assert len(text) < 400_000
    assert not re.search(r'[\s"\'(]/(home|root|tmp|Users|work)/|site-packages|"stderr"', text)
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (FOLDER / link).exists()
