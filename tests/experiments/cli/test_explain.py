import json

import pytest

from parkwatt.world import run


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for policy in ("jozi-3", "jozi-1"):
        run("jozi", policy, out=folder / policy)
    return folder


@pytest.fixture
def explain(runs, call, monkeypatch):
    monkeypatch.chdir(runs)
    return lambda *arguments: call("explain", *arguments).out


def test_from_the_list_to_one_car(explain):
    worst = json.loads(explain("jozi-3", "--json"))["short"][0]
    assert worst["shortfall_kwh"] == run("jozi").visits["unmet_kwh"].max()
    listed, one = (
        " ".join(explain("jozi-3", *more).split()) for more in ([], ["--ev", worst["ev"]])
    )
    assert worst["headline"] in listed and "the worst 10" in listed
    assert one.startswith(worst["headline"])
    told = json.loads(explain("jozi-3", "--ev", worst["ev"], "--json"), parse_constant=pytest.fail)
    assert sum(line["amount"] for line in told["bill"]) == pytest.approx(told["owner_balance"])
    assert told["booked"]["departure_h"] is None
    assert told["steps"][-1]["stored_kwh"] == pytest.approx(told["actual"]["final_kwh"])


def test_a_comparison_has_nothing_to_explain(call, awkward_study):
    assert "keeps no logs" in call("explain", awkward_study[0], status=2).err


def test_against(explain):
    assert explain("jozi-3", "--against", "jozi-1").startswith("The runs first differ at")
    assert json.loads(explain("jozi-3", "--against", "jozi-1", "--json"))["cars"]
    assert json.loads(explain("jozi-3", "--against", "jozi-3", "--json"))["same"]


@pytest.mark.parametrize(
    ("folder", "options", "message"),
    [
        ("jozi-3", ["--ev", "ev17"], "Did you mean '17'?"),
        ("nowhere", ["--ev", "17"], "has no run.json"),
        ("jozi-3", ["--ev", "17", "--against", "jozi-1"], "not both"),
    ],
)
def test_bad_input(call, runs, folder, options, message):
    assert message in call("explain", runs / folder, *options, status=2).err
