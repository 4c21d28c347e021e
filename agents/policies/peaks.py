"""The peak that a month will come to whatever is done, under which power costs nothing extra."""

from math import isnan

import numpy as np

from ...grid.basics.arrays import Flags, Floats, Ints, interval_of
from ...grid.market.prices import Market
from ..forecasts.forecaster import columns_of
from ..forecasts.outcomes import Outcomes
from ..hardware.premises import NO_BATTERY
from ..hardware.site import Site
from .view import LotView

DAYS = 28
REVIEW_H = 0.5
CLEARLY = 1.2  # a forecast of today must be this many times the level to raise it
UNDECLARED = 0.6  # the further room that waiting needs where no driver says when they will leave
MARGIN = 1.1
"""On the cars' part of the least peak, as a lot that cannot foresee its day needs more."""
_HOURS = np.arange(37.0)  # a day, and the night after it


class Peaks:
    """Learns, once a day, what the hardest of one lot's recent days would have needed."""

    def __init__(self, site: Site, market: Market) -> None:
        self._limit_kw = site.import_limit_kw
        self._limits_kw = site.limits_kw(market)[0]
        self._learnt_on = self._judged_on = -1.0  # days
        self._levels_kw = np.zeros(0)
        self._tight = False
        self._review_h = 0.0

    def expected_kw(self, lot: LotView) -> Floats:
        """For each demand charge: that, or what is paid for already if it is more."""
        if self._learnt_on != (today := _day(lot)):
            assert lot.market.billing is not None
            # The hours in which each charge is looked for, on any day of the coming week.
            days_h = lot.market.midnight_h(lot.step) + 24.0 * np.arange(7)
            charged = lot.market.billing.charged_at(days_h[:, None] + 0.5 + _HOURS[:-1])
            self._learnt_on, self._levels_kw = today, _learn(lot, np.any(charged, axis=1))
        return np.maximum(self._levels_kw, lot.forecast.paid_kw)

    def is_tight(self, lot: LotView) -> bool:
        """Whether the hardest recent day needed most of the import limit."""
        if self._limit_kw is not None and self._judged_on != (today := _day(lot)):
            silent = [isnan(stay.declared_departure_h) for stay in lot.forecast.past]
            margin = CLEARLY + UNDECLARED * sum(silent) / max(len(silent), 1)
            needed_kw = _learn(lot, charged=np.ones((1, len(_HOURS) - 1), bool)).item()
            self._judged_on, self._tight = today, margin * needed_kw > self._limit_kw
        return self._tight

    def limits_kw(self, lot: LotView, step: Ints) -> Floats:
        """In some steps: the lot's import limit, or the level to hold if that is lower."""
        billing = lot.market.billing
        if not (billing and billing.peaks):
            return self._limits_kw[step]
        charged = billing.charged_at(lot.market.edges_h[step])
        levels_kw = np.where(charged, self.expected_kw(lot)[:, None], np.inf)
        return np.minimum(self._limits_kw[step], levels_kw.min(axis=0))

    def room_kw(self, lot: LotView, wanted_kw: float) -> float:
        """What the cars may draw now. If that is too little, today's needs may raise the level."""
        own_kw, now = lot.premises.own_kw, np.array([lot.step])
        room_kw = self.limits_kw(lot, now).item() - own_kw
        if wanted_kw > room_kw and lot.time_h >= self._review_h and len(self._levels_kw):
            self._review_h = lot.time_h + REVIEW_H
            today_kw = _for_today(lot, lot.forecast.outcomes())
            harder = today_kw > CLEARLY * self.expected_kw(lot)
            self._levels_kw = np.where(harder, today_kw, self._levels_kw)
            room_kw = self.limits_kw(lot, now).item() - own_kw
        return max(room_kw, 0.0)


def _day(lot: LotView) -> float:
    return lot.market.clock_h.item(lot.step) // 24


def _for_today(lot: LotView, outcomes: Outcomes) -> Floats:
    """The least peak for the cars that are here and those to come, each weighed by its chance."""
    market = lot.market
    comers = lot.forecast.comers
    departure_h, needed_kwh, chance = outcomes
    assert market.billing is not None
    here = [
        np.full(chance.shape, lot.time_h),
        departure_h,
        needed_kwh * chance,
        lot.max_charge_kw[:, None] * chance,
    ]
    later = np.array(comers[:4]) * np.array([[1], [1], [comers.chance], [comers.chance]])
    cars = np.hstack([np.reshape(here, (4, -1)), later])
    edges_h = lot.time_h + _HOURS[:13]
    step = market.edges_h.searchsorted(edges_h[:-1], "right").clip(max=market.steps) - 1
    own_kw = lot.forecast.profiles(step[-1] - lot.step + 1).own_kw[step - lot.step]
    charges = market.billing.charged_at(edges_h[:-1])
    return np.array([_least_peak_kw(cars, edges_h, own_kw, charged, lot) for charged in charges])


def _learn(lot: LotView, charged: Flags) -> Floats:
    """The least peak of the hardest recent day, in each of some sets of hours."""
    market, forecast, midnight_h = lot.market, lot.forecast, lot.market.midnight_h(lot.step)
    cars, past_kw = columns_of(forecast.past), forecast.past_profiles.own_kw
    least_kw = np.zeros((DAYS, len(charged)))
    for back in range(DAYS):
        start_h = midnight_h - 24 * (back + 1)
        step = interval_of(market.edges_h, start_h + _HOURS[:-1] + 0.5)
        own_kw = past_kw.take(step, mode="clip") * ((step >= 0) & (step <= lot.step))
        that_day = cars[:, (cars[1] > start_h) & (cars[0] < start_h + _HOURS[-1])]
        least_kw[back] = [
            _least_peak_kw(that_day, start_h + _HOURS, own_kw, x, lot) for x in charged
        ]
    return least_kw.max(axis=0)


def _least_peak_kw(
    cars: Floats, edges_h: Floats, own_kw: Floats, charged: Flags, lot: LotView
) -> float:
    """The lowest level that serves some cars: the most that any span of time forces on average.

    Args:
        cars: Rows of arrivals, departures, needs and ratings.
        own_kw, charged: For each piece of time, the building less the sun, and whether it counts.
    """
    arrival_h, departure_h, needed_kwh, rating_kw = cars
    first, last = np.triu_indices(len(edges_h), 1)
    free = np.append(0, (~charged).cumsum())
    first, last = (ends[free[first] == free[last]] for ends in (first, last))
    can_kwh = rating_kw * (edges_h[:, None].clip(arrival_h, departure_h) - arrival_h)
    slack_kwh = np.maximum(rating_kw * (departure_h - arrival_h) - needed_kwh, 0.0)
    forced_kwh = np.maximum(can_kwh[last] - can_kwh[first] - slack_kwh, 0.0).sum(axis=1)
    own_kwh = np.append(0.0, (own_kw * np.diff(edges_h)).cumsum())
    hours = edges_h[last] - edges_h[first]
    battery = lot.site.battery or NO_BATTERY
    eased_kwh = np.minimum(battery.kwh * battery.discharge_efficiency, battery.power_kw * hours)
    drawn_kwh = MARGIN * forced_kwh + own_kwh[last] - own_kwh[first] - eased_kwh
    return float((drawn_kwh / hours).max(initial=0.0))
