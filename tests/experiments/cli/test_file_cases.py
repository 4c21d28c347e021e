"""Small meter, solar, price and session files, each with an answer found by hand."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from parkwatt.world import SessionFiles, load_scenario, read_sessions, run

FILES = Path(__file__).parents[2] / "cases" / "files"


@pytest.fixture
def inspect(call):
    def inspect(command, status=0):
        kind, name, *options = shlex.split(command)
        said = call("inspect", kind, FILES / name, *options, "--json", status=status)
        return said.err if status else json.loads(said.out)

    return inspect


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("load running-total-dip.csv", {"total_kwh": 96, "peak_kw": 2}),
        ("load energyplus-joules.csv", {"total_kwh": 240}),
        ("load green-button-register.xml", {"total_kwh": 6}),
        ("load green-button-two-meters.xml --set load.channels=2", {"total_kwh": 4.6}),
        ("load two-registers.csv", {"total_kwh": 168}),
        ("load two-registers.csv --series T1", {"total_kwh": 48}),
        ("load several-meters.csv --set load.channels=2", {"total_kwh": 6}),
        ("load several-meters.csv --set load.channels=1,2", {"total_kwh": 9, "peak_kw": 6}),
        ("load day-per-row.csv", {"intervals": 96, "minutes": 30, "total_kwh": 96}),
        ("load range-with-to.csv", {"total_kwh": 6}),
        (
            "load end-stamps-clock-back.csv --tz Europe/Lisbon --set load.stamps=end",
            {"total_kwh": 13.6, "first_start": "2030-10-26T23:00:00Z", "intervals": 13},
        ),
        ("solar ninja-comment-header.csv", {"total_kwh": 6, "first_start": "2030-06-01T10:00:00Z"}),
        ("solar solaredge-zone.json", {"total_kwh": 3, "first_start": "2030-07-01T08:00:00Z"}),
        ("prices entsoe-two-markets.xml", {"mean": 20, "intervals": 96}),
        ("sessions zaptec-utc.json --tz Europe/Oslo", {"first_arrival": "2030-06-03T06:00:00Z"}),
    ],
)
def test_the_right_value(inspect, command, expected):
    found = inspect(command)
    assert {key: found[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("command", "key", "answers"),
    [
        ("load several-meters.csv", "total_kwh", [3, 9]),
        ("load green-button-two-meters.xml", "total_kwh", [6, 10.6]),
    ],
)
def test_each_option_that_a_question_offers_works(inspect, command, key, answers):
    offered = re.findall(r"--set \S*\w", inspect(command, status=2))
    assert [inspect(f"{command} {option}")[key] for option in offered] == pytest.approx(answers)


def test_gas_is_refused(inspect):
    assert "marked 'gas'" in inspect("load green-button-gas.xml", status=2)


def test_the_other_auction_is_named_and_can_be_chosen(inspect):
    assert "not 'intraday'" in str(inspect("prices entsoe-two-markets.xml")["assumed"])
    assert inspect("prices entsoe-two-markets.xml --series intraday")["mean"] != 20


def test_choosing_a_list_keeps_those_like_it(inspect):
    name = re.search("lists '(.*?)'", inspect("prices tibber-today-lost.json", status=2))[1]
    found = inspect(f"prices tibber-today-lost.json --set prices.sheet={name}")
    assert (found["intervals"], found["mean"]) == (6, 200)


def test_a_card_is_an_owner_and_a_sessions_demand_is_its_peak():
    table = read_sessions(SessionFiles(files=FILES / "unread-columns.csv")).table
    assert (list(table.owner), list(table.max_kw)) == (["A", "A"], [3.3, 3.3])


def solar_run(folder, rows, changes):
    (folder / "solar.csv").write_text("\n".join(rows))
    site = '[[lots]]\nsolar = { file = "solar.csv" }\n[[population]]\nvehicles = 0\n'
    (folder / "site.toml").write_text(site + "[prices]\nper_kwh = 0")
    return run(load_scenario(folder / "site.toml", changes)).summary


def test_compact_times_in_utc_place_the_solar_output(tmp_path):
    hours = pd.date_range("2023-01-01", periods=8760, freq="h")
    rows = ["time(UTC),AC power (kW)", *(f"{t:%Y%m%d:%H%M},{10 * (t.hour == 19)}" for t in hours)]
    changes = {"start": "2023-01-15", "tz": "America/Los_Angeles", "horizon_h": 24}
    changes["prices.sell_per_kwh"] = [int(hour == 11) for hour in range(24)]
    assert solar_run(tmp_path, rows, changes)["bill"]["total"] == pytest.approx(-10)


def test_a_typical_year_whose_february_is_from_a_leap_year(tmp_path):
    years = [2007, 2012, 2009, 2015, 2006, 2011, 2014, 2008, 2013, 2005, 2010, 2016]
    starts = pd.date_range("2001-01-01", periods=8760, freq="h")
    ends = [t.replace(year=years[t.month - 1]) + pd.Timedelta(hours=1) for t in starts]
    rows = ["time,AC power (kW)", *(f"{t:%Y-%m-%d %H:%M},{10 * (t.hour == 12)}" for t in ends)]
    changes = {"start": "2025-02-27", "tz": "America/New_York", "horizon_h": 72}
    summary = solar_run(tmp_path, rows, changes | {"lots.solar.stamps": "end"})
    assert summary["energy_kwh"]["solar"] == pytest.approx(30)


def test_the_typical_day_is_drawn_on_the_sites_clock(call):
    out = call("inspect", "solar", FILES / "ninja-comment-header.csv", "--tz", "Asia/Tokyo").out
    title, top, *_, bottom, hours = out[out.index("Typical day") :].splitlines()[:7]
    assert title == "Typical day: mean kW (hours in Asia/Tokyo)"
    assert top.split()[0] == "3" and top.index("█") == hours.index("21")
    assert bottom.index("█") == hours.index("18") + 2
