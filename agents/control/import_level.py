"""The import level: the power below which the controllers try to keep a lot's import."""

from math import inf

import numpy as np

from ...grid.basics.arrays import Flags, Floats, Ints
from ...grid.market.prices import Market
from ..hardware.demand_meter import DemandMeter
from ..settings.site import Site


class ImportLevel:
    """One level for each demand charge, which applies in that charge's hours.

    Attributes:
        planned_kw: The levels that the controllers have chosen.
        charged: For each demand charge and each step, whether the charge applies in the step.
        limits_kw: The import limit in each step, with the grid's published caps.
        export_limits_kw: The export limit in each step.
    """

    def __init__(self, site: Site, market: Market, demand_meter: DemandMeter | None) -> None:
        self._demand_meter = demand_meter
        self.limits_kw, self.export_limits_kw = site.limits_kw(market)
        self.charged: Flags = np.zeros((0, market.steps), bool)
        if demand_meter:
            at = demand_meter.billing.charged_at
            self.charged = at(market.edges_h[:-1]) | at(market.edges_h[1:] - 1e-6)
        self.planned_kw: Floats = np.zeros(len(self.charged))

    def paid_kw(self, now_h: float) -> Floats:
        """Return the power up to which import adds nothing more to each demand charge."""
        return self._demand_meter.paid_kw(now_h) if self._demand_meter else np.zeros(0)

    def cost_per_kw(self, now_h: float) -> Floats:
        """Return what one more kW costs under each demand charge."""
        if not self._demand_meter:
            return np.zeros(0)
        return self._demand_meter.billing.marginal_per_kw(now_h, self.paid_kw(now_h))

    def held_kw(self, now_h: float) -> Floats:
        """Return the planned levels, raised to the month's peaks so far."""
        return np.maximum(self.planned_kw, self.paid_kw(now_h))

    def during(self, steps: Ints | slice, levels_kw: Floats) -> Floats:
        """Return the lowest level that applies in each of some steps; infinite if none does.

        The last axis of `levels_kw` runs over the demand charges, and that of the result over time.
        """
        applying_kw = np.where(self.charged[:, steps], levels_kw[..., None], inf)
        return applying_kw.min(axis=-2, initial=inf)

    def now_kw(self, step: int, now_h: float) -> float:
        """Return the level that is held in the running step."""
        held_kw = self.held_kw(now_h)[self.charged[:, step]]
        return min(held_kw.tolist(), default=inf)

    def room_kw(self, level_kw: float, now_h: float, hours: float) -> float:
        """Return the power that may be imported for some hours without exceeding a mean level.

        A demand charge bills the mean over an interval, so a quiet start leaves room for more.
        """
        if level_kw == inf or not self._demand_meter:
            return level_kw
        billing = self._demand_meter.billing
        interval = billing.interval_at(now_h)
        left_h = billing.edges_h.item(interval + 1) - now_h
        left_kwh = (
            level_kw * billing.hours.item(interval) - self._demand_meter.imported_kwh[interval]
        )
        if hours > left_h + 1e-9 or left_h < 1e-6:
            return level_kw
        return max(float(left_kwh) / left_h, level_kw)
