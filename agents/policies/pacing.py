"""Charging now or later, car by car, by what a kWh is expected to cost later, with no solver."""

from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats, Ints
from ..forecasts.outcomes import Outcomes
from ..hardware.limits import cut_to
from ..records.terms import Decision
from .peaks import Peaks
from .sharing import Sharer
from .view import LotView

MOST_BLOCKS = 96  # the future is cut into this many blocks of whole steps, at most
BLUR = 0.6  # a few outcomes stand for many, so each is blurred by this part of their spread
HASTE = 2.0  # a car is expected to draw up to this many times its even share of its stay


class Later(NamedTuple):
    """The prices after the running step, in blocks of equal length.

    Attributes:
        dearest: Entry [m, n] is the price of the dearest among the n + 1 cheapest of the first
            m + 1 blocks.
    """

    step: int
    start_h: float
    block_h: float
    dearest: Floats


class Pacer:
    """Charges a lot's cars when waiting is no cheaper, the likeliest to run short first.

    For each way in which a stay may go, the kWh that is put off must be bought in the dearest of
    the hours that the car will then need. If those would not fit, it is lost.
    """

    def __init__(self, lost_per_kwh: float, lookahead_h: float, endings: int, peaks: Peaks) -> None:
        self._lost_per_kwh, self._lookahead_h, self._endings = lost_per_kwh, lookahead_h, endings
        self._peaks, self._sharer = peaks, Sharer()
        self._later: Later | None = None
        self._verdicts: dict[str, list[float]] = {}  # by `ev`

    def decide(self, lot: LotView) -> Decision:
        """Power for cars that can only charge."""
        wanted_kw = lot.needed_kw
        if not wanted_kw.any():
            return Decision(wanted_kw)
        worth, scores = self._judged(lot)
        if (circuits := lot.circuits) is not None:  # on a crowded circuit, later is no better
            crowded = circuits.per_kw[:, circuits.loads(wanted_kw) > circuits.limits].any(axis=1)
            worth = np.where(crowded, self._lost_per_kwh, worth)

        own_kw = lot.premises.own_kw
        pays = worth >= lot.buy_per_kwh - 1e-12
        room_kw = float((wanted_kw * pays).sum())
        if own_kw < 0:  # spare sun costs only what it would have earned
            sunny = worth >= _sun_per_kwh(lot, lot.sell_per_kwh) - 1e-12
            pays, room_kw = pays | sunny, max(room_kw, -own_kw)
        room_kw = min(room_kw, lot.import_limit_kw)
        if lot.market.billing:
            room_kw = min(room_kw, self._peaks.room_kw(lot, room_kw))
        wanted_kw = self._sharer.fullest(lot, wanted_kw * pays, 1 + scores / 2, room_kw)
        # Where nothing tells the cars apart, even shares deliver more than any order.
        order = None if lot.forecast.only_strangers else scores
        if wanted_kw.sum() > room_kw and room_kw < lot.import_limit_kw:
            wanted_kw = cut_to(wanted_kw, room_kw, order)
        return Decision(wanted_kw, order)

    def _judged(self, lot: LotView) -> Floats:
        """The worth and the score of each car. They stand until the step ends or a car comes."""
        evs = [booking.ev for booking in lot.bookings]
        later = self._later if self._later and self._later.step == lot.step else None
        if later and evs[-1] in self._verdicts:
            return np.array([self._verdicts[ev] for ev in evs]).T
        outcomes = lot.forecast.outcomes(self._endings)
        self._later = later or self._look_ahead(lot, outcomes)
        verdicts = np.array(self._worth(lot, outcomes, self._later))
        self._verdicts = dict(zip(evs, verdicts.T.tolist(), strict=True))
        return verdicts

    def _worth(self, lot: LotView, outcomes: Outcomes, later: Later) -> tuple[Floats, Floats]:
        """What a kWh now saves each car, and its place in the queue."""
        departure_h, needed_kwh, chance = outcomes
        rating_kw = lot.can_charge_kw if lot.market.between_steps else lot.max_charge_kw
        takes_h = needed_kwh / np.maximum(rating_kw, 1e-9)[:, None]
        left_h, last = departure_h - later.start_h, len(later.dearest) - 1
        slack_h = left_h - takes_h
        mean_h = (slack_h * chance).sum(axis=1, keepdims=True)
        spread_h = (np.abs(slack_h - mean_h) * chance).sum(axis=1, keepdims=True)
        lost = 0.5 - 0.5 * np.tanh((slack_h + 1e-4) / (BLUR * spread_h + 1e-6))
        # Whole blocks only, so that none counts on a price that it would catch the start of.
        has = (left_h / later.block_h - 1 + 1e-6).clip(0, last).astype(np.intp)
        needs = (takes_h / later.block_h - 1e-6).clip(0, last).astype(np.intp)
        per_kwh = np.minimum(later.dearest[has, np.minimum(needs, has)], self._lost_per_kwh)
        worth = ((per_kwh + lost * (self._lost_per_kwh - per_kwh)) * chance).sum(axis=1)
        haste = 0.5 - 0.5 * slack_h / (np.abs(slack_h) + 2)  # orders those with the same risk
        return worth, ((0.9 * lost + 0.1 * haste) * chance).sum(axis=1)

    def _look_ahead(self, lot: LotView, outcomes: Outcomes) -> Later:
        market, first = lot.market, lot.step + 1
        start_h, step_h = market.edges_h.item(first), market.step_h.item(0)
        until_h = min(float(outcomes.departure_h.max()), lot.time_h + self._lookahead_h)
        steps = market.steps_during(start_h, until_h).stop - first
        if steps <= 0 or self._peaks.is_tight(lot):  # no later hour can be counted on
            return Later(lot.step, start_h, step_h, np.full((1, 1), np.inf))
        each = -(-steps // MOST_BLOCKS)
        step = np.arange(first, first + steps, each)
        price = np.maximum.reduceat(market.buy_per_kwh[first : first + steps], step - first)
        price = self._crowded(lot, outcomes, step, price, each * step_h)
        in_reach = np.where(np.tri(len(step), dtype=bool), price, np.inf)
        return Later(lot.step, start_h, each * step_h, np.sort(in_reach, axis=1))

    def _crowded(
        self, lot: LotView, outcomes: Outcomes, step: Ints, price: Floats, block_h: float
    ) -> Floats:
        """Prices raised wherever there will be too little room, or sun, for all who want it.

        The energy of these cars and of those to come is poured into the cheapest blocks. Those
        that fill up are worth no less than the last that is needed.
        """
        market, start_h = lot.market, lot.market.edges_h[step]
        room_kw, sun_kw = self._peaks.limits_kw(lot, step), np.zeros(len(step))
        if lot.site.has_premises:
            own_kw = lot.forecast.profiles(step[-1] - lot.step + 1).own_kw[step - lot.step]
            room_kw, sun_kw = (room_kw - own_kw).clip(0), (-own_kw).clip(0)
        if not (np.isfinite(room_kw).any() or sun_kw.any()):
            return price
        energy_kwh, even_kw, drawn_kw, plugged_kw = _demand(lot, outcomes, start_h, block_h)
        if (even_kw > room_kw)[room_kw > 0].any():  # no hour has power to spare
            return np.full(len(price), np.inf)
        sun_per_kwh = np.minimum(_sun_per_kwh(lot, market.sell_per_kwh[step]), price)
        usable_kw = np.minimum(drawn_kw, room_kw)
        prices = np.append(sun_per_kwh, price)
        sizes_kw = np.append(np.minimum(usable_kw, sun_kw), (usable_kw - sun_kw).clip(0))
        order = prices.argsort()
        last = (sizes_kw[order].cumsum() * block_h).searchsorted(energy_kwh)
        level = prices[order[last]] if last < len(order) else max(price.max(), lot.buy_per_kwh)
        in_sun = np.where(
            plugged_kw > sun_kw, np.minimum(np.maximum(sun_per_kwh, level), price), sun_per_kwh
        )
        price = np.where(sun_kw > 0, in_sun, price)
        price = np.where(plugged_kw > room_kw, np.maximum(price, level), price)
        return np.where(room_kw > 0, price, np.inf)


def _sun_per_kwh(lot: LotView, sell_per_kwh: Floats | float) -> Floats:
    return np.maximum(sell_per_kwh, 0.0) * (lot.site.export_limit_kw != 0)


def _demand(
    lot: LotView, outcomes: Outcomes, start_h: Floats, block_h: float
) -> tuple[float, Floats, Floats, Floats]:
    """The energy that is due within some blocks, and the power likely and possible in each."""
    comers, count = lot.forecast.comers, outcomes.chance.shape[1]
    here = outcomes.needed_kwh.ravel() > 0
    arrival_h = np.append(np.full(here.sum(), lot.time_h), comers.arrival_h)
    departure_h = np.append(outcomes.departure_h.ravel()[here], comers.departure_h)
    needed_kwh = np.append(outcomes.needed_kwh.ravel()[here], comers.needed_kwh)
    rating_kw = np.append(lot.max_charge_kw.repeat(count)[here], comers.rating_kw)
    chance = np.append(outcomes.chance.ravel()[here], np.full(len(comers.arrival_h), comers.chance))
    stay_h = np.maximum(departure_h - arrival_h, 1e-9)
    middle_h = start_h + block_h / 2
    even_kw = np.minimum(needed_kwh / stay_h, rating_kw)
    within_h = (np.minimum(departure_h, start_h[-1] + block_h) - arrival_h).clip(0)
    first, stop = middle_h.searchsorted(arrival_h), middle_h.searchsorted(departure_h)

    def in_blocks(power_kw: Floats) -> Floats:
        size, expected_kw = len(start_h) + 1, power_kw * chance
        change_kw = np.bincount(first, expected_kw, size) - np.bincount(stop, expected_kw, size)
        return change_kw.cumsum()[:-1]

    drawn_kw = in_blocks(np.minimum(HASTE * even_kw, rating_kw))
    due_kwh = float((even_kw * within_h * chance).sum())
    return due_kwh, in_blocks(even_kw), drawn_kw, in_blocks(rating_kw)
