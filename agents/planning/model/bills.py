"""The grid's bill in the planning model: energy, forward purchases and monthly charges."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from ....grid.basics.arrays import Flags, Floats, Ints, interval_of
from ....grid.market.arithmetic import NUMBERS
from ....grid.market.billing import Billing
from ....grid.market.demand_charges import UNLIMITED_KW, DemandWindow
from ....grid.market.monthly_bill import BillCalculator, MonthlyBill
from ...hardware.premises import NO_BATTERY
from .algebra import LinearExpression
from .bill_arithmetic import LinearArithmetic, linear
from .meters import LotPowerVariables
from .problem import LotConditions, PlanningProblem
from .programme import LinearProgramme


class _PlannedBillCalculator(BillCalculator):
    """A `BillCalculator` that can use a lower bound, `least_net_kwh`, on each net import.

    The bound changes no result. It shows which periods can never have a surplus. Without it, the
    relaxation of a year carries false credit into the more expensive season, and solves slowly.
    """

    least_net_kwh: Sequence[Floats] = ()
    _arithmetic: LinearArithmetic

    def net_kwh(self, due: int) -> LinearExpression:
        net_kwh = linear(super().net_kwh(due))
        if not self.least_net_kwh:
            return net_kwh
        return self._arithmetic.at_least(net_kwh, self.least_net_kwh[due] - 1e-6)


class GridBills:
    """The terms that subtract each lot's bill from the objective.

    A plan of the whole run includes every line of the bill. A plan of the next hours cannot know
    how the month will end, so it ignores the minimum charge and values net metering at the
    published selling price.

    Attributes:
        relaxed: The approximations by which the planned bill may be lower than the real one.
        demand_kw: Under a demand charge, the mean import of each lot in each demand interval.
    """

    def __init__(
        self,
        problem: PlanningProblem,
        programme: LinearProgramme,
        meters: LotPowerVariables,
        imported_kwh: LinearExpression,
        exported_kwh: LinearExpression,
        lot_weight: Floats,
    ) -> None:
        """The energies have an entry for each of `meters`."""
        self._problem, self._programme, self._meters = problem, programme, meters
        self._imported_kwh, self._exported_kwh = imported_kwh, exported_kwh
        self._arithmetic = LinearArithmetic(programme)
        market, billing, conditions = problem.market, problem.market.billing, problem.conditions
        self._whole_run = bool(conditions) and all(lot.imported_kwh is None for lot in conditions)
        self._sell = (market.export_per_kwh if self._whole_run else market.sell_per_kwh)[
            meters.step
        ]
        self._vat = billing.charges.vat if billing else 0.0
        weight = lot_weight[meters.lot]
        self._bought = imported_kwh * meters.buy_per_kwh
        if problem.forward:
            self._buy_ahead(weight)
        programme.maximise((exported_kwh * self._sell - self._bought) * weight)
        self.relaxed: list[str] = []
        self.demand_kw: dict[str, LinearExpression] = {}
        if billing:
            for lot, own_weight in enumerate(lot_weight.tolist()):
                for bill in self._bills(billing, lot):
                    programme.maximise(linear(bill.total(self._vat)) * -own_weight)
            self.relaxed = [*dict.fromkeys([*self._arithmetic.relaxed, *_rewarded_peaks(billing)])]

    def _buy_ahead(self, weight: Floats) -> None:
        """Add the forward purchase: it replaces spot energy, and any unused part is sold back.

        Fees and tax stay on the metered import. Both kinds of purchase bear VAT.
        """
        problem, meters, forward = self._problem, self._meters, self._problem.forward
        assert forward is not None
        spot = problem.market.buy_per_kwh
        if billing := problem.market.billing:
            spot = spot - billing.with_levies(0.0)
        ahead_kw = np.array([forward.power_kw[site.name] for site in problem.sites])
        ahead_kwh = ahead_kw[meters.lot, meters.step] * meters.hours
        self._spot = spot[meters.step]
        ahead_per_kwh = forward.price_per_kwh[meters.step] * (1 + self._vat)
        self._bought += ahead_kwh * (ahead_per_kwh - self._spot)
        # As in `ForwardAccount`, a step's imbalance is settled with its last period.
        lot_and_step = meters.lot * problem.market.steps + meters.step
        last = lot_and_step.searchsorted(lot_and_step, "right") - 1
        self._undrawn_kwh = (ahead_kwh - self._imported_kwh).summed(last, len(last))
        self._programme.reward_positive(self._undrawn_kwh, (self._sell - self._spot) * weight)

    def _bills(self, billing: Billing, lot: int) -> Iterator[MonthlyBill]:
        problem, arithmetic, own = self._problem, self._arithmetic, self._meters.lot == lot
        conditions = problem.conditions[lot] if problem.conditions else LotConditions()
        interval = interval_of(billing.edges_h, self._meters.start_h[own])
        first, last = interval.min(), interval.max()

        def by_interval(amounts: LinearExpression) -> LinearExpression:
            return amounts.where(own).summed(interval, len(billing.hours))

        imported_kwh = by_interval(self._imported_kwh)
        if conditions.imported_kwh is not None:
            imported_kwh += conditions.imported_kwh
        mean_kw = imported_kwh * (1 / billing.hours)
        if billing.peaks:
            self.demand_kw[problem.sites[lot].name] = mean_kw
        expected_kw = {
            peak.own: float(conditions.peaks_kw[peak.charge])
            for peak in billing.peaks
            if conditions.peaks_kw is not None
            and conditions.peaks_kw[peak.charge] < UNLIMITED_KW / 2
            and first < peak.intervals.stop
        }

        @cache
        def measure(window: DemandWindow) -> LinearExpression:
            return arithmetic.peak(window, mean_kw, expected_kw.get(window, 0.0))

        exported_kwh = by_interval(self._exported_kwh)
        calculator = _PlannedBillCalculator(
            problem.market, imported_kwh, exported_kwh, measure, arithmetic
        )
        if self._whole_run and billing.charges.netting == "month":
            calculator.least_net_kwh = self._least_net_kwh(billing, lot, interval)
        if self._whole_run:
            metered = None
            if billing.charges.has_floor:  # as in the ledger, a step counts in the month it begins
                step_start_h = problem.market.edges_h[self._meters.step[own]]
                first_interval = interval_of(billing.edges_h, step_start_h)
                metered = self._metered(own).where(own).summed(first_interval, len(billing.hours))
            for due, month in enumerate(billing.months):
                in_month = arithmetic.part(metered, month.intervals) if metered else [0.0]
                yield calculator.close(due, arithmetic.total(in_month))
            return
        touched = [
            p for p in billing.peaks if p.intervals.start <= last and first < p.intervals.stop
        ]
        demand = [calculator.demand_charge(peak) for peak in touched]
        for due, month in enumerate(billing.months):
            if month.intervals.start <= last and first < month.intervals.stop:
                energy = calculator.energy_charges(due, billing.charges.nets_within_hours)
                yield MonthlyBill(energy, demand, billing.fixed(month))
                demand = []

    def _least_net_kwh(self, billing: Billing, lot: int, interval: Ints) -> list[Floats]:
        """Return a lower bound on import less export, for each netting group of each month.

        A battery supplies at most its capacity in each unbroken period of a group.
        """
        problem, meters, own = self._problem, self._meters, self._meters.lot == lot
        least_kwh = -self._programme.most(meters.exported_kwh)[own]
        if profiles := problem.conditions[lot].profiles:
            least_kwh += profiles.own_kw[meters.step[own] - problem.step] * meters.hours[own]
        least_kwh = np.bincount(interval, least_kwh, len(billing.hours))
        battery, found = problem.sites[lot].battery or NO_BATTERY, []
        for month, groups in zip(billing.months, billing.groups, strict=True):
            starts = np.flatnonzero(np.diff(groups.of_interval, prepend=-1))
            stretch_h = np.add.reduceat(billing.hours[month.intervals], starts)
            given_kwh = np.minimum(stretch_h * battery.power_kw, battery.kwh)
            by_battery_kwh = np.bincount(groups.of_interval[starts], given_kwh)
            found.append(groups.totals(least_kwh[month.intervals], NUMBERS) - by_battery_kwh)
        return found

    def _metered(self, own: Flags) -> LinearExpression:
        """Return the purchases, fees and tax less the sales, before VAT."""
        metered = self._bought * (1 / (1 + self._vat)) - self._exported_kwh * self._sell
        if self._problem.forward:
            resold_kwh = self._arithmetic.positive(self._undrawn_kwh * (own * 1.0))
            metered += resold_kwh * (self._spot / (1 + self._vat) - self._sell)
        return metered


def _rewarded_peaks(billing: Billing) -> Iterator[str]:
    """Yield a warning for each term by which a plan could gain from overstating its peak."""
    if any(peak.price.can_fall for peak in billing.peaks):
        yield "a negative demand rate is applied to the highest possible peak, not the planned peak"
    starts = (item for tiers in billing.tiers for item in tiers.items())
    if any(start.follows_demand and (rises > 0).any() for start, rises in starts):
        yield "energy tiers in kWh per kW may be sized by a higher peak than the lot really draws"
