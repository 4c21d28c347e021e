"""A lot's record of past visits, from which it learns drivers' stays and energy needs."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import islice
from math import isnan, nan
from statistics import NormalDist, fmean
from typing import NamedTuple

import numpy as np

from ..hardware.premises import PremisesProfiles
from ..records.booking import Booking, Driver, Stay, Vehicle
from ..records.visit import Visit

SAMPLE = 2000  # the number of visits that describes a population well enough
REMEMBERED = 20_000
OWN_VISITS = 12  # how many of one owner's visits give that owner's usual energy
USUAL_KWH = 12.0  # what a car is assumed to need before any has been seen

# Twenty assumed visits stand in for the drivers of a site that has no history yet.
_NORMAL = np.array([NormalDist().inv_cdf((rank + 0.5) / 20) for rank in range(20)])
ASSUMED_LATENESS_H = 1.5 * _NORMAL
ASSUMED_STAYS_H = 5.0 * np.exp(0.7 * _NORMAL)
ASSUMED_NEEDS_KWH = USUAL_KWH * np.exp(0.6 * _NORMAL)


class PastVisit(NamedTuple):
    """A completed visit. Energy is measured at the plug, and undeclared values are NaN.

    Attributes:
        unmet_kwh: The part of `needed_kwh` that the car did not get.
        estimated: Whether the car left before it was full, so that the lot had to guess its need.
    """

    owner: str
    arrival_h: float
    departure_h: float
    declared_departure_h: float
    declared_kwh: float
    needed_kwh: float
    rating_kw: float
    unbooked: bool
    charger: str = ""
    unmet_kwh: float = 0.0
    estimated: bool = False

    @classmethod
    def of(cls, driver: Driver, rating_kw: float) -> "PastVisit":
        """Describe the visit of a driver who was charged in full."""
        booking, (arrival_h, departure_h, _), car = driver
        return cls(
            owner=booking.owner,
            arrival_h=arrival_h,
            departure_h=departure_h,
            declared_departure_h=booking.departure_h,
            declared_kwh=declared_kwh(booking),
            needed_kwh=wanted_kwh(car),
            rating_kw=rating_kw,
            unbooked=booking.made_h >= min(arrival_h, booking.arrival_h),
            charger=booking.charger,
        )


def wanted_kwh(car: Vehicle) -> float:
    """Return what a car must take at the plug to reach its target."""
    return max(car.target_kwh - car.arrival_kwh, 0.0) / car.charge_efficiency


def declared_kwh(booking: Booking) -> float:
    """Return the energy that a booking asks for, or NaN if it does not say."""
    return wanted_kwh(booking.vehicle) if booking.says_energy else nan


class PriorVisits(NamedTuple):
    """The visits and loads that a lot knows before the run.

    Attributes:
        stays: The visits of a log's earlier days. For drawn drivers they are the visits of
            imagined runs, laid end to end before the start, one every `period_h` hours.
        show_rate: The share of bookings whose car arrives.
        runs: How many runs were imagined, or 0 if the visits are real.
        profiles: The power of the building and the solar panels in the steps before the run.
    """

    stays: Sequence[PastVisit] = ()
    show_rate: float = 1.0
    runs: int = 0
    period_h: float = 0.0
    profiles: PremisesProfiles | None = None


class VisitHistory:
    """One lot's past visits. New visits are processed only when a forecast needs them.

    Attributes:
        knows_need: Whether the lot is told how much energy each car will take.
        departures: How many cars have left since the run began.
    """

    def __init__(self, load_prior: Callable[[], PriorVisits], knows_need: bool) -> None:
        self._load_prior, self.knows_need = load_prior, knows_need
        self.departures = 0
        self._unread: deque[tuple[Visit, float]] = deque(maxlen=REMEMBERED)
        self._own: dict[str, deque[PastVisit]] = defaultdict(lambda: deque(maxlen=OWN_VISITS))
        self._mean_kwh: tuple[int, float] | None = None  # with the departures that it counts

    def remember(self, visit: Visit, rating_kw: float) -> None:
        """Record a car that has left."""
        self._unread.append((visit, rating_kw))
        self.departures += 1

    @cached_property
    def prior(self) -> PriorVisits:
        """The visits and loads that the lot knew before the run."""
        return self._load_prior()

    @cached_property
    def _stays(self) -> deque[PastVisit]:
        earlier = () if self.prior.runs else self.prior.stays
        for stay in earlier:
            self._own[stay.owner].append(stay)
        return deque(earlier, maxlen=REMEMBERED)

    @property
    def stays(self) -> Sequence[PastVisit]:
        """The completed real visits, oldest first."""
        stays = self._stays
        while self._unread:
            stays.append(stay := self._past(*self._unread.popleft()))
            self._own[stay.owner].append(stay)
        return stays

    def latest(self, count: int) -> list[PastVisit]:
        """Return the last `count` real visits, oldest first."""
        return list(islice(reversed(self.stays), count))[::-1]

    def _past(self, visit: Visit, rating_kw: float) -> PastVisit:
        booking, stay = visit.booking, Stay(visit.arrival_h, visit.departure_h)
        past = PastVisit.of(Driver(booking, stay, visit.vehicle), rating_kw)
        if visit.unmet_kwh < 1e-6:
            return past
        if self.knows_need:
            return past._replace(unmet_kwh=visit.unmet_kwh / visit.vehicle.charge_efficiency)
        # The car left before it was full, so the lot knows only that it needed more than it took.
        taken_kwh = max(visit.usage.charged_kwh - visit.usage.discharged_kwh, 0.0)
        stated_kwh = USUAL_KWH if isnan(past.declared_kwh) else past.declared_kwh
        unmet_kwh = max(stated_kwh - taken_kwh, rating_kw) / 2
        return past._replace(needed_kwh=taken_kwh + unmet_kwh, unmet_kwh=unmet_kwh, estimated=True)

    def of_owner(self, owner: str) -> Sequence[PastVisit]:
        """Return one driver's latest visits."""
        return self._own.get(owner, ()) if self.stays else ()

    def usual_kwh(self, owner: str) -> float:
        """Return the mean need of an owner's latest visits, or of all drivers if there are none."""
        if own := self.of_owner(owner):
            return fmean(stay.needed_kwh for stay in own)
        imagined = self.prior.stays if self.prior.runs else ()
        counted = 0 if imagined else self.departures
        # The mean is taken again once a twentieth of the visits are new.
        if not self._mean_kwh or 20 * (counted - self._mean_kwh[0]) > min(len(self.stays), SAMPLE):
            needs_kwh = [stay.needed_kwh for stay in imagined or self.latest(SAMPLE)]
            self._mean_kwh = counted, fmean([*needs_kwh, *(() if imagined else ASSUMED_NEEDS_KWH)])
        return self._mean_kwh[1]
