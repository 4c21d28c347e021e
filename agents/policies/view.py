"""The view of a lot that a policy gets: bookings and measurements, but no owner's true plans."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...grid.basics.arrays import Floats
from ...grid.basics.errors import InputError, did_you_mean
from ...grid.market.prices import Market
from ..control.site_state import SiteState
from ..forecasts.forecast import Forecast
from ..forecasts.forecaster import Forecaster
from ..hardware.car_batteries import PowerBounds
from ..hardware.cars import ParkedCar
from ..hardware.circuits import CircuitLoading, Wiring
from ..hardware.premises import PremisesView
from ..records.booking import Booking
from ..records.decisions import GridOffer
from ..records.reasons import Reason, reason
from ..records.visit import Visit
from ..settings.site import Site

_SUBJECTS = ("charging", "battery", "level")


def _column(name: str, doc: str) -> Any:
    return property(attrgetter(f"_bounds.cars.{name}"), doc=doc)


@dataclass
class LotView:
    """One lot at the time of a decision.

    The arrays are read-only. They have an entry for each plugged car, in order of arrival.

    Attributes:
        site: The lot's settings.
        market: The prices published in advance, for every step of the run.
        import_limit_kw: The most that the cars may draw in this step; infinite if unlimited.
            It is `connection_kw` less the building's load, plus solar and battery power.
        export_limit_kw: The most that the cars may export in this step.
        time_h: Now, in hours from the start of the run.
        connection_kw: The most that the whole meter may import in this step.
        premises: The building, the solar panels and the stationary battery.
        reasons: The reasons noted for this decision. None if the run logs no reasons.
    """

    site: Site
    market: Market
    import_limit_kw: float
    export_limit_kw: float
    time_h: float
    connection_kw: float
    premises: PremisesView
    _offer: GridOffer
    _bounds: PowerBounds
    _cars: Sequence[ParkedCar]
    _open_bookings: Mapping[str, Booking]
    _forecaster: Forecaster
    _wiring: Wiring | None
    reasons: list[Reason] | None = None

    stored_kwh = _column("stored_kwh", "The energy in each battery now.")
    target_kwh = _column("target_kwh", "The energy each owner wants on leaving.")
    battery_kwh = _column("battery_kwh", "The size of each battery.")
    min_kwh = _column("min_kwh", "The stored energy below which no car is discharged.")
    max_kwh = _column("max_kwh", "The stored energy above which no car is charged.")
    arrival_kwh = _column("arrival_kwh", "The energy each car arrived with.")
    arrival_h = _column("arrival_h", "When each car arrived.")
    declared_departure_h = _column("declared_departure_h", "Each declared departure, or NaN.")
    max_charge_kw = _column("max_charge_kw", "The lesser of the charger's and the car's rating.")
    min_charge_kw = _column("min_charge_kw", "The minimum power of each charger, or 0.")
    max_discharge_kw = _column("max_discharge_kw", "The discharge rating, or 0 if not allowed.")
    charge_efficiency = _column("charge_efficiency", "The share of charging that is stored.")
    discharge_efficiency = _column("discharge_efficiency", "The share that reaches the plug.")
    charged_kwh = _column("charged_kwh", "The energy charged so far, at the plug.")
    discharged_kwh = _column("discharged_kwh", "The energy discharged so far, at the plug.")

    def __len__(self) -> int:
        return len(self._cars)

    def __repr__(self) -> str:
        return f"<LotView of {self.site.name!r} at {self.time_h:g} h: {len(self)} cars>"

    def note(
        self,
        text: str,
        /,
        *,
        ev: str | int | None = None,
        about: str = "charging",
        cause: str = "",
        **figures: object,
    ) -> None:
        """Log a reason for this decision. `why` shows the reason, and `step` can stop at it.

        Args:
            text: A sentence. With `figures` it is a template, such as `"{kw:.1f} kW are left"`.
            ev: The car that it concerns, if only one.
            about: `charging`, `battery`, or `level` for the import that the policy keeps under.
            cause: A few words for tables. A breakpoint stops when they change.
        """
        if self.reasons is None:
            return
        if about not in _SUBJECTS:
            raise InputError(f"a note cannot be about {about!r}. {did_you_mean(about, _SUBJECTS)}")
        if ev is not None and str(ev) not in self.ev and str(ev) not in self._open_bookings:
            raise InputError(f"a note names car {ev!r}, which is not at lot {self.site.name}.")
        noted = reason(about, str(cause), str(text), figures)
        self.reasons.append(noted if ev is None else noted._replace(name=str(ev)))

    @property
    def step(self) -> int:
        """The index of this step in the market's arrays."""
        return self._offer.step

    @property
    def step_h(self) -> float:
        """The time until the step ends, which is the longest that the decision applies."""
        return self._bounds.hours

    @property
    def buy_per_kwh(self) -> float:
        """The price of energy from the grid in this step."""
        return self._offer.buy_per_kwh

    @property
    def sell_per_kwh(self) -> float:
        """The price of energy that is exported to the grid in this step."""
        return self._offer.sell_per_kwh

    @cached_property
    def bookings(self) -> Sequence[Booking]:
        """The booking of each plugged car, as its owner declared it."""
        return [car.booking for car in self._cars]

    @cached_property
    def ev(self) -> NDArray[np.object_]:
        """Each car's ID, as in the log."""
        return np.array([booking.ev for booking in self.bookings], dtype=object)

    @property
    def can_charge_kw(self) -> Floats:
        """Each car's maximum charging power now, given its charger, battery and charging curve."""
        return self._bounds.charge_kw

    @property
    def can_discharge_kw(self) -> Floats:
        """Each car's maximum discharging power now."""
        return self._bounds.discharge_kw

    @property
    def needed_kwh(self) -> Floats:
        """The energy that each car must still take at the plug to reach its target."""
        return np.maximum(self.target_kwh - self.stored_kwh, 0.0) / self.charge_efficiency

    @property
    def needed_kw(self) -> Floats:
        """The highest power at which each car can charge without exceeding its target."""
        return self._bounds.to_target_kw()

    @cached_property
    def circuits(self) -> CircuitLoading | None:
        """The load that each car's power puts on the lot's circuits, or None with no circuits."""
        if not self._wiring:
            return None
        return self._wiring.of([booking.charger for booking in self.bookings])

    @cached_property
    def forecast(self) -> Forecast:
        """The lot's forecasts, from the owners' declarations and from its history."""
        cars, now = (self._cars, self._bounds.cars), (self.step, self.time_h)
        return Forecast(self._forecaster, *cars, self.site, self.market, *now)

    @property
    def site_state(self) -> SiteState:
        """The meter, the prices and the battery, as the built-in controllers read them."""
        now = self.market, self.step, self.time_h, self.step_h
        meter = self.connection_kw, self.premises.own_kw, self.premises.stored_kwh
        return SiteState(*now, self.buy_per_kwh, self.sell_per_kwh, *meter)

    @property
    def visits(self) -> list[Visit]:
        """Each car's visit as a contract would settle it if the car left now."""
        return [self._visit(row, car) for row, car in enumerate(self._cars)]

    def _visit(self, row: int, car: ParkedCar) -> Visit:
        stored_kwh, usage = self._bounds.cars.account(row)
        levels_kwh = {
            name: getattr(self, name).item(row) for name in ("target_kwh", "max_kwh", "battery_kwh")
        }
        return Visit(
            car.booking,
            car.vehicle._replace(**levels_kwh, max_kw=car.max_charge_kw),
            "served",
            arrival_h=car.arrival_h,
            departure_h=self.time_h,
            final_kwh=stored_kwh,
            usage=usage,
            waited_h=car.waited_h,
        )

    @property
    def expected(self) -> list[Booking]:
        """The bookings whose cars have not arrived, and whose declared departure is still ahead."""
        now_h = self.time_h
        return [b for b in self._open_bookings.values() if not b.departure_h <= now_h]
