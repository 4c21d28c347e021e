"""Encode a schedule as artificial prices, to which each car responds as cheaply as it can."""

import numpy as np

from ....grid.basics.arrays import Floats
from .decoder import ScheduleDecoder

_GOLDEN_RATIO = (5**0.5 + 1) / 2  # its multiples spread evenly, modulo 1
# The most by which the genes can lower targets, as a share of the mean battery.
MAX_SHORTFALL_SHARE = 0.1


class PriceSignalDecoder:
    """A decoder with one gene for each step, instead of one for each car and step.

    Each gene shifts the prices of its step. Every car then follows its cheapest schedule at the
    shifted prices, as far as the site allows. Three more genes set a shift of all selling prices,
    the value of charge above the target, and the shortfall that is allowed.
    """

    def __init__(self, decoder: ScheduleDecoder) -> None:
        self._decoder, problem = decoder, decoder.problem
        slots, market = problem.slots, problem.market
        steps, self._step = np.unique(slots.step, return_inverse=True)
        self.size = len(steps) + 3
        self._prices = np.array([market.buy_per_kwh, market.sell_per_kwh])[:, slots.step, None]
        self._highest_per_kwh = np.abs(self._prices).max(initial=0.0) or 1.0
        # Each car has its own sensitivity to the shifts, or all would switch at the same price.
        sensitivity = 0.5 + slots.job * _GOLDEN_RATIO % 1
        self._shift_per_kwh = sensitivity[:, None] * (self._highest_per_kwh / 4)
        self._spare_kwh = MAX_SHORTFALL_SHARE * np.mean(problem.cars.battery_kwh)
        self._into = problem.slot_cars.charge_efficiency[:, None]
        self._out_of = problem.slot_cars.discharge_efficiency[:, None]
        # Slots in order of how many follow them, so that those still to be worked on come first.
        last = slots.last
        following = last - np.arange(decoder.size)
        self._order = (-following).argsort(kind="stable")
        self._later = [
            last[self._order[: (following > back).sum()]] - back
            for back in range(following.max(initial=0))
        ]

    def cheapest_schedule(self) -> Floats:
        """Return each car's cheapest schedule at the true prices, as far as the site allows."""
        return self.decode(np.zeros((1, self.size)))[0]

    def decode(self, genes: Floats) -> Floats:
        """Return feasible power for genes between −1 and 1."""
        buy, sell = self._prices + genes.T[self._step] * self._shift_per_kwh
        buy = buy / self._into
        sell = np.minimum((sell + genes[:, -3] * self._shift_per_kwh) * self._out_of, buy)
        extra_per_kwh = genes[:, -2].clip(0) * self._highest_per_kwh
        spare_kwh = genes[:, -1].clip(0) * self._spare_kwh
        low_kwh = self._level_kwh(buy, buy, sell, extra_per_kwh, spare_kwh)
        high_kwh = np.full_like(low_kwh, np.inf)
        if self._decoder.problem.ratings_kw[1].any():  # some car can discharge
            high_kwh = self._level_kwh(sell, buy, sell, extra_per_kwh, spare_kwh)
        return self._decoder.steer(low_kwh.T, high_kwh.T, spare_kwh)

    def _level_kwh(
        self, worth: Floats, buy: Floats, sell: Floats, extra_per_kwh: Floats, spare_kwh: Floats
    ) -> Floats:
        """Return the charge after each slot at which one more stored kWh has the value `worth`.

        The level is found backwards from the target. It falls by the energy that later steps can
        buy for less than `worth`, and rises by the energy that they can sell for more.
        """
        decoder, order = self._decoder, self._order
        floor_kwh, ceiling_kwh = decoder.floor_kwh[order, None], decoder.ceiling_kwh[order, None]
        worth = worth[order]
        target_kwh = np.maximum(decoder.target_kwh[order, None] - spare_kwh, floor_kwh)
        level_kwh = np.where(worth < extra_per_kwh, ceiling_kwh, target_kwh)
        for later in self._later:
            count = len(later)
            part_kwh = level_kwh[:count]
            part_kwh -= (buy[later] < worth[:count]) * decoder.up_kwh[later, None]
            part_kwh += (sell[later] > worth[:count]) * decoder.down_kwh[later, None]
            np.maximum(part_kwh, floor_kwh[:count], out=part_kwh)
            np.minimum(part_kwh, ceiling_kwh[:count], out=part_kwh)
        in_place_kwh = np.empty_like(level_kwh)
        in_place_kwh[order] = level_kwh
        return in_place_kwh
