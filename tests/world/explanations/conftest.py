from datetime import datetime, timedelta

import pytest

from parkwatt.world import load_scenario, run

TIMES = ("arrival", "departure", "declared_departure")


@pytest.fixture
def day(tmp_path):
    """Runs cars, given as dicts with times in hours, for a day of hourly steps at 10 kW."""

    def cell(name, value):
        if name in TIMES:
            return f"{datetime(2025, 1, 6) + timedelta(hours=value):%Y-%m-%d %H:%M}"
        return str(value)

    def simulate(cars, policy="uncontrolled", changes=None):
        cars = [{"id": n, "battery_kwh": 100, "arrival_kwh": 40} | c for n, c in enumerate(cars, 1)]
        rows = [cars[0], *([cell(*item) for item in car.items()] for car in cars)]
        path = tmp_path / "sessions.csv"
        path.write_text("\n".join(",".join(row) for row in rows))
        settings = {"sessions.files": [str(path)], "step_minutes": 60, "lots.charger_kw": 10}
        settings["between_steps"] = "wait"
        return run(load_scenario("replay", settings | (changes or {})), policy)

    return simulate
