"""A population whose arrivals and stays are drawn from distributions."""

from typing import Any, Self

import numpy as np
from pydantic import field_validator, model_validator

from ...grid.basics.arrays import Floats, Ints
from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import InputError
from ...grid.basics.input_limits import MAX_VEHICLES
from ...grid.basics.settings import setting
from ...grid.market.tariff import TariffHours, Weekday, day_names
from .base import Population
from .distributions import Distribution, Quantity, draw, median_of


class Drawn(Population):
    """A fixed number of cars a day, whose times are drawn independently."""

    kind: str = setting("drawn", "", "The model of arrivals and departures.")
    vehicles: int = setting(100, "cars", "The number of cars that come each day.", ge=0)
    arrival_h: Quantity = setting(
        Distribution(mean=8.5, sd=1.5, min=0), "h", "The time of arrival, from midnight."
    )
    stay_h: Quantity | None = setting(
        None, "h", "The length of a stay. Unset: normal, with mean 8 and standard deviation 2."
    )
    departure_h: Quantity | None = setting(
        None, "h", "The time of departure, from the same midnight, instead of `stay_h`."
    )

    weekdays: tuple[Weekday, ...] = setting(
        (),
        "",
        'The days on which the cars come, such as "mon-fri". It needs a `start` date. Unset: '
        "every day.",
    )

    _day_names = field_validator("weekdays", mode="before")(day_names)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if None not in (self.stay_h, self.departure_h):
            raise ValueError("give stay_h or departure_h, not both.")
        if (visits := self.vehicles * self.days) > MAX_VEHICLES:
            raise ValueError(f"vehicles × days is {visits:,}, and the limit is {MAX_VEHICLES:,}.")
        return self

    def check(self) -> None:
        super().check()
        if self.stay_h is not None and (stay_h := median_of(self.stay_h)) < 0:
            raise InputError(f"population.stay_h is {stay_h:.4g}, but a stay cannot be negative.")
        if self.departure_h is not None:
            comes_h, goes_h = median_of(self.arrival_h), median_of(self.departure_h)
            if goes_h < comes_h:
                raise InputError(
                    f"population.departure_h ({goes_h:.3g}) is before arrival_h ({comes_h:.3g}). "
                    f"For the next day add 24, as in --set population.departure_h={goes_h + 24:.3g}"
                )

    def growth_changes(self, factor: float) -> dict[str, Any]:
        return {"vehicles": round(self.vehicles * factor)}

    def stays(
        self, rng: np.random.Generator, calendar: Calendar, data: Any
    ) -> tuple[Floats, Floats, Ints]:
        size = self.vehicles * self.days
        day, number = np.divmod(np.arange(size), max(self.vehicles, 1))
        arrival_h = self.on_the_run(draw(self.arrival_h, rng, size) + 24 * day, calendar)
        if self.departure_h is None:
            stay_h = Distribution(mean=8, sd=2, min=1) if self.stay_h is None else self.stay_h
            departure_h = arrival_h + draw(stay_h, rng, size)
        else:
            departure_h = self.on_the_run(draw(self.departure_h, rng, size) + 24 * day, calendar)
        if not self.weekdays:
            return arrival_h, departure_h, number
        if calendar.start is None:
            raise InputError("population.weekdays needs a date, as in --set start=2025-01-06.")
        comes = TariffHours(weekdays=self.weekdays).contains(
            calendar.wall_s(np.zeros(1)) + 86_400 * day
        )
        return arrival_h[comes], departure_h[comes], number[comes]
