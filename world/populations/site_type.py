"""Drivers for a site that has no log, drawn from a model fitted to sites of the same type."""

import heapq
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator
from scipy.optimize import brentq

from ...grid.basics.arrays import Floats, Ints
from ...grid.basics.calendar import Calendar, weekday_of
from ...grid.basics.errors import InputError, WarningNote
from ...grid.basics.input_limits import MAX_SESSION_KWH, MAX_VEHICLES
from ...grid.basics.settings import setting
from .admission import finds_space
from .base import Population
from .distributions import ClippedCounts, median_of
from .drivers import DriverTable
from .site_distributions import SiteDistributions, fitted_site_types

ASSUMED_SESSIONS_PER_DAY = 20.0
ASSUMED_KM_PER_DAY = 40.0
MAX_DAILY_SHARE_OF_CARS = 0.9
"""The largest share of `cars` that is assumed to charge on the week's busiest day."""
MAX_CHARGING_SHARE = 0.95
"""No session needs full power for more than this share of its stay."""
_REFERENCE_SESSIONS = 20_000


class SiteDemand(NamedTuple):
    """A site type's distributions, with the factors that scale them to the requested means."""

    shape: SiteDistributions
    sessions_per_day: float
    stay_factor: float
    energy_factor_kwh: float


class SiteType(Population):
    """Random sessions like those at real sites of one type."""

    kind: str = setting("site", "", "The model of arrivals and departures.")
    type: Literal["workplace", "apartments", "public", "fast-charging"] = setting(
        "workplace", "", "The type of site: `workplace`, `apartments`, `public` or `fast-charging`."
    )
    sessions_per_day: float | None = setting(
        None,
        "",
        "The mean number of sessions a day, over all seven days of the week. Unset: derived from "
        "`cars`, or else 20.",
        ge=0,
    )
    mean_kwh: float | None = setting(
        None,
        "kWh",
        "The mean energy of a session. Unset: typical for the type of site.",
        gt=0,
        le=MAX_SESSION_KWH,
    )
    mean_stay_h: float | None = setting(
        None,
        "h",
        "The mean time that a car is plugged in. Unset: typical for the type of site.",
        gt=0,
        le=1000,
    )
    cars: int | None = setting(
        None,
        "cars",
        "The number of cars that do all their charging at this site.",
        ge=1,
        le=MAX_VEHICLES,
    )
    km_per_day: float | None = setting(
        None,
        "km",
        "The mean distance that each of `cars` drives in a day, over all days. Unset: 40.",
        gt=0,
    )
    kwh_per_km: float = setting(
        0.2, "kWh/km", "The assumed energy use of a car, including charging losses.", gt=0
    )

    @model_validator(mode="after")
    def _determined_once(self) -> Self:
        if self.km_per_day is not None and self.cars is None:
            raise ValueError("km_per_day needs cars, the number of cars that drive this distance.")
        if None not in (self.km_per_day, self.sessions_per_day, self.mean_kwh):
            raise ValueError(
                "km_per_day, sessions_per_day and mean_kwh cannot all be given, because any two "
                "decide the third. Remove one."
            )
        for key in ("arrival_soc", "arrival_kwh", "target_soc", "target_kwh"):
            if getattr(self, key) is not None:
                raise ValueError(f"a site type takes no {key}. Give mean_kwh instead.")
        return self

    def growth_changes(self, factor: float) -> dict[str, Any]:
        """Return the settings that make the group `factor` times as large."""
        sessions, mean_kwh = self._daily_demand(fitted_site_types()[self.type])
        changes: dict[str, Any] = {"cars": self.cars and max(round(self.cars * factor), 1)}
        if self.cars and self.sessions_per_day is None and (self.cars * factor).is_integer():
            return changes
        if self.cars:
            changes |= {"km_per_day": None, "mean_kwh": mean_kwh}
        return changes | {"sessions_per_day": sessions * factor}

    def read(self, tz: str | None) -> tuple[SiteDemand, list[str]]:
        """Scale the site type to the settings, with notes on what was assumed."""
        shape = fitted_site_types()[self.type]
        return self.demand(shape), self._notes(shape)

    def demand(self, shape: SiteDistributions) -> SiteDemand:
        """Find the factors under which a large, fixed sample of sessions has the wanted means."""
        sessions, mean_kwh = self._daily_demand(shape)
        mean_stay_h = self.mean_stay_h or shape.mean_stay_h
        shape = shape.with_stays_near(mean_stay_h)
        if (visits := sessions * self.days) > MAX_VEHICLES:
            raise InputError(
                f"population: sessions_per_day × days is {visits:,.0f}, and the limit is "
                f"{MAX_VEHICLES:,}."
            )
        on_weekend = np.linspace(0, 7, _REFERENCE_SESSIONS) < shape.week[5:].sum()
        _, stay, energy = shape.sessions(on_weekend, np.random.default_rng(0))
        stay_factor = mean_stay_h / stay.mean()
        max_kw = np.inf if self.max_kw is None else median_of(self.max_kw)
        limit_kwh = MAX_CHARGING_SHARE * max_kw * stay * stay_factor

        def excess_kwh(factor_kwh: float) -> float:
            return float(np.minimum(energy * factor_kwh, limit_kwh).mean() - mean_kwh)

        if excess_kwh(100 * mean_kwh) < 0:
            raise InputError(
                f"population: a mean of {mean_kwh:.3g} kWh does not fit in a mean stay of "
                f"{mean_stay_h:.3g} h at {max_kw:g} kW. Raise population.mean_stay_h, or raise "
                "both population.max_kw and lots.charger_kw."
            )
        return SiteDemand(shape, sessions, stay_factor, brentq(excess_kwh, 0, 100 * mean_kwh))

    @property
    def _driving_kwh(self) -> float | None:
        """The energy that `cars` use in a day, unless the sessions themselves are given."""
        if self.cars is None or None not in (self.sessions_per_day, self.mean_kwh):
            return None
        return self.cars * (self.km_per_day or ASSUMED_KM_PER_DAY) * self.kwh_per_km

    def _daily_demand(self, shape: SiteDistributions) -> tuple[float, float]:
        """Return the sessions a day and their mean energy."""
        sessions, mean_kwh = self.sessions_per_day, self.mean_kwh or shape.mean_kwh
        if (daily_kwh := self._driving_kwh) is None or sessions == 0:
            return ASSUMED_SESSIONS_PER_DAY if sessions is None else sessions, mean_kwh
        if sessions is None:
            sessions = daily_kwh / mean_kwh
            if self.cars and self.mean_kwh is None:
                busiest = shape.with_stays_near(self.mean_stay_h or shape.mean_stay_h).week.max()
                sessions = min(sessions, MAX_DAILY_SHARE_OF_CARS * self.cars / float(busiest))
        return sessions, daily_kwh / sessions

    def _notes(self, shape: SiteDistributions) -> list[str]:
        sessions, mean_kwh = self._daily_demand(shape)
        stay_h = self.mean_stay_h or shape.mean_stay_h
        notes = [
            f"The drivers are sampled at random from the site type {self.type}: {sessions:,.3g} "
            f"sessions a day, with a mean energy of {mean_kwh:.3g} kWh and a mean stay of "
            f"{stay_h:.3g} h. The site type is fitted to charging logs from {shape.sources}."
        ]
        if daily_kwh := self._driving_kwh:
            notes.append(
                WarningNote(
                    f"It is assumed that {self.cars:,} cars drive "
                    f"{self.km_per_day or ASSUMED_KM_PER_DAY:g} km on every day of the week, use "
                    f"{self.kwh_per_km:g} kWh per km (population.kwh_per_km), and charge only at "
                    f"this site. Together they need {daily_kwh:,.0f} kWh a day."
                )
            )
        keys = ["mean_stay_h"] if daily_kwh else ["sessions_per_day", "mean_kwh", "mean_stay_h"]
        if unset := [f"population.{key}" for key in keys if getattr(self, key) is None]:
            notes.append(
                WarningNote(
                    f"Typical values are assumed for {', '.join(unset)}. These values differ "
                    "widely between real sites and change the power that a site needs, so set "
                    "them for your own site."
                )
            )
        return notes

    def draw(
        self,
        rng: np.random.Generator,
        calendar: Calendar,
        data: Any = None,
        clipped: ClippedCounts | None = None,
    ) -> DriverTable:
        """Draw drivers who leave full, with the energy of each session measured at the plug."""
        demand: SiteDemand = data or self.read(None)[0]
        weekday = weekday_of(int(calendar.wall_s(np.zeros(1))[0] // 86_400) + np.arange(self.days))
        day = np.arange(self.days).repeat(_daily_counts(demand, weekday, rng))
        hour, stay, energy = demand.shape.sessions(weekday[day] >= 5, rng)
        arrival_h = self.on_the_run(24 * day + hour, calendar)
        stay_h = stay * demand.stay_factor
        if self.cars and demand.sessions_per_day * demand.shape.week.max() <= self.cars:
            # No car can arrive while all are parked. The other visits take that visit's energy.
            kept = finds_space(arrival_h, arrival_h + stay_h, self.cars)
            energy = energy[kept] * (energy.sum() / (energy[kept].sum() or 1.0))
            arrival_h, stay_h = arrival_h[kept], stay_h[kept]
        if self.returning or self.cars:
            owner = _free_owners(arrival_h, arrival_h + stay_h, self.cars or 0, rng)
        else:
            owner = np.arange(len(arrival_h))
        cars = self._cars(rng, owner, ClippedCounts())
        limit_kwh = MAX_CHARGING_SHARE * cars["max_kw"] * stay_h
        gain_kwh = np.minimum(energy * demand.energy_factor_kwh, limit_kwh)
        gain_kwh *= cars["charge_efficiency"]
        battery_kwh = np.maximum(cars["battery_kwh"], gain_kwh / max(self.max_soc, 1e-9))
        full_kwh = self.max_soc * battery_kwh
        cars |= {
            "battery_kwh": battery_kwh,
            "arrival_kwh": (full_kwh - gain_kwh).clip(0),
            "target_kwh": full_kwh,
            "max_kwh": full_kwh,
        }
        return self._drivers(rng, owner, arrival_h, arrival_h + stay_h, cars)


def _daily_counts(demand: SiteDemand, weekday: Ints, rng: np.random.Generator) -> Ints:
    """Draw the arrivals on each day: a multinomial split of the total, with gamma rates."""
    rates = demand.shape.week[weekday]
    total = int(demand.sessions_per_day * rates.sum() + rng.random())
    rates = rates * rng.gamma(max(demand.shape.daily_variation, 1e-3) ** -2, size=len(rates))
    return rng.multinomial(total, rates / rates.sum())


def _free_owners(
    arrival_h: Floats, departure_h: Floats, cars: int, rng: np.random.Generator
) -> Ints:
    """Give each visit to a random owner who is not parked, or to a new one if all are."""
    free, owner = list(range(cars)), np.zeros(len(arrival_h), int)
    parked: list[tuple[float, int]] = []
    for visit, chance in zip(arrival_h.argsort(), rng.random(len(owner)), strict=True):
        while parked and parked[0][0] <= arrival_h[visit]:
            free.append(heapq.heappop(parked)[1])
        owner[visit] = free.pop(int(chance * len(free))) if free else len(parked)
        heapq.heappush(parked, (departure_h[visit], owner[visit]))
    return np.unique(owner, return_inverse=True)[1]
