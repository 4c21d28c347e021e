"""The rules of a month's bill. The grid bills by them, and planners optimise them."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from .arithmetic import NUMBERS, Amounts, BillArithmetic
from .demand_charges import BilledPeak, Measure
from .netting import net_energy
from .prices import Market, step_means


class EnergyCharges(NamedTuple):
    """The cost of a month's energy beyond the prices of its meter readings, before VAT.

    Attributes:
        tiers: The change in price beyond the first tier.
        netting: The change by netting, against buying and selling every kWh at its own price.
        cancelled: The price, fees and tax of the imports that netting cancelled. They bear no VAT.
    """

    tiers: Amounts
    netting: Amounts = 0.0
    cancelled: Amounts = 0.0


class MonthlyBill(NamedTuple):
    """The lines that a month's bill adds to the cost of its meter readings, before VAT.

    Attributes:
        demand: Each demand charge, with the power that it bills and its cost.
        credit: Export earnings that are kept for later months, less the earlier ones now used.
        minimum: The top-up to the minimum charges.
        untaxed_minimum: The part of that top-up that bears no VAT.
    """

    energy: EnergyCharges
    demand: list[tuple[BilledPeak, Amounts, Amounts]]
    fixed: float
    credit: Amounts = 0.0
    minimum: Amounts = 0.0
    untaxed_minimum: Amounts = 0.0

    @property
    def taxed(self) -> dict[str, Amounts]:
        """The amounts that bear VAT, by the part of the bill."""
        return {
            "energy": self.energy.tiers - self.energy.cancelled,
            "demand": sum(cost for _, _, cost in self.demand),
            "fixed": self.fixed + self.minimum - self.untaxed_minimum,
        }

    def total(self, vat: float) -> Amounts:
        """Return the sum of all lines, with their VAT."""
        taxed = self.taxed
        energy = self.energy.tiers + self.energy.netting + self.credit
        before_vat = energy + taxed["demand"] + self.fixed + self.minimum
        return before_vat + sum(taxed.values()) * vat


class BillCalculator:
    """One lot's monthly bills. Months are closed in order, because credit carries forward."""

    def __init__(
        self,
        market: Market,
        imported_kwh: Amounts,
        exported_kwh: Amounts,
        measure: Measure,
        arithmetic: BillArithmetic = NUMBERS,
    ) -> None:
        """The energies are those of each demand interval. The market's prices include levies."""
        assert market.billing is not None
        self._market, self._billing, self._charges = market, market.billing, market.billing.charges
        self._imported_kwh, self._exported_kwh = imported_kwh, exported_kwh
        self._measure, self._arithmetic = measure, arithmetic
        self._credit_kwh: Amounts | None = None
        self._credit: Amounts = 0.0
        self._earned_in_year: Amounts = 0.0
        self._short_of_yearly_minimum: Amounts = 0.0

    def close(self, due: int, metered: Amounts) -> MonthlyBill:
        """Return the bill of the month with the index `due`.

        `metered` is the month's purchases, fees and tax less its sales, before VAT.
        """
        billing, charges, arithmetic = self._billing, self._charges, self._arithmetic
        month, settles = billing.months[due], billing.settles(due)
        energy = self.energy_charges(due, charges.nets)
        demand = [self.demand_charge(peak) for peak in billing.peaks if peak.due == due]
        bill = MonthlyBill(energy, demand, billing.fixed(month))
        for_energy = metered + energy.tiers + energy.netting
        if charges.export_credit == "money":
            bill = bill._replace(credit=arithmetic.positive(for_energy - self._credit) - for_energy)
            self._credit = 0.0 if settles else self._credit + bill.credit
        so_far = for_energy + bill.credit + bill.taxed["demand"] + bill.fixed
        top_up = arithmetic.positive(least - so_far) if (least := billing.minimum(month)) else 0.0
        if charges.minimum_per_year:
            share = charges.minimum_per_year * month.share / 12
            self._short_of_yearly_minimum += share - so_far - top_up
            if settles:
                top_up = top_up + arithmetic.positive(self._short_of_yearly_minimum)
                self._short_of_yearly_minimum = 0.0
        bill = bill._replace(minimum=top_up)
        if charges.vat and (least or charges.minimum_per_year):
            bill = bill._replace(untaxed_minimum=self._untaxed_top_up(due, bill))
        return bill

    def _untaxed_top_up(self, due: int, bill: MonthlyBill) -> Amounts:
        """Return the part of a top-up that only takes back export earnings, and so bears no VAT.

        With VAT on that part, each exported kWh would raise a bill that is at its minimum.
        """
        billing, arithmetic = self._billing, self._arithmetic
        span = billing.months[due].intervals
        edges_h = billing.edges_h[span.start : span.stop + 1]
        export = step_means(self._market.edges_h, self._market.export_per_kwh, edges_h)
        sales = arithmetic.total(arithmetic.part(self._exported_kwh, span) * export)
        earned = sales - bill.energy.netting - bill.energy.cancelled - bill.credit
        earned = self._earned_in_year + arithmetic.positive(earned)
        untaxed = bill.minimum - arithmetic.positive(bill.minimum - earned)
        carries = self._charges.minimum_per_year and not billing.settles(due)
        self._earned_in_year = earned - untaxed if carries else 0.0
        return untaxed

    def demand_charge(self, peak: BilledPeak) -> tuple[BilledPeak, Amounts, Amounts]:
        """Return a demand charge with its billed power and its cost."""
        power_kw = peak.billed_kw(self._measure, self._arithmetic)
        return peak, power_kw, peak.price.cost(power_kw, self._arithmetic)

    def energy_charges(self, due: int, nets: bool) -> EnergyCharges:
        """Net a month's energy if `nets` is true, and apply the tiers to the remaining import."""
        billing, arithmetic = self._billing, self._arithmetic
        span, groups = billing.months[due].intervals, billing.groups[due]
        if not (nets or billing.tiers[due]):
            return EnergyCharges(0.0)
        imported_kwh = arithmetic.part(self._imported_kwh, span)
        if not nets:
            return EnergyCharges(self._tier_cost(due, groups.totals(imported_kwh, arithmetic)))
        exported_kwh = arithmetic.part(self._exported_kwh, span)
        net = net_energy(groups, self.net_kwh(due), self._credit_kwh, arithmetic)
        market, edges_h = self._market, billing.edges_h[span.start : span.stop + 1]
        retail = step_means(market.edges_h, market.buy_per_kwh, edges_h) / (1 + self._charges.vat)
        export = step_means(market.edges_h, market.export_per_kwh, edges_h)

        def of_netted_exports(per_kwh: Amounts) -> Amounts:
            surplus = arithmetic.priced(net.surplus_kwh, per_kwh, exported_kwh, groups.of_interval)
            return arithmetic.total(exported_kwh * per_kwh) - surplus

        # A netted export earns the retail price of its own moment, in place of the export price.
        cancelled = of_netted_exports(retail)
        if self._charges.export_credit != "kwh":
            netting = of_netted_exports(export - retail)
        else:
            cancelled += arithmetic.priced(
                net.redeemed_kwh, retail, imported_kwh, groups.of_interval
            )
            netting = arithmetic.total(exported_kwh * export) - cancelled
            self._credit_kwh = net.credit_kwh
            if billing.settles(due):
                netting -= arithmetic.total(net.credit_kwh * groups.means(export))
                self._credit_kwh = None
        return EnergyCharges(self._tier_cost(due, net.billed_kwh), netting, cancelled)

    def net_kwh(self, due: int) -> Amounts:
        """Return the import less the export of each of a month's netting groups."""
        billing, arithmetic = self._billing, self._arithmetic
        kwh = arithmetic.part(
            self._imported_kwh - self._exported_kwh, billing.months[due].intervals
        )
        return billing.groups[due].totals(kwh, arithmetic)

    def _tier_cost(self, due: int, billed_kwh: Amounts) -> Amounts:
        """Return the cost of a month's tiers, which tariff periods share by their energy."""
        billing, arithmetic = self._billing, self._arithmetic
        tiers, demand_kw = billing.tiers[due], 0.0
        if any(start.follows_demand for start in tiers):
            demands_kw = [d.kw(self._measure, arithmetic) for d in billing.billing_demands[due]]
            demand_kw = reduce(arithmetic.greater, demands_kw)
        periods, of_group = np.unique(billing.groups[due].period, return_inverse=True)
        kwh = arithmetic.totals(billed_kwh, of_group, len(periods))
        return sum(
            arithmetic.shared_excess(kwh, start.at(demand_kw, arithmetic), rises)
            for start, rises in tiers.items()
        )
