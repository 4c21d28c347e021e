"""The physics of the cars' batteries: what they can take and give, and what that does to them."""

from functools import cached_property

import numpy as np

from ...grid.basics.arrays import Floats
from .cars import Cars

# Less than this is rounding left over from filling or emptying a battery, not room in it.
DUST_KW = 1e-9


class Reach:
    """The steady power that each car can take and give for some hours.

    The policy is shown it, and its requests are then cut to it, so the arrays are read-only.
    """

    def __init__(self, cars: Cars, hours: float) -> None:
        self.cars, self.hours = cars, hours
        room_kwh = (cars.max_kwh - cars.stored_kwh) / cars.charge_efficiency
        room_kwh = np.minimum(room_kwh, cars.max_intake_kwh - cars.charged_kwh)
        self.charge_kw = self._steady_kw(room_kwh, cars.max_charge_kw)
        self.charge_kw.setflags(write=False)

    @cached_property
    def discharge_kw(self) -> Floats:
        """The most each car can give."""
        spare_kwh = (self.cars.stored_kwh - self.cars.min_kwh) * self.cars.discharge_efficiency
        power_kw = self._steady_kw(spare_kwh, self.cars.max_discharge_kw)
        power_kw.setflags(write=False)
        return power_kw

    def to_target_kw(self) -> Floats:
        """The most each car can take without passing its target."""
        needed_kwh = (self.cars.target_kwh - self.cars.stored_kwh) / self.cars.charge_efficiency
        return self._steady_kw(needed_kwh, self.charge_kw)

    def _steady_kw(self, energy_kwh: Floats, most_kw: Floats) -> Floats:
        power_kw = np.minimum(energy_kwh / self.hours, most_kw)
        power_kw[power_kw < DUST_KW] = 0.0
        return power_kw


def charge(cars: Cars, energy_kwh: Floats) -> None:
    """Put energy, as measured at the plug, into each battery."""
    stored_kwh = cars.stored_kwh
    # Rounding must not overfill a battery, nor the ceiling drain one that came above it.
    ceiling_kwh = np.maximum(cars.max_kwh, stored_kwh)
    cars.stored_kwh = np.minimum(stored_kwh + energy_kwh * cars.charge_efficiency, ceiling_kwh)
    cars.charged_kwh += energy_kwh


def discharge(cars: Cars, energy_kwh: Floats) -> None:
    """Take energy, as measured at the plug, out of each battery."""
    stored_kwh = cars.stored_kwh
    floor_kwh = np.minimum(cars.min_kwh, stored_kwh)
    cars.stored_kwh = np.maximum(stored_kwh - energy_kwh / cars.discharge_efficiency, floor_kwh)
    cars.discharged_kwh += energy_kwh
