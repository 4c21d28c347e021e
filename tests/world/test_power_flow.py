"""Voltages and losses, against the closed form for one line and published feeders."""

import json

import pandas as pd
import pytest

from parkwatt.experiments import rank_busbars
from parkwatt.grid import Feeder, InputError, LoadPoint, Section, power_flow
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


def pandapower_net(**more):
    """The tables of the resistive line above, as pandapower holds them."""
    line = {"name": None, "from_bus": 0, "to_bus": 1, "length_km": 2, "r_ohm_per_km": 5}
    line |= {"x_ohm_per_km": 0, "c_nf_per_km": 0, "max_i_ka": 0.1, "df": 1, "parallel": 1}
    tables = {
        "bus": [{"name": "grid", "vn_kv": 10}, {"name": "end", "vn_kv": 10}],
        "ext_grid": [{"bus": 0, "vm_pu": 1}],
        "line": [line],
        "load": [{"bus": 1, "p_mw": 0.95, "q_mvar": 0, "scaling": 0.5}],
        **more,
    }
    return {name: pd.DataFrame(rows).assign(in_service=True) for name, rows in tables.items()}


def test_a_pandapower_network():
    found = power_flow(load_feeder(pandapower_net()))
    assert found.electrical.v_pu["end"] == pytest.approx(0.95, abs=1e-6)
    assert found.electrical.loading["line 0"] == pytest.approx(500 / 3**0.5 / 10 / 100, rel=1e-4)
    with pytest.raises(InputError, match="'shunt' are not modelled"):
        load_feeder(pandapower_net(shunt=[{"bus": 1}]))
    with pytest.raises(InputError, match="where a figure is needed"):
        load_feeder(pandapower_net(load=[{"bus": 1, "p_mw": "1", "q_mvar": 0, "scaling": 0.5}]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_pandapower_file_however_it_was_saved(tmp_path, encoding, order):
    tables = {
        name: {"_class": "DataFrame", "_object": table.to_json(orient="split")}
        for name, table in pandapower_net().items()
    }
    entries = [("_class", "pandapowerNet"), ("_object", tables)]
    (tmp_path / "net.json").write_text(json.dumps(dict(entries[::order])), encoding)
    found = power_flow(load_feeder(tmp_path / "net.json"))
    assert found.electrical.v_pu["end"] == pytest.approx(0.95, abs=1e-6)
