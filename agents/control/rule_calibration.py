"""Calibrate the charging rule by replaying a lot's past days under many settings."""

from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats, Ints
from ...grid.market.prices import Market
from ..forecasts.forecaster import Forecaster
from ..forecasts.similar_days import HISTORY_DAYS
from ..forecasts.similar_visits import unmanaged_kw
from ..settings.equipment import Battery
from .charging_rule import sharing_exponent, slot_length_h
from .import_level import ImportLevel
from .past_days import PastDays, replay
from .prices import WEEK_H, energy_prices, like_steps

LEAST_VISITS = 10  # with fewer, there is nothing to calibrate on
MOST_VISITS = 4000  # a busy lot replays fewer weeks, though never less than one
# The levels that are tried, from the firm load's level (0) to the peak of unmanaged charging (1).
LEVELS = np.array([0, 0.1, 0.17, 0.24, 0.31, 0.39, 0.48, 0.59, 0.73, 0.9, 1.3])
# The values of an unmet kWh that are tried, as multiples of the mean price. At the last, no car
# waits for a cheaper hour.
UNMET_VALUES = np.array([3.0, 12.0, 50.0, 300.0, 1e5])
FINER = 5  # results are interpolated between the settings that were tried, in this many parts
UNSEEN_VISITS = 0.1  # a setting that moves all the energy is assumed to lose this many more visits
HALF_LIFE_DAYS = 21.0  # a past day counts half as much as one that is this much later


class RuleCalibration(NamedTuple):
    """The results of each setting of the charging rule on the past days.

    Attributes:
        levels_kw: The import levels to choose from. Each row has a level for each demand charge.
        unmet_per_kwh: The values of an unmet kWh to choose from. They decide which cars wait.
        unmet_kwh, energy_cost: The unmet energy and the cost of the cars' energy on a mean day,
            with a row for each of `levels_kw` and a column for each of `unmet_per_kwh`.
        unmet_variance: The variance of that energy from day to day, in kWh².
        needed_kwh: What the cars needed on a mean day.
        limited_kwh: How much of that the import limit alone left unmet.
        days: How many days were replayed.
    """

    levels_kw: Floats
    unmet_per_kwh: Floats
    unmet_kwh: Floats
    energy_cost: Floats
    unmet_variance: Floats
    needed_kwh: float
    limited_kwh: float
    days: float
    mean_price: float


def calibrate(
    forecaster: Forecaster,
    level: ImportLevel,
    battery: Battery,
    market: Market,
    step: int,
    floors_kw: Floats,
    lookahead_h: float,
    unmet_per_kwh: float | None,
) -> RuleCalibration | None:
    """Replay up to four weeks under each setting. Return None if too few visits are known.

    Args:
        floors_kw: For each demand charge, the lowest level that is worth trying.
        unmet_per_kwh: The only value of an unmet kWh to try, if the user has set one.
    """
    if (found := _past_days(forecaster, market, step)) is None:
        return None
    days, steps = found
    visits = days.visits
    levels_kw = _levels_kw(days, level, steps, floors_kw, market.edges_h.item(step))
    mean_price = float(np.abs(days.buy_per_kwh).mean()) or 1.0
    values_per_kwh = (
        UNMET_VALUES * mean_price if unmet_per_kwh is None else np.array([unmet_per_kwh])
    )
    if np.ptp(days.buy_per_kwh) == 0 and days.own_kw.min() >= 0:
        values_per_kwh = values_per_kwh[-1:]  # no hour is cheaper than another
    shape = *levels_kw.shape[:2], len(values_per_kwh)
    ceilings_kw = np.minimum(level.during(steps, levels_kw), level.limits_kw[steps])
    unmet_kwh, cars_kw = replay(
        days,
        ceilings_kw.reshape(-1, len(steps)).repeat(len(values_per_kwh), axis=0),
        np.tile(values_per_kwh, shape[0] * shape[1]),
        battery,
        lookahead_h,
    )

    # Recent days count for more, as a site's use changes.
    count = int((visits.arrival_h.max() - days.start_h[0]) // 24) + 1
    weight = 0.5 ** (np.arange(count)[::-1] / HALF_LIFE_DAYS)
    weight /= weight.sum()
    day = ((visits.arrival_h - days.start_h[0]) // 24).astype(np.intp)
    daily_kwh = np.array([np.bincount(day, row, count) for row in unmet_kwh])
    mean_kwh = (daily_kwh * weight).sum(axis=1)
    variance = ((daily_kwh - mean_kwh[:, None]) ** 2 * weight).sum(axis=1)
    needed_kwh = float((visits.needed_kwh * weight[day]).sum())
    reach_kwh = visits.rating_kw * (visits.departure_h - days.powered_h).clip(0)
    out_of_reach_kwh = float(((visits.needed_kwh - reach_kwh).clip(0) * weight[day]).sum())

    # A few days without a loss are little evidence that there will be none.
    moved = np.abs(cars_kw - cars_kw[-1]).sum(axis=1) / (2 * cars_kw[-1].sum() + 1e-9)
    unseen_kwh = UNSEEN_VISITS * moved * needed_kwh / len(day)
    net_kw = days.own_kw + cars_kw
    cost = net_kw * np.where(net_kw > 0, days.buy_per_kwh, days.solar_per_kwh)
    cost -= days.own_kw * np.where(days.own_kw > 0, days.buy_per_kwh, days.solar_per_kwh)

    def finer(values: Floats) -> Floats:
        values = _finer(_finer(values, 1), 2)
        return values.reshape(-1, values.shape[2])

    def finer_by_ratio(values: Floats, least: float) -> Floats:
        return (np.exp(finer(np.log(values.reshape(shape) + least))) - least).clip(0)

    least_kwh = 1e-4 * needed_kwh + 1e-9
    finer_kw = _finer(levels_kw, 1)
    return RuleCalibration(
        levels_kw=finer_kw.reshape(finer_kw.shape[0] * finer_kw.shape[1], -1),
        unmet_per_kwh=np.exp(_finer(np.log(values_per_kwh + 1e-12), 0)),
        unmet_kwh=finer_by_ratio(mean_kwh + unseen_kwh, least_kwh),
        energy_cost=finer(cost.sum(axis=1).reshape(shape) * days.slot_h / count),
        unmet_variance=finer_by_ratio(variance, least_kwh**2),
        needed_kwh=needed_kwh,
        limited_kwh=float(mean_kwh[-1]) - out_of_reach_kwh,
        days=count,
        mean_price=mean_price,
    )


def _past_days(forecaster: Forecaster, market: Market, step: int) -> tuple[PastDays, Ints] | None:
    """Collect the days to replay, and the steps of the run whose prices apply to them."""
    similar, now_h = forecaster.visits, market.edges_h.item(step)
    known = similar.known
    if len(known.owner) < LEAST_VISITS:
        return None
    # The last hours are left out if possible, as their longer visits are not over yet.
    end_h = market.midnight_h(step)
    end_h -= 24 * (now_h > 0 and known.arrival_h.min() < end_h - 72)
    start_h = end_h - 24 * HISTORY_DAYS
    while (known.arrival_h >= start_h).sum() > MOST_VISITS and start_h < end_h - WEEK_H:
        start_h += WEEK_H
    start_h += 24 * max((known.arrival_h.min() - start_h) // 24, 0)
    visits = known.rows((known.arrival_h >= start_h) & (known.arrival_h < end_h))
    if len(visits.owner) < LEAST_VISITS:
        return None

    slot_h = slot_length_h(market)
    last_h = min(float(visits.departure_h.max()), end_h + 48)
    time_h = np.arange(start_h, max(last_h, end_h), slot_h)
    powered_h = visits.arrival_h
    if not market.between_steps:
        powered_h = forecaster.step_h * np.ceil(powered_h / forecaster.step_h - 1e-9)
    forecasts = similar.outcomes(visits)
    if forecaster.history.knows_need:
        forecasts.needed_kwh[:] = visits.needed_kwh[:, None]
    steps = like_steps(market, now_h, time_h + slot_h / 2)
    own_kw = _own_kw(forecaster, step, time_h + slot_h / 2 - now_h)
    prices = energy_prices(market, steps)
    exponent = sharing_exponent(len(known.owner))
    return PastDays(time_h, slot_h, visits, powered_h, forecasts, own_kw, *prices, exponent), steps


def _own_kw(forecaster: Forecaster, step: int, ahead_h: Floats) -> Floats:
    """Return the building's load less the solar output. Unseen days repeat those that were seen."""
    past_kw, step_h = forecaster.recent_own_kw(step), forecaster.step_h
    seen_h = len(past_kw) * step_h
    period_h = seen_h // WEEK_H * WEEK_H or seen_h // 24 * 24 or seen_h
    back = np.ceil(-ahead_h % period_h / step_h).astype(np.intp)
    return past_kw.take(len(past_kw) - 1 - back, mode="clip")


def _levels_kw(
    days: PastDays, level: ImportLevel, steps: Ints, floors_kw: Floats, now_h: float
) -> Floats:
    """Return the levels to try, by pattern, by height and by demand charge.

    Where demand charges apply in different hours, each has a pattern in which it is held lower.
    """
    charged = level.charged[:, steps] & (level.cost_per_kw(now_h) > 0)[:, None]
    if not charged.any():
        return np.full((1, 1, len(charged)), 1e9)
    load_kw = days.own_kw + unmanaged_kw(days.visits, days.start_h, days.slot_h)
    tops_kw = np.minimum(load_kw, level.limits_kw[steps])
    top_kw = tops_kw[charged.any(axis=0)].max()
    spans_kw = np.maximum(top_kw - floors_kw, days.visits.rating_kw.mean())
    windows = np.unique(charged[charged.any(axis=1)], axis=0)
    lowered = [(charged == hours).all(axis=1) for hours in windows if len(windows) > 1]
    patterns = [np.where(x, 0.5, 1.0) for x in lowered if not charged[x].all()]
    heights = np.array([*patterns, np.ones(len(charged))])[:, None] * LEVELS[:, None]
    return np.where(charged.any(axis=1), floors_kw + heights * spans_kw, 1e9)


def _finer(values: Floats, axis: int) -> Floats:
    """Insert values between neighbours along an axis, by linear interpolation."""
    place = np.arange((values.shape[axis] - 1) * FINER + 1) / FINER
    low, high = (values.take(near(place).astype(np.intp), axis) for near in (np.floor, np.ceil))
    part = np.expand_dims(place % 1, [other for other in range(values.ndim) if other != axis])
    return low + (high - low) * part
