"""The lots' connections in a plan: limits, netting and trade, as the lots enforce them."""

from collections import defaultdict
from itertools import permutations

import numpy as np

from ...grid.basics.arrays import Floats, Ints, runs
from .algebra import Linear
from .problem import Problem
from .programme import Programme


class Meters:
    """Each lot in each period: a step, or a part of one if a departure changes the flows.

    The arrays and the expressions have one entry a lot and period.
    """

    def __init__(
        self, problem: Problem, programme: Programme, charge: Ints, discharge: Ints, chance: Floats
    ) -> None:
        """`chance` is that of each slot's car being there; limits hold on average."""
        self._problem, self._programme = problem, programme
        market, lots = problem.market, len(problem.sites)
        edges_h = problem.edges_and_departures_h if problem.is_coupled else problem.edges_h
        self._edges_h, periods = edges_h, len(edges_h) - 1
        self.lot = np.repeat(np.arange(lots), periods)
        self.step = np.tile(market.edges_h.searchsorted(edges_h[:-1], "right") - 1, lots)
        self.hours = np.tile(np.diff(edges_h), lots)
        self.buy_per_kwh = market.buy_per_kwh[self.step]
        self.sell_per_kwh = market.sell_per_kwh[self.step]

        charging_kw, charged_kwh = self._totals(charge, chance)
        discharging_kw, discharged_kwh = self._totals(discharge, chance)
        v2v_kw = self._netted(charging_kw, discharging_kw)
        bought_kw, sold_kw = self._trades(charging_kw, discharging_kw)
        import_kw, export_kw = problem.limits_kw[self.lot, :, self.step].T
        low = 0.0 if problem.may_trade else -np.inf  # without trade it cannot be negative
        programme.require(charging_kw - v2v_kw - bought_kw, low, import_kw)
        programme.require(discharging_kw - v2v_kw - sold_kw, low, export_kw)

        self.v2v_kwh = v2v_kw * self.hours
        self.bought_kwh, self.sold_kwh = bought_kw * self.hours, sold_kw * self.hours
        self.imported_kwh = charged_kwh - self.v2v_kwh - self.bought_kwh
        self.exported_kwh = discharged_kwh - self.v2v_kwh - self.sold_kwh

    def _totals(self, power: Ints, chance: Floats) -> tuple[Linear, Linear]:
        """The cars' power at the start of each period, and their energy over it."""
        problem, slots, edges_h = self._problem, self._problem.slots, self._edges_h
        start_h = problem.edges_h[slots.edge]
        end_h = np.minimum(problem.edges_h[slots.edge + 1], problem.departure_h[slots.job])
        first = edges_h.searchsorted(start_h)
        count = (edges_h.searchsorted(end_h) - first) * (self._programme.upper[power] > 0)
        slot, period = runs(first, count)
        hours = np.minimum(edges_h[period + 1], end_h[slot]) - edges_h[period]
        entry = problem.lot[slots.job[slot]] * (len(edges_h) - 1) + period
        power_kw, size = Linear.of(power[slot]) * chance[slot], len(self.lot)
        return power_kw.summed(entry, size), (power_kw * hours).summed(entry, size)

    def _most(self, power_kw: Linear) -> Floats:
        return power_kw.range(self._programme.lower, self._programme.upper)[1]

    def _netted(self, charging_kw: Linear, discharging_kw: Linear) -> Linear:
        """The lesser of charging and discharging, in lots that net them."""
        programme = self._programme
        most_in, most_out = self._most(charging_kw), self._most(discharging_kw)
        nets = np.array([site.nets for site in self._problem.sites])[self.lot]
        nets &= (most_in > 0) & (most_out > 0)
        inside = Linear.of(programme.variables(0.0, np.minimum(most_in, most_out)[nets]))
        net_in = programme.variables(0.0, most_in[nets])
        net_out = programme.variables(0.0, most_out[nets])
        programme.require(charging_kw.where(nets) - inside - Linear.of(net_in), 0.0, 0.0)
        programme.require(discharging_kw.where(nets) - inside - Linear.of(net_out), 0.0, 0.0)
        programme.exclude(net_in, net_out)
        programme.imply(net_in, (charging_kw - discharging_kw).where(nets))
        programme.imply(inside.variable, charging_kw.where(nets) - Linear.of(net_in))
        return inside.summed(np.flatnonzero(nets), len(nets))

    def _trades(self, charging_kw: Linear, discharging_kw: Linear) -> tuple[Linear, Linear]:
        """What each lot buys from the others and sells to them. An order stands for a slot."""
        problem, size = self._problem, len(self.lot)
        bought_kw = sold_kw = Linear.fixed(np.zeros(size))
        self._orders: list[tuple[int, int, Ints]] = []
        if not problem.may_trade:
            return bought_kw, sold_kw
        entries = np.arange(size).reshape(len(problem.sites), -1)
        index = problem.edges_h.searchsorted(self._edges_h[:-1], "right") - 1
        opening = self._edges_h.searchsorted(problem.edges_h[:-1])
        most_in, most_out = self._most(charging_kw), self._most(discharging_kw)
        for buyer, seller in permutations(range(len(entries)), 2):
            most_kw = np.minimum(most_in[entries[buyer]], most_out[entries[seller]])
            orders = self._programme.variables(0.0, most_kw[opening])
            self._orders.append((buyer, seller, orders))
            bought_kw += Linear.of(orders[index]).summed(entries[buyer], size)
            sold_kw += Linear.of(orders[index]).summed(entries[seller], size)
        return bought_kw, sold_kw

    def orders_kw(self, values: Floats) -> dict[tuple[str, int], dict[str, float]]:
        """A solution's trades, by buyer and position in the problem's `edges_h`."""
        names = [site.name for site in self._problem.sites]
        found: dict[tuple[str, int], dict[str, float]] = defaultdict(dict)
        for buyer, seller, orders in self._orders:
            for index in np.flatnonzero(values[orders] > 1e-6).tolist():
                key = names[buyer], index
                found[key][names[seller]] = float(values[orders[index]])
        return dict(found)
