import networkx as nx
import numpy as np
import pytest
from scipy import stats

from parkwatt.agents import Contract, Owner, Payment
from parkwatt.agents.contracts.retail import Retail
from parkwatt.experiments import Comparison, compare
from parkwatt.experiments.plots import plot_comparison
from parkwatt.world import InputError, Scenario, run

CARS = {"vehicles": 3, "arrival_h": 0, "stay_h": {"kind": "uniform", "min": 1, "max": 5}}
LOT = Scenario(horizon_h=6, population=CARS)


class Hasty(Owner):
    def leaves_at(self, trip):
        return trip.departure_h / 2


class Flat(Contract):
    fee: float = 5.0

    def for_stay(self, visit, site, market):
        return [Payment("owner", "lot", "parking_fees", self.fee)]


def test_each_setting_is_paired_with_its_first_value_at_the_same_other_settings():
    sweep = {"behaviour.owner": [Owner, Hasty], "lots.charger_kw": [3, 5, 7]}
    study = compare(LOT, ["edf"], 4, sweep=sweep, workers=1)
    found = study.sweep_differences.query("metric == 'profit'").set_index([*sweep, "setting"])

    def profits(*point):
        scenario = LOT.changed(dict(zip(sweep, point, strict=True)))
        return np.array([run(scenario, "edf", seed=seed).profit for seed in range(4)])

    assert len(found) == 3 + 4
    for key, first in zip(sweep, [(Owner, 7), (Hasty, 3)], strict=True):
        low, high = stats.ttest_rel(profits(Hasty, 7), profits(*first)).confidence_interval()
        expected = {"mean": (low + high) / 2, "ci95": (high - low) / 2}
        assert dict(found.loc["Hasty", 7, key][["mean", "ci95"]]) == pytest.approx(expected)
        nested = study.to_dict()["sweep"][-1]["sweep_differences"][key]
        assert nested["edf"]["profit"] == pytest.approx(expected)
    assert "Difference from behaviour.owner=Owner" in study._repr_html_()
    ax = plot_comparison(study, paired=True)
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["Owner", "Hasty"]
    with pytest.raises(InputError, match="was not swept"):
        plot_comparison(study, paired="lots.spaces")


def test_contracts_are_swept_as_classes_or_objects_and_stored_by_name(tmp_path):
    sweep = {"contract": [Flat, Flat(fee=7), Retail(price_per_kwh=0.4)]}
    compare(LOT, ["edf"], 2, sweep=sweep, workers=2, out=tmp_path)
    study = Comparison.load(tmp_path)
    assert study.sweep["contract"] == ["Flat", "Flat(fee=7.0)", "Retail(price_per_kwh=0.4)"]
    dearer = study.sweep_differences.query("metric == 'profit'").iloc[0]
    assert (dearer["mean"], dearer["ci95"]) == pytest.approx((3 * 2, 0))
    assert "Flat(fee=7.0),contract,edf" in (tmp_path / "sweep_differences.csv").read_text("utf-8")


def test_different_values_of_one_name_are_numbered():
    graphs = [nx.path_graph(3), nx.star_graph(2), nx.Graph([(1, 2)], name="pair"), "complete"]
    study = compare(LOT, ["edf"], 1, sweep={"neighbours.graph": graphs}, workers=1)
    names = ["graph of 2 edges", "graph of 2 edges (2)", "pair", "complete"]
    assert study.table["neighbours.graph"].tolist() == names
    with pytest.raises(InputError, match="Hasty twice"):
        compare(LOT, ["edf"], 1, sweep={"behaviour.owner": [Hasty, Hasty]})
