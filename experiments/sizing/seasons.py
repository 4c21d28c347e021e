"""Find the season in which the building load and solar output leave least power for cars."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from ...agents.hardware.connection import base_load_kw
from ...agents.hardware.premises import PremisesProfiles
from ...agents.settings.site import Site
from ...grid.basics.arrays import Floats, Ints, interval_of
from ...grid.basics.calendar import ANY_DAY, Calendar
from ...grid.basics.errors import WarningNote
from ...world.inputs.premises import SiteFiles
from ...world.inputs.run_inputs import Inputs
from ...world.readers.series.reader import LoadLog

WEEK_H, YEAR_WEEKS = 168.0, 52


class Season(NamedTuple):
    """A run's drivers, with the building load and solar output of another time of year.

    Attributes:
        inputs: The run, with the building's load and the solar output of that season.
        weeks_later: How far the season is from the run. At 0, `inputs` is the run itself.
        building_peak_kw: The most that any lot needs without its cars in the whole year, after
            what its battery could give.
    """

    inputs: Inputs
    weeks_later: int = 0
    building_peak_kw: float = 0.0

    @property
    def calendar(self) -> Calendar:
        """The run's span, moved to the dates of that season."""
        calendar = self.inputs.calendar
        if calendar.start is None:
            return calendar
        local = calendar.start.astimezone(ZoneInfo(calendar.tz))
        return replace(calendar, start=(local + timedelta(weeks=self.weeks_later)).astimezone(UTC))


def hardest_season(
    inputs: Inputs, cars_kw: Mapping[str, Floats], limit_kw: float, notes: list[str]
) -> Season:
    """Shift the load and solar output by whole weeks, to where the limit is exceeded most.

    Args:
        cars_kw: The charging power of each lot in each step, in a run at `limit_kw`.
    """
    calendar = inputs.calendar
    if not inputs.profiles or calendar.horizon_h >= YEAR_WEEKS * WEEK_H:
        return Season(inputs)
    files = SiteFiles(inputs.scenario, None if calendar.naive else calendar.tz, [])
    parts = [part for site in inputs.sites for part in (site.building, site.solar) if part]
    if short := [part.file[0] for part in parts if part.file and not _is_year(files.logs[part])]:
        notes.append(
            WarningNote(
                f"{short[0]} covers less than a year, so the limit to order has no margin for "
                "other seasons. Give a whole year, because heating or cooling may need more power."
            )
        )
        return Season(inputs)
    year = replace(
        calendar,
        start=calendar.start or ANY_DAY,
        horizon_h=calendar.horizon_h + YEAR_WEEKS * WEEK_H,
    )
    profiles = files.profiles(inputs.sites, year)
    own_kw = base_loads_kw(inputs.sites, profiles)
    clock_h = year.clock_h((calendar.edges_h[:-1] + calendar.edges_h[1:]) / 2)

    def steps(weeks: int) -> Ints:
        return interval_of(year.edges_h, year.elapsed_h(clock_h + weeks * WEEK_H))

    def excess_kw(weeks: int) -> float:
        later = steps(weeks)
        excess = (np.maximum(cars_kw[lot] + kw[later] - limit_kw, 0) for lot, kw in own_kw.items())
        return round(sum(float(kw.mean()) for kw in excess), 6)

    weeks = max(range(YEAR_WEEKS), key=excess_kw)
    if weeks:
        moved = {
            lot: PremisesProfiles(*(kw[steps(weeks)] for kw in own))
            for lot, own in profiles.items()
        }
        inputs = replace(inputs, profiles=moved, earlier_profiles={})
    return Season(inputs, weeks, building_peak_kw(inputs.sites, profiles))


def base_loads_kw(
    sites: Sequence[Site], profiles: Mapping[str, PremisesProfiles]
) -> dict[str, Floats]:
    """Return what each lot that has premises would import without its cars and its battery."""
    return {
        site.name: base_load_kw(own.building_kw, own.solar_kw, site.gross)
        for site in sites
        if (own := profiles.get(site.name))
    }


def building_peak_kw(sites: Sequence[Site], profiles: Mapping[str, PremisesProfiles]) -> float:
    """Return the highest import that any lot needs without cars, less its battery's power."""
    battery_kw = {site.name: site.battery.power_kw if site.battery else 0.0 for site in sites}
    loads_kw = base_loads_kw(sites, profiles)
    return max([0.0, *(float(kw.max()) - battery_kw[lot] for lot, kw in loads_kw.items())])


def _is_year(series: LoadLog) -> bool:
    span = series.table["end"].max() - series.table["start"].min()
    return series.typical or span >= timedelta(weeks=YEAR_WEEKS)
