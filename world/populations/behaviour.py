"""How far owners keep their word."""

from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from ...grid.prices import Floats
from ...grid.settings import Settings, setting
from .base import allot
from .distributions import Distribution, Quantity, draw
from .drivers import Drivers

ABSENT, FAULTY, TOLERATED, EXACT = range(4)
ARRIVAL, DEPARTURE, CHARGE, BATTERY, RATE = range(5)
SHORTEST_STAY_H = 1.0


class Behaviour(Settings):
    """The shares of owners who stray from their booking, and by how much. The rest are exact.

    An error is what happens less what was declared, so a positive one is late, or more.
    """

    absent_share: float = setting(0.0, "share", "Owners who never come.", ge=0, le=1)
    faulty_share: float = setting(0.0, "share", "Owners wrong beyond tolerance.", ge=0, le=1)
    tolerated_share: float = setting(0.0, "share", "Owners wrong within tolerance.", ge=0, le=1)
    tolerance_h: float = setting(2.0, "h", "The tolerance on both times together.", ge=0)
    tolerance_kwh: float = setting(2.0, "kWh", "The tolerance on charge and battery size.", ge=0)
    tolerance_kw: float = setting(1.0, "kW", "The tolerance on the charging rate.", ge=0)
    errors_in: Literal["stay", "booking"] = setting(
        "stay",
        "",
        "`stay`: the population gives the bookings, and errors move what happens. "
        "`booking`: it gives what happens, and errors move the bookings.",
    )
    arrival_error_h: Quantity = setting(0.0, "h", "The error in the time of arrival.")
    departure_error_h: Quantity = setting(
        Distribution(mean=0, sd=3), "h", "The error in the time of departure."
    )
    charge_error_kwh: Quantity = setting(0.0, "kWh", "The error in the charge on arrival.")
    battery_error_kwh: Quantity = setting(0.0, "kWh", "The error in the battery's size.")
    rate_error_kw: Quantity = setting(0.0, "kW", "The error in the car's max_kw, if it has one.")

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if (total := self.absent_share + self.faulty_share + self.tolerated_share) > 1 + 1e-9:
            raise ValueError(f"the three shares sum to {total:g}, which is more than 1.")
        return self

    def read(self, tz: str | None) -> tuple[Any, list[str]]:
        """Read any files, once for all replications. Returns data for `apply`, and notes."""
        return None, []

    def apply(self, drivers: Drivers, rng: np.random.Generator, data: Any = None) -> Drivers:
        """Make some of the drivers stray."""
        shares = (self.absent_share, self.faulty_share, self.tolerated_share, 0.0)
        if not any(shares):
            return drivers
        # Everyone draws errors, so that raising a share adds owners and changes no others.
        kind = allot(shares, rng.permutation(len(drivers)))
        beyond = self._errors_beyond_tolerance(rng, len(drivers))
        inside = beyond * (rng.random(len(drivers)) / np.maximum(self._excess(beyond), 1.0))
        errors = beyond * (kind == FAULTY) + inside * (kind == TOLERATED)
        strayed = replace(drivers, no_show=kind == ABSENT)
        if self.errors_in == "stay":
            return _moved(strayed, errors, "")
        return _moved(strayed, -errors, "declared_")

    def _errors_beyond_tolerance(self, rng: np.random.Generator, size: int) -> Floats:
        """Errors, drawn again while they are within tolerance and the distributions allow more."""
        quantities = (
            *(self.arrival_error_h, self.departure_error_h, self.charge_error_kwh),
            *(self.battery_error_kwh, self.rate_error_kw),
        )
        errors, mild = np.zeros((len(quantities), size)), np.ones(size, bool)
        for _ in range(100):
            errors[:, mild] = [draw(quantity, rng, mild.sum()) for quantity in quantities]
            if not (mild := self._excess(errors) <= 1).any():
                break
        return errors

    def _excess(self, errors: Floats) -> Floats:
        """Each owner's worst error, in tolerances."""
        size = np.abs(errors)
        worst = [
            (size[ARRIVAL] + size[DEPARTURE]) / max(self.tolerance_h, 1e-9),
            np.maximum(size[CHARGE], size[BATTERY]) / max(self.tolerance_kwh, 1e-9),
            size[RATE] / max(self.tolerance_kw, 1e-9),
        ]
        return np.max(worst, axis=0)


def _moved(drivers: Drivers, errors: Floats, side: str) -> Drivers:
    """Add errors to the true or the declared columns, keeping each visit possible."""

    def column(name: str) -> Floats:
        return getattr(drivers, side + name)

    arrival_h = column("arrival_h") + errors[ARRIVAL]
    shortest_h = np.minimum(column("departure_h") - column("arrival_h"), SHORTEST_STAY_H)
    battery_kwh = np.maximum(column("battery_kwh") + errors[BATTERY], column("battery_kwh") / 2)
    arrival_kwh = (column("arrival_kwh") + errors[CHARGE]).clip(0.0, battery_kwh)
    target_kwh = np.where(drivers.parking_only, arrival_kwh, column("target_kwh"))
    changed = {
        "arrival_h": arrival_h,
        "departure_h": np.maximum(
            column("departure_h") + errors[DEPARTURE], arrival_h + shortest_h
        ),
        "battery_kwh": battery_kwh,
        "arrival_kwh": arrival_kwh,
        "target_kwh": np.minimum(target_kwh, battery_kwh),
        "max_kw": np.maximum(column("max_kw") + errors[RATE], column("max_kw") / 4),
    }
    return replace(drivers, **{side + name: value for name, value in changed.items()})  # type: ignore[arg-type]
