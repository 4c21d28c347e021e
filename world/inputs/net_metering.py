"""An estimate of when a net-metered lot exports more than it can ever use."""

from dataclasses import replace

import numpy as np

from ...grid.basics.arrays import Floats, interval_of
from ...grid.market.prices import Market, step_means
from ..populations.drivers import Drivers
from ..populations.logged_power import need_kwh
from .prepared import Inputs


def with_expected_surplus(market: Market, inputs: Inputs, drivers: Drivers) -> Market:
    """The market, with the steps marked in which one more exported kWh will cancel no import.

    The estimate adds up the lots that have solar panels, and spreads each car's energy evenly over
    its stay. It sets only the published sell price. The bill is worked out from the meter.
    """
    billing = market.billing
    sunny = {name: own for name, own in inputs.profiles.items() if own.solar_kw.any()}
    if not (billing and billing.charges.netting == "month" and sunny):
        return market
    site_kw = np.sum([profiles.own_kw for profiles in sunny.values()], axis=0)
    net_kwh = step_means(market.edges_h, site_kw, billing.edges_h) * billing.hours
    net_kwh += _cars_kwh(drivers, list(sunny), billing.edges_h)
    in_surplus = billing.in_surplus(net_kwh)
    middle_h = market.edges_h[:-1] + market.step_h / 2
    return replace(market, in_surplus=in_surplus[interval_of(billing.edges_h, middle_h)])


def _cars_kwh(drivers: Drivers, lots: list[str], edges_h: Floats) -> Floats:
    """The energy of some lots' cars in each interval, if each draws steady power for its stay."""
    charges = np.isin(drivers.lot, lots) & ~drivers.no_show & ~drivers.parking_only
    charges &= drivers.departure_h > drivers.arrival_h
    stays_h = np.array([drivers.arrival_h[charges], drivers.departure_h[charges]])
    power_kw = need_kwh(drivers)[charges] / (stays_h[1] - stays_h[0])
    changes = [np.bincount(at, power_kw, len(edges_h) + 1) for at in edges_h.searchsorted(stays_h)]
    return np.cumsum(changes[0] - changes[1])[: len(edges_h) - 1] * np.diff(edges_h)
