"""Energy bought before the run, whose imbalance is settled on the spot market."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...grid.basics.arrays import Floats
from .events import Reading
from .payment import Payment, per_kwh


@dataclass(frozen=True)
class Forward:
    """What the lots bought ahead.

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

    def settle(self, reading: Reading, step: int) -> tuple[Payment, float, float]:
        """The payment for this interval's share, and the kWh left to buy and to sell on the spot.

        Askari's eqs. 7–9: what was bought ahead and not drawn is sold back.
        """
        ahead_kwh = self.power_kw[reading.lot].item(step) * (reading.end_h - reading.start_h)
        price = self.price_per_kwh.item(step)
        payment = per_kwh("lot", "grid", "forward_purchases", ahead_kwh, price)
        short_kwh = reading.imported_kwh - ahead_kwh
        return payment, max(short_kwh, 0.0), reading.exported_kwh + max(-short_kwh, 0.0)
