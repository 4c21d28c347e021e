"""Payments between owners, lots and the grid, and the names of their accounts."""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

Party = Literal["owner", "lot", "grid"]
GRID = "grid"
FINES = ("schedule_fines", "no_show_fees", "initial_charge_fines")
"""The bill lines on which owners pay for breaking a booking."""
DEMAND_LINES = ("demand_charges", "vat_on_demand")
FIXED_LINES = ("fixed_charges", "minimum_charge", "vat_on_fixed")
"""Every line of the grid's bill that is not a demand line or a fixed line is for energy."""
WEAR = "battery_wear"
PER_KWH = "{:.3f} kWh × {:.5g}"


def lot_account(name: str) -> str:
    """Return a lot's name as a payer or payee."""
    return "lot:" + name


def owner_account(name: str) -> str:
    """Return an owner's name as a payer or payee."""
    return "owner:" + name


class Payment(NamedTuple):
    """One line of a bill. With a negative amount, as at negative prices, the payee pays.

    `working` is the arithmetic behind the amount, as a `str.format` template for `figures`.
    It is filled in only if somebody reads the log.
    """

    payer: Party
    payee: Party
    line: str
    amount: float
    working: str = ""
    figures: tuple[Any, ...] = ()


def per_kwh(payer: Party, payee: Party, line: str, energy_kwh: float, rate: float) -> Payment:
    """Return a payment of `energy_kwh` × `rate`."""
    return Payment(
        payer, payee, line, energy_kwh * rate, working=PER_KWH, figures=(energy_kwh, rate)
    )


def paid_by(party: Party, payments: Iterable[Payment]) -> float:
    """Return what a party pays, less what it receives."""
    return sum((p.amount * ((p.payer == party) - (p.payee == party)) for p in payments), 0.0)
