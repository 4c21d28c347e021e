"""Choose the cheapest settings of the charging rule that still deliver enough energy."""

from math import inf
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.market.prices import Market
from ..forecasts.forecast import Forecast
from ..forecasts.forecaster import Forecaster
from ..records.reasons import Reason
from ..settings.site import Site
from .battery_control import BatteryControl
from .rule_calibration import RuleCalibration, calibrate
from .site_state import SiteState

DELIVER = 0.99
REVIEW_H = 0.5
RECALIBRATE_DAYS = 7
SETTLED_DAYS = 62  # after running for this long, the controller calibrates half as often
MISS_COST = 60.0  # a kWh beyond the allowance counts as this many times the mean cost of a kWh
TIGHT = 0.2  # an import limit is tight if it alone uses up this share of the allowance
_AHEAD_H = np.array([0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12])


class DeliveryGoal(NamedTuple):
    """The service that a lot aims for.

    Attributes:
        deliver: The share of the cars' energy to deliver.
        unmet_per_kwh: In place of that share, a fixed value of each kWh that goes unmet.
    """

    deliver: float = DELIVER
    unmet_per_kwh: float | None = None
    lookahead_h: float = 48.0


class ServiceControl:
    """Chooses one lot's import level and its value of unmet energy during the month.

    Attributes:
        unmet_per_kwh: The value at which cars weigh the risk of waiting for a cheaper hour.
        miss_per_kwh: What one more unmet kWh is expected to cost, as it may break the goal.
        calibration: What the settings would have done on past days. None while too few are known.
    """

    def __init__(
        self, goal: DeliveryGoal, site: Site, market: Market, forecaster: Forecaster
    ) -> None:
        self.storage = BatteryControl(site, market, forecaster, cars_are_firm=False)
        self.site, self.forecaster = site, forecaster
        self.goal, self.level = goal, self.storage.level
        self.calibration: RuleCalibration | None = None
        self.unmet_per_kwh, self.miss_per_kwh = inf, 0.0
        self._floors_kw = self.level.planned_kw  # the levels that the building alone needs
        self._review_h = self._calibrate_h = self._month_end_h = 0.0

    def review(self, site: SiteState, forecast: Forecast, rating_kw: Floats) -> None:
        """Choose the settings again, if half an hour has passed."""
        if site.now_h < self._review_h - 1e-9:
            return
        self._review_h = site.now_h + REVIEW_H
        self._floors_kw = floors_kw = self.storage.firm_levels_kw(site)
        if site.now_h >= min(self._calibrate_h, self._month_end_h):
            self._calibrate(site, forecast, np.maximum(floors_kw, self.level.paid_kw(site.now_h)))
        if (tried := self.calibration) is None:
            self.level.planned_kw = floors_kw
            return
        row, column = self._cheapest(tried, site, forecast, rating_kw)
        self.level.planned_kw = np.maximum(tried.levels_kw[row], floors_kw)
        self.unmet_per_kwh = tried.unmet_per_kwh.item(column)

    def level_reason(self, site: SiteState, ceiling_kw: float) -> Reason:
        """Return the reason for the result of `storage.ceiling_kw`."""
        basis, planned_kw = None, self.level.planned_kw
        above_floor = (planned_kw > self._floors_kw)[self.level.charged[:, site.step]]
        if self.calibration and above_floor.any():
            days, worth = self.calibration.days, self.goal.unmet_per_kwh
            basis = "delivery goal", {"days": days, "deliver": self.goal.deliver}
            if worth is not None:
                basis = "unmet energy", {"days": days, "unmet_per_kwh": worth}
        return self.storage.level_reason(site, site.own_kw, ceiling_kw, basis)

    def _calibrate(self, site: SiteState, forecast: Forecast, floors_kw: Floats) -> None:
        market, forecaster = site.market, forecast.forecaster
        ends_h = [month.end_h for month in market.billing.months] if market.billing else []
        self._month_end_h = min([h for h in ends_h if h > site.now_h], default=market.end_h)
        self._review_h = min(self._review_h, self._month_end_h)
        self.calibration = tried = calibrate(
            forecaster,
            self.level,
            self.storage.battery,
            market,
            site.step,
            floors_kw,
            self.goal.lookahead_h,
            self.goal.unmet_per_kwh,
        )
        # While little is known, of the cars or of the building, each new day changes much.
        known_days = tried.days if tried else 0.0
        if forecaster.has_premises:
            seen_h = len(forecaster.recent_own_kw(site.step)) * forecaster.step_h
            known_days = min(known_days, seen_h / 24)
        wait_days = min(max(round(known_days / 2), 1), RECALIBRATE_DAYS)
        if wait_days == RECALIBRATE_DAYS and site.now_h >= 24 * SETTLED_DAYS:
            wait_days *= 2
        self._calibrate_h = market.midnight_h(site.step) + 24 * wait_days
        if wait_days >= RECALIBRATE_DAYS and self._calibrate_h > self._month_end_h - 72:
            self._calibrate_h = self._month_end_h

    def _cheapest(
        self, tried: RuleCalibration, site: SiteState, forecast: Forecast, rating_kw: Floats
    ) -> tuple[int, int]:
        """Return the row and column that minimise the bill plus the cost of missing the goal."""
        days = (self._month_end_h - site.now_h) / 24
        paid_kw, per_kw = self.level.paid_kw(site.now_h), self.level.cost_per_kw(site.now_h)
        levels_kw = np.maximum(tried.levels_kw, paid_kw)
        bill = tried.energy_cost * days + (levels_kw * per_kw).sum(axis=1, keepdims=True)
        plugged_kwh, backlog_kwh = self._backlog_kwh(site, forecast, rating_kw, levels_kw)
        backlog_kwh = backlog_kwh[:, None]
        unmet_kwh = tried.unmet_kwh * days + backlog_kwh
        if self.goal.unmet_per_kwh is not None:
            return _lowest(bill + self.goal.unmet_per_kwh * unmet_kwh)

        past, share = forecast.forecaster.visits.of_this_run, 1 - self.goal.deliver
        needed_kwh = float(past.needed_kwh.sum()) + plugged_kwh + tried.needed_kwh * days
        allowed_kwh = share * needed_kwh - float(past.unmet_kwh.sum())
        if tried.limited_kwh > TIGHT * share * tried.needed_kwh:
            allowed_kwh = min(allowed_kwh, 0.0)
        # The coming days vary, their mean is uncertain, and so is the need of cars that left short.
        variance = tried.unmet_variance * days * (1 + days / tried.days)
        variance += float(((past.unmet_kwh * past.estimated) ** 2).sum()) + backlog_kwh**2 / 4
        scale_kwh = (
            0.6 * np.sqrt(variance) + 1e-6
        )  # of a logistic distribution with about that variance
        missed_kwh = scale_kwh * np.logaddexp(0, (unmet_kwh - allowed_kwh) / scale_kwh)

        miss_per_kwh = MISS_COST * self._cost_per_kwh(tried, per_kw)
        miss_per_kwh *= max((1 - DELIVER) / max(share, 1e-4), 1.0)
        best = _lowest(bill + miss_per_kwh * missed_kwh)
        chance = float(1 - np.exp(-missed_kwh[best] / scale_kwh[best]))
        self.miss_per_kwh = miss_per_kwh * chance
        return best

    @staticmethod
    def _cost_per_kwh(tried: RuleCalibration, per_kw: Floats) -> float:
        """Return roughly what a kWh for the cars costs, with its share of the demand charges."""
        cars_kw = (tried.levels_kw[-1] - tried.levels_kw[0]) / 2
        return tried.mean_price + float((cars_kw * per_kw).sum()) / (30 * tried.needed_kwh + 1e-9)

    def _backlog_kwh(
        self, site: SiteState, forecast: Forecast, rating_kw: Floats, levels_kw: Floats
    ) -> tuple[float, Floats]:
        """Return the plugged cars' need, and the part that cannot be met under each level.

        For each of a few spans from now, the cars must take within the span whatever they cannot
        take after it. The largest excess of that over the room in the span is lost. Energy that is
        beyond saving already is left out, as it is counted when the cars leave.
        """
        if not len(rating_kw):
            return 0.0, np.zeros(len(levels_kw))
        market, battery = site.market, self.storage.battery
        departure_h, needed_kwh, chance = forecast.outcomes(None)
        after_h = (departure_h - site.now_h - _AHEAD_H[:, None, None]).clip(0)
        due_kwh = ((needed_kwh - rating_kw[:, None] * after_h).clip(0) * chance).sum(axis=(1, 2))
        middle_h = site.now_h + (_AHEAD_H[:-1] + _AHEAD_H[1:]) / 2
        steps = market.edges_h.searchsorted(middle_h, "right").clip(max=market.steps) - 1
        rooms_kw = np.minimum(self.level.during(steps, levels_kw), self.level.limits_kw[steps])
        if forecast.forecaster.has_premises:
            rooms_kw -= forecast.forecaster.own_kw(site.step, steps[-1] + 1)[steps - site.step]
        room_kwh = (rooms_kw.clip(0) * np.diff(_AHEAD_H)).cumsum(axis=1)
        stored_kwh = site.stored_kwh * battery.discharge_efficiency
        room_kwh += np.minimum(battery.power_kw * _AHEAD_H[1:], stored_kwh)
        lost_kwh = (due_kwh[1:] - due_kwh[0] - room_kwh).max(axis=1).clip(0)
        return float((needed_kwh * chance).sum()) + forecast.taken_kwh.sum(), lost_kwh


def _lowest(costs: Floats) -> tuple[int, int]:
    """Return the row and the column of the lowest cost."""
    return divmod(int(costs.argmin()), costs.shape[1])
