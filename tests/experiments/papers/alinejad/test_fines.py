import pandas as pd
import pytest
from matplotlib.figure import Figure

from parkwatt.experiments.papers.alinejad import fines
from parkwatt.world import run


def test_the_policy_takes_the_cheapest_hours_of_the_stay(with_cars):
    inputs = with_cars([{"departure_h": 5}], {"prices.per_kwh": [3, 1, 5, 2, 4, 0]})
    assert run(inputs, fines.CheapestHours).flows.power_kw.tolist() == [6, 7, 0, 7, 0]


def test_the_measures_of_a_whole_run_are_the_ledgers():
    result = run(fines.scenario(1, {}, owners=20, days=3), fines.CheapestHours)
    found, summary = fines.measure(result, from_h=0), result.summary
    assert 60 * found["lot"] == pytest.approx(result.profit)
    assert 60 * found["lot_without_fines"] == pytest.approx(summary["energy_margin"])
    assert 60 * found["stayed_away"] == pytest.approx(summary["sessions"]["stayed_away"])


def test_fines_change_only_the_owners_who_learn():
    ways = {name: fines.LEARNING[name] for name in ("never learn", "learn 5× faster")}
    runs = fines.fine_study((0, 1, 3), ways, owners=20, days=10, runs=2, workers=1)
    deaf, quick = (runs.loc[name].groupby("factor").mean() for name in ways)
    assert deaf.broken.tolist() == pytest.approx([deaf.broken[0]] * 3)
    assert deaf.lot[3] - deaf.lot[0] == pytest.approx(3 * (deaf.lot[1] - deaf.lot[0]))
    assert quick.broken[3] < quick.broken[0] and quick.stayed_away[3] > quick.stayed_away[0]
    fines.draw(figure := Figure(layout="constrained"), fines.means(runs))
    assert [len(ax.containers) for ax in figure.axes] == [2] * 4


def test_the_best_fines_are_those_that_cannot_be_told_from_the_highest():
    index = pd.MultiIndex.from_product(
        [["a"], [0, 1, 3], range(3)], names=["learning", "factor", "run"]
    )
    lot = [0, 10, 20, 5, 15, 25, 6, 14, 26]
    runs = pd.DataFrame({"lot": lot, "lot_without_fines": 1, "owners": [-x for x in lot]}, index)
    assert fines.best_fines(runs).loc["a"].tolist() == ["1×, 3×", "any", "0×"]
