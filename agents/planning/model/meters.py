"""The total power of each lot's cars in the planning model, with V2V netting and trade."""

from collections import defaultdict
from itertools import permutations

import numpy as np

from ....grid.basics.arrays import Floats, Ints, expand_ranges, interval_of
from .algebra import LinearExpression
from .problem import PlanningProblem
from .programme import LinearProgramme


class LotPowerVariables:
    """The power and energy of each lot's cars in each period.

    A period is a step, or a part of one if a departure changes the flows. The arrays and
    expressions have an entry for each lot and period. Import and export are those of the cars
    alone, as contracts see them.
    """

    def __init__(
        self,
        problem: PlanningProblem,
        programme: LinearProgramme,
        charge: Ints,
        discharge: Ints,
        chance: Floats,
    ) -> None:
        """`chance` is the probability that each slot's car is present. Limits apply on average."""
        self._problem, self._programme = problem, programme
        market, lots = problem.market, len(problem.sites)
        edges_h = problem.edges_and_departures_h if problem.is_coupled else problem.edges_h
        if market.billing and market.billing.couples_intervals:
            edges_h = np.union1d(edges_h, market.billing.edges_h.clip(edges_h[0], edges_h[-1]))
        self._edges_h, periods = edges_h, len(edges_h) - 1
        self.lot = np.repeat(np.arange(lots), periods)
        self.step = np.tile(interval_of(market.edges_h, edges_h[:-1]), lots)
        self.start_h = np.tile(edges_h[:-1], lots)
        self.hours = np.tile(np.diff(edges_h), lots)
        self.buy_per_kwh = market.buy_per_kwh[self.step]
        self.sell_per_kwh = market.sell_per_kwh[self.step]

        charging_kw, charged_kwh = self._totals(charge, chance)
        discharging_kw, discharged_kwh = self._totals(discharge, chance)
        nets = np.array([site.nets for site in problem.sites])[self.lot]
        v2v_kw = programme.lesser(charging_kw, discharging_kw, nets)
        bought_kw, sold_kw = self._trades(charging_kw, discharging_kw)
        self.import_kw = charging_kw - v2v_kw - bought_kw
        self.export_kw = discharging_kw - v2v_kw - sold_kw

        self.v2v_kwh = v2v_kw * self.hours
        self.bought_kwh, self.sold_kwh = bought_kw * self.hours, sold_kw * self.hours
        self.imported_kwh = charged_kwh - self.v2v_kwh - self.bought_kwh
        self.exported_kwh = discharged_kwh - self.v2v_kwh - self.sold_kwh

    def _totals(self, power: Ints, chance: Floats) -> tuple[LinearExpression, LinearExpression]:
        """Return the cars' total power at the start of each period, and their energy in it."""
        problem, slots, edges_h = self._problem, self._problem.slots, self._edges_h
        start_h = problem.edges_h[slots.edge]
        end_h = np.minimum(problem.edges_h[slots.edge + 1], problem.departure_h[slots.job])
        first = edges_h.searchsorted(start_h)
        count = (edges_h.searchsorted(end_h) - first) * (self._programme.upper[power] > 0)
        slot, period = expand_ranges(first, count)
        hours = np.minimum(edges_h[period + 1], end_h[slot]) - edges_h[period]
        entry = problem.lot[slots.job[slot]] * (len(edges_h) - 1) + period
        power_kw, size = LinearExpression.of(power[slot]) * chance[slot], len(self.lot)
        return power_kw.summed(entry, size), (power_kw * hours).summed(entry, size)

    def _trades(
        self, charging_kw: LinearExpression, discharging_kw: LinearExpression
    ) -> tuple[LinearExpression, LinearExpression]:
        """Return the power that each lot buys from other lots, and the power that it sells."""
        problem, size = self._problem, len(self.lot)
        bought_kw = sold_kw = LinearExpression.fixed(np.zeros(size))
        self._orders: list[tuple[int, int, Ints]] = []
        if not problem.may_trade:
            return bought_kw, sold_kw
        entries = np.arange(size).reshape(len(problem.sites), -1)
        index = interval_of(problem.edges_h, self._edges_h[:-1])
        opening = self._edges_h.searchsorted(problem.edges_h[:-1])
        most_in, most_out = self._programme.most(charging_kw), self._programme.most(discharging_kw)
        for buyer, seller in permutations(range(len(entries)), 2):
            most_kw = np.minimum(most_in[entries[buyer]], most_out[entries[seller]])
            orders = self._programme.variables(0.0, most_kw[opening])
            self._orders.append((buyer, seller, orders))
            bought_kw += LinearExpression.of(orders[index]).summed(entries[buyer], size)
            sold_kw += LinearExpression.of(orders[index]).summed(entries[seller], size)
        return bought_kw, sold_kw

    def orders_kw(self, values: Floats) -> dict[tuple[str, int], dict[str, float]]:
        """Return a solution's trades, by buyer and by index in the problem's `edges_h`."""
        names = [site.name for site in self._problem.sites]
        found: dict[tuple[str, int], dict[str, float]] = defaultdict(dict)
        for buyer, seller, orders in self._orders:
            for index in np.flatnonzero(values[orders] > 1e-6).tolist():
                key = names[buyer], index
                found[key][names[seller]] = float(values[orders[index]])
        return dict(found)
