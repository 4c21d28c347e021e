"""Prices that the grid agent sets from the load on the feeder."""

from dataclasses import replace
from math import ceil, floor

import numpy as np

from ...agents.operator import GridOperator
from ...grid.basics.arrays import Floats
from ...grid.basics.settings import Settings, setting
from ...grid.feeder.graph import Feeder
from ...grid.market.prices import Market, step_means


class LoadPricing(Settings):
    """A kWh costs `average_per_kwh` × (the feeder's load / its average load) ^ `exponent`."""

    average_per_kwh: float = setting(0.1, "money/kWh", "The price at the average load.", ge=0)
    exponent: float = setting(1.0, "", "How steeply the price follows the load.", gt=0, le=10)
    count_lots: bool = setting(
        False,
        "",
        "Add the lots' net import in the step before. Prices published ahead still leave it out.",
    )

    def per_kwh(self, feeder: Feeder, load_kw: Floats) -> Floats:
        """The price at each of some loads."""
        relative = np.maximum(load_kw, 0.0) / feeder.demand.average_kw.sum()
        # Rounding keeps equal loads at equal prices, which the median rule depends on.
        return (self.average_per_kwh * relative**self.exponent).round(10)


def feeder_load_kw(feeder: Feeder, edges_h: Floats) -> Floats:
    """The customers' mean load in each step, whose edges are on the feeder's clock."""
    hours = np.arange(floor(edges_h[0]), ceil(edges_h[-1]) + 1.0)
    hourly_kw = feeder.demand.energy_kwh(np.ones(len(feeder.loads)), hours[:-1], hours[1:])
    return step_means(hours, hourly_kw.round(6), edges_h)


def repriced(market: Market, per_kwh: Floats, sell_too: bool) -> Market:
    """`market` with other prices for buying and, if `sell_too`, for selling."""
    sell_per_kwh = per_kwh if sell_too else market.sell_per_kwh
    return replace(market, buy_per_kwh=per_kwh, sell_per_kwh=sell_per_kwh)


def follow_lots(
    grid: GridOperator, pricing: LoadPricing, feeder: Feeder, clock_h: float, sell_too: bool
) -> None:
    """Have `grid` set each step's price as it starts, from the customers' load and the lots'."""
    market = grid.market
    load_kw, per_kwh = feeder_load_kw(feeder, market.edges_h + clock_h), market.buy_per_kwh.copy()
    # The market gets a read-only view of prices that only the grid agent can write.
    grid.market = repriced(market, per_kwh.view(), sell_too)
    billed_kwh = 0.0

    def reprice(step: int) -> None:
        nonlocal billed_kwh
        if step:
            lots_kw = (grid.net_import_kwh - billed_kwh) / market.step_h[step - 1]
            per_kwh[step] = pricing.per_kwh(feeder, load_kw[step] + lots_kw)
        billed_kwh = grid.net_import_kwh

    grid.reprice = reprice
