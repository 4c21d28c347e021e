"""Schedules as the cars' cheapest answers to prices, which a search may make up."""

import numpy as np

from ....grid.basics.arrays import Floats
from .decoder import ScheduleDecoder

_GOLDEN_RATIO = (5**0.5 + 1) / 2  # its multiples spread evenly, modulo 1
# The most by which the genes can lower targets, as a share of the mean battery.
MAX_SHORTFALL_SHARE = 0.1


class PriceSignalDecoder:
    """Decodes one gene a step, instead of one for each car and step.

    Each gene shifts its step's prices. Every car then follows its cheapest schedule at the shifted
    prices, as far as the site allows. Three last genes shift all selling prices, say what charge
    past the target is worth, and how far short of their targets cars may stop.
    """

    def __init__(self, decoder: ScheduleDecoder) -> None:
        self._decoder, problem = decoder, decoder.problem
        slots, market = problem.slots, problem.market
        steps, self._step = np.unique(slots.step, return_inverse=True)
        self.size = len(steps) + 3
        self._prices = np.array([market.buy_per_kwh, market.sell_per_kwh])[:, slots.step, None]
        self._highest_per_kwh = np.abs(self._prices).max(initial=0.0) or 1.0
        # Cars heed the shifts by differing amounts, or all would switch at the same price.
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
        """Each car's cheapest schedule, as far as the site allows."""
        return self.decode(np.zeros((1, self.size)))[0]

    def decode(self, genes: Floats) -> Floats:
        """Feasible power from genes between −1 and 1."""
        buy, sell = self._prices + genes.T[self._step] * self._shift_per_kwh
        buy = buy / self._into
        sell = np.minimum((sell + genes[:, -3] * self._shift_per_kwh) * self._out_of, buy)
        extra_per_kwh = genes[:, -2].clip(0) * self._highest_per_kwh
        spare_kwh = genes[:, -1].clip(0) * self._spare_kwh
        low_kwh, high_kwh = (
            self._level_kwh(worth, buy, sell, extra_per_kwh, spare_kwh) for worth in (buy, sell)
        )
        return self._decoder.steer(low_kwh.T, high_kwh.T, spare_kwh)

    def _level_kwh(
        self, worth: Floats, buy: Floats, sell: Floats, extra_per_kwh: Floats, spare_kwh: Floats
    ) -> Floats:
        """The charge, after each slot, at which one more kWh in the battery is worth `worth`.

        Going back from the target, it is lower by what later steps sell more cheaply, and higher
        by what they buy more dearly.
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
