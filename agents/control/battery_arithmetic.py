"""Compute the charge that a stationary battery needs, and the import level that it can hold."""

import numpy as np

from ...grid.basics.arrays import Flags, Floats
from ..settings.equipment import Battery

_TRIED = np.linspace(0, 1, 13)  # the places at which a range of levels is searched


def drain_kwh(battery: Battery, output_kw: Floats, step_h: float) -> Floats:
    """Return the charge that a battery loses in each step. A negative output recharges it."""
    output_kw = output_kw.clip(-battery.power_kw, battery.power_kw)
    losses = np.where(output_kw > 0, 1 / battery.discharge_efficiency, battery.charge_efficiency)
    return output_kw * losses * step_h


def reserve_kwh(drains_kwh: Floats, capacity_kwh: float) -> Floats:
    """Return the charge that a battery needs now to cover its later discharges.

    This solves R(t) = clip(R(t + 1) + drain(t), 0, capacity), with R = 0 at the end, for R(0).
    With C as the running sum of the drains, R(0) is the largest min(C(k), capacity + C(j)), j ≤ k.
    """
    total_kwh = drains_kwh.cumsum(axis=-1)
    lowest_kwh = np.minimum.accumulate(total_kwh, axis=-1).clip(max=0)
    return np.minimum(total_kwh, capacity_kwh + lowest_kwh).max(axis=-1, initial=0.0)


def least_raise_kw(
    battery: Battery, excess_kw: Floats, step_h: float, stored_kwh: float, repeats: bool = False
) -> float:
    """Return how far the import level must rise for a battery to cover the load above it.

    Args:
        excess_kw: The load less the level in each step. Below 0, the battery recharges.
        repeats: Whether the battery must also take in as much as it gives, as the load will repeat.
    """
    high_kw = max(float(excess_kw.max()), 0.0)
    low_kw = max(high_kw - battery.power_kw, 0.0)
    for _ in range(2):  # a coarse search, and then a fine one
        raises_kw = low_kw + (high_kw - low_kw) * _TRIED
        total_kwh = drain_kwh(battery, excess_kw - raises_kw[:, None], step_h).cumsum(axis=1)
        full_at_kwh = np.minimum.accumulate(total_kwh, axis=1).clip(max=stored_kwh - battery.kwh)
        missing_kwh = (total_kwh - full_at_kwh).max(axis=1) - battery.kwh
        if repeats:
            missing_kwh = np.maximum(missing_kwh, total_kwh[:, -1])
        first = int((missing_kwh[:-1] > 1e-9).sum())
        if first == 0:
            return low_kw
        low_kw, high_kw = raises_kw[first - 1 : first + 1].tolist()
    return float(np.interp(0.0, missing_kwh[[first, first - 1]], [high_kw, low_kw]))


def cheapest_level_kw(
    battery: Battery, load_kw: Floats, price: Floats, charged: Flags, step_h: float, per_kw: float
) -> float:
    """Return the feasible import level that would have cost least under a past load.

    A lower level saves `per_kw` for each kW. Each kWh that it takes from the battery must be bought
    back, with the losses, at the mean price of the steps that have room under the level.
    """
    lowest_kw = least_raise_kw(
        battery, np.where(charged, load_kw, -np.inf), step_h, battery.kwh, repeats=True
    )
    levels_kw = lowest_kw + (load_kw[charged].max(initial=lowest_kw) - lowest_kw) * _TRIED
    excess_kw = np.where(charged, load_kw - levels_kw[:, None], -np.inf)
    given_kw, room_kw = excess_kw.clip(0), (-excess_kw).clip(1e-9, battery.power_kw + 1e-9)
    round_trip = battery.charge_efficiency * battery.discharge_efficiency
    refill_per_kwh = (room_kw * price).sum(axis=1) / room_kw.sum(axis=1) / round_trip
    energy_cost = (given_kw * (refill_per_kwh[:, None] - price)).sum(axis=1) * step_h
    return float(levels_kw[(energy_cost + per_kw * levels_kw).argmin()])
