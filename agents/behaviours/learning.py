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
        0.1,
        "1/money",
        "The rise in `care` for each unit of money fined. An owner keeps a booking with the chance "
        "1 − exp(−care) (assumed).",
        ge=0,
    )
    grudge_per_fine: float = setting(
        0.01,
        "1/money",
        "The rise in `grudge` for each unit of money fined. An owner stays away with the chance 1 "
        "− exp(−grudge) (assumed).",
        ge=0,
    )
    grudge_per_kwh: float = setting(
        0.01, "1/kWh", "The rise in `grudge` for each kWh of unmet energy (assumed).", ge=0
    )
    margin_h_per_kwh: float = setting(
        0.1,
        "h/kWh",
        "How much earlier an owner declares the departure, for each kWh of unmet energy on earlier "
        "visits (assumed).",
        ge=0,
    )
    forgetting: float = setting(
        0.05,
        "share",
        "The share of `care`, and of the early declaration, that is lost with each trip (assumed).",
        ge=0,
        le=1,
    )
    forgiving: float = setting(
        0.05, "share", "The share of `grudge` that is lost with each trip (assumed).", ge=0, le=1
    )


class Learning(Owner):
    """An owner who learns from fines and unmet energy.

    Fines make the owner keep bookings. Unmet energy makes the owner declare an earlier departure.
    Both make the owner stay away more often.

    Attributes:
        care: A trip is made as booked with the chance 1 − exp(−care).
        grudge: A trip is not made at all with the chance 1 − exp(−grudge).
        margin_h: How much earlier than planned the owner declares the departure.
    """

    Options = LearningOptions
    options: LearningOptions
    care = grudge = margin_h = 0.0

    def visit(self, trip: Trip) -> Process:
        # Draw both for every trip, so that an owner gets the same numbers under any policy.
        to_stay_away, to_take_care = self.rng.exponential(size=2)
        if self.grudge > to_stay_away:
            self.note(trip, "avoids the lot after earlier fines or unmet energy")
            return
        if self.care > to_take_care and (careful := trip.as_booked()) != trip:
            self.note(trip, TAKES_CARE)
            trip = careful
        yield from super().visit(trip)

    def declare(self, trip: Trip) -> Booking:
        declared_h = trip.declared.departure_h
        # Declare at least half of the stay, so that the lot has time to charge the car.
        margin_h = min(self.margin_h, (declared_h - trip.declared.arrival_h) / 2)
        if math.isnan(declared_h) or margin_h < MIN_MARGIN_H:
            return trip.booking()
        self.note(trip, f"declares a departure {margin_h:.2f} h early, after earlier unmet energy")
        return trip.booking(departure_h=declared_h - margin_h)

    def remember(self, visit: Visit) -> None:
        super().remember(visit)
        options, kept = self.options, 1 - self.options.forgetting
        fines, unmet_kwh = max(visit.fines, 0.0), visit.unmet_kwh
        lesson = options.care_per_fine * fines
        self.care = kept * self.care + lesson
        self.grudge *= 1 - options.forgiving
        self.grudge += options.grudge_per_fine * fines + options.grudge_per_kwh * unmet_kwh
        # A false departure can be fined too, so a fine also reduces the margin.
        self.margin_h *= kept * math.exp(-lesson)
        self.margin_h += options.margin_h_per_kwh * unmet_kwh
