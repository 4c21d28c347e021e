"""Prices that become known a day ahead."""

from dataclasses import replace

import numpy as np

from ...grid.market.prices import Market


class Publisher:
    """Shows a market with each price not yet published replaced by the last known day's."""

    def __init__(self, market: Market, known_at_h: float | None) -> None:
        """`known_at_h` is the hour at which the next day's prices appear; None if all are known."""
        self._market, self._known_at_h = market, known_at_h
        self._shown, self._last_day = market, -1.0

    def at(self, step: int) -> Market:
        """The market as it is known when a step starts."""
        if self._known_at_h is not None:
            day, hour = divmod(self._market.clock_h.item(step) + 1e-9, 24)
            if (last_day := day + (hour >= self._known_at_h)) != self._last_day:
                self._shown, self._last_day = self._known_until(last_day), last_day
        return self._shown

    def _known_until(self, last_day: float) -> Market:
        market, clock_h = self._market, np.maximum.accumulate(self._market.clock_h) + 1e-9
        known = int((clock_h // 24).searchsorted(last_day, "right"))
        same_time = clock_h.searchsorted(24 * last_day + clock_h[known:] % 24 + 1e-9) - 1
        source = np.append(np.arange(known), same_time.clip(0, known - 1))
        buy, sell = market.buy_per_kwh[source], market.sell_per_kwh[source]
        surplus = None if market.surplus_per_kwh is None else market.surplus_per_kwh[source]
        return replace(market, buy_per_kwh=buy, sell_per_kwh=sell, surplus_per_kwh=surplus)
