"""The lowest cost of charging one car that shares no limit with other cars."""

from bisect import insort
from collections.abc import Iterable


def least_payment(
    offers: Iterable[tuple[float, float, float, float]],
    stored_kwh: float,
    target_kwh: float,
    floor_kwh: float,
    ceiling_kwh: float,
) -> float:
    """Return the lowest cost of leaving with the target, or with the nearest reachable charge.

    This is dynamic programming. The cost of reaching each charge is convex and piecewise linear, so
    it is stored as pieces in order of price. Each step adds two pieces, and the battery's limits
    trim the cheapest and the most expensive ones.

    Args:
        offers: For each step, the price and the most kWh of charging, then of discharging, all
            measured in the battery. Discharging must not pay more than charging costs.
    """
    floor_kwh, ceiling_kwh = min(floor_kwh, stored_kwh), max(ceiling_kwh, stored_kwh)
    lowest_kwh = highest_kwh = stored_kwh
    cost, pieces = 0.0, list[list[float]]()
    for buy_per_kwh, up_kwh, sell_per_kwh, down_kwh in offers:
        insort(pieces, [buy_per_kwh, up_kwh])
        insort(pieces, [sell_per_kwh, down_kwh])  # sell it all, then price undoing that
        cost -= sell_per_kwh * down_kwh
        cost += _take(pieces, floor_kwh - lowest_kwh + down_kwh, 0)
        _take(pieces, highest_kwh + up_kwh - ceiling_kwh, -1)
        lowest_kwh = max(lowest_kwh - down_kwh, floor_kwh)
        highest_kwh = min(highest_kwh + up_kwh, ceiling_kwh)
    cost += _take(pieces, target_kwh - lowest_kwh, 0)
    return cost + sum(per_kwh * size_kwh for per_kwh, size_kwh in pieces if per_kwh < 0)


def _take(pieces: list[list[float]], energy_kwh: float, end: int) -> float:
    """Remove energy from one end of the pieces, and return its cost."""
    cost = 0.0
    while energy_kwh > 0 and pieces:
        per_kwh, size_kwh = pieces[end]
        if size_kwh > energy_kwh:
            pieces[end][1] -= energy_kwh
            return cost + per_kwh * energy_kwh
        del pieces[end]
        cost += per_kwh * size_kwh
        energy_kwh -= size_kwh
    return cost
