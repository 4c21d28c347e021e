"""pandapower networks, against the results of pandapower 3.5.6 and the closed form for one line."""

import json
from pathlib import Path

import pandas as pd
import pytest

from parkwatt.experiments.benchmarks.networks import TOLERANCES, differences
from parkwatt.grid import Feeder, InputError, power_flow
from parkwatt.grid.basics import input_limits
from parkwatt.world import load_feeder

pytest.importorskip("power_grid_model")
CASES = Path(__file__).parents[2] / "cases" / "networks"
BUSES = [{"name": name, "vn_kv": 10} for name in ("grid", "end", "spur", "far")]
LINE = {"from_bus": 0, "to_bus": 1, "length_km": 2, "r_ohm_per_km": 5, "x_ohm_per_km": 0}
LOAD = {"bus": 1, "p_mw": 0.95, "q_mvar": 0, "scaling": 0.5}
TRAFO = {"hv_bus": 1, "lv_bus": 2, "sn_mva": 1, "vn_hv_kv": 10, "vn_lv_kv": 10}
TRAFO |= {"vk_percent": 4, "vkr_percent": 1, "pfe_kw": 1}
TAP = {"tap_side": "hv", "tap_pos": 2, "tap_neutral": 0, "tap_step_percent": 2.5}


def case(name):
    return power_flow(load_feeder(CASES / f"{name}.json"))


def network(**more):
    """A line of 10 Ω at 10 kV, with 0.95 pu at its end under 475 kW."""
    tables = {
        "bus": BUSES[:2],
        "ext_grid": [{"bus": 0, "vm_pu": 1}],
        "line": [LINE | {"max_i_ka": 0.1}],
        "load": [LOAD],
    }
    return {k: pd.DataFrame(v) if type(v) is list else v for k, v in (tables | more).items()}


def switch(bus, element, **more):
    return {"bus": bus, "element": element, "et": "b", "closed": True, **more}


def saved(path, net, encoding="utf-8", order=1, orient="split"):
    tables = {
        k: {"_class": "DataFrame", "_object": v.to_json(orient=orient)} for k, v in net.items()
    }
    entries = [("_class", "pandapowerNet"), ("_object", tables)]
    path.write_text(json.dumps(dict(entries[::order])), encoding)
    return path


def test_a_closed_switch_does_not_limit_a_lot():
    expected_kw = {"lv": 1616, "end": 383, "sub": 383}
    assert case("switch-stalls").hosting_kw == pytest.approx(expected_kw, abs=0.5)


@pytest.mark.parametrize(
    ("name", "v_pu"), [("dead-bus", 0.9714), ("tap-ignored", 1.0256), ("tap-misapplied", 0.9714)]
)
def test_dead_spurs_and_taps(name, v_pu):
    assert case(name).electrical.v_pu["end"] == pytest.approx(v_pu, abs=5e-5)


def test_a_derated_transformer():
    assert case("field-ignored").electrical.loading["trafo 0"] == pytest.approx(0.787, abs=5e-4)


@pytest.mark.parametrize("path", sorted(CASES.glob("random-*.json")), ids=lambda path: path.stem)
def test_random_networks_that_pandapower_solved(path):
    found = list(differences(path))
    assert len(found) > 10
    assert all(difference <= TOLERANCES[quantity] for quantity, difference in found)


def test_no_power_crosses_a_bus_that_is_out_of_service():
    buses = [bus | {"in_service": bus["name"] != "spur"} for bus in BUSES]
    net = network(bus=buses, switch=[switch(1, 2), switch(3, 2)], load=[LOAD, LOAD | {"bus": 3}])
    found = power_flow(load_feeder(net))
    assert found.electrical.v_pu == pytest.approx({"SOURCE": 1, "end": 0.95})
    assert "475.0 kW of load: far" in found.warnings[0]
    assert Feeder.from_dict(found.feeder.to_dict()).warnings == found.warnings


def test_a_ring_of_closed_switches_is_one_bus():
    ring = [switch(1, 2, in_ka=0.05), switch(2, 3), switch(3, 1)]
    found = power_flow(load_feeder(network(bus=BUSES, switch=ring, load=[LOAD | {"bus": 2}])))
    assert found.electrical.v_pu["far"] == pytest.approx(0.95)
    assert found.electrical.loading["switch 0"] == pytest.approx(500 / 3**0.5 / 10 / 50)


def test_a_network_with_no_load_still_has_room():
    assert power_flow(load_feeder(network(load=[]))).hosting_kw["end"] == pytest.approx(
        900, abs=0.01
    )


def test_a_tap_saved_before_pandapower_3():
    def lifted(shifter):
        unit = TRAFO | TAP | {"pfe_kw": 0, "tap_phase_shifter": shifter}
        return power_flow(load_feeder(network(bus=BUSES[:3], trafo=[unit]))).electrical.v_pu["spur"]

    assert (lifted(False), lifted(True)) == pytest.approx((0.95 / 1.05, 0.95))


def test_a_second_tap_changer_with_no_type_has_no_effect():
    second = {name.replace("tap", "tap2"): value for name, value in TAP.items()}
    unit = TRAFO | TAP | second | {"pfe_kw": 0, "tap_changer_type": "Ratio"}
    found = power_flow(load_feeder(network(bus=BUSES[:3], trafo=[unit])))
    assert found.electrical.v_pu["spur"] == pytest.approx(0.95 / 1.05)
    assert "tap2_changer_type is not set" in found.warnings[0]


def test_a_shunt_from_a_table_of_steps():
    # 190 Ω draws 526 kW at 10 kV, and leaves 190 / 200 of the voltage.
    steps = [{"id_characteristic": 0, "step": n, "p_mw": n * 50 / 190, "q_mvar": 0} for n in (1, 2)]
    shunt = {"bus": 1, "step": 2, "step_dependency_table": True, "id_characteristic_table": 0}
    net = network(load=[], shunt=[shunt], shunt_characteristic_table=steps)
    assert power_flow(load_feeder(net)).min_v_pu == pytest.approx(0.95)


@pytest.mark.parametrize(
    ("tables", "named"),
    [
        ({"gen": [{"bus": 1, "vm_pu": 1}]}, "'gen' are not modelled"),
        ({"ward": [{"bus": 1}]}, "'ward' are not modelled"),
        ({"heat_pump": [{"bus": 1}]}, "'heat_pump' are not modelled"),
        ({"load": [LOAD | {"const_z_p_percent": 30}]}, "load 0: const_z_p_percent"),
        ({"load": [LOAD | {"p_mw": "1"}]}, "load 0: p_mw is '1'"),
        ({"load": [LOAD | {"bus": 9}]}, "no such bus"),
        ({"line": [LINE | {"parallel": 0}]}, "line 0: parallel"),
        ({"trafo": [TRAFO | {"tap_dependent_impedance": True}]}, "tap_dependent_impedance"),
        ({"trafo": [TRAFO | {"leakage_reactance_ratio_hv": 0.2}]}, "leakage_reactance_ratio_hv"),
        ({"trafo": [TRAFO | TAP | {"tap_changer_type": "New"}]}, "tap_changer_type = New"),
        ({"trafo": [TRAFO, TRAFO | TAP]}, "in parallel, but their ratios"),
        ({"user_pf_options": {"consider_line_temperature": True}}, "consider_line_temperature"),
        ({"user_pf_options": {"trafo_loading": "power"}}, "trafo_loading"),
        ({"ext_grid": []}, "needs an ext_grid"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(tables, named):
    with pytest.raises(InputError, match=named):
        load_feeder(network(bus=BUSES[:3], **tables))


def test_what_has_no_effect_in_pandapower_is_passed_over_with_a_warning():
    net = network(
        ward=[{"bus": 1, "in_service": False}],
        controller=[{"in_service": True}],
        load=[LOAD | {"peak_factor": 2, "owner": "a school", "max_p_mw": 0.1}],
    )
    found = power_flow(load_feeder(net))
    assert found.min_v_pu == pytest.approx(0.95)
    assert "controllers" in found.warnings[0] and found.warnings[1].endswith(": load.peak_factor.")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("order", "orient"), [(1, "split"), (-1, "columns")])
def test_a_file_however_it_was_saved(tmp_path, encoding, order, orient):
    found = power_flow(load_feeder(saved(tmp_path / "n.json", network(), encoding, order, orient)))
    assert found.electrical.v_pu["end"] == pytest.approx(0.95, abs=1e-6)
    assert found.electrical.loading["line 0"] == pytest.approx(500 / 3**0.5 / 10 / 100, rel=1e-4)


@pytest.mark.parametrize("comma", [",", "\\u002c"])
def test_the_tables_inside_a_file_share_the_limit_on_values(tmp_path, monkeypatch, comma):
    monkeypatch.setattr(input_limits, "MAX_JSON_VALUES", 1000)
    wide = [dict.fromkeys(map(str, range(200)), 7)]
    path = saved(tmp_path / "n.json", network(a=wide, b=wide, c=wide))
    path.write_text(path.read_text().replace("7,", f"7{comma}"))
    with pytest.raises(InputError, match="1,000 JSON values"):
        load_feeder(path)


def test_the_tables_inside_a_file_obey_the_limit_on_nesting(tmp_path):
    path = saved(tmp_path / "n.json", network())
    path.write_text(path.read_text().replace("0.95", "[" * 600 + "]" * 600))
    with pytest.raises(InputError, match="32 levels deep"):
        load_feeder(path)
