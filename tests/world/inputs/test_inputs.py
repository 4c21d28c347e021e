"""How logs and prices get onto the steps of a run. Costs are worked by hand."""

import pandas as pd
import pytest

from parkwatt.world import InputError, SessionFiles, load_scenario, read_sessions, run


@pytest.fixture
def replay(tmp_path):
    def replay(stay, prices=None, **changes):
        (tmp_path / "log.csv").write_text(f"arrival,departure,energy_kwh\n{stay}")
        changes |= {"sessions.files": [tmp_path / "log.csv"], "lots.charger_kw": 10}
        if prices:
            (tmp_path / "prices.csv").write_text(prices)
            changes["prices.files"] = [tmp_path / "prices.csv"]
        return run(load_scenario("replay", changes)).summary

    return replay


def cost(summary):
    return pytest.approx(-summary["lines"]["grid_purchases"])


def counting(first, count, spacing="h", header="start"):
    """Prices of 1, 2, 3… per kWh."""
    starts = pd.date_range(first, periods=count, freq=spacing)
    return f"{header},price_per_kwh\n" + "".join(f"{t},{n}\n" for n, t in enumerate(starts, 1))


STAY = "2024-01-15 10:00,2024-01-15 12:00,15"


def test_quarter_hour_prices_are_averaged_over_hourly_steps(replay):
    prices = counting("2024-01-15 10:00", 8, "15min")
    assert cost(replay(STAY, prices, step_minutes=60)) == 10 * 2.5 + 5 * 6.5
    assert cost(replay(STAY, prices, step_minutes=15)) == 2.5 * (1 + 2 + 3 + 4 + 5 + 6)


def test_hourly_prices_hold_through_shorter_steps(replay):
    assert cost(replay(STAY, counting("2024-01-15 10:00", 2), step_minutes=15)) == 10 * 1 + 5 * 2


def test_sessions_and_prices_in_different_zones(replay):
    # 10:00 in Helsinki is 09:00 in Berlin, the tenth hour of its day.
    bare, labelled = (counting("2024-01-15", 24, header=h) for h in ("start", "MTU (CET/CEST)"))
    assert cost(replay(STAY, labelled, tz="Europe/Helsinki")) == 10 * 10 + 5 * 11
    berlin = {"prices.written_in": "Europe/Berlin"}
    assert cost(replay(STAY, bare, tz="Europe/Helsinki", **berlin)) == 10 * 10 + 5 * 11
    with pytest.raises(InputError, match="--tz"):
        replay(STAY, labelled)


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_each_hour_of_a_short_or_long_day_is_paid_once(replay, day, hours):
    prices = counting(pd.Timestamp(day, tz="Europe/Oslo"), hours)
    summary = replay(f"{day} 00:00,{day} 24:00,400", prices, tz="Europe/Oslo")
    assert cost(summary) == 10 * hours * (hours + 1) / 2


def test_prices_that_do_not_cover_the_run(replay):
    prices = counting("2024-01-14", 24)
    with pytest.raises(InputError, match=r"2024-01-15 10:00.*12:00.*prices\.gaps=hold"):
        replay(STAY, prices)
    assert cost(replay(STAY, prices, **{"prices.gaps": "hold"})) == 15 * 24
    assert cost(replay(STAY, prices, **{"prices.gaps": "repeat"})) == 10 * 11 + 5 * 12


def test_a_tariff_follows_the_local_clock_or_says_that_it_cannot(replay):
    stay = "2024-01-15T10:00+01:00,2024-01-15T12:00+01:00,15"
    tariff = {"prices.tariff": [{"price_per_kwh": 1}, {"price_per_kwh": 3, "hours": [11, 20]}]}
    assert cost(replay(stay, tz="Europe/Oslo", **tariff)) == 10 * 1 + 5 * 3
    assert any("in UTC" in note for note in replay(stay)["notes"])
    with pytest.raises(InputError, match="--tz"):
        replay(stay, **tariff)


def test_the_lots_of_a_log_copy_a_single_lot_or_must_match_several(tmp_path):
    (log := tmp_path / "log.csv").write_text(f"arrival,departure,energy_kwh,lot\n{STAY},A\n{STAY},")
    scenario = load_scenario("replay", {"sessions.files": log})
    assert sorted(run(scenario).visits.lot) == ["A", "main"]
    with pytest.raises(InputError, match="the session '1' names the lot 'A', which is not"):
        run(scenario.changed(lots=[{"name": "B"}, {"name": "C"}]))


def test_a_file_under_the_home_folder_is_hashed(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (log := tmp_path / "log.csv").write_text(f"arrival,departure,energy_kwh\n{STAY}")
    result = run(load_scenario("replay", {"sessions.files": "~/log.csv"}))
    assert list(result.record["input_hashes"]) == [str(log)]


def named(tmp_path, column, names, file="log.csv"):
    rows = [f"2024-03-14 0{n}:00,2024-03-14 09:00,1,{name}" for n, name in enumerate(names)]
    (tmp_path / file).write_text("\n".join([f"arrival,departure,energy_kwh,{column}", *rows]))
    return tmp_path / file


@pytest.mark.parametrize(
    ("lots", "expected"),
    [
        (["main"], ["North", "North", "North"]),
        (["north", "south"], ["north", "north", "north"]),
        (["North", "NORTH"], ["NORTH", "North", "North"]),
    ],
)
def test_a_lot_in_two_letter_cases_is_one_unless_the_scenario_has_both(tmp_path, lots, expected):
    log = named(tmp_path, "lot", ["NORTH", "North", "North"])
    result = run(
        load_scenario("replay", {"sessions.files": log, "lots": [{"name": n} for n in lots]})
    )
    assert list(result.visits.sort_values("arrival_h").lot) == expected
    assert ("Letter case" in " ".join(result.summary["notes"])) == (len(set(expected)) == 1)


def test_a_site_in_two_letter_cases_is_one(tmp_path):
    log = named(tmp_path, "site", ["A-1", "a-1", "A1"])
    chosen = read_sessions(SessionFiles(files=log, site="A-1"))
    assert (chosen.report.used, chosen.report.skipped) == (2, {"other_site": 1})
    assert "'A-1', 'a-1' are treated as one site" in " ".join(chosen.report.notes())
    both = read_sessions(SessionFiles(files=[log, named(tmp_path, "site", ["a-1"], "again.csv")]))
    assert both.report.skipped == {"duplicate": 1}
    assert "2 sites, which are pooled" in " ".join(both.report.notes())
