"""The physics of the cars' batteries: what they can take and give, and what that does to them."""

import numpy as np

from ...grid.basics.arrays import Floats
from .cars import Cars

# Less than this is rounding left over from filling or emptying a battery, not room in it.
DUST_KW = 1e-9


def charging_kw(cars: Cars, level_kwh: Floats, hours: float) -> Floats:
    """The most each car can take for `hours`, at steady power, without passing a level."""
    room_kwh = (level_kwh - cars.stored_kwh) / cars.charge_efficiency
    room_kwh = np.minimum(room_kwh, cars.max_intake_kwh - cars.charged_kwh)
    return _without_dust(np.minimum(room_kwh / hours, cars.max_charge_kw))


def discharging_kw(cars: Cars, hours: float) -> Floats:
    """The most each car can give for `hours`, at steady power."""
    spare_kwh = (cars.stored_kwh - cars.min_kwh) * cars.discharge_efficiency
    return _without_dust(np.minimum(spare_kwh / hours, cars.max_discharge_kw))


def _without_dust(power_kw: Floats) -> Floats:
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
