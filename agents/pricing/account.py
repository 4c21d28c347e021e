"""A lot's account with the grid, which is closed month by month."""

from ..hardware.register import Register
from ..records.events import Reading
from ..records.payment import Payment, per_kwh


class Account:
    """Energy is paid for reading by reading, at its bare price. The rest is on the month's bill."""

    def __init__(self, register: Register) -> None:
        self._register, self._billing = register, register.billing
        self._month = 0
        self._imported_kwh = self._purchases = self._sales = self._fees = 0.0

    def enter(self, reading: Reading, step: int) -> float:
        """Count a reading. Returns the price of its import without fees, tax and VAT."""
        billing, imported_kwh = self._billing, reading.imported_kwh
        bare_per_kwh = billing.without_levies(reading.buy_per_kwh, step)
        self._imported_kwh += imported_kwh
        self._purchases += imported_kwh * bare_per_kwh
        self._fees += imported_kwh * billing.fee_per_kwh.item(step)
        self._sales += reading.exported_kwh * reading.sell_per_kwh
        return bare_per_kwh

    def close_month(self) -> list[Payment]:
        """The bill of the month that has ended."""
        bill = self._bill(self._month)
        self._month += 1
        self._imported_kwh = self._purchases = self._sales = self._fees = 0.0
        return bill

    def _bill(self, due: int) -> list[Payment]:
        billing, charges, month = self._billing, self._billing.charges, self._billing.months[due]

        def charge(line: str, amount: float, working: str, *figures: float) -> Payment:
            return Payment("lot", "grid", line, amount, f"{month.name}: {working}", figures)

        tiers = billing.tier_cost(due, self._register.imported_kwh)
        energy = [
            charge("energy_tiers", tiers, "beyond the first tier"),
            charge("grid_fees", self._fees, "on {:.3f} kWh", self._imported_kwh),
            per_kwh("lot", "grid", "energy_tax", self._imported_kwh, charges.tax_per_kwh),
        ]
        peaks = [(p, p.billed_kw(self._register.mean_kw)) for p in billing.peaks if p.due == due]
        demand = [
            charge("demand_charges", peak.cost(power_kw), "on a peak of {:.3f} kW", power_kw)
            for peak, power_kw in peaks
        ]
        fixed = [charge("fixed_charges", billing.fixed(month), "{:.4g} days", month.days)]
        if least := charges.minimum_per_month * month.share:
            so_far = self._purchases - self._sales + _sum([*energy, *demand, *fixed])
            fixed.append(charge("minimum_charge", max(least - so_far, 0.0), "up to {:.2f}", least))
        taxed = {
            "energy": self._purchases + _sum(energy),
            "demand": _sum(demand),
            "fixed": _sum(fixed),
        }
        vat = [
            charge(f"vat_on_{part}", amount * charges.vat, "{:.2f} × {:.5g}", amount, charges.vat)
            for part, amount in taxed.items()
        ]
        return [*energy, *demand, *fixed, *vat]


def _sum(payments: list[Payment]) -> float:
    return sum(payment.amount for payment in payments)
