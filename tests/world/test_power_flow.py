"""Voltages and losses, against the closed form for one line and published feeders."""

from math import inf

import numpy as np
import pandas as pd
import pytest

from parkwatt.experiments import rank_busbars
from parkwatt.experiments.cli import main
from parkwatt.grid import Feeder, InputError, LoadPoint, Section, power_flow
from parkwatt.grid.feeder.electrical_model import Circuit
from parkwatt.world import Scenario, load_feeder, run

pytest.importorskip("power_grid_model")


def test_one_resistive_line():
    # V (1 − V) × 10² kV² / 10 Ω is 0.9 MW at 0.9 pu, and 0.475 MW at 0.95.
    line = Section("L", "SOURCE", "end", r_ohm=10, x_ohm=0, kv=10)
    found = power_flow(Feeder([line], [LoadPoint("end", 1, 475)]))
    assert found.min_v_pu == pytest.approx(0.95, abs=1e-6)
    assert found.loss_kw == pytest.approx(25, rel=1e-4)
    assert found.hosting_kw["end"] == pytest.approx(425, abs=0.01)


def test_baran_and_wu_s_feeder():
    found = power_flow(load_feeder("ieee33"))
    assert (round(found.loss_kw, 1), round(found.min_v_pu, 4)) == (202.7, 0.9131)


def test_what_is_lacking_or_too_much_is_said():
    with pytest.raises(InputError, match="impedance"):
        power_flow(load_feeder("abc"))
    with pytest.raises(InputError, match="does not converge"):
        power_flow(load_feeder("ieee33"), {"N18": 50_000})


@pytest.mark.parametrize("name", ["ieee33", "ieee69"])
def test_published_voltages(shared_data, name):
    folder = shared_data / "feeders" / name
    feeder, v_pu = load_feeder(folder), pd.read_csv(folder / "expected_voltages.csv", index_col=0)
    for row in pd.read_csv(folder / "expected.csv").itertuples():
        found = power_flow(feeder, {row.lot_node: row.lot_kw} if row.lot_kw else {})
        assert found.loss_kw == pytest.approx(row.loss_kw, rel=1e-4)
        assert found.electrical.v_pu == pytest.approx(v_pu[row.case].to_dict(), abs=1e-5)


def weak(**more):
    cars = {"vehicles": 40, "arrival_h": 1, "stay_h": 4}
    lot, feeder = {"bus": "N18", "charger_kw": 11}, {"name": "ieee33"}
    return Scenario(horizon_h=6, lots=lot, population=cars, feeder=feeder).changed(more)


def test_the_voltage_rule_holds_a_lot_to_what_its_node_can_take():
    free, capped = run(weak()), run(weak(**{"prices.rule": "voltage"}))
    assert free.summary["power_flow"]["min_v_pu"] < 0.89
    assert capped.summary["power_flow"]["min_v_pu"] == pytest.approx(0.9, abs=1e-4)
    assert capped.summary["peak_import_kw"] == pytest.approx(160.7, abs=0.2)


def test_a_run_s_power_flow_follows_an_outage():
    feeder = load_feeder("ieee33")
    fault = {"section": feeder.section_feeding("N18"), "start_h": 2, "duration_h": 1}
    v_pu = run(weak(**{"feeder.outages": [fault]}), "idle").power_flow.v_pu["N18"]
    assert v_pu[1.0] == pytest.approx(0.9131, abs=1e-4) == v_pu[4.0]
    assert not v_pu[2.0] > 0


def test_siting_puts_the_busbar_with_room_first():
    table = rank_busbars(weak(), busbars=["N18", "N2"], runs=1)
    assert table["fits"].to_dict() == {"N2": True, "N18": False} and table.index[0] == "N2"


def line(name, start, end, ohm, kv=10, **more):
    return Section(name, start, end, r_ohm=ohm.real, x_ohm=ohm.imag, kv=kv, **more)


@pytest.mark.parametrize("ohm", [0, 1e-12, 1e-9, 1e-7, 1e-6j, 1e-5])
def test_a_switch_of_any_small_impedance_changes_nothing(ohm):
    sections = [line("L", "SOURCE", "a", 10), line("S", "a", "b", ohm, rating_kva=1000)]
    found = power_flow(Feeder(sections, [LoadPoint("b", 1, 475)]))
    assert found.hosting_kw == pytest.approx({"a": 425, "b": 425}, abs=0.01)
    assert found.electrical.loading["S"] == pytest.approx(0.5, abs=1e-5)


def test_a_regulator_with_no_impedance_keeps_its_ratio():
    sections = [line("L", "SOURCE", "a", 10), line("R", "a", "b", 0, ratio=0.95)]
    found = power_flow(Feeder(sections, [LoadPoint("b", 1, 475)]))
    assert found.electrical.v_pu == pytest.approx({"SOURCE": 1, "a": 0.95, "b": 1})


def test_a_busbar_at_the_supply_has_no_limit(tmp_path, capsys):
    header = "section,from_node,to_node,r_ohm,x_ohm,kv"
    (tmp_path / "sections.csv").write_text(f"{header}\nS,SOURCE,a,0,0,10")
    (tmp_path / "loads.csv").write_text("load_point,average_kw\na,5")
    found = power_flow(load_feeder(tmp_path))
    assert found.hosting_kw == {"a": inf} and found.to_dict()["hosting_kw"] == {"a": None}
    with pytest.raises(SystemExit):
        main(["powerflow", str(tmp_path)])
    assert "no limit" in capsys.readouterr().out


def test_the_voltage_rule_caps_only_the_lots_that_have_a_limit():
    sections = [line("S", "SOURCE", "a", 0), line("L", "a", "b", 100)]
    cars = [{"vehicles": 20, "arrival_h": 1, "stay_h": 4, "lot": name} for name in "ab"]
    lots = [{"name": name, "bus": name, "charger_kw": 11} for name in "ab"]
    feeder = Feeder(sections, [LoadPoint("b", 1, 0)])
    scenario = Scenario(horizon_h=6, lots=lots, population=cars, feeder=feeder)
    found = run(scenario.changed({"prices.rule": "voltage"})).summary["lots"]
    assert found["b"]["peak_import_kw"] == pytest.approx(90, abs=0.01)
    assert found["a"]["peak_import_kw"] > 140


def test_voltage_collapse_is_a_limit():
    # A reactance X carries at most V² / 2X, which is 5 MW here, at 0.707 pu.
    feeder = Feeder([line("L", "SOURCE", "end", 10j)], [LoadPoint("end", 1, 1000)])
    assert power_flow(feeder, lowest_pu=0.6).hosting_kw["end"] == pytest.approx(4000, rel=1e-4)
    with pytest.raises(InputError, match="collapses at 50% of this load"):
        power_flow(feeder, {"end": 9000})


def test_a_numerical_failure_is_never_a_limit(monkeypatch):
    solve = Circuit.voltages

    def stalling(self, power):
        return np.where(power.real.sum(axis=1, keepdims=True) > 3.8, np.nan, solve(self, power))

    monkeypatch.setattr(Circuit, "voltages", stalling)
    with pytest.raises(InputError, match="numerical reasons"):
        power_flow(load_feeder("ieee33")).to_dict()
    with pytest.raises(InputError, match="numerical reasons"):
        power_flow(load_feeder("ieee33"), {"N2": 100})
    warnings = " ".join(run(weak()).summary["warnings"])
    assert "numerical reasons" in warnings and "can carry" not in warnings


@pytest.mark.parametrize("seed", range(10))
def test_the_largest_lot_ends_at_the_limit_whatever_the_impedances(seed):
    rng, names, sections = np.random.default_rng(seed), ["SOURCE", *"abcdefghijkl"], []
    for at, name in enumerate(names[1:], 1):
        ohm = complex(*rng.uniform(0, 2, 2)) * rng.choice([0, 1, 1, 10 ** rng.uniform(-12, 0)])
        sections.append(line(name, names[rng.integers(max(at - 3, 0), at)], name, ohm))
    feeder = Feeder(sections, [LoadPoint(name, 1, 20) for name in names[1:]])
    for node, kw in power_flow(feeder).hosting_kw.items():
        if kw < inf:
            assert power_flow(feeder, {node: kw}).min_v_pu == pytest.approx(0.9, abs=1e-5)


def test_an_overload_leaves_room_on_another_branch():
    sections = [line("L", "SOURCE", "a", 10, rating_kva=400), line("M", "SOURCE", "b", 10)]
    found = power_flow(Feeder(sections, [LoadPoint("a", 1, 475)]))
    assert found.room_kw() == pytest.approx({"a": 0, "b": 900}, abs=0.01)


def test_an_addition_that_breaks_a_limit_is_named():
    found = power_flow(load_feeder("ieee33"), {"N18": 500})
    assert found.undervoltage[0] == "N18" and not found.overloaded
    assert "Adding 500 kW at N18 violates" in found.warnings[0]
    assert "only 160 kW" in found.warnings[0]
    assert "with no added load" in power_flow(found.feeder, {"N18": 5}, 0.95).warnings[0]
    rated = Feeder([line("L", "SOURCE", "a", 10, rating_kva=400)], [LoadPoint("a", 1, 0)])
    (warning,) = power_flow(rated, {"a": 475}).warnings
    assert "125.0% on L" in warning and "only 383 kW" in warning  # just under 400 × 0.96
