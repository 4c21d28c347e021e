"""What the lot has measured and billed by the time a booking closes."""

from math import nan
from typing import Literal, NamedTuple

from .booking import Booking, Vehicle
from .payment import FINES, WEAR, Payment, paid_by


class Usage(NamedTuple):
    """The energy that passed one plug, and its worth at the lot's prices, by where it went.

    Energy from or to other cars (`v2v_`) is valued at the grid's buying price, and energy from
    or to other lots (`trade_`) at the price between lots.
    """

    charged_kwh: float = 0.0
    discharged_kwh: float = 0.0
    grid_cost: float = 0.0
    v2v_cost: float = 0.0
    trade_cost: float = 0.0
    grid_value: float = 0.0
    v2v_value: float = 0.0
    trade_value: float = 0.0
    v2v_out_kwh: float = 0.0
    island_kwh: float = 0.0

    @property
    def cost(self) -> float:
        """The worth of all that was charged."""
        return self.grid_cost + self.v2v_cost + self.trade_cost

    @property
    def value(self) -> float:
        """The worth of all that was discharged, support of an island aside."""
        return self.grid_value + self.v2v_value + self.trade_value


Outcome = Literal["served", "turned_away", "no_show", "stayed_away"]


class Visit(NamedTuple):
    """A closed booking. The times and the final charge are NaN if the car never came.

    Attributes:
        arrival_h: When the car took its space, or was turned away.
        earlier_v2v_kwh: What this owner gave to other cars on earlier visits in the run.
        waited_h: How long the car queued before `arrival_h`.
        bill: Every payment of the visit. It is still empty when a contract is asked for them.
    """

    booking: Booking
    vehicle: Vehicle
    outcome: Outcome
    arrival_h: float
    departure_h: float
    final_kwh: float
    usage: Usage = Usage()
    earlier_v2v_kwh: float = 0.0
    waited_h: float = 0.0
    bill: tuple[Payment, ...] = ()

    @classmethod
    def absent(cls, booking: Booking, vehicle: Vehicle, outcome: Outcome) -> "Visit":
        """The visit of a car that never came."""
        return cls(booking, vehicle, outcome, arrival_h=nan, departure_h=nan, final_kwh=nan)

    @property
    def unmet_kwh(self) -> float:
        """What a car that was served lacked of its target."""
        short_kwh = self.vehicle.target_kwh - self.final_kwh
        return short_kwh if self.outcome == "served" and short_kwh > 0 else 0.0

    @property
    def paid(self) -> float:
        """What the owner paid, less what they were paid."""
        return paid_by("owner", self.bill)

    @property
    def wear_cost(self) -> float:
        """What discharging cost the battery, which the lot has paid the owner."""
        return sum((payment.amount for payment in self.bill if payment.line == WEAR), 0.0)

    @property
    def fines(self) -> float:
        """The part of `paid` that was for breaking the booking."""
        return paid_by("owner", (payment for payment in self.bill if payment.line in FINES))
