"""Owners who compare prices. The defaults of the options are assumed, not fitted to data."""

import math

from ...grid.basics.settings import Settings, setting
from ..lot import ParkingLot
from ..owner import Owner
from ..records.booking import Trip


class PriceShyOptions(Settings):
    """Options of `price-shy` owners. Every default is assumed, and none is fitted."""

    worth_per_kwh: float = setting(
        0.4, "money/kWh", "What the median owner is willing to pay for each kWh (assumed).", ge=0
    )
    worth_per_visit: float = setting(
        2.0, "money", "What the median owner is willing to pay for parking alone (assumed).", ge=0
    )
    spread: float = setting(
        0.3,
        "",
        "How much the willingness to pay differs between owners, as a log-normal sigma (assumed).",
        ge=0,
        le=5,
    )
    detour: float = setting(
        0.5,
        "money",
        "The saving that an owner needs before choosing a lot other than the usual one (assumed).",
        ge=0,
    )


class PriceShy(Owner):
    """An owner who books at the lot with the lowest quote, or stays away if all cost too much."""

    Options = PriceShyOptions
    options: PriceShyOptions
    depends_on_policy = False
    taste = math.nan
    """This owner's willingness to pay as a multiple of the median, drawn at the first decision."""

    def choose_lot(self, trip: Trip) -> ParkingLot | None:
        costs = self._costs(trip, list(self.lots.values()))
        lot, least = self._best(trip, costs), min(costs.values())
        if lot is None:
            worth = self._worth(trip)
            self.note(trip, f"the visit would cost at least {least:.2f}, and is worth {worth:.2f}")
        elif lot.name != trip.lot:
            usual = f"{trip.lot} costs {costs[self.lots[trip.lot]]:.2f}"
            self.note(trip, f"{lot.name} costs {least:.2f} with the detour, and {usual}")
        return lot

    def choose_other_lot(self, trip: Trip, full: ParkingLot) -> ParkingLot | None:
        with_room = [lot for lot in self.lots.values() if lot.free_spaces and trip.other_lots]
        return self._best(trip, self._costs(trip, with_room))

    def _costs(self, trip: Trip, lots: list[ParkingLot]) -> dict[ParkingLot, float]:
        booking, detour = trip.booking(), self.options.detour
        return {lot: lot.quote(booking) + detour * (lot.name != trip.lot) for lot in lots}

    def _best(self, trip: Trip, costs: dict[ParkingLot, float]) -> ParkingLot | None:
        lot = min(costs, key=lambda lot: (costs[lot], lot.name != trip.lot), default=None)
        return lot if lot and costs[lot] <= self._worth(trip) else None

    def _worth(self, trip: Trip) -> float:
        if math.isnan(self.taste):
            self.taste = self.rng.lognormal(0.0, self.options.spread)
        need_kwh = max(trip.vehicle.target_kwh - trip.vehicle.arrival_kwh, 0.0)
        return self.taste * (self.options.worth_per_visit + self.options.worth_per_kwh * need_kwh)
