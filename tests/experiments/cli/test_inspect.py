import json
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.mark.parametrize("kind", ["sessions", "prices"])
def test_public_files_give_the_independent_answers(call, shared_data, kind):
    for name, expected in json.loads((shared_data / "expected.json").read_text())[kind].items():
        series = ["--series", expected.pop("series")] if "series" in expected else []
        found = json.loads(call("inspect", kind, shared_data / kind / name, "--json", *series).out)
        assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-3), name
        assert found["rows"] == found["used"] + sum(found["skipped"].values())


def test_options_reach_the_reader(call):
    options = ["--tz", "Asia/Tokyo", "--set", "prices.last_day=2025-03-10", "--json"]
    found = json.loads(call("inspect", "prices", EXAMPLES / "prices.csv", *options).out)
    assert (found["intervals"], found["first_start"]) == (24, "2025-03-09T15:00:00Z")


def test_cells_are_shown_as_plain_text(call, tmp_path):
    file = tmp_path / "log.csv"
    stay = "2024-03-14 08:00,2024-03-14 09:00"
    file.write_text(f"arrival,departure,energy [/kWh]\n{stay},1\n{stay},[red]\x1b[2J\n")
    out = call("inspect", "sessions", file).out
    assert "\x1b" not in out
    for text in ["Used 1 of 2 rows", "energy [/kWh]", "Skipped 1: unreadable energy", "[red]"]:
        assert text in out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--tz", "Europe/Olso"], "Europe/Oslo"),
        (["--set", "sessions.dayfirst=true"], "day_first"),
        (["--set", "day_first=true"], "sessions.day_first"),
        (["--set", "prices.day_first=true"], "sessions.day_first"),
        (["--series", "A"], "sessions.site"),
    ],
)
def test_bad_options(call, options, message):
    out, error = call("inspect", "sessions", EXAMPLES / "sessions.csv", *options, status=2)
    assert not out and message in error


@pytest.mark.parametrize("kind", ["load", "solar", "carbon"])
def test_public_site_files_are_read_as_published(call, shared_data, kind):
    folder = shared_data / "site" / kind
    for name, expected in json.loads((folder / "expected.json").read_text("utf-8")).items():
        options = ["--set", "load.unit=kW", "--tz", "Europe/Berlin"] if "lastgang" in name else []
        found = json.loads(call("inspect", kind, folder / name, "--json", *options).out)
        numbers = {k: v for k, v in expected.items() if k in found and isinstance(v, int | float)}
        assert numbers and {key: found[key] for key in numbers} == pytest.approx(numbers, abs=1e-2)
