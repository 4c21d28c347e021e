import json
from pathlib import Path

import pytest

from parkwatt.experiments.cli import main

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture
def inspect(capsys):
    def inspect(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["inspect", *map(str, arguments)])
        return stop.value.code, *capsys.readouterr()

    return inspect


@pytest.mark.parametrize("kind", ["sessions", "prices"])
def test_public_files_give_the_independent_answers(inspect, shared_data, kind):
    for name, expected in json.loads((shared_data / "expected.json").read_text())[kind].items():
        series = ["--series", expected.pop("series")] if "series" in expected else []
        status, out, _ = inspect(kind, shared_data / kind / name, "--json", *series)
        found = json.loads(out)
        assert status == 0
        assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-3), name
        assert found["rows"] == found["used"] + sum(found["skipped"].values())


def test_options_reach_the_reader(inspect):
    options = ["--tz", "Asia/Tokyo", "--set", "prices.last_day=2025-03-10", "--json"]
    found = json.loads(inspect("prices", EXAMPLES / "prices.csv", *options)[1])
    assert (found["intervals"], found["first_start"]) == (24, "2025-03-09T15:00:00Z")


def test_cells_are_shown_as_plain_text(inspect, tmp_path):
    file = tmp_path / "log.csv"
    stay = "2024-03-14 08:00,2024-03-14 09:00"
    file.write_text(f"arrival,departure,energy [/kWh]\n{stay},1\n{stay},[red]\x1b[2J\n")
    status, out, _ = inspect("sessions", file)
    assert status == 0 and "\x1b" not in out
    for text in ["Used 1 of 2 rows", "energy [/kWh]", "Skipped 1: unreadable energy", "[red]"]:
        assert text in out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--tz", "Europe/Olso"], "Europe/Oslo"),
        (["--set", "sessions.dayfirst=true"], "day_first"),
        (["--set", "day_first=true"], "sessions.day_first"),
        (["--series", "A"], "sessions.site"),
    ],
)
def test_bad_options(inspect, options, message):
    status, out, error = inspect("sessions", EXAMPLES / "sessions.csv", *options)
    assert (status, out) == (2, "") and message in error
