"""What is declared, what happens, and what the lot has measured by the end."""

import math
from typing import Literal, NamedTuple

# `record(Kind, (a, b))` is `Kind(a, b)` for a named tuple, in half the time. It checks nothing.
record = tuple.__new__


class Vehicle(NamedTuple):
    """A car as the charger sees it on plugging in. Power is measured at the plug."""

    battery_kwh: float
    arrival_kwh: float
    target_kwh: float
    min_kwh: float = 0.0
    max_kwh: float = math.inf
    max_kw: float = math.inf
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    max_intake_kwh: float = math.inf


class Booking(NamedTuple):
    """What an owner tells the lot. `departure_h` is NaN if they don't say.

    `ev` names this one visit, and `owner` the account that pays, which may return on other days.
    """

    ev: str
    owner: str
    lot: str
    made_h: float
    arrival_h: float
    departure_h: float
    vehicle: Vehicle
    parking_only: bool = False


class Stay(NamedTuple):
    """What an owner really does. Only the owner knows it in advance."""

    arrival_h: float
    departure_h: float
    no_show: bool = False


class Driver(NamedTuple):
    """One member of a population: their word, their deed and their real car."""

    booking: Booking
    stay: Stay
    vehicle: Vehicle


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


Outcome = Literal["served", "turned_away", "no_show"]


class Visit(NamedTuple):
    """A closed booking, as a contract settles it. The times are NaN for a no-show.

    `earlier_v2v_kwh` is what this owner gave to other cars on earlier visits in the run.
    """

    booking: Booking
    vehicle: Vehicle
    outcome: Outcome
    arrival_h: float
    departure_h: float
    final_kwh: float
    usage: Usage = Usage()
    earlier_v2v_kwh: float = 0.0
