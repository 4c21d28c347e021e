"""Settings as people type them, and what is said of those that are unlikely or cut."""

from datetime import UTC, datetime

import numpy as np
import pytest

from parkwatt.experiments import compare, write_report
from parkwatt.grid.basics.calendar import Calendar
from parkwatt.world import InputError, Result, Scenario, load_scenario, run

SMALL = Scenario(population={"vehicles": 8, "arrival_h": 8, "stay_h": 9})


def test_clock_times_percent_and_any_letter_case():
    typed = {"population.arrival_h": {"mean": "8:30", "sd": "0:15"}, "population.min_soc": "20%"}
    typed |= {"lots.metering": "Gross", "policy": "LLF", "contract.name": "Jozi"}
    meant = {"population.arrival_h": {"mean": 8.5, "sd": 0.25}, "population.min_soc": 0.2}
    meant |= {"lots.metering": "gross", "policy": "llf", "contract.name": "jozi"}
    assert load_scenario("JOZI", typed) == load_scenario("jozi", meant)
    assert SMALL.changed({"policy_options.MPC.endings": 3}).make_policy("Mpc").options.endings == 3


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("stay_h", -2, "cannot be negative"),
        ("stay_h", {"mean": -2, "sd": 1}, "cannot be negative"),
        ("departure_h", {"kind": "uniform", "min": 5, "max": 7}, "add 24"),
        ("target_soc", {"kind": "choice", "values": [0.8, 90]}, "write 0.9"),
        ("arrival_soc", {"mean": 40, "sd": 10, "min": 0, "max": 1}, "write 0.4"),
        ("arrival_soc", {"mean": 0.4, "sd": 10}, "write 0.1"),
        ("arrival_kwh", {"mean": 20000, "sd": 10}, "does not fit"),
    ],
)
def test_what_cannot_be_meant_is_refused(key, value, message):
    with pytest.raises(InputError, match=message):
        run(SMALL.changed({f"population.{key}": value}))


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"lots.charger_kw": 7400}, "in W?"),
        ({"population.battery_kwh": {"mean": 60000, "sd": 1}}, "in Wh?"),
        ({"prices.per_kwh": [30, 25]}, "in cents"),
        ({"population.stay_h": 480}, "in minutes?"),
        ({"prices.per_kwh": [0.1] * 23}, "repeats every 23 h"),
        ({"prices.per_kwh": [0.1] * 96}, "list_minutes=15"),
    ],
)
def test_what_is_unlikely_is_warned_of_first(changes, warning):
    summary = run(SMALL.changed(changes)).summary
    assert warning in summary["warnings"][0] and summary["notes"][0] == summary["warnings"][0]
    assert not run(SMALL.changed({"prices.per_kwh": 30, "currency": "¥"})).summary["warnings"]


def test_cut_draws_are_counted():
    stay = {"population.stay_h": {"mean": 1, "sd": 2}, "population.vehicles": 60}
    result = run(SMALL.changed(stay | {"population.arrival_h": {"mean": 8, "sd": 1, "min": 7}}))
    cut, said = (
        (result.visits.departure_h == result.visits.arrival_h).sum(),
        result.summary["notes"],
    )
    assert f" {cut} departures before their arrival" in str(said)
    assert "16% of population.arrival_h" in str(said)


@pytest.mark.parametrize(("month", "day"), [(3, 29), (10, 25)])
def test_elapsed_hours_invert_the_clock(month, day):
    calendar = Calendar(datetime(2025, month, day, 5, 7, tzinfo=UTC), "Europe/Berlin", 72, 60)
    clock_h = np.arange(0, 70, 0.1)
    elapsed_h = calendar.elapsed_h(clock_h)
    real = (clock_h < 26) | (clock_h >= 27) | (month == 10)
    assert calendar.clock_h(elapsed_h)[real] == pytest.approx(clock_h[real])
    assert (np.diff(elapsed_h) >= 0).all()


def test_a_presence_curve_keeps_to_the_clock_from_any_start():
    group = {"kind": "presence", "counts": [0] * 9 + [2], "days": 2}
    result = run(Scenario(population=group, start="2025-03-29T06:00", tz="Europe/Berlin"))
    assert result.calendar.times(result.visits.arrival_h).hour.tolist() == [9] * 4


def test_a_saved_runs_contract_is_run_only_on_trust(tmp_path):
    file = tmp_path / "terms.py"
    file.write_text("from parkwatt.agents import Contract\nclass Free(Contract): pass\n")
    run(SMALL.changed(contract=str(file)), out=tmp_path / "run")
    file.write_text(f"{file.read_text()}open({str(tmp_path / 'ran')!r}, 'w').close()")
    with pytest.raises(InputError, match="trust=True"):
        _ = Result.load(tmp_path / "run").scenario
    assert not (tmp_path / "ran").exists()
    assert type(Result.load(tmp_path / "run", trust=True).scenario.contract).__name__ == "Free"


def test_a_sweep_shows_refusals_and_says_who_wins_where(tmp_path):
    """With no spaces both policies serve nobody. Two spaces serve a quarter of the eight cars."""
    sweep = {"lots.spaces": [0, 2], "population.stay_h": [50]}
    study = compare(SMALL, ["uncontrolled", "idle"], runs=1, sweep=sweep, workers=1)
    assert study.table.delivered_share.tolist() == pytest.approx([0, 0, 0.25, 0])
    assert "turned away" in study._repr_html_()
    page = write_report(study, tmp_path / "study.html").read_text("utf-8")
    assert "uncontrolled = idle" in page and "It depends" in page


def test_each_point_of_a_sweep_keeps_its_own_notes():
    sweep = {"population.vehicles": [2, 3]}
    study = compare(SMALL.changed(horizon_h=12), ["idle"], runs=1, sweep=sweep, workers=1)
    told = [note.split(" stays")[0] for note in study.notes if "outlast" in note]
    assert told == ["At population.vehicles=2: 2 of 2", "At population.vehicles=3: 3 of 3"]
