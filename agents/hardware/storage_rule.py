"""What a stationary battery does when no policy steers it. It looks only at the past."""

from bisect import bisect_right
from collections import deque
from math import inf

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.market.prices import Market
from .equipment import Battery
from .register import Register

DAYS_REMEMBERED = 28
MARGIN = 1.1  # a day may be this much harder than any that it remembers


class StorageRule:
    """Holds import down first, and uses the charge that this does not need to save on energy.

    The level that it holds is the site's limit or, under a demand charge, the higher of the peak
    that is paid for already and the lowest that it could have held on recent days. It keeps in
    reserve what that took. The rest stores spare sun, and moves import from cheap hours to dear.
    """

    def __init__(self, battery: Battery, market: Market, register: Register | None) -> None:
        self._battery, self._market, self._register = battery, market, register
        self._day = (market.clock_h // 24).astype(int).tolist()
        self._today = slice(0, 0)
        self._load_kw = np.zeros(market.steps)
        self._limit_kw = np.full(market.steps, inf)
        self._charged = np.zeros((0, market.steps), bool)  # by demand charge and step
        if register:
            self._charged = register.billing.charged_at(market.edges_h[:-1])
        self._levels_kw: deque[Floats] = deque(maxlen=DAYS_REMEMBERED)
        self._reserves_kwh: deque[float] = deque(maxlen=DAYS_REMEMBERED)
        self._level_kw = np.zeros(len(self._charged))
        self._reserve_kwh = self._sun_kwh = self._cheap_per_kwh = self._dear_per_kwh = 0.0
        self._hold = -1, inf

    def power_kw(
        self, step: int, hours: float, load_kw: float, limit_kw: float, stored_kwh: float
    ) -> float:
        """What to take (or give, if negative) while the rest of the site would draw `load_kw`."""
        if step >= self._today.stop:
            self._start_day(step, limit_kw)
        self._load_kw[step], self._limit_kw[step] = load_kw, limit_kw
        battery, room_kw = self._battery, min(limit_kw, self._hold_kw(step)) - load_kw
        if room_kw <= 0:
            return room_kw
        wanted_kwh, price = self._reserve_kwh, self._market.buy_per_kwh.item(step)
        if price <= self._cheap_per_kwh:
            wanted_kwh = max(wanted_kwh, battery.kwh - self._sun_kwh)
        lacking_kw = (wanted_kwh - stored_kwh) / battery.charge_efficiency / hours
        if load_kw < 0 or lacking_kw > 0:
            return max(-load_kw, min(lacking_kw, room_kw))
        spare_kw = (stored_kwh - wanted_kwh) * battery.discharge_efficiency / hours
        return -min(spare_kw, load_kw) if price >= self._dear_per_kwh else 0.0

    def _hold_kw(self, step: int) -> float:
        if self._hold[0] != step and self._register and len(self._charged):
            paid_kw = self._register.paid_kw(self._market.edges_h.item(step))
            levels_kw = np.maximum(paid_kw, self._level_kw)[self._charged[:, step]]
            self._hold = step, min(levels_kw.tolist(), default=inf)
        return self._hold[1]

    def _start_day(self, step: int, limit_kw: float) -> None:
        battery, market = self._battery, self._market
        if self._today.stop:
            self._learn(self._today)
            self._reserve_kwh = min(MARGIN * max(self._reserves_kwh), battery.kwh)
        elif limit_kw < inf or len(self._charged):
            self._reserve_kwh = battery.kwh
        self._today = slice(step, bisect_right(self._day, self._day[step], step))
        if market.end_h - market.edges_h.item(step) <= 25:  # so that it ends as it began
            self._reserve_kwh = max(self._reserve_kwh, battery.start_kwh)
        prices = market.buy_per_kwh[self._today]
        low, high = float(prices.min()), float(prices.max())
        self._dear_per_kwh = high - (high - low) / 4
        pays_below = self._dear_per_kwh * battery.charge_efficiency * battery.discharge_efficiency
        self._cheap_per_kwh = min(low + (high - low) / 4, pays_below - 1e-9)

    def _learn(self, day: slice) -> None:
        battery, load_kw, hours = self._battery, self._load_kw[day], self._market.step_h[day]
        charged = self._charged[:, day]
        self._levels_kw.append(np.array([self._lowest_kw(load_kw[x], hours[x]) for x in charged]))
        self._level_kw = np.max(self._levels_kw, axis=0)
        held_kw = np.where(charged, self._level_kw[:, None], inf).min(axis=0, initial=inf)
        over_kw = (load_kw - np.minimum(held_kw, self._limit_kw[day])).clip(0, battery.power_kw)
        self._reserves_kwh.append(float((over_kw * hours).sum()) / battery.discharge_efficiency)
        spare_kw = (-load_kw).clip(0, battery.power_kw)
        self._sun_kwh = float((spare_kw * hours).sum()) * battery.charge_efficiency

    def _lowest_kw(self, load_kw: Floats, hours: Floats) -> float:
        """The lowest level to which one full charge could have cut some loads."""
        battery, order = self._battery, (-load_kw).argsort()
        usable_kwh = battery.kwh * battery.discharge_efficiency / MARGIN
        levels_kw = ((load_kw * hours)[order].cumsum() - usable_kwh) / hours[order].cumsum()
        return max(levels_kw.max(initial=0.0), load_kw.max(initial=0.0) - battery.power_kw)
