import json
import math
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from parkwatt.agents.policies import Policy
from parkwatt.experiments import Comparison, ReplicationError, compare, write_report
from parkwatt.experiments.cli.compare import parse_sweeps
from parkwatt.experiments.comparison import study
from parkwatt.experiments.workers import jobs
from parkwatt.world import InputError, Scenario, load_scenario, run


class Share(Policy):
    def __init__(self, share):
        self.share = share

    def decide(self, lot):
        return lot.needed_kw * self.share


@pytest.fixture(autouse=True)
def no_figure(monkeypatch, request):
    if "figure" not in request.node.name:
        monkeypatch.setattr(study, "_draw", lambda comparison, path: path.touch())


def estimate(frame, policy, metric):
    return tuple(frame.set_index(["policy", "metric"]).loc[(policy, metric), ["mean", "ci95"]])


def test_differences_are_paired_and_shares_are_of_the_oracle(tiny):
    found = compare(tiny, ["uncontrolled", "edf", "oracle"], 4, 2, workers=1)
    first, best = (
        np.array([run(tiny, policy, seed=seed).profit for seed in range(2, 6)])
        for policy in ("uncontrolled", "oracle")
    )
    low, high = stats.ttest_rel(best, first).confidence_interval()
    paired = estimate(found.differences, "oracle", "profit")
    assert paired == pytest.approx(((low + high) / 2, (high - low) / 2))
    assert estimate(found.summary, "oracle", "profit")[0] == pytest.approx(best.mean())
    share = estimate(found.shares, "uncontrolled", "profit")[0]
    assert share == pytest.approx(first.sum() / best.sum())
    assert estimate(found.shares, "oracle", "energy_margin") == (1, 0)
    gaps = found.summary.query("metric == 'solver_gap'")
    assert gaps["policy"].tolist() == ["oracle"]


def test_a_share_of_an_optimum_that_is_not_positive_is_not_given(tiny):
    found = compare(load_scenario(tiny, {"lots.spaces": 0}), ["edf", "oracle"], 1, workers=1)
    assert found.shares["mean"].isna().all()
    assert "n/a" in found._repr_html_()


def test_a_grid_gives_a_row_for_each_point_policy_and_seed(tiny):
    sweep = {"lots.import_limit_kw": [5, None], "population.vehicles": np.arange(2, 4)}
    found = compare(tiny, {"half": Share(0.5), "edf": "edf"}, 2, sweep=sweep, workers=1)
    table = found.table.set_index([*sweep, "policy", "seed"])
    assert len(table) == 16 and table.index.is_unique
    alone = load_scenario(tiny, {"lots.import_limit_kw": None, "population.vehicles": 3})
    assert table["profit"].to_dict()["none", 3, "half", 1] == run(alone, Share(0.5), seed=1).profit
    whole = found.to_dict()
    by_seed = found.table.query("policy == 'edf'").groupby("seed")["profit"].mean()
    assert whole["policies"]["edf"]["profit"] == pytest.approx(
        {"mean": by_seed.mean(), "ci95": stats.t.ppf(0.975, 1) * by_seed.sem()}
    )
    assert whole["sweep"][1]["settings"] == dict(zip(sweep, [5, 3], strict=True))


def test_a_line_that_a_run_does_not_have_counts_as_zero(tiny, own_files):
    paid = load_scenario(tiny, {"contract.name": f"{own_files}/rules.py:Fee"})
    found = compare(paid, ["idle", "edf"], 2, workers=1)
    assert estimate(found.summary, "idle", "lines.plug_fee") == (0, 0)
    assert estimate(found.differences, "edf", "lots.main.lines.plug_fee")[0] > 0


@pytest.mark.parametrize(
    ("policies", "sweep", "message"),
    [
        (["edf", "edf"], {}, "twice"),
        ([Share(1), Share(2)], {}, "in a dict"),
        ([], {}, "at least one"),
        (["edff"], {}, "Did you mean 'edf'"),
        (["edf"], {"lots.space": [1]}, "lots.space=1.*Did you mean 'spaces'"),
        (["edf"], {"lots.spaces": [1, -1]}, "lots.spaces=-1"),
        (["edf"], {"lots.spaces": [1, 1]}, "twice"),
        (["edf"], {"lots.spaces": []}, "no values"),
        (["edf"], {"lots.spaces": 3}, "list of values"),
        (["edf"], {"policy": ["llf"]}, "cannot be swept"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(tiny, policies, sweep, message):
    with pytest.raises(InputError, match=message):
        compare(tiny, policies, 2, sweep=sweep, out="study")
    assert not Path("study").exists()


def test_a_stored_study_loads_back_with_its_tables_and_figure(tiny):
    sweep = {"lots.import_hours": [[[0, 4]], None]}
    found = compare(tiny, {"=edf $x": "edf", "<b>": "idle"}, 2, sweep=sweep, workers=1, out="study")
    loaded = Comparison.load("study")
    pd.testing.assert_frame_equal(loaded.table, found.table, check_exact=True)
    assert loaded.to_dict() == found.to_dict()
    assert pd.read_csv("study/table.csv")["policy"][0] == "'=edf $x"
    assert "&lt;b&gt;" in loaded._repr_html_()
    assert Path("study/comparison.png").read_bytes().startswith(b"\x89PNG")


def test_resuming_runs_only_what_is_missing(tiny, monkeypatch):
    whole = compare(tiny, ["edf", "llf"], 4, workers=1)
    compare(tiny, ["edf", "llf"], 3, workers=1, out="study")
    runs = Path("study/runs.jsonl")
    runs.write_bytes(runs.read_bytes()[:-20])  # as a power cut might leave it
    assert "1 runs are missing" in Comparison.load("study").notes[0]
    seeds, attempt = [], jobs.Job.attempt
    monkeypatch.setattr(jobs.Job, "attempt", lambda j, seed: seeds.append(seed) or attempt(j, seed))
    resumed = compare(tiny, ["edf", "llf"], 4, workers=1, out="study")
    assert sorted(seeds) == [2, 3, 3]
    assert resumed.to_dict() == whole.to_dict() == Comparison.load("study").to_dict()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "a different seed"),
        ({"runs": 1}, "more runs"),
        ({"policies": ["llf"]}, "different policies"),
        ({"policies": {"own": Share(0.6)}}, "a different version of the policy own"),
        ({"sweep": {"lots.spaces": [2]}}, "a different sweep"),
        ({"scenario": "jozi"}, "a different scenario"),
    ],
)
def test_a_folder_with_a_different_study_is_refused_and_left_alone(tiny, change, message):
    same = {"scenario": tiny, "policies": {"own": Share(0.5)}, "runs": 2, "workers": 1, "out": "s"}
    compare(**same)
    before = {path: path.read_bytes() for path in Path("s").iterdir()}
    with pytest.raises(InputError, match=message):
        compare(**same | change)
    assert before == {path: path.read_bytes() for path in Path("s").iterdir()}
    assert compare(**same | change, overwrite=True).table.equals(Comparison.load("s").table)


@pytest.mark.parametrize("pattern", ["rules.py", "beside_*.py", "prices.csv"])
def test_an_edited_file_makes_a_different_study(tiny, own_files, pattern):
    prices = own_files / "prices.csv"
    prices.write_text("start,price_per_kwh\n2025-01-06 00:00,0.1\n2025-01-06 06:00,0.2\n")
    scenario = load_scenario(tiny, {"prices.per_kwh": None, "prices.files": [str(prices)]})
    arguments = (scenario, [f"{own_files}/rules.py:Emptiest"], 1)
    compare(*arguments, out="study")
    compare(*arguments, out="study")
    with next(own_files.glob(pattern)).open("a") as file:
        file.write("2025-01-06 12:00,0.3\n" if pattern == "prices.csv" else "EDITED = True\n")
    with pytest.raises(InputError, match="contains a study with a different"):
        compare(*arguments, out="study")


def test_other_work_and_damage_are_reported(tiny):
    Path("thesis").mkdir()
    Path("thesis/draft.tex").touch()
    with pytest.raises(InputError, match="new or empty folder"):
        compare(tiny, ["edf"], 1, out="thesis", overwrite=True)
    compare(tiny, ["edf"], 1, out="study")
    with Path("study/runs.jsonl").open("a") as file:
        file.write('{"point": 7}\n')
    with pytest.raises(InputError, match="line 2 is damaged"):
        Comparison.load("study")


def test_a_folder_serves_one_study_at_a_time(tiny, monkeypatch):
    monkeypatch.setattr(study, "_draw", lambda *_: compare(tiny, ["edf"], 1, out="study"))
    with pytest.raises(InputError, match="still running"):
        compare(tiny, ["edf"], 1, out="study")


def test_a_policy_that_always_fails_ends_the_study_early_and_can_be_mended(tiny):
    with pytest.raises(ReplicationError, match=r"run\('tiny.toml', Share, seed=0\)") as caught:
        compare(tiny, ["edf", Share("half")], 15, workers=1, out="study")
    assert str(caught.value).count("Repeat it") == study.MAX_FAILURES
    assert len(compare(tiny, ["edf", Share(0.5)], 15, workers=1, out="study").table) == 30


def test_json_has_a_mean_and_an_interval_for_each_number_of_run(tiny, call):
    alone = call("run", tiny, "--policy", "edf", "--seed", 4, "--json").out
    out, err = call("compare", tiny, "--policies", "edf", "--runs", 1, "--seed", 4, "--json")
    found = json.loads(out)["policies"]["edf"]
    assert "1/1 runs" in err
    bought = json.loads(alone)["lines"]["grid_purchases"]
    assert found["lines.grid_purchases"] == {"mean": bought, "ci95": None} and bought < 0


def test_the_terminal_marks_a_policy_that_leaves_cars_emptier(tiny, call):
    line = "compare tiny.toml --policies edf,idle --runs 3 --workers 1 --sweep lots.spaces=2,4"
    tables = call(*line.split()).out.partition("Notes")[0].partition("Money")[2]
    assert "idle *" in tables and "edf *" not in tables
    assert "lots.spaces=4" in tables and max(map(len, tables.splitlines())) <= 80


FRAGILE = """
from parkwatt.agents.policies import Policy

class Fragile(Policy):
    def prepare(self, briefing):
        if briefing.sites[0].spaces == 3 and briefing.sites[0].charger_kw == 5:
            if briefing.rng.bit_generator.seed_seq.entropy == 2:
                raise KeyError("unlucky")

    def decide(self, lot):
        return lot.needed_kw
"""


def test_the_command_given_for_a_failed_replication_repeats_it(tiny, call):
    Path("my rules.py").write_text(FRAGILE)
    line = (
        "compare tiny.toml --policies 'edf,my rules.py' --runs 4 --workers 1 --charger-kw 5 "
        "--set 'name=a b' --sweep lots.spaces=2,3 --out study"
    )
    out, err = call(*shlex.split(line), status=1)
    assert not out and "with seed 2: KeyError" in err and "line 8" in err
    assert len(Comparison.load("study").table) == 15
    repeat = err.partition("Repeat it with: parkwatt ")[2].splitlines()[0]
    with pytest.raises(KeyError, match="unlucky"):
        call(*shlex.split(repeat))


def test_swept_values_may_be_lists_tables_and_quoted_text():
    texts = ["a=1, 2.5,none", "b=[[0,1]],{x=1,y=2}", "c=\"x,y\",it's,Jo's", "d=inf"]
    assert parse_sweeps(texts) == {
        "a": [1, 2.5, None],
        "b": [[[0, 1]], {"x": 1, "y": 2}],
        "c": ["x,y", "it's", "Jo's"],
        "d": [math.inf],
    }
    for bad in (["a"], ["a=1,,2"], ["=1"], ["a=1", "a=2"]):
        with pytest.raises(InputError):
            parse_sweeps(bad)


@pytest.mark.parametrize("names", ["edf,llf", "edf, llf,"])
def test_policies_may_be_one_string_as_on_the_command_line(tiny, names):
    assert compare(tiny, names, runs=1).policies == ["edf", "llf"]


def test_a_comma_in_the_name_of_a_policy_file_parts_nothing(tiny, tmp_path):
    path = tmp_path / "rules, new.py"
    path.write_text(
        "from parkwatt.agents import Policy\nclass Off(Policy):\n  decide = lambda *_: 0\n"
    )
    assert compare(tiny, f"{path}:Off", runs=1).policies == [f"{path}:Off"]


SMALL = Scenario(population={"vehicles": 8, "arrival_h": 8, "stay_h": 9})


def test_a_sweep_shows_refusals_and_says_who_wins_where(tmp_path):
    """With no spaces both policies serve nobody. Two spaces serve a quarter of the eight cars."""
    sweep = {"lots.spaces": [0, 2], "population.stay_h": [50]}
    study = compare(SMALL, ["uncontrolled", "idle"], runs=1, sweep=sweep, workers=1)
    assert study.table.delivered_share.tolist() == pytest.approx([0, 0, 0.25, 0])
    assert "turned away" in study._repr_html_()
    page = write_report(study, tmp_path / "study.html").read_text("utf-8")
    assert "uncontrolled = idle" in page and "Varies" in page


def test_each_point_of_a_sweep_keeps_its_own_notes():
    sweep = {"population.vehicles": [2, 3]}
    study = compare(SMALL.changed(horizon_h=12), ["idle"], runs=1, sweep=sweep, workers=1)
    told = [note.split(" stays")[0] for note in study.notes if "continue past" in note]
    assert told == ["At population.vehicles=2: 2 of 2", "At population.vehicles=3: 3 of 3"]


def test_a_policy_that_has_run_and_kept_its_briefing_can_be_compared(tiny):
    class Keeping(Share):
        def prepare(self, briefing):
            self.briefing = briefing

    profit = run(tiny, policy := Keeping(0.5)).profit
    assert compare(tiny, [policy], 1, workers=1).table["profit"].tolist() == [profit]
