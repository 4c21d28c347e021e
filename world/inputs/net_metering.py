"""A forecast, from past data only, of when a net-metered lot has an energy surplus."""

from dataclasses import replace

import numpy as np

from ...grid.basics.arrays import Floats, interval_of
from ...grid.market.prices import Market, step_means
from ..populations.drivers import DriverTable
from ..populations.logged_power import need_kwh
from .run_inputs import Inputs

RECENT_DAYS = 28  # the rest of the run is expected to be like the mean of these days
REVISION_DAYS = 7  # the estimate is revised daily at first, and then at this interval


def with_expected_surplus(market: Market, inputs: Inputs, drivers: DriverTable) -> Market:
    """Mark the market's steps in which one more exported kWh would offset no import.

    Each day is marked from the earlier days only, so the first day is never marked. The forecast
    adds up the lots that have solar panels. It changes only the published export price. The bill
    is calculated from the meter.
    """
    billing = market.billing
    lots = [site.name for site in inputs.sites if site.has_solar]
    if not (billing and billing.charges.netting == "month" and lots):
        return market
    edges_h = billing.edges_h
    site_kw = np.sum([inputs.profiles[name].own_kw for name in lots], axis=0)
    site_kwh = step_means(market.edges_h, site_kw, edges_h) * billing.hours
    interval = interval_of(edges_h, market.edges_h[:-1] + market.step_h / 2)
    in_surplus = np.zeros(market.steps, bool)
    for day, step in enumerate(np.flatnonzero(np.diff(market.clock_h // 24) > 0) + 1, 1):
        now_h = market.edges_h.item(step)
        if now_h >= 24 and (day < REVISION_DAYS or day % REVISION_DAYS == 0):
            net_kwh = site_kwh + _cars_kwh(drivers, lots, edges_h, now_h)
            expected_kwh = _extrapolated(net_kwh, edges_h, now_h)
            in_surplus[step:] = billing.in_surplus(expected_kwh)[interval[step:]]
    return replace(market, in_surplus=in_surplus)


def _extrapolated(energy_kwh: Floats, edges_h: Floats, now_h: float) -> Floats:
    """Keep past intervals, and forecast each later one as the recent mean for its hour."""
    hours, hour = np.diff(edges_h), (edges_h[:-1] % 24).astype(np.intp)
    past = edges_h[1:] <= now_h
    recent = past & (edges_h[:-1] >= now_h - 24 * RECENT_DAYS)
    seen_kwh, seen_h = (np.bincount(hour[recent], x[recent], 24) for x in (energy_kwh, hours))
    return np.where(past, energy_kwh, (seen_kwh / seen_h.clip(1e-9))[hour] * hours)


def _cars_kwh(drivers: DriverTable, lots: list[str], edges_h: Floats, now_h: float) -> Floats:
    """Return the energy in each interval of the cars that have left, at constant power."""
    charges = np.isin(drivers.lot, lots) & ~drivers.no_show & ~drivers.parking_only
    charges &= (drivers.arrival_h < drivers.departure_h) & (drivers.departure_h <= now_h)
    stays_h = np.array([drivers.arrival_h[charges], drivers.departure_h[charges]])
    power_kw = need_kwh(drivers)[charges] / (stays_h[1] - stays_h[0])
    changes = [np.bincount(at, power_kw, len(edges_h) + 1) for at in edges_h.searchsorted(stays_h)]
    return np.cumsum(changes[0] - changes[1])[: len(edges_h) - 1] * np.diff(edges_h)
