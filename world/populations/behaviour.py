"""How owners deviate from their bookings: no-shows, and errors in times and energies."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from ...agents.owner import Owner
from ...grid.basics.arrays import Flags, Floats
from ...grid.basics.registry import ClassOrName
from ...grid.basics.settings import Settings, setting
from ..readers.columns.options import LogFiles
from .base import assign_classes
from .declarations import DeclarationErrors, read_declarations
from .distributions import ClippedCounts, Distribution, Quantity, draw, minimum_of
from .drivers import DriverTable

ABSENT, FAULTY, TOLERATED, EXACT = range(4)
ARRIVAL, DEPARTURE, CHARGE, BATTERY, RATE = range(5)
SHORTEST_STAY_H = 1.0
_TRIES = 100
_CLIPPED_ERRORS = "owners whose error was too large for their visit"
_EXCUSES = np.array(
    ["a random no-show", "a random deviation", "a random deviation within tolerance", ""], object
)


class Behaviour(Settings):
    """The kind of owner, the shares of owners who deviate from their bookings, and by how much.

    The other owners follow their bookings exactly. An error is the actual value minus the declared
    value, so a positive error means later, or more.
    """

    owner: ClassOrName[Owner] = setting(
        "plain",
        "",
        "The kind of owner: `plain`, `price-shy`, `learning`, `copying`, or FILE.py:Class.",
    )
    patience_h: Quantity = setting(
        0.0, "h", "The longest time that an owner waits in the queue at a full lot."
    )
    other_lots: bool = setting(False, "", "Whether owners who find a lot full try another.")
    absent_share: float = setting(0.0, "share", "The owners who book but never arrive.", ge=0, le=1)
    faulty_share: float = setting(
        0.0, "share", "The owners whose errors exceed a tolerance.", ge=0, le=1
    )
    tolerated_share: float = setting(
        0.0, "share", "The owners who have errors, all within the tolerances.", ge=0, le=1
    )
    tolerance_h: float = setting(
        2.0, "h", "The tolerance on the sum of the arrival error and the departure error.", ge=0
    )
    tolerance_kwh: float = setting(
        2.0, "kWh", "The tolerance on the errors in stored energy and in battery capacity.", ge=0
    )
    tolerance_kw: float = setting(1.0, "kW", "The tolerance on the error in charging power.", ge=0)
    errors_in: Literal["stay", "booking"] = setting(
        "stay",
        "",
        "`stay`: the population describes the bookings, and the errors change the actual stays. "
        "`booking`: the population describes the actual stays, and the errors change the bookings.",
    )
    arrival_error_h: Quantity = setting(0.0, "h", "The error in the time of arrival.")
    departure_error_h: Quantity = setting(
        Distribution(mean=0, sd=3), "h", "The error in the time of departure."
    )
    charge_error_kwh: Quantity = setting(0.0, "kWh", "The error in the stored energy on arrival.")
    battery_error_kwh: Quantity = setting(0.0, "kWh", "The error in the battery's capacity.")
    rate_error_kw: Quantity = setting(
        0.0, "kW", "The error in the car's charging power on its charger."
    )
    sessions: LogFiles | None = setting(
        None,
        "",
        "A charging log with declared departures or energies. Each owner then has the errors of "
        "one of its sessions, chosen at random, and the faulty and tolerated shares are not used. "
        "It takes the keys of `sessions`, except `battery_kwh` and `scale`.",
    )
    all_declare: bool = setting(
        False,
        "",
        "Whether every owner who charges declares a departure time. Errors are added afterwards.",
    )

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if (total := self.absent_share + self.faulty_share + self.tolerated_share) > 1 + 1e-9:
            raise ValueError(
                f"absent_share, faulty_share and tolerated_share sum to {total:g}, which is more "
                "than 1."
            )
        if minimum_of(self.patience_h) < 0:
            raise ValueError(
                "patience_h cannot be negative. If it is a distribution, give it min = 0."
            )
        if self.sessions and not self.sessions.files:
            raise ValueError(
                "sessions.files is missing. Name the charging log from which the owners' "
                "deviations from their bookings are sampled."
            )
        return self

    def read(self, tz: str | None) -> tuple[DeclarationErrors | None, list[str]]:
        """Read any files, once for all replications. Returns data for `apply`, and notes."""
        if self.sessions:
            declarations, notes = read_declarations(self.sessions, tz)
            if self.faulty_share or self.tolerated_share:
                notes.append(
                    "behaviour.faulty_share and behaviour.tolerated_share are not used, because "
                    "the errors come from the log in behaviour.sessions."
                )
            return declarations, notes
        if self.faulty_share and self._excess(self._draw(np.random.default_rng(0), 999)).max() <= 1:
            return None, [
                "behaviour.faulty_share is set, but the owners' deviations from their bookings "
                "seldom or never exceed the tolerances. In [behaviour], raise a setting such as "
                "departure_error_h, or lower a tolerance."
            ]
        return None, []

    def apply(
        self,
        drivers: DriverTable,
        rng: np.random.Generator,
        data: DeclarationErrors | None = None,
        charger_kw: Mapping[str, float] | None = None,
        clipped: ClippedCounts | None = None,
    ) -> DriverTable:
        """Add the drivers' errors and queueing habits. `charger_kw` has each lot's rating."""
        drivers = self._with_errors(
            drivers, rng, data, charger_kw or {}, ClippedCounts() if clipped is None else clipped
        )
        patience_h = draw(self.patience_h, rng, len(drivers))
        other_lots = np.full(len(drivers), self.other_lots)
        return replace(drivers, patience_h=patience_h, other_lots=other_lots)

    def _with_errors(
        self,
        drivers: DriverTable,
        rng: np.random.Generator,
        data: DeclarationErrors | None,
        charger_kw: Mapping[str, float],
        clipped: ClippedCounts,
    ) -> DriverTable:
        if self.all_declare:
            undeclared = np.isnan(drivers.declared_departure_h) & ~drivers.parking_only
            declared_h = np.where(undeclared, drivers.departure_h, drivers.declared_departure_h)
            drivers = replace(drivers, declared_departure_h=declared_h)
        shares = (self.absent_share, self.faulty_share, self.tolerated_share, 0.0)
        if data is None and not any(shares):
            return drivers
        kind = assign_classes(shares, rng.permutation(len(drivers)))
        excuse = np.where(kind == EXACT, drivers.excuse, _EXCUSES[kind])
        if data is not None:
            excuse[kind != ABSENT] = "an error sampled from a log"
        drivers = replace(drivers, no_show=kind == ABSENT, excuse=excuse)
        columns = _ErrorColumns(drivers, self.errors_in, charger_kw)
        errors = np.zeros((5, len(drivers)))
        if data is not None:
            session = rng.integers(len(data.late_h), size=len(drivers))
            errors[DEPARTURE] = data.late_h[session]
            errors = columns.feasible(errors)
            clipped[_CLIPPED_ERRORS] += columns.at_bounds(errors)
            return columns.with_errors(errors, data.energy_ratio[session])
        # Both kinds of error are drawn for every owner. Changing a share then changes who deviates,
        # but not the size of anyone's error.
        errors += self._errors(columns, rng, lambda excess: excess > 1) * (kind == FAULTY)
        if self.tolerated_share:
            tolerated = self._errors(columns, rng, lambda excess: (excess > 0) & (excess <= 1))
            too_far = np.maximum(self._excess(tolerated), 1.0)
            shrink = np.where(too_far > 1, rng.random(len(drivers)) / too_far, 1.0)
            errors += tolerated * shrink * (kind == TOLERATED)
        clipped[_CLIPPED_ERRORS] += columns.at_bounds(errors)
        return columns.with_errors(errors)

    def _draw(self, rng: np.random.Generator, size: int) -> Floats:
        quantities = (
            self.arrival_error_h,
            self.departure_error_h,
            self.charge_error_kwh,
            self.battery_error_kwh,
            self.rate_error_kw,
        )
        return np.array([draw(quantity, rng, size) for quantity in quantities])

    def _errors(
        self, columns: "_ErrorColumns", rng: np.random.Generator, accept: Callable[[Floats], Flags]
    ) -> Floats:
        """Draw feasible errors, and redraw each owner's until `accept` passes their size."""
        errors = np.zeros((5, len(columns.drivers)))
        rows = np.arange(len(columns.drivers))
        for _ in range(_TRIES):
            errors[:, rows] = columns.feasible(self._draw(rng, len(rows)), rows)
            if not len(rows := rows[~accept(self._excess(errors[:, rows]))]):
                break
        return errors

    def _excess(self, errors: Floats) -> Floats:
        """Return each owner's largest error as a multiple of its tolerance."""
        size = np.abs(errors).round(9)
        worst = [
            (size[ARRIVAL] + size[DEPARTURE]) / max(self.tolerance_h, 1e-9),
            np.maximum(size[CHARGE], size[BATTERY]) / max(self.tolerance_kwh, 1e-9),
            size[RATE] / max(self.tolerance_kw, 1e-9),
        ]
        return np.max(worst, axis=0)


class _ErrorColumns:
    """The columns that errors change: added to actual values, or subtracted from declared ones."""

    def __init__(
        self, drivers: DriverTable, errors_in: str, charger_kw: Mapping[str, float]
    ) -> None:
        self.drivers = drivers
        self._prefix, self._sign = ("", 1.0) if errors_in == "stay" else ("declared_", -1.0)
        self._charger_kw = np.array([charger_kw.get(lot, np.inf) for lot in drivers.lot.tolist()])
        rate_kw = np.minimum(self._column("max_kw"), self._charger_kw)
        names = ("arrival_h", "departure_h", "arrival_kwh", "battery_kwh")
        self._values = np.array([*map(self._column, names), rate_kw])

    def _column(self, name: str) -> Floats:
        return getattr(self.drivers, self._prefix + name)

    def feasible(self, errors: Floats, rows: Any = slice(None)) -> Floats:
        """Clip errors so that each visit stays physically possible."""
        old = self._values[:, rows]
        new = old + self._sign * errors
        new[ARRIVAL] = np.maximum(new[ARRIVAL], np.minimum(old[ARRIVAL], 0.0))
        shortest_h = np.minimum(old[DEPARTURE] - old[ARRIVAL], SHORTEST_STAY_H)
        new[DEPARTURE] = np.maximum(new[DEPARTURE], new[ARRIVAL] + shortest_h)
        new[BATTERY] = np.maximum(new[BATTERY], old[BATTERY] / 2)
        new[CHARGE] = new[CHARGE].clip(0.0, new[BATTERY])
        new[RATE] = new[RATE].clip(old[RATE] / 4, self._charger_kw[rows])
        # A departure that was never declared, or a rate with no limit, cannot be wrong.
        return self._sign * np.subtract(new, old, where=np.isfinite(old), out=np.zeros_like(old))

    def at_bounds(self, errors: Floats) -> int:
        """Count the drivers who have an error at a bound of `feasible`."""
        further = errors * (1 + 1e-6)
        return int((np.abs(self.feasible(further) - further) > 1e-9).any(axis=0).sum())

    def with_errors(self, errors: Floats, energy_ratio: Floats | None = None) -> DriverTable:
        """Apply feasible errors. `energy_ratio` is the energy needed over that declared."""
        drivers, old = self.drivers, self._values
        arrival_h, departure_h, arrival_kwh, battery_kwh, rate_kw = old + self._sign * errors
        growth = np.divide(
            battery_kwh,
            drivers.battery_kwh,
            where=drivers.battery_kwh > 0,
            out=np.ones(old.shape[1]),
        )
        ceiling_kwh = np.minimum(drivers.max_kwh * growth, battery_kwh)
        target_kwh = self._column("target_kwh")
        if energy_ratio is not None:
            need_kwh = np.maximum(target_kwh - arrival_kwh, 0.0)
            target_kwh = target_kwh + need_kwh * (energy_ratio**self._sign - 1)
        changes = errors[BATTERY] != 0 if energy_ratio is None else True
        target_kwh = np.where(changes, np.minimum(target_kwh, ceiling_kwh), target_kwh)
        columns = {
            "arrival_h": arrival_h,
            "departure_h": departure_h,
            "battery_kwh": battery_kwh,
            "arrival_kwh": arrival_kwh,
            "target_kwh": np.where(drivers.parking_only, arrival_kwh, target_kwh),
            "max_kw": np.where(errors[RATE] != 0, rate_kw, self._column("max_kw")),
        }
        if not self._prefix:  # the limits are shares of the true battery
            columns |= {"min_kwh": drivers.min_kwh * growth, "max_kwh": drivers.max_kwh * growth}
        named: dict[str, Any] = {self._prefix + name: value for name, value in columns.items()}
        return replace(drivers, **named)
