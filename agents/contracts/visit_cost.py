"""Estimate what a visit will cost its owner, before the visit is made."""

import math

from ...grid.market.prices import Market
from ..records.booking import Booking
from ..records.payment import paid_by
from ..records.visit import Usage, Visit
from ..settings.site import Site
from .base import Contract


def quote(contract: Contract, booking: Booking, site: Site, market: Market) -> float:
    """Return the owner's total payment if the booking is kept and the car charges at once.

    If the booking has no departure, the car is assumed to leave when it reaches its target.
    """
    car = booking.vehicle
    power_kw, _ = site.ratings_kw(car, booking.parking_only)
    need_kwh = max(min(car.target_kwh, car.ceiling_kwh) - car.arrival_kwh, 0.0)
    need_kwh = min(need_kwh / car.charge_efficiency, car.max_intake_kwh)
    start_h = float(market.next_boundary_h(booking.arrival_h))
    full_h = start_h + (need_kwh / power_kw if power_kw else 0.0)
    departure_h = full_h if math.isnan(booking.departure_h) else booking.departure_h
    steps, hours = market.powered_hours(start_h, min(full_h, departure_h))
    energy_kwh = power_kw * hours
    usage = Usage(
        charged_kwh=float(energy_kwh.sum()),
        grid_cost=float((energy_kwh * market.buy_per_kwh[steps]).sum()),
    )
    visit = Visit(
        booking,
        car,
        "served",
        arrival_h=booking.arrival_h,
        departure_h=departure_h,
        final_kwh=car.arrival_kwh + usage.charged_kwh * car.charge_efficiency,
        usage=usage,
    )
    return paid_by("owner", [*contract.on_booking(booking), *contract.settle(visit, site, market)])
