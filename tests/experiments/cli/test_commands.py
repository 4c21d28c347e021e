import json
import subprocess
import sys
from importlib.metadata import version

import pandas as pd
import pytest


@pytest.fixture
def jpl_month(call, shared_data):
    logs = [shared_data / "sessions" / f"acn_jpl_2019-03{half}.json" for half in "ab"]
    prices = shared_data / "prices" / "caiso_dam_lmp_sp26_2019-03.csv"
    files = ["--sessions", logs[0], "--sessions", logs[1], "--prices", prices]
    files += ["--charger-kw", 7, "--set", "between_steps=wait"]  # as the answers were worked out
    return lambda *options: json.loads(call("run", "replay", *files, "--json", *options).out)


def test_run_prints_the_promised_keys(call):
    summary = json.loads(call("run", "jozi", "--json").out)
    assert sum(summary["lines"].values()) == pytest.approx(summary["profit"])
    assert summary["lots"]["main"]["profit"] == pytest.approx(summary["profit"])
    assert summary["balances"].keys() == {"owners", "lots", "grid"}
    assert summary["sessions"].keys() >= {"queued", "total", "served", "turned_away", "no_show"}
    assert summary["energy_kwh"].keys() >= {"imported", "exported", "v2v", "unmet"}
    assert summary["peak_import_kw"] == pytest.approx(192) and summary["elapsed_s"] > 0


def test_shortcuts_reach_the_scenario(call, tmp_path):
    options = ["--spaces", 9, "--limit-kw", 5, "--charger-kw", 11, "--step-minutes", 30]
    call("run", "jozi", *options, "--out", tmp_path / "run")
    meter = pd.read_parquet(tmp_path / "run" / "meter.parquet")
    assert (len(meter), meter.plugged.max()) == (96, 9)
    assert meter.import_kw.max() == meter.export_kw.max() == pytest.approx(5)
    assert pd.read_csv(tmp_path / "run" / "visits.csv").ev.nunique() == 100


def test_what_init_prints_runs_like_the_original(call, tmp_path):
    (tmp_path / "mine.toml").write_text(call("init", "jozi-booked").out, encoding="utf-8")
    copy, original = (
        json.loads(call("run", scenario, "--json").out)["lines"]
        for scenario in (tmp_path / "mine.toml", "jozi-booked")
    )
    assert copy == original


def test_list_names_everything(call):
    listed = json.loads(call("list", "--json").out)
    assert {"jozi", "replay", "sadati-3"} <= listed["scenarios"].keys()
    assert all(text for entries in listed.values() for text in entries.values())
    assert "rbts-bus2" in call("list").out


def test_names_are_printed_as_text(call):
    printed = call("run", "jozi", "--set", 'name="[bold]x[/red]\\u001b[2J"').out
    assert printed.startswith(r"[bold]x[/red]\x1b[2J under")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "jozy"], "Did you mean 'jozi'?"),
        (["run", "nowhere.toml"], "no scenario file nowhere.toml"),
        (["run", "replay"], "--sessions FILE"),
        (["run", "replay", "--sessions", "nowhere.csv"], "nowhere.csv"),
        (["run", "jozi", "--policy", "nowhere.py:A"], "cannot read nowhere.py"),
        (["run", "jozi", "--set", "spaces"], "is not KEY=VALUE"),
        (["run", "jozi", "--limit-kw", "-1"], "greater than or equal to 0"),
        (["reproduce", "sadaty"], "Did you mean 'sadati'?"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(call, arguments, message):
    printed = call(*arguments, status=2)
    assert not printed.out and printed.err.count("\n") == 1 and message in printed.err


def test_help_imports_nothing_heavy():
    code = "import sys, parkwatt.experiments.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas", "mesa", "matplotlib", "networkx", "pydantic"} & set(loaded)


# The figures for the month at JPL come from a calculation made apart from parkwatt.


def test_the_jpl_month_uncontrolled(jpl_month):
    summary = jpl_month("--policy", "uncontrolled")
    assert summary["sessions"]["served"] == 1399
    assert summary["energy_kwh"]["imported"] == pytest.approx(20_812, rel=0.001)
    assert summary["lines"]["grid_purchases"] == pytest.approx(-731, rel=0.002)


def test_the_jpl_month_with_foresight(jpl_month):
    summary = jpl_month("--policy", "oracle", "--limit-kw", 150)
    assert summary["energy_kwh"]["imported"] == pytest.approx(20_812, rel=0.001)
    assert summary["lines"]["grid_purchases"] == pytest.approx(-428, rel=0.003)
    assert summary["peak_import_kw"] <= 150 + 1e-6


@pytest.mark.parametrize("policy", ["uncontrolled", "edf", "llf", "jozi-1", "jozi-4", "jozi-5"])
def test_the_jpl_month_under_a_limit(jpl_month, policy):
    summary = jpl_month("--policy", policy, "--limit-kw", 150)
    assert summary["peak_import_kw"] == pytest.approx(150)
    assert summary["energy_kwh"]["imported"] > 15_000


@pytest.fixture
def loud(tmp_path):
    rule = "class Loud(Policy):\n def decide(self, lot): print('hello'); return 0"
    (tmp_path / "loud.py").write_text(
        f"from parkwatt.agents import Policy\nprint('loaded')\n{rule}"
    )
    return tmp_path / "loud.py"


@pytest.mark.parametrize(
    "words",
    ["run jozi --policy", "compare jozi --runs 1 --policies", "reliability jozi --runs 1 --policy"],
)
def test_a_policy_that_prints_does_not_spoil_the_json(call, loud, words):
    printed = call(*words.split(), loud, "--json")
    assert json.loads(printed.out) and "hello" in printed.err


def test_nor_does_one_that_prints_in_a_worker(loud):
    code = "from parkwatt.experiments.cli import main; main()"
    words = ["compare", "jozi", "--policies", loud, "--runs", "1", "--workers", "2", "--json"]
    done = subprocess.run([sys.executable, "-uc", code, *words], capture_output=True, text=True)
    assert json.loads(done.stdout) and "hello" in done.stderr


def test_version(call):
    assert call("--version").out == f"parkwatt {version('parkwatt')}\n"


@pytest.mark.parametrize(
    ("line", "mend"),
    [
        ("run mine", "Did you mean 'mine.toml'?"),
        ("run log.csv", "parkwatt run replay --sessions log.csv"),
        ("run jozi --set prices.per_kwh=0.1,0.2", "--set 'prices.per_kwh=[0.1,0.2]'"),
        ("inspect log.csv", "parkwatt inspect sessions log.csv"),
        ("inspect session log.csv", "parkwatt inspect sessions FILE"),
    ],
)
def test_a_slip_on_the_command_line_gets_its_mend(call, tmp_path, monkeypatch, line, mend):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text('extends = "jozi"')
    (tmp_path / "log.csv").write_text("arrival,departure,energy_kwh")
    assert mend in call(*line.split(), status=2).err
