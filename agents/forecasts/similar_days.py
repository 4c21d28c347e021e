"""Forecast a load from the past days that were most like today so far."""

import numpy as np

from ...grid.basics.arrays import Floats, Ints

HISTORY_DAYS = 28
SIMILAR_DAYS = 3
COMPARED_H = 6.0  # days are compared over this many hours up to now
ABOVE_RECORD = 0.1  # as a share of the range of past loads
PERSISTENCE_H = 3.0  # how long a difference between days lasts is measured over this time


def similar_days(past_kw: Floats, step_h: float, steps: int) -> Floats:
    """Return a few forecasts of a load, as rows, for the running step and those after it.

    Each row continues one past day, plus today's difference from that day, which fades as fast as
    such differences have done. Until a whole day has been seen, there is one row, which
    fades from the present load to the mean load so far.

    Args:
        past_kw: The load in each step, up to and including the running one.
    """
    lags = day_lags(past_kw, step_h)
    if len(lags):
        days_kw = continued(past_kw, lags, steps)
        before = np.arange(min(round(COMPARED_H / step_h), len(past_kw) - lags[0] - 1) + 1)
        then_kw = past_kw.take(len(past_kw) - 1 - lags[:, None] - before, mode="clip")
        distance = np.abs(then_kw - past_kw[-1 - before]).mean(axis=1)
        if len(same_weekday_kw := days_kw[6::7]):
            # Early on a Monday, only the weekday says that the day will not be like Sunday.
            usual_kw = np.sort(same_weekday_kw, axis=0)[len(same_weekday_kw) // 2]
            distance += np.abs(days_kw - usual_kw).mean(axis=1)
        days_kw = days_kw[distance.argsort(kind="stable")[:SIMILAR_DAYS]]
    else:
        days_kw = np.full((1, steps), past_kw.mean())
    fading = _persistence(past_kw, lags, step_h) ** np.arange(steps)
    # A day that only starts early must not be forecast far above any load that has been seen.
    most_kw = past_kw.max() + ABOVE_RECORD * np.ptp(past_kw)
    return np.minimum(days_kw + (past_kw[-1] - days_kw[:, :1]) * fading, most_kw)


def _persistence(past_kw: Floats, lags: Ints, step_h: float) -> float:
    """Return the share of a difference from an earlier day that usually remains a step later."""
    ahead = max(round(PERSISTENCE_H / step_h), 1)
    if len(lags) < 2:  # the only known day may have been a day off, so a difference from it lasts
        return float(np.exp(-step_h / (12.0 if len(lags) else PERSISTENCE_H)))
    change_kw = daily_changes_kw(past_kw, lags)
    correlation = (change_kw[ahead:] * change_kw[:-ahead]).sum() / ((change_kw**2).sum() + 1e-9)
    return max(float(correlation), 0.0) ** (1 / ahead)


def daily_changes_kw(past_kw: Floats, lags: Ints) -> Floats:
    """Return how each load differed from that of a week before, or of a day before at first."""
    if not len(lags):
        return np.zeros(1)
    lag = lags[6] if len(lags) > 7 else lags[0]
    return past_kw[lag:] - past_kw[:-lag]


def day_lags(past_kw: Floats, step_h: float) -> Ints:
    """Return how many steps ago it was this time of day, on each past day that is known."""
    lags = np.rint(np.arange(1, HISTORY_DAYS + 1) * max(24 / step_h, 1)).astype(np.intp)
    return lags[lags < len(past_kw)]


def continued(past_kw: Floats, lags: Ints, steps: int) -> Floats:
    """Return the load that followed each of some past moments, repeated once it reaches now."""
    return past_kw[len(past_kw) - 1 - lags[:, None] + np.arange(steps) % lags[:, None]]
