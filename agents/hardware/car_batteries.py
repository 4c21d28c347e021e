"""Car batteries: the bounds on their power, and their state of charge."""

from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ..settings.charging_curve import ChargingCurve
from .cars import CarTable

# Smaller amounts are rounding errors from filling or emptying a battery, and count as zero.
NEGLIGIBLE_KW, NEGLIGIBLE_KWH = 1e-9, 1e-7


class CarPower(NamedTuple):
    """Each car's charging and discharging power, both non-negative, and their totals."""

    charge_kw: Floats
    discharge_kw: Floats
    charging_kw: float
    discharging_kw: float


class PowerBounds:
    """The highest steady power at which each car can charge and discharge for some hours.

    The policy sees these bounds and is then cut to them, so the arrays are read-only.
    `hours` is one number, or one for each car. `curve` is None if no car tapers.
    """

    def __init__(self, cars: CarTable, hours: Any, curve: ChargingCurve | None) -> None:
        self.cars, self.hours, self.curve = cars, hours, curve
        most_kw = cars.max_charge_kw
        if curve:
            most_kw = np.minimum(most_kw, self._tapered_kw(curve))
        self.charge_kw = self._power_kw(self._room_kwh(), most_kw)
        self.charge_kw.setflags(write=False)

    @cached_property
    def discharge_kw(self) -> Floats:
        """The highest discharging power of each car."""
        power_kw = self._power_kw(self._spare_kwh(), self.cars.max_discharge_kw)
        power_kw.setflags(write=False)
        return power_kw

    def to_target_kw(self) -> Floats:
        """Return the highest power at which each car can charge without passing its target."""
        return self._power_kw(self._to_kwh(self.cars.target_kwh), self.charge_kw)

    def lasts_h(self, power: CarPower) -> float:
        """Return how long this power can flow before a car's bounds change."""
        return inf

    def _power_kw(self, energy_kwh: Floats, most_kw: Floats) -> Floats:
        power_kw = np.minimum(energy_kwh / self.hours, most_kw)
        power_kw[power_kw < NEGLIGIBLE_KW] = 0.0
        return power_kw

    def _tapered_kw(self, curve: ChargingCurve) -> Floats:
        cars = self.cars
        gain_kwh = curve.gain_kwh(cars, cars.stored_kwh, self.hours, cars.max_charge_kw)
        return np.where(
            np.isfinite(cars.taper_kw), gain_kwh / cars.charge_efficiency / self.hours, inf
        )

    # Energy at the plug

    def _to_kwh(self, level_kwh: Floats) -> Floats:
        return (level_kwh - self.cars.stored_kwh) / self.cars.charge_efficiency

    def _room_kwh(self) -> Floats:
        cars = self.cars
        return np.minimum(self._to_kwh(cars.max_kwh), cars.max_intake_kwh - cars.charged_kwh)

    def _spare_kwh(self) -> Floats:
        return (self.cars.stored_kwh - self.cars.min_kwh) * self.cars.discharge_efficiency


class InstantPowerBounds(PowerBounds):
    """Each car's highest power at this instant, for runs in which power changes between steps."""

    def lasts_h(self, power: CarPower) -> float:
        """Return the hours until a car reaches its target, a charge limit or a new curve stair."""
        lasts_h, cars = inf, self.cars
        if power.charging_kw:
            energy_kwh, levels_kwh = self._room_kwh(), [cars.target_kwh]
            if self.curve:
                levels_kwh.append(self.curve.next_stair_kwh(cars, cars.stored_kwh))
            for ahead_kwh in map(self._to_kwh, levels_kwh):
                np.minimum(energy_kwh, ahead_kwh, out=energy_kwh, where=ahead_kwh > NEGLIGIBLE_KWH)
            lasts_h = _soonest_h(energy_kwh, power.charge_kw)
        if power.discharging_kw:
            lasts_h = min(lasts_h, _soonest_h(self._spare_kwh(), power.discharge_kw))
        return lasts_h

    def _power_kw(self, energy_kwh: Floats, most_kw: Floats) -> Floats:
        return most_kw * (energy_kwh > NEGLIGIBLE_KWH)

    def _tapered_kw(self, curve: ChargingCurve) -> Floats:
        return curve.power_kw(self.cars, self.cars.stored_kwh)


def _soonest_h(energy_kwh: Floats, power_kw: Floats) -> float:
    moving = power_kw > 0
    return float((energy_kwh[moving] / power_kw[moving]).min(initial=inf))


def charge(cars: CarTable, energy_kwh: Floats) -> None:
    """Add energy, measured at the plug, to each battery."""
    stored_kwh = cars.stored_kwh
    # Rounding must not overfill a battery. One that arrived above its maximum keeps its charge.
    ceiling_kwh = np.maximum(cars.max_kwh, stored_kwh)
    cars.stored_kwh = np.minimum(stored_kwh + energy_kwh * cars.charge_efficiency, ceiling_kwh)
    cars.charged_kwh += energy_kwh


def discharge(cars: CarTable, energy_kwh: Floats) -> None:
    """Take energy, measured at the plug, from each battery."""
    stored_kwh = cars.stored_kwh
    floor_kwh = np.minimum(cars.min_kwh, stored_kwh)
    cars.stored_kwh = np.maximum(stored_kwh - energy_kwh / cars.discharge_efficiency, floor_kwh)
    cars.discharged_kwh += energy_kwh
