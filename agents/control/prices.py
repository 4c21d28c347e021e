"""The prices that the controllers compare: import, surplus solar output and later hours."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...grid.basics.arrays import Floats, Ints, interval_of
from ...grid.market.prices import Market

WEEK_H = 168.0


def energy_prices(
    market: Market, steps: Ints | slice, buy_now: float | None = None, sell_now: float = 0.0
) -> tuple[Floats, Floats]:
    """Return the cost of a kWh from the grid, and of a kWh of surplus solar, in some steps.

    Both include any reward that the kWh forgoes. Surplus with a negative price is curtailed, so it
    costs nothing. `buy_now` and `sell_now` replace the first step's published prices.
    """
    buy, sell = market.buy_per_kwh[steps].copy(), market.sell_per_kwh[steps].copy()
    if buy_now is not None:
        buy[0], sell[0] = buy_now, sell_now
    reward = market.reward_per_kwh[steps] * np.isfinite(market.import_cap_kw[steps])
    return buy + reward, (sell + reward).clip(0)


def like_steps(market: Market, now_h: float, time_h: Floats) -> Ints:
    """Return steps of the coming week that fall at the same times of the week as some past times.

    Past days are judged under these steps' prices and demand charges, as those are what the lot
    will pay. The week is kept inside the billing month. A shorter run repeats by whole days.
    """
    start_h, end_h = now_h, market.end_h
    if market.billing:
        end_h = min(month.end_h for month in market.billing.months if month.end_h > now_h)
    period_h = WEEK_H if market.end_h >= WEEK_H else 24 * np.ceil(market.end_h / 24)
    start_h = max(min(start_h, end_h - period_h), 0.0)
    like_h = start_h + (time_h - start_h + 1e-6) % period_h
    like_h -= 24 * (like_h >= market.end_h)
    steps: Ints = interval_of(market.edges_h, like_h).clip(0, market.steps - 1)
    return steps


class CheaperHours(NamedTuple):
    """The hours that will cost less than now, for some moments (rows) and spans (columns).

    Attributes:
        hours: Entry [i, n] is how many of the next n slots after moment i are cheaper, in hours.
        saving_per_kwh: How much cheaper they are on average.
    """

    slot_h: float
    hours: Floats
    saving_per_kwh: Floats

    @classmethod
    def of(cls, now: Floats, later: Floats, slots: int, slot_h: float) -> "CheaperHours":
        """Compare each price in `now` with the `slots` prices in `later` from the same place on."""
        later = np.append(later, np.full(slots, np.inf))
        saving = (now[:, None] - sliding_window_view(later, slots)[: len(now)]).clip(0)
        saving[:, 0] = 0.0
        cheaper, totals = np.zeros((2, len(now), slots + 1))
        np.cumsum(saving > 1e-9, axis=1, out=cheaper[:, 1:])
        np.cumsum(saving, axis=1, out=totals[:, 1:])
        return cls(slot_h, cheaper * slot_h, totals / np.maximum(cheaper, 1))

    def before(self, moment: Ints | int, span_h: Floats) -> tuple[Floats, Floats]:
        """Return the cheaper hours and their mean saving, within some spans after a moment."""
        slots = (span_h / self.slot_h + 1e-6).astype(np.intp).clip(0, self.hours.shape[1] - 1)
        return self.hours[moment, slots], self.saving_per_kwh[moment, slots]
