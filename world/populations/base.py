"""The base class of populations, with the settings for their cars and their bookings."""

import math
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from ...agents.owner import Owner
from ...grid.basics.arrays import Floats, Ints
from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import InputError
from ...grid.basics.registry import ClassOrName
from ...grid.basics.settings import Settings, setting
from .distributions import ClippedCounts, Distribution, Quantity, draw, median_of, parameters_of
from .drivers import DriverTable


class Population(Settings):
    """A group of drivers. Its `kind` selects the model of arrivals and departures."""

    kind: str = setting(
        "", "", "The model of arrivals and departures: `drawn` (default), `presence` or `site`."
    )
    lot: str | None = setting(
        None, "", "The lot that the group uses. Unset: the owners are spread over all lots in turn."
    )
    owner: ClassOrName[Owner] | None = setting(
        None, "", "The kind of owner in this group. Unset: `behaviour.owner`."
    )
    days: int = setting(1, "days", "The number of consecutive days on which the group comes.", ge=1)
    returning: bool = setting(False, "", "Whether the same owners come on each day.")
    clock: Literal["local", "elapsed"] = setting(
        "local",
        "",
        "How the group's hours are counted: by the `local` clock, or as hours `elapsed` since the "
        "start of the run.",
    )
    notice_h: float = setting(0.0, "h", "How long before their arrival the owners book.", ge=0)
    interactions: tuple[float, float, float] = setting(
        (0.0, 0.0, 1.0),
        "shares",
        "Three shares of the owners: those who only park, those who charge without declaring a "
        "departure time, and those who charge and declare one.",
    )
    battery_kwh: Quantity = setting(60.0, "kWh", "The capacity of a car's battery.")
    arrival_soc: Quantity | None = setting(
        None, "share", "The state of charge on arrival. Unset: 0.4."
    )
    arrival_kwh: Quantity | None = setting(
        None, "kWh", "The stored energy on arrival, instead of `arrival_soc`."
    )
    target_soc: Quantity | None = setting(
        None, "share", "The state of charge wanted at departure. Unset: 0.8."
    )
    target_kwh: Quantity | None = setting(
        None, "kWh", "The stored energy wanted at departure, instead of `target_soc`."
    )
    min_soc: float = setting(
        0.0, "share", "The state of charge below which a car is never discharged.", ge=0, le=1
    )
    max_soc: float = setting(
        1.0, "share", "The state of charge above which a car is never charged.", ge=0, le=1
    )
    max_kw: Quantity | None = setting(None, "kW", "The car's own power limit. Unset: no limit.")
    taper_kw: Quantity | None = setting(
        None,
        "kW",
        "The peak power of the car's charging curve (`lots.charging_curve`). Unset: its power "
        "does not fall as the battery fills.",
    )
    max_intake_kwh: float | None = setting(
        None, "kWh", "The most energy that a car may take in one stay. Unset: no limit.", ge=0
    )
    charge_efficiency: Quantity = setting(
        1.0, "share", "The share of the energy from the charger that is stored."
    )
    discharge_efficiency: Quantity = setting(
        1.0, "share", "The share of the energy from the battery that reaches the charger."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if min(self.interactions) < 0 or not math.isclose(sum(self.interactions), 1, abs_tol=1e-6):
            raise ValueError(
                f"interactions must be shares that sum to 1, not {self.interactions}. They are "
                "the owners who only park, who charge, and who charge and declare a departure."
            )
        for name in ("arrival", "target"):
            if None not in (getattr(self, f"{name}_soc"), getattr(self, f"{name}_kwh")):
                raise ValueError(f"give {name}_soc or {name}_kwh, not both.")
        if self.min_soc > self.max_soc:
            raise ValueError(f"min_soc {self.min_soc:g} is above max_soc {self.max_soc:g}.")
        return self

    def read(self, tz: str | None) -> tuple[Any, list[str]]:
        """Read any files, once for all replications. Returns data for `stays`, and notes."""
        return None, []

    def check(self) -> None:
        """Raise an error if a quantity's typical value is impossible, not just a few draws."""
        for key in ("arrival_soc", "target_soc", "charge_efficiency", "discharge_efficiency"):
            quantity = getattr(self, key)
            if quantity is not None and (
                odd := [x for x in parameters_of(quantity) if not 0 <= x <= 1]
            ):
                advice = f" For percent, write {odd[0] / 100:g}." * (1 < odd[0] <= 100)
                raise InputError(
                    f"population.{key} = {odd[0]:g} is out of range: a share is from 0 to "
                    f"1.{advice}"
                )
        for key in ("arrival_kwh", "target_kwh"):
            if isinstance(quantity := getattr(self, key), Distribution) and not (
                0 <= median_of(quantity) <= median_of(self.battery_kwh)
            ):
                raise InputError(
                    f"population.{key} is typically {median_of(quantity):.4g} kWh, which does not "
                    "fit in the battery. Lower it, or raise battery_kwh."
                )

    def growth_changes(self, factor: float) -> dict[str, Any]:
        """Return the settings that make the group `factor` times as large."""
        raise NotImplementedError

    def on_the_run(self, hours: Floats, calendar: Calendar) -> Floats:
        """Convert hours from the group's first midnight to hours from the start of the run."""
        return calendar.elapsed_h(hours) if self.clock == "local" else hours

    def stays(
        self, rng: np.random.Generator, calendar: Calendar, data: Any
    ) -> tuple[Floats, Floats, Ints]:
        """Draw each visit's arrival and departure in hours, and its number within its day."""
        raise NotImplementedError

    def draw(
        self,
        rng: np.random.Generator,
        calendar: Calendar,
        data: Any = None,
        clipped: ClippedCounts | None = None,
    ) -> DriverTable:
        """Draw drivers who follow their bookings. Owners are numbered, and have no lot yet."""
        clipped = ClippedCounts() if clipped is None else clipped
        arrival_h, departure_h, number = self.stays(rng, calendar, data)
        departure_h = clipped.clip(
            "departures before the arrival", departure_h, arrival_h, math.inf
        )
        owner = number if self.returning else np.arange(len(arrival_h))
        return self._drivers(rng, owner, arrival_h, departure_h, self._cars(rng, owner, clipped))

    def _drivers(
        self,
        rng: np.random.Generator,
        owner: Ints,
        arrival_h: Floats,
        departure_h: Floats,
        cars: dict[str, Any],
    ) -> DriverTable:
        """Combine stays and cars, and choose what each owner declares to the lot."""
        drivers = DriverTable.of(
            owner=owner,
            notice_h=self.notice_h,
            arrival_h=arrival_h,
            departure_h=departure_h,
            **cars,
        )
        interaction = assign_classes(self.interactions, rng.permutation(len(owner)))
        only_parks = interaction == 0
        target_kwh = np.where(only_parks, drivers.arrival_kwh, drivers.target_kwh)
        return replace(
            drivers,
            parking_only=only_parks,
            target_kwh=target_kwh,
            declared_target_kwh=target_kwh,
            declared_departure_h=np.where(interaction == 2, departure_h, np.nan),
        )

    def _cars(
        self, rng: np.random.Generator, owner: Ints, clipped: ClippedCounts
    ) -> dict[str, Any]:
        size = len(owner)

        def of_car(name: str, high: float = math.inf) -> Floats:
            """Draw a property of the car itself, which a returning owner keeps."""
            values = draw(getattr(self, name), rng, size)[owner]
            if (bad := (values <= 0) | (values > high)).any():
                allowed = "above 0" + (f" and at most {high:g}" if high < math.inf else "")
                raise InputError(
                    f"population.{name} gave {values[bad][0]:.4g}, but must be {allowed}. "
                    "If it is a distribution, give it a min and a max."
                )
            return values

        def level_kwh(name: str, usual_soc: float, limit_kwh: Floats) -> Floats:
            key = f"{name}_soc" if getattr(self, f"{name}_kwh") is None else f"{name}_kwh"
            quantity = usual_soc if getattr(self, key) is None else getattr(self, key)
            values = draw(quantity, rng, size) * (battery_kwh if key.endswith("soc") else 1.0)
            if isinstance(quantity, float) and (quantity < 0 or (values > battery_kwh).any()):
                raise InputError(f"population.{key} = {quantity:g} does not fit in the battery.")
            return clipped.clip(
                f"draws of {key} that did not fit the battery", values, 0, limit_kwh
            )

        battery_kwh = of_car("battery_kwh")
        return {
            "battery_kwh": battery_kwh,
            "arrival_kwh": level_kwh("arrival", 0.4, battery_kwh),
            "target_kwh": level_kwh("target", 0.8, self.max_soc * battery_kwh),
            "min_kwh": self.min_soc * battery_kwh,
            "max_kwh": self.max_soc * battery_kwh,
            "max_kw": math.inf if self.max_kw is None else of_car("max_kw"),
            "max_intake_kwh": math.inf if self.max_intake_kwh is None else self.max_intake_kwh,
            "charge_efficiency": of_car("charge_efficiency", 1.0),
            "discharge_efficiency": of_car("discharge_efficiency", 1.0),
            "taper_kw": math.inf if self.taper_kw is None else of_car("taper_kw"),
        }


def assign_classes(shares: tuple[float, ...], rank: Ints) -> Ints:
    """Assign each rank to a class, so that the class sizes match `shares` as closely as can be."""
    return np.round(np.cumsum(shares[:-1]) * len(rank)).searchsorted(rank, "right")
