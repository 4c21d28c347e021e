from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from parkwatt.grid.basics.calendar import Calendar
from parkwatt.world import InputError, Scenario, load_scenario, run
from parkwatt.world.populations.presence import Presence
from parkwatt.world.populations.presence_curves import SHAPES

CALENDAR = Calendar(None, "UTC", 48, 60)
# 3 January 2025 was a Friday.
COUNTS = """car_park,time,count,capacity
North,2025-01-02 07:59:42,10,100
North,2025-01-02 08:30:00,30,100
North,2025-01-02 09:00:00,60,100
North,2025-01-02 11:00:00,20,100
North,2025-01-03 08:00:00,40,100
North,2025-01-03 09:00:00,120,100
North,2025-01-03 11:00:00,-4,100
North,2025-01-04 09:00:00,8,100
7,2025-01-02 09:00:00,3,10
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "counts.csv"
    path.write_text(COUNTS)
    return path


def parked(drivers, hours):
    middles = np.arange(hours)[:, None] + 0.5
    return ((drivers.arrival_h < middles) & (middles < drivers.departure_h)).sum(axis=1).tolist()


def curve(**settings):
    counts = Presence(**settings).read(None)[0]
    return {hour: count for hour, count in enumerate(counts.tolist()) if count}


@given(st.lists(st.integers(0, 9), min_size=1, max_size=24), st.integers(0, 999), st.data())
def test_any_possible_number_of_cars_makes_the_curve_exactly(counts, seed, data):
    rises = sum(max(now - before, 0) for before, now in zip([0, *counts], counts, strict=False))
    vehicles = data.draw(st.integers(rises, sum(counts)))
    group = Presence(counts=counts, vehicles=vehicles, days=2)
    drivers = group.draw(np.random.default_rng(seed), CALENDAR)
    assert len(drivers) == 2 * vehicles
    assert parked(drivers, 48) == 2 * (counts + [0] * (24 - len(counts)))
    assert (drivers.departure_h >= drivers.arrival_h + 1).all()


def test_every_arrangement_turns_up():
    group, rng = Presence(counts=[1, 2, 1], vehicles=2), np.random.default_rng(0)
    seen = Counter(tuple(group.stays(rng, CALENDAR, None)[1]) for _ in range(200))
    assert seen.keys() == {(2, 3), (3, 2)} and min(seen.values()) > 75


@pytest.mark.parametrize("vehicles", [4, 10])
def test_an_impossible_number_gives_the_range(vehicles):
    with pytest.raises(InputError, match=r"population.vehicles.* from 5 .* to 9 "):
        Presence(counts=[2, 4, 1, 2], vehicles=vehicles).read(None)


@pytest.mark.parametrize(("day", "vehicles"), [("weekday", 152), ("weekend", 106)])
def test_the_papers_days(day, vehicles):
    result = run(load_scenario(f"askari-{day}", {"forward": None}), "uncontrolled", seed=1)
    assert result.summary["sessions"]["served"] == result.summary["sessions"]["total"] == vehicles
    assert result.meter["plugged"].tolist() == list(SHAPES[day])
    assert result.summary["energy_kwh"]["unmet"] == pytest.approx(0, abs=1e-6)


def test_the_three_uses_differ_only_in_timing():
    assert {sum(SHAPES[use]) for use in ("restaurant", "cinema", "office")} == {450}


def test_shapes_scale_and_the_mean_stay_sets_the_number():
    group = Presence(shape="office", spaces=100, mean_stay_h=6)
    drivers = group.draw(np.random.default_rng(0), CALENDAR)
    assert parked(drivers, 24) == [2 * count for count in SHAPES["office"]]
    assert len(drivers) == 900 / 6


def test_a_file_gives_its_mean_day(file):
    group = {"file": file, "car_park": "north", "weekdays": "mon-fri"}
    # 08:00 is the mean of 20 and 40, 120 is cut to 100, and 10:00 lies between its neighbours.
    assert curve(**group) == {8: 30, 9: 80, 10: 50, 11: 20}
    assert curve(**group, spaces=10) == {8: 3, 9: 8, 10: 5, 11: 2}
    notes = " ".join(Presence(**group).read(None)[1])
    for part in ("mean of 2 days", "interpolated: 10", "taken as empty: 0, 1", "negative"):
        assert part in notes


def test_days_and_car_parks_can_be_chosen(file):
    assert curve(file=file, car_park="North", weekdays=["sat", "sun"]) == {9: 8}
    friday = {"first_day": "2025-01-03", "last_day": "2025-01-03"}
    assert curve(file=file, car_park="North", **friday) == {8: 40, 9: 100}
    assert curve(file=file, car_park=7) == {9: 3}


def test_without_a_capacity_the_highest_count_is_scaled(tmp_path):
    path = tmp_path / "plain.csv"
    path.write_text("time,count\n2025-01-02 23:00,200\n2025-01-03 01:00,100\n")
    assert curve(file=path, spaces=20) == {23: 20, 0: 15, 1: 10}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "Set population.car_park to one of 'North', '7'"),
        ({"car_park": "North", "weekdays": "mon"}, "no counts fall on mon, only on thu, fri, sat"),
        ({"weekdays": "noday"}, "weekdays: 'noday' is not a day"),
        ({"first_day": "2025-02-01", "last_day": "2025-01-01"}, "before first_day"),
        ({"reachable_targets": True}, "needs max_kw"),
        ({"counts": [1, -1]}, "counts.1"),
        ({"car_park": "North", "spaces": 5_000_000, "days": 9}, "the limit is"),
    ],
)
def test_bad_settings_name_their_mend(file, settings, message):
    with pytest.raises(InputError, match=message):
        curve(file=file, **settings)


def test_a_built_in_scenario_takes_a_file(file):
    changes = {"population.file": str(file), "population.car_park": "North", "forward": None}
    result = run(load_scenario("askari-weekday", changes | {"population.vehicles": None}), "idle")
    assert result.meter["plugged"].tolist()[7:13] == [0, 15, 40, 25, 10, 0]
    assert str(file) in result.record["input_hashes"]


def test_birminghams_counts(shared_data):

    path = shared_data / "occupancy" / "birmingham_uci_2016.csv"
    rows = pd.read_csv(path, parse_dates=["LastUpdated"]).query("SystemCodeNumber == 'Shopping'")
    at_one = rows[rows["LastUpdated"].dt.hour == 13]["Occupancy"].mean()
    found = curve(file=path, car_park="Shopping", spaces=50)
    assert found[13] == pytest.approx(at_one * 50 / 1920, abs=1)
    assert set(found) <= set(range(7, 18))


def test_a_presence_curve_keeps_to_the_clock_from_any_start():
    group = {"kind": "presence", "counts": [0] * 9 + [2], "days": 2}
    result = run(Scenario(population=group, start="2025-03-29T06:00", tz="Europe/Berlin"))
    assert result.calendar.times(result.visits.arrival_h).hour.tolist() == [9] * 4
