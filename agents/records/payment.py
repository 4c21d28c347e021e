"""Money that changes hands, and the accounts that it moves between."""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

Party = Literal["owner", "lot", "grid"]
GRID = "grid"
FINES = ("schedule_fines", "no_show_fees", "initial_charge_fines")
"""The lines on which owners pay for breaking their word."""
DEMAND_LINES = ("demand_charges", "vat_on_demand")
FIXED_LINES = ("fixed_charges", "minimum_charge", "vat_on_fixed")
"""With these two, the rest of a lot's bill from the grid is for energy."""
WEAR = "battery_wear"
PER_KWH = "{:.3f} kWh × {:.5g}"


def lot_account(name: str) -> str:
    """How a lot appears as a payer or payee."""
    return "lot:" + name


def owner_account(name: str) -> str:
    """How an owner appears as a payer or payee."""
    return "owner:" + name


class Payment(NamedTuple):
    """Money that a contract moves. A negative amount, as at negative prices, flows backwards.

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
    """A payment for some energy at a rate."""
    return Payment(
        payer, payee, line, energy_kwh * rate, working=PER_KWH, figures=(energy_kwh, rate)
    )


def paid_by(party: Party, payments: Iterable[Payment]) -> float:
    """What a party pays, less what it is paid."""
    return sum((p.amount * ((p.payer == party) - (p.payee == party)) for p in payments), 0.0)
