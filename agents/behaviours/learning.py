"""Owners who learn from their visits. The rule and its options are assumed, not fitted to data."""

import math

from ...grid.basics.settings import Settings, setting
from ..engine.timeline import Process
from ..owner import Owner
from ..records.booking import Booking, Trip
from ..records.visit import Visit

MIN_MARGIN_H = 0.25  # nobody misstates a departure by less on purpose
TAKES_CARE = "keeps to the booking, having been fined before"


class LearningOptions(Settings):
    """Options of `learning` owners. Every default is assumed, and none is fitted."""

    care_per_fine: float = setting(
        0.1, "1/money", "How fast fines teach owners to keep their word (assumed).", ge=0
    )
    grudge_per_fine: float = setting(
        0.01, "1/money", "How fast fines drive them away (assumed).", ge=0
    )
    grudge_per_kwh: float = setting(
        0.01, "1/kWh", "How fast leaving short drives them away (assumed).", ge=0
    )
    margin_h_per_kwh: float = setting(
        0.1, "h/kWh", "How much sooner they claim to leave after leaving short (assumed).", ge=0
    )
    forgetting: float = setting(
        0.05, "share", "How much of the care and margin fades each trip (assumed).", ge=0, le=1
    )
    forgiving: float = setting(
        0.05, "share", "How much of the grudge fades each trip (assumed).", ge=0, le=1
    )


class Learning(Owner):
    """Keep their word after fines, claim to leave sooner after shortfalls, and resent both.

    Attributes:
        care: A trip is made as booked with the chance 1 − exp(−care).
        grudge: A trip is not made at all with the chance 1 − exp(−grudge).
        margin_h: How much sooner than planned they claim to leave.
    """

    Options = LearningOptions
    options: LearningOptions
    care = grudge = margin_h = 0.0

    def visit(self, trip: Trip) -> Process:
        # Both are drawn for every trip, so that an owner's luck is the same under any policy.
        to_stay_away, to_take_care = self.rng.exponential(size=2)
        if self.grudge > to_stay_away:
            self.note(trip, "resents past fines or shortfalls")
            return
        if self.care > to_take_care and (careful := trip.as_booked()) != trip:
            self.note(trip, TAKES_CARE)
            trip = careful
        yield from super().visit(trip)

    def declare(self, trip: Trip) -> Booking:
        declared_h = trip.declared.departure_h
        # They keep at least half the stay, or the lot could not charge the car in it.
        margin_h = min(self.margin_h, (declared_h - trip.declared.arrival_h) / 2)
        if math.isnan(declared_h) or margin_h < MIN_MARGIN_H:
            return trip.booking()
        self.note(trip, f"claims to leave {margin_h:.2f} h sooner, having left short before")
        return trip.booking(departure_h=declared_h - margin_h)

    def remember(self, visit: Visit) -> None:
        super().remember(visit)
        options, kept = self.options, 1 - self.options.forgetting
        fines, unmet_kwh = max(visit.fines, 0.0), visit.unmet_kwh
        lesson = options.care_per_fine * fines
        self.care = kept * self.care + lesson
        self.grudge *= 1 - options.forgiving
        self.grudge += options.grudge_per_fine * fines + options.grudge_per_kwh * unmet_kwh
        # A false departure can be fined too, so a fine also wears the margin down.
        self.margin_h *= kept * math.exp(-lesson)
        self.margin_h += options.margin_h_per_kwh * unmet_kwh
