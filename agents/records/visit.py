"""The record of a completed visit: its times, its energy and its bill."""

from math import nan
from typing import Literal, NamedTuple

from .booking import Booking, Vehicle
from .payment import FINES, WEAR, Payment, paid_by


class Usage(NamedTuple):
    """The energy through one plug, and its value at the lot's prices, by source and destination.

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
        """The value of all energy that was charged."""
        return self.grid_cost + self.v2v_cost + self.trade_cost

    @property
    def value(self) -> float:
        """The value of all energy that was discharged, except energy supplied to an island."""
        return self.grid_value + self.v2v_value + self.trade_value


Outcome = Literal["served", "turned_away", "no_show", "stayed_away"]


class Visit(NamedTuple):
    """The outcome of a booking. The times and the final charge are NaN if the car never came.

    Attributes:
        arrival_h: When the car took its space, or was turned away.
        earlier_v2v_kwh: The energy that this owner supplied to other cars on earlier visits.
        waited_h: How long the car queued before `arrival_h`.
        bill: Every payment of the visit. It is still empty when `Contract.settle` is called.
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
        """Return the visit of a car that never came."""
        return cls(booking, vehicle, outcome, arrival_h=nan, departure_h=nan, final_kwh=nan)

    @property
    def unmet_kwh(self) -> float:
        """The energy by which a car that parked left below its target."""
        short_kwh = self.vehicle.target_kwh - self.final_kwh
        return short_kwh if self.outcome == "served" and short_kwh > 0 else 0.0

    @property
    def paid(self) -> float:
        """The amount that the owner paid, less the amount that the owner received."""
        return paid_by("owner", self.bill)

    @property
    def wear_cost(self) -> float:
        """The cost of battery wear from discharging, which the lot has paid to the owner."""
        return sum((payment.amount for payment in self.bill if payment.line == WEAR), 0.0)

    @property
    def fines(self) -> float:
        """The part of `paid` that was for breaking the booking."""
        return paid_by("owner", (payment for payment in self.bill if payment.line in FINES))
