"""Building load, solar output and the grid's carbon intensity in each step."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from ...agents.forecasts.similar_days import HISTORY_DAYS
from ...agents.hardware.premises import PremisesProfiles
from ...agents.settings.equipment import Building, Solar
from ...agents.settings.site import Site
from ...grid.basics.arrays import Floats
from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import InputError
from ...grid.basics.file_options import SeriesFile
from ...grid.market.prices import step_means
from ...grid.market.tariff import TariffHours
from ..readers.series.reader import LoadLog, read_series
from ..scenario.settings import Scenario
from .market import cycle_on_steps
from .series import series_on_steps

_AXIAL_TILT = np.radians(23.44)


class SiteFiles:
    """The time series that a scenario names. A file that several lots share is read once."""

    def __init__(self, scenario: Scenario, tz: str | None, notes: list[str]) -> None:
        named: list[tuple[str, SeriesFile | None]] = [("carbon", scenario.carbon)]
        for site in scenario.lots:
            named += [("lots.building", site.building), ("lots.solar", site.solar)]
        self._notes, self._scenario = notes, scenario
        self.logs: dict[SeriesFile, LoadLog] = {}
        for key, options in named:
            if options and options.file and options not in self.logs:
                self.logs[options] = log = read_series(options.file, options, tz, key)
                notes += log.report.notes()

    def carbon_g_per_kwh(self, calendar: Calendar) -> Floats | None:
        """Return the grid's carbon intensity in each step, if the scenario gives it."""
        if (carbon := self._scenario.carbon) is None:
            return None
        if carbon.g_per_kwh is not None:
            return cycle_on_steps(carbon.g_per_kwh, calendar)
        return series_on_steps(self.logs[carbon], carbon, calendar, "same date", self._notes)

    def profiles(self, sites: Sequence[Site], calendar: Calendar) -> dict[str, PremisesProfiles]:
        """Return each lot's building load and solar output. Negative solar output is a load."""
        return self._profiles(sites, calendar, self._notes)

    def _profiles(
        self, sites: Sequence[Site], calendar: Calendar, notes: list[str], gaps: str | None = None
    ) -> dict[str, PremisesProfiles]:
        known: dict[Building | Solar | None, Floats] = {None: np.zeros(len(calendar.edges_h) - 1)}
        found = {}
        for site in (site for site in sites if site.lists_premises):
            for part in (site.building, site.solar):
                if part and part not in known:
                    known[part] = self._power_kw(part, calendar, notes, gaps) * part.scale
            building_kw, solar_kw = known[site.building], known[site.solar]
            found[site.name] = PremisesProfiles(
                building_kw.clip(0) - solar_kw.clip(max=0),
                solar_kw.clip(0) - building_kw.clip(max=0),
            )
        return found

    def earlier_profiles(
        self, sites: Sequence[Site], calendar: Calendar
    ) -> dict[str, PremisesProfiles]:
        """Return the profiles of the four weeks before the run, if the series cover them."""
        if calendar.start is None:
            return {}
        step_h = calendar.step_minutes / 60
        hours = round(HISTORY_DAYS * 24 / step_h) * step_h
        before = replace(calendar, start=calendar.start - timedelta(hours=hours), horizon_h=hours)
        try:
            return self._profiles(sites, before, [], gaps="error")
        except InputError:
            return {}

    def _power_kw(
        self, part: Building | Solar, calendar: Calendar, notes: list[str], gaps: str | None
    ) -> Floats:
        if part.file:
            weekdays = part.year_starts_on if isinstance(part, Building) else "same date"
            options = part.model_copy(update={"gaps": gaps or part.gaps})
            return series_on_steps(self.logs[part], options, calendar, weekdays, notes)
        if isinstance(part, Solar) and part.kwp is not None:
            notes.append(
                "The solar output (lots.solar) is modelled without weather: each day has the mean "
                "output for its time of year."
            )
            return part.kwp * part.kwh_per_kwp * _solar_share_per_h(part.latitude, calendar)
        power_kw = cycle_on_steps(part.kw or 0.0, calendar)
        if isinstance(part, Building) and part.weekend_kw is not None:
            weekend = TariffHours(weekdays="sat-sun").contains(
                calendar.wall_s(calendar.edges_h[:-1])
            )
            return np.where(weekend, cycle_on_steps(part.weekend_kw, calendar), power_kw)
        return power_kw


def _solar_share_per_h(latitude: float, calendar: Calendar) -> Floats:
    """Return the share of the yearly solar energy that is produced per hour, in each step.

    Output is proportional to the cosine of the solar zenith angle, sin φ sin δ + cos φ cos δ cos ω,
    where φ is the latitude, δ the declination and ω the hour angle. Panels are horizontal, and
    solar noon is at 12:00 standard time.
    """

    def cos_zenith(day: Floats) -> Floats:
        declination = _AXIAL_TILT * np.sin(2 * np.pi * (day - 79.5) / 365.25)
        latitude_rad, hour_angle = np.radians(latitude), 2 * np.pi * (day - 0.5)
        swing = np.cos(latitude_rad) * np.cos(declination) * np.cos(hour_angle)
        return (np.sin(latitude_rad) * np.sin(declination) + swing).clip(0)

    edges_h = np.arange(0, calendar.horizon_h + 0.25, 0.25)
    first_day = calendar.standard_h / 24 if calendar.start else 79.0  # day 79 is an equinox
    year_h = cos_zenith((np.arange(35_064) + 0.5) / 96).sum() / 4
    quarters = cos_zenith(first_day + (edges_h[:-1] + 0.125) / 24)
    return step_means(edges_h, quarters, calendar.edges_h) / year_h
