"""Energy bought before the run, whose imbalance is settled on the spot market."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...grid.basics.arrays import Floats
from .decisions import GridOffer
from .events import Reading
from .payment import Payment, per_kwh


@dataclass(frozen=True)
class ForwardPurchase:
    """The energy that the lots bought on the forward market.

    Attributes:
        power_kw: Each lot's purchase, as steady power in each step.
        price_per_kwh: The forward price in each step.
        figures: The size of the purchase and how it was estimated, for the run's summary.
        notes: What the user should know about the estimate.
    """

    power_kw: Mapping[str, Floats]
    price_per_kwh: Floats
    figures: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


class ForwardAccount:
    """The account that settles meter readings against the forward purchase, step by step."""

    def __init__(self, forward: ForwardPurchase) -> None:
        self._forward = forward
        self._imbalance_kwh: dict[str, float] = {}  # of each lot, in the step so far

    def settle(self, reading: Reading, offer: GridOffer) -> tuple[Payment, float, float]:
        """Return a reading's forward payment, and the kWh to buy and to sell on the spot market.

        By Askari's eqs. 7–9, energy that was bought forward and not used is sold back. The
        imbalance is that of the whole step, and is settled with the step's last reading.
        """
        forward, lot = self._forward, reading.lot
        forward_kwh = forward.power_kw[lot].item(offer.step) * (reading.end_h - reading.start_h)
        price = forward.price_per_kwh.item(offer.step)
        payment = per_kwh("lot", "grid", "forward_purchases", forward_kwh, price)
        imbalance_kwh = self._imbalance_kwh.pop(lot, 0.0) + reading.imported_kwh - forward_kwh
        if reading.end_h < offer.end_h:
            self._imbalance_kwh[lot], imbalance_kwh = imbalance_kwh, 0.0
        return payment, max(imbalance_kwh, 0.0), reading.exported_kwh + max(-imbalance_kwh, 0.0)
