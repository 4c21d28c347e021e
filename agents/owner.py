"""The car owner agent, who decides what to declare, where to park, and when to come and go."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Real
from random import Random
from typing import Any, ClassVar

import mesa
import numpy as np
import simpy

from ..grid.basics.errors import InputError, did_you_mean
from ..grid.basics.settings import Settings
from .contracts.base import Contract
from .engine.timeline import EventPhase, Process, Timeline
from .lot import ParkingLot
from .records.booking import Booking, Stay, Trip
from .records.booking_checks import (
    arrival_deviations,
    checked_booking,
    departure_deviations,
    no_show_deviations,
)
from .records.visit import Visit


class Owner(mesa.Agent):
    """A car owner who makes each trip as the scenario plans it.

    One agent represents an account over all its visits. Override one decision, or all of `visit`.

    Attributes:
        name: The account's name in the log.
        options: An instance of `Options`, from the scenario's `owner_options`.
        lots: Every lot, by name.
        past_visits: The visits that have ended, oldest first.
        trips: The trips under way, by `ev`. Tomorrow's trip may be booked during today's.
    """

    Options: ClassVar[type[Settings]] = Settings
    depends_on_policy: ClassVar[bool] = False
    """Whether decisions may depend on charge or bills. In a subclass, the default is True."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.depends_on_policy = vars(cls).get("depends_on_policy", True)

    def __init__(self, model: mesa.Model, name: str, options: Any) -> None:
        super().__init__(model)
        self.name, self.options = name, options
        self.timeline: Timeline = model.timeline
        self.lots: Mapping[str, ParkingLot] = model.lots
        self.past_visits: list[Visit] = []
        self.trips: dict[str, Trip] = {}
        self._booked_at: dict[str, ParkingLot | None] = {}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}: {self.status}>"

    def visit(self, trip: Trip) -> Process:
        """Book a space, drive to the lot, park, and leave."""
        if self.book(trip) and self.turns_up(trip):
            yield self.wait_until(self.arrives_at(trip))
            if (yield from self.find_space(trip)):
                yield self.wait_until(self.leaves_at(trip))
                self.remember(self.leave(trip))

    # Decisions

    def choose_lot(self, trip: Trip) -> ParkingLot | None:
        """Return the lot to book at, or None to stay away."""
        return self.lots[trip.lot]

    def declare(self, trip: Trip) -> Booking:
        """Return the booking to give to the lot. It may differ from the real trip."""
        return trip.booking()

    def allows_v2g(self, trip: Trip) -> bool:
        """Return whether the lot may discharge the car, for the grid, other cars or an island."""
        return True

    def turns_up(self, trip: Trip) -> bool:
        """Return whether the owner uses the booking. False makes the trip a no-show."""
        return not trip.no_show

    def arrives_at(self, trip: Trip) -> float:
        """Return the time of arrival, in hours from the start of the run."""
        return trip.arrival_h

    def choose_other_lot(self, trip: Trip, full: ParkingLot) -> ParkingLot | None:
        """Return the lot to try when `full` has no space, or None.

        By default this is the lot with the most free spaces, preferring lots that have supply.
        """
        if not trip.other_lots:
            return None
        with_room = (lot for lot in self.lots.values() if lot.free_spaces)
        return max(with_room, key=lambda lot: (not lot.dark, lot.free_spaces), default=None)

    def waits_for(self, trip: Trip, full: ParkingLot) -> float:
        """Return how many hours to queue at a full lot before giving up."""
        return trip.patience_h

    def leaves_at(self, trip: Trip) -> float:
        """Return the time of departure. By default, time spent in a queue delays the departure."""
        return trip.departure_h + self._parked_at(trip).parked[trip.ev].waited_h

    def remember(self, visit: Visit) -> None:
        """Record how a trip ended, whatever its outcome. Override this to learn from visits."""
        self.past_visits.append(visit)

    # Actions

    def book(self, trip: Trip) -> bool:
        """Choose a lot and declare the trip to it. Return False if the owner stays away."""
        if trip.ev in self._booked_at:
            raise InputError(
                f"{type(self).__name__}.book was called twice for car {trip.ev}. Call it once for "
                "each trip."
            )
        self.trips[trip.ev] = trip
        lot = self._booked_at[trip.ev] = self._checked_lot(self.choose_lot(trip), "choose_lot")
        if lot is None:
            return False
        booking = self.declare(trip)
        if booking is not trip.declared or (lot.name, self.now_h) != (trip.lot, booking.made_h):
            booking = checked_booking(booking, trip, lot.name, self.now_h, type(self).__name__)
        lot.book(booking if self.allows_v2g(trip) else booking._replace(allows_v2g=False))
        return True

    def wait_until(self, time_h: float) -> simpy.Event:
        """Return an event to yield, which occurs at `time_h`, or at once if that has passed."""
        if self._checked_hours(time_h, "time to wait until") <= self.now_h:
            return self.timeline.past
        return self.timeline.at(time_h, EventPhase.DEPART)

    def find_space(self, trip: Trip) -> Process:
        """Arrive, queue or try another lot if needed, and park. Return whether the car parked."""
        if trip.ev not in self._booked_at:
            self.book(trip)
        if (lot := self._booked_at[trip.ev]) is None:
            return False
        if trip.ev not in lot.expected:
            raise InputError(
                f"{type(self).__name__}.find_space was called twice for car {trip.ev}. Call it "
                "once for each trip."
            )
        yield self.timeline.at(self.now_h, EventPhase.ARRIVE)
        self._log_deviations(trip, lot, arrival_deviations(trip, lot.expected[trip.ev], self.now_h))
        lot, waited_h = self._divert_if_full(trip, lot), 0.0
        if not lot.free_spaces and (patience_h := self._patience_h(trip, lot)) > 0:
            gives_up = self.timeline.at(self.now_h + patience_h, EventPhase.ARRIVE)
            yield lot.join_queue(trip.ev, trip.vehicle) | gives_up
            if trip.ev in lot.parked:
                return True
            waited_h = lot.leave_queue(trip.ev)
            lot = self._divert_if_full(trip, lot)
        if not lot.free_spaces:
            self.remember(lot.turn_away(trip.ev, trip.vehicle, waited_h))
            return False
        lot.admit(trip.ev, trip.vehicle, waited_h)
        return True

    def leave(self, trip: Trip) -> Visit:
        """Unplug the car, pay the bill, and return the completed visit."""
        lot = self._parked_at(trip)
        booking, horizon_h = lot.parked[trip.ev].booking, lot.grid.market.end_h
        self._log_deviations(trip, lot, departure_deviations(trip, booking, self.now_h, horizon_h))
        return lot.release(trip.ev)

    def note(self, trip: Trip, text: str) -> None:
        """Log a reason for a decision. `explain` shows it, and `step` can stop at it."""
        lot = self._booked_at.get(trip.ev)
        self.model.journal.note("reason", lot.name if lot else trip.lot, trip.ev, detail=str(text))

    def _divert_if_full(self, trip: Trip, lot: ParkingLot) -> ParkingLot:
        """Return `lot`, or the lot that the owner drives on to because `lot` is full."""
        if lot.free_spaces:
            return lot
        other = self._checked_lot(self.choose_other_lot(trip, lot), "choose_other_lot") or lot
        if other is not lot:
            lot.hand_over(trip.ev, other)
            self._booked_at[trip.ev] = other
        return other

    def _log_deviations(self, trip: Trip, lot: ParkingLot, deviations: Iterable[str]) -> None:
        for deviation in deviations:
            self.model.journal.note("stray", lot.name, trip.ev, detail=deviation)

    # The simulation calls these, to close every trip whatever `visit` does

    def make_trip(self, trip: Trip, only_one: bool) -> Process:
        """Run one trip as a SimPy process. With `only_one`, then remove the owner's agent."""
        self.trips[trip.ev] = trip
        yield from self.visit(trip) or ()
        trip, lot = self.trips[trip.ev], self._booked_at.get(trip.ev)
        if lot is None:
            self.remember(self._stay_away(trip))
        elif booking := lot.expected.get(trip.ev):
            # The lot notices a no-show at the booked departure, or else at the end of the run.
            end_h = np.fmin(booking.departure_h, lot.grid.market.end_h).item()
            yield self.timeline.at(end_h, EventPhase.DEPART)
            self._log_deviations(trip, lot, no_show_deviations(trip))
            self.remember(lot.forfeit(trip.ev))
        elif trip.ev in lot.parked:
            raise InputError(
                f"{type(self).__name__}.visit ended with car {trip.ev} still parked. "
                "End it with self.remember(self.leave(trip))."
            )
        del self.trips[trip.ev]
        self._booked_at.pop(trip.ev, None)
        if only_one:
            del self.model.owners[self.name]
            self.remove()

    def _stay_away(self, trip: Trip) -> Visit:
        visit = Visit.absent(trip.declared, trip.vehicle, "stayed_away")
        self.model.journal.note("stay_away", trip.lot, trip.ev)
        self.model.journal.visits.append(visit)
        return visit

    def wind_up(self) -> None:
        """Settle the trips that are still under deviation when the run ends."""
        for ev, trip in self.trips.items():
            if (lot := self._booked_at.get(ev)) is None:
                self.remember(self._stay_away(trip))
            elif ev in lot.parked:
                self.remember(self.leave(trip))
            elif ev in lot.queue:
                self.remember(lot.turn_away(ev, trip.vehicle, lot.leave_queue(ev)))
            elif ev in lot.expected:
                self.remember(lot.forfeit(ev))
        self.trips, self._booked_at = {}, {}

    # What an owner knows

    @property
    def now_h(self) -> float:
        """The current time, in hours from the start of the run."""
        return self.timeline.now_h

    @cached_property
    def neighbours(self) -> tuple["Owner", ...]:
        """The owners whom this owner can see, from the scenario's `neighbours` graph."""
        return self.model.neighbours_of(self.name)

    @cached_property
    def contract(self) -> Contract:
        """The terms between the lots and their owners, with each setting as an attribute."""
        return self.model.grid.contract

    @cached_property
    def rng(self) -> np.random.Generator:
        """The owner's own random generator, which depends only on the run's seed and `name`."""
        return self.model.stream_of(self.name)

    @cached_property
    def random(self) -> Random:
        """The owner's own `random.Random` generator, for code that is written for Mesa."""
        return Random(int(self.rng.spawn(1)[0].integers(2**63)))

    @property
    def status(self) -> str:
        """The first of `parked`, `queueing` and `booked` that applies to any trip, or `away`."""
        booked = [(ev, lot) for ev, lot in self._booked_at.items() if lot]
        if any(ev in lot.parked for ev, lot in booked):
            return "parked"
        if any(ev in lot.queue for ev, lot in booked):
            return "queueing"
        return "booked" if any(ev in lot.expected for ev, lot in booked) else "away"

    @property
    def booking(self) -> Booking | None:
        """The open booking of the first trip under way, if there is one."""
        for ev, lot in self._booked_at.items():
            if lot:
                return lot.parked[ev].booking if ev in lot.parked else lot.expected.get(ev)
        return None

    @property
    def stay(self) -> Stay | None:
        """The planned arrival and departure of the first trip under way, if there is one."""
        return next((trip.driver.stay for trip in self.trips.values()), None)

    @property
    def stored_kwh(self) -> float:
        """The charge of the owner's parked car at this instant, or NaN if none is parked."""
        for ev, lot in self._booked_at.items():
            if lot and ev in lot.parked:
                return lot.board.account(lot.parked[ev], self.now_h)[0]
        return math.nan

    # Checking what a subclass returns

    def _parked_at(self, trip: Trip) -> ParkingLot:
        lot = self._booked_at.get(trip.ev)
        if lot is None or trip.ev not in lot.parked:
            raise InputError(
                f"{type(self).__name__} treats car {trip.ev} as parked, but the car is not parked. "
                "Park it first, with: if (yield from self.find_space(trip)): ..."
            )
        return lot

    def _checked_lot(self, choice: object, decision: str) -> ParkingLot | None:
        if choice is None or isinstance(choice, ParkingLot):
            return choice
        if isinstance(choice, str) and choice in self.lots:
            return self.lots[choice]
        raise InputError(
            f"{type(self).__name__}.{decision} returned {choice!r:.60}, which is not a lot or "
            f"None. {did_you_mean(str(choice), self.lots)}"
        )

    def _patience_h(self, trip: Trip, lot: ParkingLot) -> float:
        return self._checked_hours(self.waits_for(trip, lot), "time to queue")

    def _checked_hours(self, value: Any, noun: str) -> float:
        if not isinstance(value, (float, Real)) or math.isnan(value):
            raise InputError(
                f"{type(self).__name__} gave {value!r:.60} as the {noun}. Give a number of hours."
            )
        return float(value)
