"""A linear programme that runs a site with perfect foresight, and may also size its equipment.

It proposes sizes, and gives a bound on the bill. It is billed by the grid's own `BillCalculator`.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ...agents.planning.model.algebra import LinearExpression
from ...agents.planning.model.bill_arithmetic import LinearArithmetic, linear
from ...agents.planning.model.programme import LinearProgramme
from ...agents.planning.model.solver import solve
from ...agents.settings.equipment import Battery
from ...agents.settings.site import Site
from ...grid.basics.arrays import Floats, Ints, expand_ranges, interval_of
from ...grid.market.demand_charges import DemandWindow
from ...grid.market.monthly_bill import BillCalculator
from ...grid.market.prices import Market, step_means
from ..costs.equipment import EquipmentSizes

YEAR_H = 8760.0
TIME_LIMIT_S = 600.0


class Visits(NamedTuple):
    """When each car can charge, how fast, and the energy that it needs at the plug."""

    start_h: Floats
    end_h: Floats
    rating_kw: Floats
    need_kwh: Floats


class LotLoads(NamedTuple):
    """One lot's cars, and in each step its building's power and the output of 1 kW of solar."""

    site: Site
    visits: Visits
    building_kw: Floats
    solar_per_kw: Floats


class SizeChoice(NamedTuple):
    """The sizes that each lot may have, and the yearly cost of each unit above the least."""

    least: EquipmentSizes
    most: EquipmentSizes
    yearly_prices: EquipmentSizes


class Optimum(NamedTuple):
    """The best sizes, and values that no schedule can beat. Money is for a year."""

    sizes: EquipmentSizes
    yearly_cost: float


def optimise(
    lots: list[LotLoads],
    market: Market,
    choice: SizeChoice,
    battery: Battery,
    *,
    unmet_kwh: float = 0.0,
    unmet_per_kwh: float = 0.0,
    slot_h: float = 1.0,
    peak_weight: float = 1.0,
) -> Optimum | None:
    """Minimise the bill plus the yearly cost of the sizes. Return None if the solver fails.

    Args:
        market: Its prices must include the levies.
        battery: Its efficiencies, and as `kwh` the usable part of each kWh that is bought.
        unmet_kwh, unmet_per_kwh: How much the cars may be left short in all, and what that costs.
        slot_h: Steps that are shorter than this are joined, where their terms are the same.
        peak_weight: Multiplies every measured peak. Below 1, cutting a peak is worth less.
    """
    programme, runs_a_year = LinearProgramme(), YEAR_H / market.end_h
    least, most, prices = map(np.array, choice)
    sizes = programme.variables(least, most)
    programme.maximise((LinearExpression.of(sizes) - least) * -(prices * len(lots) / runs_a_year))
    unmet = linear(0.0)
    for lot in lots:
        model = _LotModel(programme, lot, market, EquipmentSizes(*sizes), slot_h)
        unmet += model.add_cars()
        model.add_battery(battery)
        model.add_meter(peak_weight)
    programme.require(unmet, high=unmet_kwh)
    programme.maximise(unmet * -unmet_per_kwh)
    solution = solve(programme, math.inf, TIME_LIMIT_S)
    if solution.values is None or not math.isfinite(solution.bound):
        return None
    return Optimum(EquipmentSizes(*solution.values[sizes].tolist()), -solution.bound * runs_a_year)


class _LotModel:
    """One lot, in slots over which prices, limits and demand charges do not change.

    The mean of a real schedule over each slot is a schedule of this model, and costs no more.
    """

    def __init__(
        self,
        programme: LinearProgramme,
        lot: LotLoads,
        market: Market,
        sizes: EquipmentSizes,
        slot_h: float,
    ) -> None:
        """`sizes` holds the numbers of the programme's variables."""
        self._programme, self._lot, self._market, self._sizes = programme, lot, market, sizes
        self._edges_h = _slot_edges_h(market, lot.site, slot_h)
        self._hours = np.diff(self._edges_h)
        self._step = interval_of(market.edges_h, self._edges_h[:-1])
        self._load_kw = LinearExpression.fixed(
            step_means(market.edges_h, lot.building_kw, self._edges_h)
        )

    def _size(self, variable: float) -> LinearExpression:
        return LinearExpression.of(np.full(len(self._hours), variable, np.intp))

    def _up_to(self, most: LinearExpression) -> Ints:
        """Return a variable for each slot, between 0 and an expression."""
        variables = self._programme.variables(0.0, self._programme.most(most))
        if (self._programme.lower[most.variable] < self._programme.upper[most.variable]).any():
            self._programme.require(most - LinearExpression.of(variables), low=0.0)
        return variables

    def add_cars(self) -> LinearExpression:
        """Add the cars as one flexible load, and return the energy that they are left short.

        Their total so far lies between that of charging as early and as late as possible. This
        outer approximation needs three variables a slot, however many cars there are.
        """
        programme, slots = self._programme, len(self._hours)
        most_kwh, earliest_kwh, latest_kwh = _flexibility(self._lot.visits, self._edges_h)
        total = programme.variables(np.minimum(latest_kwh, earliest_kwh), earliest_kwh)
        before = LinearExpression.of(total[:-1]).summed(np.arange(1, slots), slots)
        charged, unmet = (LinearExpression.of(programme.variables(0.0, most_kwh)) for _ in range(2))
        programme.require(LinearExpression.of(total) - before - charged - unmet, 0.0, 0.0)
        self._load_kw += charged * (1 / self._hours)
        return unmet.summed(np.zeros(slots, np.intp), 1)

    def add_battery(self, battery: Battery) -> None:
        """Add a battery that ends the run with the charge that it began with."""
        power_kw = self._size(self._sizes.battery_kw)
        charge_kw, discharge_kw = (
            LinearExpression.of(self._up_to(power_kw)),
            LinearExpression.of(self._up_to(power_kw)),
        )
        stored = self._up_to(self._size(self._sizes.battery_kwh) * battery.kwh)
        gain_kw = charge_kw * battery.charge_efficiency
        gain_kw -= discharge_kw * (1 / battery.discharge_efficiency)
        change_kwh = LinearExpression.of(stored) - LinearExpression.of(np.roll(stored, 1))
        self._programme.require(change_kwh - gain_kw * self._hours, 0.0, 0.0)
        self._load_kw += charge_kw - discharge_kw

    def add_meter(self, peak_weight: float) -> None:
        """Supply the load from solar and the grid, and pay for it. Only solar is exported."""
        programme, market, site = self._programme, self._market, self._lot.site
        solar_per_kw = step_means(market.edges_h, self._lot.solar_per_kw, self._edges_h)
        solar_kw = self._size(self._sizes.solar_kw) * solar_per_kw
        most_solar_kw = programme.most(solar_kw)
        import_limit_kw, export_limit_kw = (kw[self._step] for kw in site.own_limits_kw(market))
        used = programme.variables(0.0, most_solar_kw * (not site.gross))
        exported = programme.variables(0.0, np.minimum(most_solar_kw, export_limit_kw))
        programme.require(
            solar_kw - LinearExpression.of(used) - LinearExpression.of(exported), low=0.0
        )
        imported = programme.variables(
            0.0, np.minimum(programme.most(self._load_kw), import_limit_kw)
        )
        programme.require(
            LinearExpression.of(imported) + LinearExpression.of(used) - self._load_kw, 0.0, 0.0
        )
        programme.require(
            self._size(self._sizes.connection_kw) - LinearExpression.of(imported), low=0.0
        )

        bought = LinearExpression.of(imported) * (self._hours * market.buy_per_kwh[self._step])
        sold = LinearExpression.of(exported) * (self._hours * market.export_per_kwh[self._step])
        programme.maximise(sold - bought)
        for amount in self._monthly_charges(imported, exported, bought, sold, peak_weight):
            programme.maximise(-amount)

    def _monthly_charges(
        self,
        imported: Ints,
        exported: Ints,
        bought: LinearExpression,
        sold: LinearExpression,
        peak_weight: float,
    ) -> Iterator[LinearExpression]:
        """Yield what each month's bill adds to the price of its energy."""
        if (billing := self._market.billing) is None:
            return
        arithmetic, vat = LinearArithmetic(self._programme), billing.charges.vat
        edges_h = np.union1d(self._edges_h, billing.edges_h)
        slot, interval = (interval_of(e, edges_h[:-1]) for e in (self._edges_h, billing.edges_h))
        imported_kwh, exported_kwh = (
            (LinearExpression.of(power[slot]) * np.diff(edges_h)).summed(
                interval, len(billing.hours)
            )
            for power in (imported, exported)
        )

        inside_h = billing.edges_h[:-1] + 1e-9, billing.edges_h[1:] - 1e-9
        slots = np.array([interval_of(self._edges_h, time_h) for time_h in inside_h])

        @cache
        def measure(window: DemandWindow) -> LinearExpression:
            mean_kw = imported_kwh * (peak_weight / billing.hours)
            return arithmetic.peak(_without_repeats(window, slots), mean_kw, 0.0)

        statement = BillCalculator(self._market, imported_kwh, exported_kwh, measure, arithmetic)
        metered = bought * (1 / (1 + vat)) - sold
        first_interval = interval_of(billing.edges_h, self._edges_h[:-1])
        metered = metered.summed(first_interval, len(billing.hours))
        for due, month in enumerate(billing.months):
            in_month = arithmetic.total(arithmetic.part(metered, month.intervals))
            yield linear(statement.close(due, in_month).total(vat))


def _without_repeats(window: DemandWindow, slots: Ints) -> DemandWindow:
    """Keep one of the demand intervals that lie in the same slot, as their power is the same.

    `slots` has two rows: the slot in which each interval begins, and that in which it ends.
    """
    differs = np.count_nonzero(np.diff(slots[:, window.counted], prepend=-1), axis=0) > 0
    differs[window.day_starts] = True
    return DemandWindow(
        window.counted[differs], differs.cumsum()[window.day_starts] - 1, window.days
    )


def _slot_edges_h(market: Market, site: Site, slot_h: float) -> Floats:
    """Cut the run at the first step after each `slot_h`, and wherever the terms change."""
    billing = market.billing
    edges_h = np.union1d(market.edges_h, billing.edges_h) if billing else market.edges_h
    start_h = edges_h[:-1]
    step = interval_of(market.edges_h, start_h)
    by_step = [market.buy_per_kwh, market.export_per_kwh, *site.own_limits_kw(market)]
    terms = np.array(
        [
            (market.edges_h[step] + 1e-9) // slot_h,
            *(values[step] for values in by_step),
            *(billing.charged_at(start_h) if billing else ()),
            interval_of(_month_edges_h(market), start_h),
        ]
    )
    changes = (terms[:, 1:] != terms[:, :-1]).any(axis=0)
    return edges_h[np.concatenate([[True], changes, [True]])]


def _month_edges_h(market: Market) -> Floats:
    billing = market.billing
    if billing is None:
        return np.zeros(1)
    return billing.edges_h[[month.intervals.start for month in billing.months]]


def _flexibility(visits: Visits, edges_h: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the most that the cars can take in each slot, and two running totals of their energy.

    The totals are those of charging as early and as late as possible.
    """
    start_h, end_h, rating_kw, need_kwh = visits
    first = interval_of(edges_h, start_h)
    car, slot = expand_ranges(first, np.maximum(edges_h.searchsorted(end_h) - first, 0))
    charging_h = np.minimum(need_kwh / np.maximum(rating_kw, 1e-9), (end_h - start_h).clip(0))

    def by_slot_kwh(from_h: Floats, until_h: Floats) -> Floats:
        hours = np.minimum(edges_h[slot + 1], until_h[car]) - np.maximum(edges_h[slot], from_h[car])
        energy_kwh = hours.clip(0, charging_h[car]) * rating_kw[car]
        return np.bincount(slot, energy_kwh, len(edges_h) - 1).astype(float)

    early_kwh = by_slot_kwh(start_h, start_h + charging_h)
    late_kwh = by_slot_kwh(end_h - charging_h, end_h)
    return by_slot_kwh(start_h, end_h), early_kwh.cumsum(), late_kwh.cumsum()
