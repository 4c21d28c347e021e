"""Stays drawn to match a vehicle presence curve exactly (Askari and Khoshkholgh, 2021)."""

import os
from dataclasses import replace
from datetime import date
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ...grid.basics.arrays import Floats, Ints
from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import InputError
from ...grid.basics.input_limits import MAX_VEHICLES
from ...grid.basics.settings import setting
from ...grid.market.tariff import Weekday, day_names
from ..readers.columns.options import TableFiles
from ..readers.occupancy import read_occupancy
from .base import Population
from .distributions import ClippedCounts
from .drivers import DriverTable
from .presence_curves import SHAPE_SPACES, SHAPES, mean_day

_Count = Annotated[int, Field(ge=0, le=MAX_VEHICLES)]


def _file_option(name: str) -> Any:
    return TableFiles.model_fields[name]


class Presence(Population):
    """Cars that arrive and leave on the hour, so that the number parked follows a given curve.

    The curve comes from `file` if that is set, else from `counts`, else from `shape`.
    """

    kind: str = setting("presence", "", "The model of arrivals and departures.")
    shape: Literal["weekday", "weekend", "restaurant", "cinema", "office"] = setting(
        "weekday", "", "A made-up curve: `weekday`, `weekend`, `restaurant`, `cinema` or `office`."
    )
    counts: tuple[_Count, ...] | None = setting(
        None,
        "cars",
        "The number of cars parked in each hour from midnight.",
        min_length=1,
        max_length=24,
    )
    spaces: int | None = setting(
        None,
        "cars",
        "The lot size to which a `shape` or `file` is scaled. Unset: 50 for a shape, and a file "
        "is not scaled.",
        ge=1,
        le=MAX_VEHICLES,
    )
    vehicles: int | None = setting(
        None,
        "cars",
        "The number of cars that come each day. Unset: the number that gives `mean_stay_h`.",
        ge=0,
    )
    mean_stay_h: float = setting(
        4.0, "h", "The mean stay. It is matched as closely as the curve allows.", ge=1
    )
    reachable_targets: bool = setting(
        False,
        "",
        "Whether each target is limited to what `max_kw` can charge or discharge during the stay.",
    )
    file: str | None = setting(
        None, "", "A file of occupancy counts. Its mean day is used as the curve."
    )
    car_park: str | None = setting(None, "", "The car park to use, if the file has several.")
    weekdays: tuple[Weekday, ...] = setting(
        (), "", 'The days to use from the file, such as "mon-fri". Unset: every day.'
    )
    first_day: date | None = _file_option("first_day")
    last_day: date | None = _file_option("last_day")
    sheet: str | None = _file_option("sheet")
    encoding: str | None = _file_option("encoding")
    decimal: Literal["point", "comma"] | None = _file_option("decimal")
    day_first: bool | None = _file_option("day_first")
    written_in: str | None = _file_option("written_in")

    @field_validator("file", "car_park", "sheet", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, int | os.PathLike) else value

    _day_names = field_validator("weekdays", mode="before")(day_names)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.reachable_targets and self.max_kw is None:
            raise ValueError("reachable_targets needs max_kw, such as the chargers' power.")
        self._file_options()
        return self

    def _file_options(self) -> TableFiles:
        return TableFiles(**self.model_dump(include=set(TableFiles.model_fields)))

    def read(self, tz: str | None) -> tuple[Ints, list[str]]:
        """Return the curve, with notes on how it was derived from a file."""
        notes: list[str] = []
        if self.file is not None:
            counts, notes = self._read_file(self.file, tz)
        elif self.counts is not None:
            counts = np.array(self.counts, float)
        else:
            counts = np.multiply(SHAPES[self.shape], (self.spaces or SHAPE_SPACES) / SHAPE_SPACES)
        # Halves round up. The 1e-9 keeps floating-point error from changing that.
        curve = np.floor(counts + 0.5 + 1e-9).clip(0, MAX_VEHICLES + 1).astype(np.intp)
        if (visits := self._vehicles(curve) * self.days) > MAX_VEHICLES:
            raise InputError(
                f"population: the presence curve needs {visits:,} visits, and the limit is "
                f"{MAX_VEHICLES:,}. Lower spaces, vehicles or days."
            )
        return curve, notes

    def _read_file(self, file: str, tz: str | None) -> tuple[Floats, list[str]]:
        def with_full_keys(text: str) -> str:
            text = text.replace("Set car_park", "Set population.car_park")
            return text.replace("--set occupancy.", "--set population.")

        try:
            log = read_occupancy(file, self.car_park, tz, self._file_options())
        except InputError as error:
            raise InputError(with_full_keys(str(error))) from None
        counts, notes = mean_day(log.table, self.weekdays, self.spaces, file)
        return counts, [*map(with_full_keys, log.report.notes()), *notes]

    def _vehicles(self, curve: Ints) -> int:
        fewest = int(np.diff(curve, prepend=0).clip(0).sum())
        most = int(curve.sum())
        if self.vehicles is None:
            return max(round(most / self.mean_stay_h), fewest)
        if not fewest <= self.vehicles <= most:
            raise InputError(
                f"population.vehicles = {self.vehicles:,} cannot produce this presence curve. It "
                f"needs from {fewest:,} cars (if cars leave only when the curve falls) to "
                f"{most:,} cars (if each stays one hour). Choose a number in that range, or --set "
                "population.vehicles=none."
            )
        return self.vehicles

    def growth_changes(self, factor: float) -> dict[str, Any]:
        changes: dict[str, Any] = {"vehicles": self.vehicles and round(self.vehicles * factor)}
        if self.counts and not self.file:
            return changes | {"counts": [round(count * factor) for count in self.counts]}
        if self.file and self.spaces is None:
            raise InputError(
                "growth cannot be applied to the counts in population.file unless "
                "population.spaces is set."
            )
        return changes | {"spaces": max(round((self.spaces or SHAPE_SPACES) * factor), 1)}

    def stays(
        self, rng: np.random.Generator, calendar: Calendar, data: Any
    ) -> tuple[Floats, Floats, Ints]:
        curve = self.read(calendar.tz)[0] if data is None else data
        vehicles = self._vehicles(curve)
        days = [stays_for_curve(curve, vehicles, rng) + 24.0 * day for day in range(self.days)]
        arrival_h, departure_h = self.on_the_run(np.concatenate(days, axis=1), calendar)
        return arrival_h, departure_h, np.tile(np.arange(vehicles), self.days)

    def draw(
        self,
        rng: np.random.Generator,
        calendar: Calendar,
        data: Any = None,
        clipped: ClippedCounts | None = None,
    ) -> DriverTable:
        drivers = super().draw(rng, calendar, data, clipped)
        if not self.reachable_targets:
            return drivers
        plug_kwh = drivers.max_kw * (drivers.departure_h - drivers.arrival_h)
        target_kwh = drivers.target_kwh.clip(
            drivers.arrival_kwh - plug_kwh / drivers.discharge_efficiency,
            drivers.arrival_kwh + plug_kwh * drivers.charge_efficiency,
        )
        return replace(drivers, target_kwh=target_kwh, declared_target_kwh=target_kwh)


def stays_for_curve(curve: Ints, vehicles: int, rng: np.random.Generator) -> Floats:
    """Draw stays that produce `curve`. Returns two rows: the hours of arrival and departure.

    Each rise of the curve forces some arrivals. Each further car replaces one that could have
    stayed another hour, and all such replacements are equally likely. The cars that leave are
    chosen at random.
    """
    before, after = np.append(0, curve), np.append(curve, 0)
    could_stay = np.minimum(before, after)
    swaps = rng.multivariate_hypergeometric(could_stay, vehicles - (after - could_stay).sum())
    arriving, leaving = after - could_stay + swaps, before - could_stay + swaps
    departure_h, uniform = [0] * vehicles, iter(rng.random(vehicles).tolist())
    parked: list[int] = []
    arrived = 0
    for hour, (goes, comes) in enumerate(zip(leaving.tolist(), arriving.tolist(), strict=True)):
        for _ in range(goes):
            place = int(next(uniform) * len(parked))
            parked[place], parked[-1] = parked[-1], parked[place]
            departure_h[parked.pop()] = hour
        parked += range(arrived, arrived + comes)
        arrived += comes
    return np.array([np.repeat(np.arange(len(arriving)), arriving), departure_h], float)
