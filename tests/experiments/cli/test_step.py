import io

import pytest

from parkwatt.experiments.cli.prompt import Prompt

# Two cars from 8:30 to 12:00, at 4 kW a charger and 6 kW in all.
PAIR = ["jozi", "--policy", "edf", "--charger-kw", "4", "--limit-kw", "6"]
for _setting in ("vehicles=2", "arrival_h=8.5", "stay_h=3.5", "arrival_kwh=4"):
    PAIR += ["--set", f"population.{_setting}"]


@pytest.fixture
def typed(monkeypatch, call):
    """Gives the answer to each command, and what went to standard error."""

    def converse(*commands, arguments=PAIR):
        monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(commands)))
        out, err = call("step", *arguments)
        return [part.partition("\n")[2] for part in out.split("(parkwatt) ")[1:]], err

    return converse


def test_breakpoints_on_a_time_a_kind_and_a_car(typed):
    answers, err = typed("break time 10.25", "b kind=depart", "continue", "c", "delete", "run")
    assert "Breakpoint 1, time day 1 10:15" in answers[2]
    assert "12:00: car 1 leaves main with 16.00 kWh" in answers[3]
    assert "the run is over" in answers[5]
    answers, _ = typed("break ev 2", *["c"] * 5)
    for answer, words in zip(
        answers[1:], ["books", "arrives", "0.00 to 2.00 kW", "2 leaves", "is over"], strict=True
    ):
        assert words in answer
    assert not err


def test_until_takes_a_number_for_a_time(typed):
    answers, err = typed("until 2", "until ev 2", "until 2")
    assert answers[0].startswith("day 1 02:00: step 2")
    assert answers[1].startswith("day 1 08:30: car 2 books")
    assert "02:00 has passed" in err


def test_moving_and_looking(typed):
    commands = ["step 11", "back", "next", "to 10:15", "lot", "why 2", "car 2", "grid", "log 1"]
    answers, err = typed(*commands, "summary", "until depart", "restart")
    expected = [
        "10:00: step 10",
        "09:00: step 9",
        "grid_purchases",
        "10:15",
        "6.50",
        "still parked",
    ]
    expected += [
        "08:30 to day 1 12:00",
        "Buy 0.073",
        "6.000 kWh",
        "imported",
        "leaves",
        "about to start",
    ]
    for answer, words in zip(answers, expected, strict=True):
        assert words in answer
    assert not err


def test_mistakes_do_not_end_the_prompt(typed):
    wrong = ["stpe", "step x", "why 22", "why", "to noon", "break kind arive", "break", "delete 4"]
    answers, err = typed(*wrong, "lot west", "save x", "", "# a comment", "step", "exit", "step")
    for hint in ("'step'", "'2'", "'arrive'"):
        assert f"Did you mean {hint}?" in err
    assert err.count("Error: ") == 9
    assert "step 0 is decided" in answers[-2]
    assert len(answers) == 12


def test_help_covers_every_command(typed):
    (answer, more), _ = typed("help", "help b")
    listed = {line.split()[0] for line in answer.splitlines()[1:] if line[2] != " "}
    assert listed == {name[3:] for name in vars(Prompt) if name.startswith("do_")}
    assert "turn_away" in more


def test_an_error_in_a_users_policy_is_shown_and_the_lot_can_be_seen(typed, tmp_path):
    rules = tmp_path / "rules.py"
    rules.write_text(
        "from parkwatt.agents import Policy\n"
        "class Bad(Policy):\n"
        "    def decide(self, lot): return 1 / (10 - lot.step)\n"
    )
    answers, err = typed("continue", "lot", arguments=[*PAIR, "--policy", f"{rules}:Bad"])
    assert 'rules.py", line 3' in err
    assert "10:00, main: 2 of 100 parked" in answers[1]


def test_a_breakpoint_in_a_users_policy_shows_only_the_decision(typed, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONBREAKPOINT", raising=False)
    rules = tmp_path / "rules.py"
    rules.write_text(
        "from parkwatt.agents import Policy\n"
        "class Curious(Policy):\n"
        "    def decide(self, lot):\n"
        "        if lot.step == 9: breakpoint()\n"
        "        return 1\n"
    )
    commands = ["to 10", "where", "continue", "car 1"]  # pdb reads the middle two
    answers, _ = typed(*commands, arguments=[*PAIR, "--policy", f"{rules}:Curious"])
    assert "_decide()" in answers[0]
    assert "typer" not in answers[0]
    assert "5.00 kWh" in answers[1]


def test_saving_a_finished_run(typed, tmp_path):
    typed("continue", f"save {tmp_path / 'my run'}")
    assert (tmp_path / "my run" / "run.json").exists()


def test_stopping_where_an_owner_strays_and_looking_at_the_owner(typed):
    learners = ["behaviour.owner=learning", "behaviour.absent_share=1", "contract.name=alinejad"]
    learners += [
        "population.returning=true",
        "population.days=2",
        "population.interactions=[0,0,1]",
    ]
    arguments = [*PAIR, *(word for setting in learners for word in ("--set", setting))]
    answers, err = typed("break an owner strays", "c", "owner 1", arguments=arguments)
    assert "12:00: the owner of car 1 does not come: a random no-show" in answers[1]
    assert "no show, paid 100.00, fined 100.00" in answers[2]
    assert ["care", "10"] in [line.split() for line in answers[2].splitlines()]
    assert not err


def test_asking_about_a_busbar_and_stopping_at_it(typed):
    commands = "break B", "continue", "why B", "why price at 18:00", "lot homes", "why b"
    answers, err = typed(*commands, arguments=["three-lots"])
    assert "day 1 19:00: B has no supply" in answers[1]
    assert " ".join(answers[2].split()).count("No switch lies between") == 1
    assert "The price rose" in answers[3]
    rows = answers[4].partition("Parked cars\n")[2].splitlines()
    assert len(rows) == 1 + 11
    assert max(map(len, rows)) <= 80
    assert "no car, lot, busbar or topic 'b'" in err
