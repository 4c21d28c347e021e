"""Owners who copy their neighbours. The rule and its options are assumed, not fitted to data."""

import math
from typing import Literal

from ...grid.basics.settings import Settings, setting
from ..owner import Owner
from ..records.booking import Booking, Trip
from ..records.visit import Visit
from .learning import MIN_MARGIN_H

SHORTEST_STAY_H = 1.0  # nobody declares a shorter stay on purpose


class CopyingOptions(Settings):
    """Options of `copying` owners. Every default is assumed, and none is fitted."""

    initial_share: float = setting(
        0.1, "share", "The chance that an owner misreports from the start (assumed).", ge=0, le=1
    )
    margin_h: float = setting(
        4.0,
        "h",
        "How much earlier than the true departure a misreporting owner declares it (assumed).",
        ge=0.5,
    )
    unmet_per_kwh: float = setting(
        1.0, "money/kWh", "The cost to an owner of each kWh of unmet energy (assumed).", ge=0
    )
    compares_with: Literal["random", "best"] = setting(
        "random",
        "",
        "Owners compare their cost with one `random` neighbour, or with the `best` one (assumed).",
    )
    copy_chance: float = setting(
        0.5,
        "share",
        "The chance of comparing with a neighbour before a trip (assumed).",
        ge=0,
        le=1,
    )
    switch_chance: float = setting(
        0.01,
        "share",
        "The chance that an owner starts or stops misreporting at random before a trip (assumed).",
        ge=0,
        le=1,
    )


def misreported(visit: Visit) -> bool:
    """Return whether a car stayed at least `MIN_MARGIN_H` longer than its owner declared."""
    return visit.departure_h - visit.booking.departure_h >= MIN_MARGIN_H


class Copying(Owner):
    """An owner who reports or misreports the departure, like a neighbour whose visit cost less.

    Attributes:
        misreports: Whether the owner now declares an earlier departure. None before the first trip.
    """

    Options = CopyingOptions
    options: CopyingOptions
    misreports: bool | None = None

    def declare(self, trip: Trip) -> Booking:
        self._reconsider(trip)
        declared = trip.declared
        if not self.misreports or math.isnan(declared.departure_h):
            return declared
        soonest_h = min(declared.arrival_h + SHORTEST_STAY_H, declared.departure_h)
        return trip.booking(
            departure_h=max(declared.departure_h - self.options.margin_h, soonest_h)
        )

    def _reconsider(self, trip: Trip) -> None:
        # Draw all three for every trip, so that an owner gets the same numbers under any policy.
        to_switch, to_copy, which = self.rng.random(3).tolist()
        neighbours = self.neighbours  # read on every trip, so that a missing graph gets its warning
        if self.misreports is None:
            self.misreports = to_switch < self.options.initial_share
            if self.misreports:
                self.note(trip, "misreports the departure from the start")
        elif to_switch < self.options.switch_chance:
            self._adopt(trip, not self.misreports, "at random")
        elif to_copy < self.options.copy_chance:
            self._copy_neighbour(trip, neighbours, which)

    def _copy_neighbour(self, trip: Trip, neighbours: tuple[Owner, ...], which: float) -> None:
        seen = [visit for other in neighbours if (visit := _last_charge(other))]
        if not (seen and (own := _last_charge(self))):
            return
        best = self.options.compares_with == "best"
        theirs = min(seen, key=self._cost_per_kwh) if best else seen[int(which * len(seen))]
        their_cost, own_cost = self._cost_per_kwh(theirs), self._cost_per_kwh(own)
        if their_cost < own_cost - 1e-9:
            costs = f"whose last visit cost {their_cost:.3f} a kWh against {own_cost:.3f}"
            self._adopt(trip, misreported(theirs), f"like owner {theirs.booking.owner}, {costs}")

    def _adopt(self, trip: Trip, misreports: bool, reason: str) -> None:
        if misreports != self.misreports:
            self.note(trip, f"{'starts' if misreports else 'stops'} misreporting, {reason}")
        self.misreports = misreports

    def _cost_per_kwh(self, visit: Visit) -> float:
        """Return (bill with fines + unmet_per_kwh × unmet energy) / energy wanted."""
        return (visit.paid + self.options.unmet_per_kwh * visit.unmet_kwh) / _wanted_kwh(visit)


def _wanted_kwh(visit: Visit) -> float:
    return visit.vehicle.target_kwh - visit.vehicle.arrival_kwh


def _last_charge(owner: Owner) -> Visit | None:
    """Return the latest visit on which an owner parked and wanted energy."""
    visits = reversed(owner.past_visits)
    return next((v for v in visits if v.outcome == "served" and _wanted_kwh(v) > 0), None)
