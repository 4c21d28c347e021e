import pytest

from parkwatt.world import first_difference, run

CARS = [
    {"arrival": 6, "departure": 12, "energy_kwh": 40, "declared_departure": 14},
    {"arrival": 8, "departure": 12, "energy_kwh": 20, "declared_departure": 12},
]
LIMIT = {"lots.import_limit_kw": 10}


@pytest.mark.parametrize("log", ["full", "moving"])
def test_runs_part_when_power_first_runs_short(day, log):
    found = first_difference(day(CARS, "edf", LIMIT | {"log": log}), day(CARS, changes=LIMIT))
    assert (found.kind, found.time_h, found.notes) == ("decision", 8, [])
    cars = found.cars.set_index("ev")[["power_kw_a", "power_kw_b"]]
    assert cars.T.to_dict("list") == {"1": [0, 5], "2": [10, 5]}
    assert "08:00, when 2 cars" in str(found)


def test_the_same_run_never_parts_whatever_is_logged(day):
    for log in ("full", "moving", "events"):
        assert first_difference(day(CARS), day(CARS, changes={"log": log})) is None


def test_shorter_steps_alone_are_no_difference_in_power(day):
    assert first_difference(day(CARS), day(CARS, changes={"step_minutes": 15})).kind == "event"


def test_only_the_bills_differ(day):
    found = first_difference(day(CARS), day(CARS, changes={"contract.price_per_kwh": 0.5}))
    assert (found.kind, found.time_h) == ("event", 12)
    assert "× 0.3" in found.headline
    assert "× 0.5" in found.headline


def test_logs_without_steps_are_compared_by_meter(day):
    found = first_difference(day(CARS, changes={"log": "events"}), day(CARS, changes=LIMIT))
    assert found.time_h == 8
    assert "lot main" in found.headline


def test_other_drivers_are_pointed_out():
    assert "different drivers" in str(first_difference(run("jozi"), run("jozi", seed=1)))
