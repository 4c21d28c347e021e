"""The owner of a car, who alone knows when they will really come and go."""

import mesa

from .engine.base import Agent
from .engine.timeline import Phase, Process
from .lot import ParkingLot
from .records.visit import Driver


class Owner(Agent):
    """One visit to a lot, from the booking to the bill."""

    def __init__(self, model: mesa.Model, driver: Driver, lot: ParkingLot) -> None:
        super().__init__(model)
        self.booking, self.stay, self.vehicle = driver
        self.lot = lot
        lot.timeline.start(self.visit())

    def __repr__(self) -> str:
        return f"<Owner of {self.booking.ev!r} at {self.lot.name!r}>"

    def visit(self) -> Process:
        """Book a space, then turn up or not, and leave when it suits."""
        lot, booking = self.lot, self.booking
        arrival_h, departure_h, no_show = self.stay
        lot.book(booking)
        if no_show:
            yield self._booking_ends_h(), Phase.DEPART
            lot.forfeit(booking)
        else:
            yield arrival_h, Phase.ARRIVE
            if lot.admit(booking.ev, self.vehicle):
                yield departure_h, Phase.DEPART
                lot.release(booking.ev)
        self.model.deregister_agent(self)

    def _booking_ends_h(self) -> float:
        horizon_h = self.lot.grid.market.edges_h.item(-1)
        return self.booking.departure_h if self.booking.departure_h < horizon_h else horizon_h
