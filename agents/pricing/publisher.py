"""Hide the prices that have not been published yet."""

from dataclasses import replace
from math import inf

import numpy as np

from ...grid.basics.arrays import Ints
from ...grid.market.prices import Market


class PricePublisher:
    """The market as lots know it. Unpublished prices repeat those of the last known day."""

    def __init__(self, market: Market, known_at_h: float | None) -> None:
        """Publish each day's prices at hour `known_at_h` of the day before, or all if None."""
        self._market, self._known_at_h = market, known_at_h
        self._clock_h = np.maximum.accumulate(market.clock_h) + 1e-9
        self._shown, self._known_days = market, (inf, inf)

    def at(self, step: int) -> Market:
        """Return the market as it is known at the start of a step."""
        if self._known_at_h is None and self._market.in_surplus is None:
            return self._market
        today, hour = divmod(self._clock_h.item(step), 24)
        priced = inf if self._known_at_h is None else today + (hour >= self._known_at_h)
        marked = inf if self._market.in_surplus is None else today
        if (priced, marked) != self._known_days:
            self._shown, self._known_days = self._known_until(priced, marked), (priced, marked)
        return self._shown

    def _known_until(self, priced_day: float, surplus_day: float) -> Market:
        """Return the market with prices, and net-metering surplus, known up to the given days."""
        market, source = self._market, self._source_steps(priced_day)
        buy, sell = market.buy_per_kwh[source], market.sell_per_kwh[source]
        if market.surplus_per_kwh is None:
            return replace(market, buy_per_kwh=buy, sell_per_kwh=sell)
        if market.in_surplus is not None:
            market = replace(market, in_surplus=market.in_surplus[self._source_steps(surplus_day)])
        surplus = market.export_per_kwh[source]
        sell = market.netted_sell_per_kwh(buy, surplus)
        return replace(market, buy_per_kwh=buy, sell_per_kwh=sell, surplus_per_kwh=surplus)

    def _source_steps(self, last_day: float) -> Ints:
        """Return the step to copy for each step: itself, or the same time of `last_day`."""
        clock_h = self._clock_h
        known = int((clock_h // 24).searchsorted(last_day, "right"))
        same_time = clock_h.searchsorted(24 * last_day + clock_h[known:] % 24 + 1e-9) - 1
        return np.append(np.arange(known), same_time.clip(0, known - 1))
