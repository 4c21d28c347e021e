"""Siting from the command line, the pages of a feeder's studies, and feeders written to edit."""

import json
from dataclasses import replace

import pytest

from parkwatt.grid import analyse
from parkwatt.grid.feeder.published_feeders import FEEDERS
from parkwatt.world import load_feeder

pytest.importorskip("power_grid_model")
QUICK = "--years", 50, "--runs", 2
NAME = "<b>$x$"


@pytest.fixture
def two_lines(tmp_path):
    """At 0.9 pu, 10 Ω carry 900 kW and 40 Ω carry 225 kW."""
    rows = f"L1,SOURCE,near,10,0,10\nL2,near,{NAME},30,0,10"
    (tmp_path / "sections.csv").write_text(f"section,from_node,to_node,r_ohm,x_ohm,kv\n{rows}")
    (tmp_path / "loads.csv").write_text(f"load_point,average_kw\n{NAME},0")
    return tmp_path


def test_one_command_gives_the_place_the_voltage_and_the_page(call, two_lines):
    out = two_lines / "out"
    found = json.loads(call("siting", two_lines, "--kw", 475, *QUICK, "--out", out, "--json").out)
    near, far = found["ranking"]
    assert (near["busbar"], near["fits"], far["fits"]) == ("near", True, False)
    assert (near["hosting_kw"], far["hosting_kw"]) == pytest.approx((900, 225), abs=0.01)
    assert near["min_v_pu"] == pytest.approx(0.95) and near["behind"] == 0
    assert found["without_lot"]["saidi"] == pytest.approx(2 * 0.065 * 5)
    assert found["answer"].startswith("475 kW fits on 1 of the 2 busbars.")
    page = (out / "report.html").read_text()
    assert "are assumed, not measured" in page and "The car park is assumed" in page
    assert NAME not in page and "&lt;b&gt;$x$" in page


def test_a_lot_that_fits_nowhere_and_cannot_discharge(call, two_lines):
    text = call("siting", two_lines, "--kw", 1000, "--set", "lots.v2g=false", *QUICK).out
    assert "fits on none of the 2 busbars. The hosting capacity is highest at near" in text
    assert (
        "At every busbar: The lot supplies no customer in any single fault. None of the lot's"
        in text
    )
    assert "Your options change these assumptions: lots.v2g=false" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["siting", "ieee33"], "--kw 500"),
        (["siting", "ieee33", "--kw", "nan"], "above 0"),
        (["siting", "ieee33", "--kw", 50, "--busbar", "N99"], "no busbar 'N99'"),
        (["reliability", "ieee33"], "feeder.assumed=true"),
        (["reliability", "abc", "--set", "feeder.assumed=true"], "failure rates of its own"),
        (["init", "abc"], "--out my-abc"),
        (["init", "abc", "--out", "x", "--spaces", 0], "is a feeder with no lot"),
    ],
)
def test_bad_input_exits_with_2(call, arguments, message):
    assert message in call(*arguments, status=2).err


@pytest.mark.parametrize(("switches", "hours"), [("all", 4 + 0.5), ("given", 4 + 4)])
def test_assumed_failure_rates(call, two_lines, switches, hours):
    (two_lines / "loads.csv").write_text("load_point,average_kw\nnear,10")
    settings = {"rate_per_km_yr": 0.1, "length_km": 2, "repair_h": 4, "switching_h": 0.5}
    sets = [f"--set=feeder.assumed.{k}={v}" for k, v in (settings | {"switches": switches}).items()]
    found = json.loads(call("reliability", two_lines, *sets, "--json").out)
    assert found["analytic"]["saifi"] == pytest.approx(0.4)
    assert found["analytic"]["saidi"] == pytest.approx(0.2 * hours)
    assert "assumed" in found["warnings"][0]


def test_a_reliability_study_has_a_page_also_if_saved_without_its_feeder(call, tmp_path):
    call("reliability", "abc", "--years", 20, "--out", tmp_path)
    record = json.loads((tmp_path / "reliability.json").read_text())
    for pictures in (2, 1):
        call("report", tmp_path)
        page = (tmp_path / "report.html").read_text()
        assert "1.7375" in page and page.count("<figure") == pictures
        older = {key: record[key] for key in record.keys() - {"equipment", "warnings"}}
        (tmp_path / "reliability.json").write_text(json.dumps(older))
    (tmp_path / "reliability.json").write_text('{"format_version": 1}')
    assert "is damaged" in call("report", tmp_path, status=2).err


@pytest.mark.parametrize("name", FEEDERS)
def test_a_built_in_feeder_is_written_whole(call, tmp_path, name):
    call("init", name, "--out", tmp_path)
    written, built_in = load_feeder(tmp_path), load_feeder(name)
    for key, section in built_in.sections.items():
        assert vars(written.sections[key]) == pytest.approx(vars(section))
    for key, load in built_in.loads.items():
        assert written.loads[key].average_kw == pytest.approx(load.average_kw)
        assert replace(written.loads[key], average_kw=load.average_kw) == load
    assert analyse(written).as_dict() == pytest.approx(analyse(built_in).as_dict())
    assert "--overwrite" in call("init", name, "--out", tmp_path, status=2).err


@pytest.mark.parametrize(
    "command, options", [("siting", ["--kw", 475, *QUICK]), ("powerflow", []), ("reliability", [])]
)
def test_results_are_saved_when_the_output_pipe_is_closed(
    call, two_lines, monkeypatch, command, options
):
    def closed_pipe(record):
        raise SystemExit(1)

    monkeypatch.setattr("parkwatt.experiments.cli.console.print_json", closed_pipe)
    feeder = "abc" if command == "reliability" else two_lines
    call(command, feeder, *options, "--json", "--out", two_lines / "out", status=1)
    assert (two_lines / "out" / f"{command}.json").is_file()
