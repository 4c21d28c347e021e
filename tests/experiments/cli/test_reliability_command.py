import json

import pytest


@pytest.fixture
def reliability(call):
    return lambda *arguments: call("reliability", *arguments).out


def test_a_feeder_alone(reliability):
    found = json.loads(reliability("rbts-bus2", "--replace-transformers", "--years", 500, "--json"))
    assert round(found["analytic"]["ens_kwh"]) == 8844
    for index in ("saifi", "saidi", "caidi", "asai", "ens_kwh"):
        simulated = found["simulated"][index]
        assert abs(simulated["mean"] - found["analytic"][index]) < 2 * simulated["ci95"]


def test_a_scenario_shows_all_three_methods_and_saves_them(reliability, tmp_path):
    text = reliability("jozi", "--years", 200, "--runs", 2, "--out", tmp_path / "out")
    assert all(part in text for part in ("1.7375", "Jozi's formulas", "main on C", "Distribution"))
    saved = json.loads((tmp_path / "out/reliability.json").read_text())
    assert saved["hourly"]["saidi"] == pytest.approx(1.687, rel=0.01)
    assert saved["change"]["ens_kwh"]["mean"] == pytest.approx(
        -saved["change"]["island_kwh"]["mean"]
    )
    assert len((tmp_path / "out/years.csv").read_text().splitlines()) == 201
    assert (tmp_path / "out/feeder.png").stat().st_size > 5000


def test_names_in_a_folder_stay_text(reliability, tmp_path):
    header = "section,from_node,to_node,failure_rate_per_yr,repair_h,switching_h"
    (tmp_path / "sections.csv").write_text(f"{header}\nL,SOURCE,=[red]x,2,3,1\n")
    (tmp_path / "loads.csv").write_text("load_point,customers,average_kw\n=[red]x,1,1\n")
    assert "=[red]x" in reliability(tmp_path, "--out", tmp_path / "out")
    assert "'=[red]x,1,2.0,3.0,6.0" in (tmp_path / "out/load_points.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rbts"], "Did you mean 'rbts-bus2'"),
        (["abc", "--policy", "idle"], "no lot"),
        (["abc", "--set", "lots.bus=C"], "feeder.rate_factor"),
        (["jozi", "--set", "feeder=none"], "no [feeder] table"),
        (["jozi", "--set", "lots.bus=none"], "not connected to the feeder"),
    ],
)
def test_bad_input_exits_with_2(call, arguments, message):
    assert message in call("reliability", *arguments, status=2).err


def test_equal_values_print_alike(reliability):
    rows = {row[0]: row for row in map(str.split, reliability("rbts-bus2").splitlines()) if row}
    assert rows["LP1"][2] == rows["LP4"][2] and rows["LP13"][4] == rows["LP21"][4]
