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
    """Cars that come and go on the hour, so that each hour holds exactly the curve's count.

    The curve is that of `file` if it is set, else `counts`, else `shape`.
    """

    kind: str = setting("presence", "", "How the stays are made.")
    shape: Literal["weekday", "weekend", "restaurant", "cinema", "office"] = setting(
        "weekday", "", "A made-up curve: `weekday`, `weekend`, `restaurant`, `cinema` or `office`."
    )
    counts: tuple[_Count, ...] | None = setting(
        None, "cars", "The cars parked in each hour from midnight.", min_length=1, max_length=24
    )
    spaces: int | None = setting(
        None,
        "cars",
        "Scale a shape or a file to a lot of this size. Unset: 50, or the file's own counts.",
        ge=1,
        le=MAX_VEHICLES,
    )
    vehicles: int | None = setting(
        None, "cars", "How many come each day. Unset: as many as mean_stay_h implies.", ge=0
    )
    mean_stay_h: float = setting(4.0, "h", "The mean stay, as near as the curve allows.", ge=1)
    reachable_targets: bool = setting(
        False, "", "Cut each request to what max_kw can charge or discharge during the stay."
    )
    file: str | None = setting(None, "", "Occupancy counts, whose mean day is the curve.")
    car_park: str | None = setting(None, "", "The car park to take, in a file with several.")
    weekdays: tuple[Weekday, ...] = setting(
        (), "", 'The days to take from the file, such as "mon-fri". Unset: all.'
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
        """The curve, and notes on how a file became it."""
        notes: list[str] = []
        if self.file is not None:
            counts, notes = self._read_file(self.file, tz)
        elif self.counts is not None:
            counts = np.array(self.counts, float)
        else:
            counts = np.multiply(SHAPES[self.shape], (self.spaces or SHAPE_SPACES) / SHAPE_SPACES)
        # Halves round up, and the allowance keeps the order of a sum from deciding that.
        curve = np.floor(counts + 0.5 + 1e-9).clip(0, MAX_VEHICLES + 1).astype(np.intp)
        if (visits := self._vehicles(curve) * self.days) > MAX_VEHICLES:
            raise InputError(
                f"population: the presence curve needs {visits:,} visits, and the limit is "
                f"{MAX_VEHICLES:,}. Lower spaces, vehicles or days."
            )
        return curve, notes

    def _read_file(self, file: str, tz: str | None) -> tuple[Floats, list[str]]:
        def as_our_keys(text: str) -> str:
            text = text.replace("Set car_park", "Set population.car_park")
            return text.replace("--set occupancy.", "--set population.")

        try:
            log = read_occupancy(file, self.car_park, tz, self._file_options())
        except InputError as error:
            raise InputError(as_our_keys(str(error))) from None
        counts, notes = mean_day(log.table, self.weekdays, self.spaces, file)
        return counts, [*map(as_our_keys, log.report.notes()), *notes]

    def _vehicles(self, curve: Ints) -> int:
        fewest = int(np.diff(curve, prepend=0).clip(0).sum())
        most = int(curve.sum())
        if self.vehicles is None:
            return max(round(most / self.mean_stay_h), fewest)
        if not fewest <= self.vehicles <= most:
            raise InputError(
                f"population.vehicles = {self.vehicles:,} cannot make this presence curve, which "
                f"takes from {fewest:,} (cars leave only as it falls) to {most:,} (each stays an "
                "hour). Choose a number between, or --set population.vehicles=none."
            )
        return self.vehicles

    def growth_changes(self, factor: float) -> dict[str, Any]:
        changes: dict[str, Any] = {"vehicles": self.vehicles and round(self.vehicles * factor)}
        if self.counts and not self.file:
            return changes | {"counts": [round(count * factor) for count in self.counts]}
        if self.file and self.spaces is None:
            raise InputError("to grow the counts of population.file, give population.spaces.")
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
    """Two rows, the hours of arrival and departure, that make `curve` with so many cars.

    The curve's rises force some arrivals. Each further car takes the space of one that could have
    stayed another hour, all such chances being equally likely. Who leaves is drawn at random.
    """
    before, after = np.append(0, curve), np.append(curve, 0)
    could_stay = np.minimum(before, after)
    swaps = rng.multivariate_hypergeometric(could_stay, vehicles - (after - could_stay).sum())
    arriving, leaving = after - could_stay + swaps, before - could_stay + swaps
    departure_h, luck = [0] * vehicles, iter(rng.random(vehicles).tolist())
    parked: list[int] = []
    arrived = 0
    for hour, (goes, comes) in enumerate(zip(leaving.tolist(), arriving.tolist(), strict=True)):
        for _ in range(goes):
            place = int(next(luck) * len(parked))
            parked[place], parked[-1] = parked[-1], parked[place]
            departure_h[parked.pop()] = hour
        parked += range(arrived, arrived + comes)
        arrived += comes
    return np.array([np.repeat(np.arange(len(arriving)), arriving), departure_h], float)
