"""The prompt at a terminal of 80 columns, with a log's long IDs."""

import re

import pytest

from parkwatt.experiments.cli.prompt import Prompt
from parkwatt.experiments.cli.prompt_input import completions
from parkwatt.world import Stepper, load_scenario

LONG = "1_1_193_816_2025-05-05 08:00:00.00000"


@pytest.fixture
def prompt(tmp_path):
    rows = [f"{LONG}{n},2025-05-05 08:00,2025-05-05 1{n}:00,{14 * n + 1}" for n in (0, 1, 4)]
    (tmp_path / "log.csv").write_text("\n".join(["id,arrival,departure,energy_kwh", *rows]))
    changes = {"sessions.files": str(tmp_path / "log.csv"), "lots.import_limit_kw": 9}
    return Prompt(Stepper(load_scenario("replay", changes), "edf"))


def test_it_stops_at_the_first_car_that_leaves_short_and_knows_its_alias(prompt, capsys):
    prompt.execute("break leaves short")
    prompt.execute("continue")
    alias, lacks_kwh = re.search(
        r"car (@\w{6}) is (.*) kWh short", capsys.readouterr().out
    ).groups()
    assert prompt.stepper.car(alias).ev == f"{LONG}4"
    assert float(lacks_kwh) == pytest.approx(73 - 9 * 6, abs=0.01)


@pytest.mark.parametrize("own_log", [True, False])
def test_all_output_fits_80_columns(prompt, capsys, own_log):
    prompt = prompt if own_log else Prompt(Stepper("jozi-booked"))
    ev = prompt.stepper.simulation.drivers.ev[2]
    for line in ("help", "help break", "to 9" if own_log else "to 20", "lot", "step", "log"):
        prompt.execute(line)
    for line in (f"car {ev}", "continue", f"why {ev}", "summary"):
        prompt.execute(line)
    said = capsys.readouterr()
    assert not said.err and max(map(len, said.out.splitlines())) <= 80


def test_tab_completes_commands_and_what_they_take(prompt):
    assert completions("wh", prompt.arguments) == ["where", "why"]
    assert completions("b s", prompt.arguments) == ["short", "stay_away", "step", "stray", "supply"]
    assert len(completions("why @", prompt.arguments)) == 3
    assert completions("nonsense ", prompt.arguments) == []
