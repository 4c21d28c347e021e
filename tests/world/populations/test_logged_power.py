"""What a replay takes from a log, against answers worked by hand and against measured sites."""

import pandas as pd
import pytest

from parkwatt.experiments import compare
from parkwatt.world import Result, load_scenario, run

DAY = "2025-03-10 "
ZONES = {
    "sessions/acn_caltech_2019-03.json": None,
    "sessions/boulder_2019-09_12.csv": "America/Denver",
    "sessions/dundee_2017-11.csv": "Europe/London",
    "sessions/elaadnl_2019q1_extra_columns.csv": "Europe/Amsterdam",
    "sessions/gatech_station_data_dataverse.csv": "America/New_York",
    "sessions/nl_laadpaaldata_2018.csv": "Europe/Amsterdam",
    "sessions/norway_sorensen_2018-2020.csv": "Europe/Oslo",
    "sessions/paloalto_chargepoint_2011_enddate_damaged.csv": "America/Los_Angeles",
}


@pytest.fixture
def log(tmp_path):
    """The replay of rows whose first cells are two times of day and the energy."""

    def build(more_headers, *rows, **changes):
        lines = [DAY + row.replace(",", f",{DAY}", 1) for row in rows]
        text = "\n".join([f"arrival,departure,energy_kwh{more_headers}", *lines])
        (file := tmp_path / "log.csv").write_text(text)
        changes = {key.replace("__", "."): value for key, value in changes.items()}
        return load_scenario("replay", {"sessions.files": [str(file)], **changes})

    return build


def said(result):
    return " ".join(result.summary["notes"])


@pytest.mark.parametrize(
    ("header", "cell", "charger_kw", "source"),
    [
        (",Charger power (kW)", ",150", 150, "the ratings in the log"),
        (",Model", ",Acme 75kW twin", 75, "the ratings in the log"),
        (",Pmax (W)", ",91000", 100, "the peak power in the log"),
        (",Charging time (min)", ",10", 175, "the energy and duration of the sessions"),
        ("", "", 75, "the energy and duration of the sessions"),
    ],
)
def test_the_chargers_power_comes_from_the_log(log, header, cell, charger_kw, source):
    result = run(log(header, f"08:05,08:35,27{cell}"))
    assert result.visits.charger_kw.tolist() == [charger_kw]
    assert result.summary["energy_kwh"]["delivered"] == pytest.approx(27)
    assert source in said(result)
    assert not result.summary["warnings"]


def test_each_charger_gets_its_own_power_unless_the_scenario_lists_it(log):
    rows = "08:00,12:00,20,wall", "08:00,08:30,24,rapid"
    assert run(log(",charger", *rows)).visits.set_index("charger").charger_kw.to_dict() == {
        "wall": 7,
        "rapid": 50,
    }
    listed = log(",charger", *rows, lots__chargers=[{"names": "rap*", "kw": 120, "dc": True}])
    assert run(listed).summary["peak_import_kw"] == pytest.approx(127)


def test_a_session_beyond_its_rating_is_counted_and_given_its_energy(log):
    result = run(log(",charger_kw", "08:00,09:00,10,7", "10:00,12:00,10,7"))
    assert result.visits.charger_kw.tolist() == pytest.approx([10, 7])
    assert "1 sessions have more energy than their charger's rating" in said(result)


def test_a_session_that_no_charger_could_give_is_a_warning(log):
    result = run(log("", "08:00,08:01,60", "09:00,12:00,10"))
    assert "1 sessions (60 kWh) are impossible as logged" in said(result)
    assert "59.9 kWh in sessions that cannot have happened" in result.summary["warnings"][0]


def test_energy_missed_by_assumption_is_told_with_its_mend(log):
    scenario = log("", "08:05,08:45,20", lots__charger_kw=6, between_steps="wait")
    (warning,) = run(scenario).summary["warnings"]
    assert warning.startswith("85.0%")  # 6 kW from 08:15 gives 3 kWh, and 1 more from 08:05
    assert "16.0 kWh because the chargers" in warning
    assert "1.0 kWh because power changes only at step boundaries" in warning
    assert compare(scenario, ["uncontrolled", "edf"], runs=1).warnings == [warning]
    mended = run(scenario.changed({"lots.charger_kw": "log", "between_steps": "charge"}))
    assert mended.summary["energy_kwh"]["unmet"] == pytest.approx(0)


def test_the_users_own_limit_is_no_warning(log):
    summary = run(log("", "08:00,10:00,12", lots__import_limit_kw=2)).summary
    assert (summary["energy_kwh"]["unmet"], summary["warnings"]) == (pytest.approx(8), [])


def test_an_owners_power_is_the_second_highest_mean_or_else_a_guess(log):
    rows = ["00:00,01:00,10,a", "02:00,03:00,6,a", "04:00,08:00,4,a", "00:00,10:00,5,b"]
    scenario = log(",owner", *rows, lots__charger_kw=22, sessions__car_power="estimate")
    visits = run(scenario).visits.sort_values(["owner", "arrival_h"])
    assert visits.max_kw.tolist() == pytest.approx([10, 6, 6, (3.6 + 11) / 2])


@pytest.mark.parametrize("cells", ["20,70", "20%,70%", "0.2,0.7"])
def test_a_logged_state_of_charge_gives_the_battery(log, cells):
    changes = {"sessions__charge_efficiency": 0.9, "sessions__min_soc": 0.1}
    result = run(log(",SoC start,SoC end", f"08:00,18:00,30,{cells}", **changes))
    car = result.visits.iloc[0]
    assert [car.battery_kwh, car.arrival_kwh, car.min_kwh] == pytest.approx([54, 10.8, 5.4])
    assert [car.charged_kwh, car.final_kwh] == pytest.approx([30, 37.8])


def test_only_dc_cars_taper_unless_asked(log, tmp_path):
    rows = "08:00,18:00,30,40,90,CCS,50", "08:00,18:00,30,40,90,Type 2,11"
    scenario = log(",SoC start,SoC end,Connector type,max_kw", *rows)
    run(scenario, out=tmp_path / "run")
    assert Result.load(tmp_path / "run").visits.taper_kw.tolist() == [50, float("inf")]
    assert run(scenario.changed({"sessions.taper": "all"})).visits.taper_kw.tolist() == [50, 11]


@pytest.mark.parametrize("name", ZONES)
def test_public_logs_are_given_back(shared_data, name):
    changes = {"sessions.files": [str(shared_data / name)], "step_minutes": 60, "log": "events"}
    zone = {"tz": ZONES[name]} if ZONES[name] else {}
    energy_kwh = run(load_scenario("replay", changes | zone)).summary["energy_kwh"]
    assert energy_kwh["unmet"] + energy_kwh["turned_away"] < 0.01 * energy_kwh["delivered"]


def test_fast_charging_takes_about_as_long_as_it_did(shared_data):
    file = shared_data / "measured" / "epfl_dc_sessions_2022.csv"
    flows = run(load_scenario("replay", {"sessions.files": [str(file)], "log": "moving"})).flows
    minutes = 60 * (flows.end_h - flows.start_h)[flows.power_kw > 0].sum()
    assert minutes == pytest.approx(pd.read_csv(file).stay_min.sum(), rel=0.15)
