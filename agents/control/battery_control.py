"""Control a stationary battery: peak shaving first, then savings on energy."""

from math import inf
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.market.prices import Market
from ..forecasts.forecaster import Forecaster
from ..forecasts.similar_days import continued, daily_changes_kw, day_lags, similar_days
from ..hardware.car_batteries import NEGLIGIBLE_KW, NEGLIGIBLE_KWH
from ..hardware.premises import NO_BATTERY
from ..records.reasons import Reason
from ..settings.site import Site
from .battery_arithmetic import cheapest_level_kw, drain_kwh, least_raise_kw, reserve_kwh
from .import_level import ImportLevel
from .prices import energy_prices, like_steps
from .reasons import battery_reason, level_reason
from .site_state import SiteState

HORIZON_H = 36.0  # how far ahead it keeps charge for
TODAY_H = 14.0  # how far ahead a peak can make it raise the level now
LEVEL_DAYS = 14  # the level is chosen on this many past days
FIRST_DAY_PEAK = 2.0  # with no past day, a peak is a load of this many times the mean so far
FIRST_DAY_PEAK_H = 180.0  # and it is assumed to last for this many hours a month
MONTH_H = 730.0
SURPRISE = 2.0  # charge is kept for a day this many standard deviations above the hardest
PLAN_STEPS = 12  # a plan lasts an hour, but no more than this many steps


class ChargeTargets(NamedTuple):
    """The charge that a battery should have as a step ends.

    Attributes:
        from_grid_kwh: It charges from the grid up to this.
        from_solar_kwh: It stores surplus solar output up to this, and exports the rest.
        floor_kwh: It serves the site's load down to this.
    """

    from_grid_kwh: float
    from_solar_kwh: float
    floor_kwh: float


class BatteryControl:
    """Runs one lot's battery, using only past loads and published prices.

    The firm load is what cannot be moved: the building less the solar output, and the cars too
    unless the same policy steers both them and the battery.
    """

    def __init__(
        self, site: Site, market: Market, forecaster: Forecaster, cars_are_firm: bool
    ) -> None:
        self.battery = site.battery if site.battery and site.has_battery else NO_BATTERY
        self.level = level = ImportLevel(site, market, forecaster.demand_meter)
        self._forecaster, self._cars_are_firm = forecaster, cars_are_firm
        self._step_h = forecaster.step_h
        self._cars_kw = np.zeros(market.steps)  # their mean power in each step so far
        self._last_cars = -1, 0.0  # the step of the last decision, and their power then
        self._planned_kw, self._plan_level_at_h = level.planned_kw, 0.0
        self._level_days = 0.0  # how many past days the planned level rests on
        self._raise = -1, 0.0  # a step, and how far the level is raised in it
        self._targets: dict[int, ChargeTargets] = {}
        self._targets_for: object = None

    # The level

    def firm_levels_kw(self, site: SiteState) -> Floats:
        """Return each demand charge's cheapest import level for the recent firm load."""
        if len(self.level.charged) and site.now_h >= self._plan_level_at_h:
            load_kw = self._past_kw(site.step, self._cars_are_firm)
            if (days := min(len(load_kw) * self._step_h // 24, LEVEL_DAYS)) == 0:
                return self._first_day_levels_kw(site, load_kw)
            load_kw = load_kw[-max(round(24 * days / self._step_h), 1) :]
            time_h = site.now_h - self._step_h * np.arange(len(load_kw))[::-1]
            steps = like_steps(site.market, site.now_h, time_h)
            buy, solar = energy_prices(site.market, steps)
            price = np.where(load_kw < 0, np.maximum(buy, solar), buy)
            per_kw = self.level.cost_per_kw(site.now_h)
            per_kw = per_kw * 24 * days / min(MONTH_H, max(site.market.end_h - site.now_h, 24))
            self._planned_kw = np.array(
                [
                    cheapest_level_kw(self.battery, load_kw, price, charged, self._step_h, rate)
                    for charged, rate in zip(self.level.charged[:, steps], per_kw, strict=True)
                ]
            )
            self._plan_level_at_h = site.market.midnight_h(site.step) + 24
            self._level_days = days
        return self._planned_kw

    def _first_day_levels_kw(self, site: SiteState, load_kw: Floats) -> Floats:
        """Guess the levels before any day is known. Only unusually high loads are cut deeply."""
        battery, now_kw, mean_kw = self.battery, load_kw.item(-1), float(load_kw.mean())
        level_kw = max(min(FIRST_DAY_PEAK * mean_kw, now_kw - site.stored_kwh / 24), mean_kw)
        round_trip = battery.charge_efficiency * battery.discharge_efficiency
        refill_per_kwh = float(site.market.buy_per_kwh[self._steps_ahead(site, 24)].mean())
        loss_per_kw = (refill_per_kwh / round_trip - site.buy_per_kwh) * FIRST_DAY_PEAK_H
        pays = self.level.cost_per_kw(site.now_h) > loss_per_kw
        return np.where(pays, min(level_kw, now_kw), now_kw).clip(0)

    def ceiling_kw(self, site: SiteState, firm_kw: float) -> float:
        """Return the highest power that the site should import now.

        If the battery cannot hold the level through the firm load that is forecast for today, the
        level rises to the lowest that it can hold.
        """
        level_kw = self.level.now_kw(site.step, site.now_h)
        if firm_kw > level_kw and self.battery.kwh:
            if self._raise[0] != site.step:
                self._raise = site.step, self._raise_for_today_kw(site)
            level_kw += self._raise[1]
        return min(self.level.room_kw(level_kw, site.now_h, site.hours), site.limit_kw)

    def _raise_for_today_kw(self, site: SiteState) -> float:
        steps = self._steps_ahead(site, TODAY_H)
        days_kw = similar_days(
            self._past_kw(site.step, self._cars_are_firm), self._step_h, steps.stop - steps.start
        )
        levels_kw = self.level.during(steps, self.level.held_kw(site.now_h))
        excess_kw = np.minimum(days_kw.mean(axis=0), self._most_kw(steps)) - levels_kw
        return least_raise_kw(self.battery, excess_kw, self._step_h, site.stored_kwh)

    def _most_kw(self, steps: slice) -> Floats:
        """Return the highest load that the import limit and the battery can supply together."""
        return self.level.limits_kw[steps] + self.battery.power_kw

    def spare_kw(self, site: SiteState) -> float:
        """Return the power that the battery can give the cars, keeping the building's reserve."""
        battery, steps = self.battery, self._steps_ahead(site, TODAY_H)
        days_kw = similar_days(
            self._past_kw(site.step, False), self._step_h, steps.stop - site.step
        )
        drains_kwh = drain_kwh(battery, days_kw - self._ceilings_kw(site, steps), self._step_h)
        kept_kwh = float(reserve_kwh(drains_kwh[:, 1:], battery.kwh).max())
        spare_kwh = max(site.stored_kwh - kept_kwh, 0.0) * battery.discharge_efficiency
        return min(spare_kwh / site.hours, battery.power_kw)

    # The power

    def default_kw(
        self, site: SiteState, cars_kw: float, reasons: list[Reason] | None = None
    ) -> float:
        """Return the battery's power under its default rule, with the cars left to their policy.

        The reasons for that power and for the level are added to `reasons`, if it is given.
        """
        self.record(site, cars_kw)
        self.level.planned_kw = self.firm_levels_kw(site)
        load_kw = site.own_kw + cars_kw
        ceiling_kw = self.ceiling_kw(site, load_kw)
        power_kw = self.power_kw(site, load_kw, ceiling_kw)
        if reasons is not None:
            reasons.append(self.power_reason(site, load_kw, ceiling_kw, power_kw))
            reasons.append(self.level_reason(site, load_kw, ceiling_kw))
        return power_kw

    def record(self, site: SiteState, cars_kw: float) -> None:
        """Record the cars' power, assuming that it lasts until the step ends."""
        step, before_kw = self._last_cars
        rest = (site.market.edges_h.item(site.step + 1) - site.now_h) / self._step_h
        self._cars_kw[site.step] += (cars_kw - before_kw * (step == site.step)) * rest
        self._last_cars = site.step, cars_kw

    def power_kw(self, site: SiteState, load_kw: float, ceiling_kw: float) -> float:
        """Return the battery's charging power for a site load. Discharging is negative."""
        battery, room_kw = self.battery, ceiling_kw - load_kw
        targets = self._targets_now(site)

        def to_reach_kw(target_kwh: float) -> float:
            return max(target_kwh - site.stored_kwh, 0.0) / battery.charge_efficiency / site.hours

        from_grid_kwh = targets.from_grid_kwh
        if load_kw < 0:  # the surplus is used up first, and it may be worth more than import costs
            from_grid_kwh = min(from_grid_kwh, targets.from_solar_kwh)
        charge_kw = max(
            min(to_reach_kw(from_grid_kwh), room_kw),
            min(to_reach_kw(targets.from_solar_kwh), -load_kw),
            -load_kw - self.level.export_limits_kw.item(site.step),  # or it would be curtailed
        )
        if charge_kw > 0:
            return charge_kw
        spare_kwh = max(site.stored_kwh - targets.floor_kwh, 0.0) * battery.discharge_efficiency
        return min(room_kw, -min(spare_kwh / site.hours, max(load_kw, 0.0)))

    def _targets_now(self, site: SiteState) -> ChargeTargets:
        prices = site.buy_per_kwh, site.sell_per_kwh
        if site.step not in self._targets or prices != self._targets_for:
            self._targets, self._targets_for = self._plan(site), prices
        return self._targets[site.step]

    def _plan(self, site: SiteState) -> dict[int, ChargeTargets]:
        """Compute the charge targets for the next hour.

        A kWh is worth storing at some cost if it is needed later to hold the level, or can replace
        energy that costs more, and if nothing cheaper can supply it before then.
        """
        battery, market, step_h = self.battery, site.market, self._step_h
        steps = self._steps_ahead(site, HORIZON_H)
        ceilings_kw = self._ceilings_kw(site, steps)
        load_kw = self._loads_ahead_kw(site, ceilings_kw)
        buy, solar = energy_prices(market, steps, site.buy_per_kwh, site.sell_per_kwh)
        into, out = battery.charge_efficiency, battery.discharge_efficiency

        # The cost of a stored kWh by each of the three ways in `ChargeTargets`.
        cost = np.array([buy[0] / into, solar[0] / into, buy[0] * out])[:, None, None] - 1e-9
        # At equal prices it does not buy for later, but it does keep what it has.
        least_worth = cost + np.array([2e-9, 2e-9, 0.0])[:, None, None]
        surplus_kw = (-load_kw).clip(0)
        recharge_kw = (surplus_kw - self.level.export_limits_kw[steps]).clip(0) * (cost > 0)
        recharge_kw = np.where(solar / into < cost, surplus_kw, recharge_kw)
        from_grid = np.where(load_kw < 0, np.maximum(buy, solar), buy) / into < cost
        output_kw = np.where(from_grid, -inf, -recharge_kw)
        output_kw = np.where((buy * out >= least_worth) & (load_kw > 0), load_kw, output_kw)
        drains_kwh = drain_kwh(battery, np.maximum(output_kw, load_kw - ceilings_kw), step_h)

        # The run must end with the charge that it began with, or the lot pays for the difference.
        ends = steps.stop == market.steps
        final_kwh = battery.start_kwh if ends else min(battery.start_kwh, site.stored_kwh)
        drains_kwh = np.dstack([drains_kwh, np.full(drains_kwh.shape[:2], final_kwh)])
        count = min(max(round(1 / step_h), 1), PLAN_STEPS, len(buy))
        targets_kwh = [reserve_kwh(drains_kwh[..., count:], battery.kwh)]
        for step in range(count - 1, 0, -1):
            targets_kwh.append((targets_kwh[-1] + drains_kwh[..., step]).clip(0, battery.kwh))
        cautious_kwh = np.max(targets_kwh[::-1], axis=2).tolist()  # for the hardest forecast
        return {site.step + at: ChargeTargets(*kwh) for at, kwh in enumerate(cautious_kwh)}

    # Reasons

    def level_reason(
        self,
        site: SiteState,
        firm_kw: float,
        ceiling_kw: float,
        basis: tuple[str, dict[str, float]] | None = None,
    ) -> Reason:
        """Return the reason for the result of `ceiling_kw`.

        `basis` is the cause of the planned level and its figures, if this controller did not
        choose it.
        """
        level_kw = self.level.now_kw(site.step, site.now_h)
        cause, figures = basis or ("past load", {"days": self._level_days})
        if firm_kw > level_kw and self.battery.kwh and (raised_kw := self._raise[1]):
            return level_reason("raised", level_kw + raised_kw, ceiling_kw, raised_kw=raised_kw)
        if level_kw in self.level.paid_kw(site.now_h)[self.level.charged[:, site.step]].tolist():
            cause, figures = "peak so far", {}
        elif not (basis or self._level_days):
            cause, figures = "first day", {}
        return level_reason(cause, level_kw, ceiling_kw, **figures)

    def power_reason(
        self, site: SiteState, load_kw: float, ceiling_kw: float, power_kw: float
    ) -> Reason:
        """Return the reason for the result of `power_kw`, by finding the term that applied."""
        targets, room_kw = self._targets_now(site), ceiling_kw - load_kw
        if abs(power_kw) <= NEGLIGIBLE_KW and load_kw <= 0:
            cause = "no load to serve"
        elif (
            abs(power_kw) <= NEGLIGIBLE_KW
            and site.stored_kwh < targets.from_grid_kwh - NEGLIGIBLE_KWH
        ):
            cause = "no import headroom"
        elif abs(power_kw) <= NEGLIGIBLE_KW:
            cause = "keeps its charge" if site.stored_kwh > NEGLIGIBLE_KWH else "not worth charging"
        elif power_kw < 0:
            cause = "holds the level" if power_kw == room_kw else "saves on energy"
        elif power_kw == -load_kw - self.level.export_limits_kw.item(site.step):
            cause = "avoids curtailment"
        elif power_kw <= -load_kw:
            cause = "stores solar"
        else:
            cause = "charges within the level" if power_kw == room_kw else "charges for later"
        return battery_reason(
            cause,
            power_kw,
            load_kw=load_kw,
            ceiling_kw=ceiling_kw,
            buy_per_kwh=site.buy_per_kwh,
            sell_per_kwh=site.sell_per_kwh,
            highest_per_kwh=site.market.buy_per_kwh[self._steps_ahead(site, HORIZON_H)].max(),
            horizon_h=HORIZON_H,
            **targets._asdict(),
        )

    # Forecasts

    def _steps_ahead(self, site: SiteState, hours: float) -> slice:
        return slice(site.step, min(site.step + 1 + int(hours / self._step_h), site.market.steps))

    def _ceilings_kw(self, site: SiteState, steps: slice) -> Floats:
        levels_kw = self.level.during(steps, self.level.held_kw(site.now_h))
        return np.minimum(levels_kw, self.level.limits_kw[steps])

    def _past_kw(self, step: int, with_cars: bool) -> Floats:
        """Return the load of the last four weeks, up to a step."""
        forecaster = self._forecaster
        load_kw = forecaster.recent_own_kw(step)
        if with_cars:
            load_kw = load_kw + forecaster.recent(forecaster.earlier_cars_kw, self._cars_kw, step)
        return load_kw

    def _loads_ahead_kw(self, site: SiteState, ceilings_kw: Floats) -> Floats:
        """Forecast the whole load, with a row for each similar day and the hardest recent day.

        The hardest day is raised by the usual difference between days, to allow for a surprise.
        """
        past_kw, steps = self._past_kw(site.step, True), len(ceilings_kw)
        days_kw = similar_days(past_kw, self._step_h, steps)
        lags = day_lags(past_kw, self._step_h)
        changes_kw = daily_changes_kw(past_kw, lags)
        margin_kw = SURPRISE * float(np.sqrt((changes_kw**2).mean()))
        recent_kw = continued(past_kw, lags, steps) + margin_kw
        excess_kw = (recent_kw - ceilings_kw).clip(0).sum(axis=1)
        return np.vstack([days_kw, recent_kw[excess_kw.argmax()]]) if excess_kw.any() else days_kw
