"""A scenario extended to twelve months, with more or fewer drivers."""

import math
from datetime import UTC, date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from ...grid.basics.calendar import ANY_DAY
from ...grid.basics.errors import InputError
from ...world.inputs.input_files import read_input_files
from ...world.scenario.settings import Scenario


def with_growth(scenario: Scenario, growth: float) -> Scenario:
    """Return the scenario with `growth` times as many drivers, over the same days."""
    if not 0 < growth < math.inf:
        raise InputError(f"growth must be a factor above 0, such as 1.5, not {growth:g}.")
    if growth == 1:
        return scenario
    if scenario.sessions.files:
        return scenario.changed({"sessions.scale": growth * (scenario.sessions.scale or 1.0)})
    return scenario.changed(
        {
            f"population.{number}.{key}": value
            for number, group in enumerate(scenario.population)
            for key, value in group.growth_changes(growth).items()
        }
    )


def whole_year(scenario: Scenario) -> Scenario:
    """Return the same site over twelve calendar months. Each seed gives other drivers.

    The year begins with the scenario's first month. Of a longer scenario, it is the last twelve.
    """
    calendar = read_input_files(scenario, []).calendar
    zone = ZoneInfo(calendar.tz)
    begins = (calendar.start or ANY_DAY.replace(tzinfo=zone)).astimezone(zone)
    ends = begins + timedelta(hours=calendar.horizon_h)
    first = max(date(begins.year, begins.month, 1), date(ends.year - 1, ends.month, 1))
    start, end = (datetime(first.year + n, first.month, 1, tzinfo=zone) for n in (0, 1))
    horizon_h = (end.astimezone(UTC) - start.astimezone(UTC)) / timedelta(hours=1)
    changes: dict[str, Any] = {"start": start.replace(tzinfo=None), "horizon_h": horizon_h}
    if scenario.sessions.files:
        changes["sessions.scale"] = scenario.sessions.scale or 1.0
    elif scenario.population:
        changes["population.days"] = (end - start).days
    return scenario.changed(changes)
