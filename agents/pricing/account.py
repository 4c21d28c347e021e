"""A lot's account with the grid, which is closed month by month."""

from dataclasses import dataclass

import numpy as np

from ...grid.market.arithmetic import Amounts
from ...grid.market.monthly_bill import BillCalculator
from ...grid.market.prices import Market
from ..hardware.demand_meter import DemandMeter
from ..records.events import Reading
from ..records.payment import Payment, per_kwh

_NETTING = "correction of the sales, because exports offset imports worth {:.2f}"


@dataclass
class _MonthTotals:
    """The sums of a month's readings.

    Attributes:
        sales: The exports, valued at the export price.
        advanced: The extra amount already paid for exports, in expectation of net metering.
    """

    imported_kwh: float = 0.0
    purchases: float = 0.0
    fees: float = 0.0
    sales: float = 0.0
    advanced: float = 0.0


class GridAccount:
    """A lot's monthly account with the grid.

    Energy is paid for at each reading, without fees or taxes. All else is on the monthly bill.
    """

    def __init__(self, meter: DemandMeter, market: Market) -> None:
        self._market, self._billing = market, meter.billing
        self._calculator = BillCalculator(
            market, meter.imported_kwh, meter.exported_kwh, meter.peak_kw
        )
        self._due, self._totals = 0, _MonthTotals()

    def enter(self, reading: Reading, step: int, purchases: float, sold_kwh: float) -> None:
        """Add a reading to the month's totals. Purchases and sales include forward trades."""
        totals, export_per_kwh = self._totals, self._market.export_per_kwh.item(step)
        totals.imported_kwh += reading.imported_kwh
        totals.purchases += purchases
        totals.fees += reading.imported_kwh * self._billing.fee_per_kwh.item(step)
        totals.sales += sold_kwh * export_per_kwh
        totals.advanced += sold_kwh * (reading.sell_per_kwh - export_per_kwh)

    def close_month(self) -> list[Payment]:
        """Return the payments for the month that has ended, and start the next month."""
        payments = self._bill(self._due, self._totals)
        self._due, self._totals = self._due + 1, _MonthTotals()
        return payments

    def _bill(self, due: int, totals: _MonthTotals) -> list[Payment]:
        charges, month = self._billing.charges, self._billing.months[due]

        def charge(line: str, amount: Amounts, working: str, *figures: Amounts) -> Payment:
            amount, *shown = (np.asarray(value, float).item() for value in (amount, *figures))
            return Payment("lot", "grid", line, amount, f"{month.name}: {working}", tuple(shown))

        tax = per_kwh("lot", "grid", "energy_tax", totals.imported_kwh, charges.tax_per_kwh)
        bought = totals.purchases + totals.fees + tax.amount
        bill = self._calculator.close(due, bought - totals.sales)
        taxed = bill.taxed
        taxed["energy"] += bought
        netting = np.round(bill.energy.netting + totals.advanced, 9)
        return [
            charge("energy_tiers", bill.energy.tiers, "extra cost of energy beyond the first tier"),
            charge("grid_fees", totals.fees, "on {:.3f} kWh", totals.imported_kwh),
            tax,
            charge("netting", netting, _NETTING, bill.energy.cancelled),
            charge("export_credit", bill.credit, "credit carried forward, less credit used"),
            *(
                charge("demand_charges", cost, "on a peak of {:.3f} kW", power_kw)
                for _, power_kw, cost in bill.demand
            ),
            charge("fixed_charges", bill.fixed, "{:.4g} days", month.days),
            charge("minimum_charge", bill.minimum, "top-up to the minimum bill"),
            *(
                charge(
                    f"vat_on_{part}", amount * charges.vat, "{:.2f} × {:.5g}", amount, charges.vat
                )
                for part, amount in taxed.items()
            ),
        ]
