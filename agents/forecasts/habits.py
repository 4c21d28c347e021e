"""How long drivers stay and how much they take, learnt from the stays that are over."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from math import isnan, nan
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ..records.booking import Booking, Driver, Stay, Vehicle
from ..records.visit import Visit

SAMPLE = 2000  # the most stays to remember, for all drivers together
OWN = 12  # and for each one
USUAL_KWH = 12.0  # what a car is taken to want before any has been seen
# What is assumed of a site until it has been watched. It weighs as much as 20 cars.
_SPREAD = np.array([NormalDist().inv_cdf((rank + 0.5) / 20) for rank in range(20)])
_PRIOR_ERRORS_H, _PRIOR_STAYS_H = 1.5 * _SPREAD, 5.0 * np.exp(0.7 * _SPREAD)
_PRIOR_RATIOS, _PRIOR_KWH = np.ones(1), USUAL_KWH * np.exp(0.6 * _SPREAD)


class Past(NamedTuple):
    """A stay that is over. Energy is at the plug, and what was not declared is NaN."""

    owner: str
    arrival_h: float
    departure_h: float
    declared_departure_h: float
    declared_kwh: float
    needed_kwh: float
    rating_kw: float
    unbooked: bool

    @classmethod
    def of(cls, driver: Driver, rating_kw: float) -> "Past":
        """The stay of a driver who was charged in full."""
        booking, (arrival_h, departure_h, _), car = driver
        said_h = booking.departure_h
        unbooked = booking.made_h >= min(arrival_h, booking.arrival_h)
        energy_kwh = declared_kwh(booking), wanted_kwh(car)
        return cls(booking.owner, arrival_h, departure_h, said_h, *energy_kwh, rating_kw, unbooked)


def wanted_kwh(car: Vehicle) -> float:
    """What a car must take at the plug to reach its target."""
    return max(car.target_kwh - car.arrival_kwh, 0.0) / car.charge_efficiency


def declared_kwh(booking: Booking) -> float:
    """The same by its owner's word, or NaN."""
    return wanted_kwh(booking.vehicle) if booking.says_energy else nan


class Samples(NamedTuple):
    """What all drivers together have done, each in rising order.

    Attributes:
        errors_h: How much later than declared they left.
        ratios: The energy that they took, over what they declared.
    """

    errors_h: Floats
    stays_h: Floats
    ratios: Floats
    needs_kwh: Floats


class Experience(NamedTuple):
    """What a lot knows before the run.

    Attributes:
        stays: Those of a log's earlier days, or else imagined from the scenario's population.
        show_rate: The share of those who book that turn up.
        runs: How many whole runs were imagined; 0 if the stays are real.
    """

    stays: Sequence[Past] = ()
    show_rate: float = 1.0
    runs: int = 0


class Habits:
    """One lot's memory of its drivers. Stays are only noted until a forecast is wanted."""

    def __init__(self, recall: Callable[[], Experience], knows_need: bool) -> None:
        self._recall, self.knows_need = recall, knows_need
        self._unread: deque[tuple[Visit, float]] = deque(maxlen=SAMPLE)
        self._own: dict[str, deque[Past]] = defaultdict(lambda: deque(maxlen=OWN))
        self._samples: Samples | None = None
        self._since_sorted = 0

    def remember(self, visit: Visit, rating_kw: float) -> None:
        """Note a car that has left."""
        self._unread.append((visit, rating_kw))

    @cached_property
    def _experience(self) -> Experience:
        return self._recall()

    @property
    def show_rate(self) -> float:
        """The share of those who book that turn up."""
        return self._experience.show_rate

    @property
    def imagined(self) -> tuple[Sequence[Past], int]:
        """Stays that could fill this very run, and how many such runs they are from."""
        stays, _, runs = self._experience
        return stays if runs else (), runs

    @cached_property
    def _stays(self) -> deque[Past]:
        stays, _, runs = self._experience
        earlier = [] if runs else stays
        for stay in earlier:
            self._own[stay.owner].append(stay)
        return deque(earlier, maxlen=10 * SAMPLE)

    @property
    def stays(self) -> Sequence[Past]:
        """The real stays that are over, oldest first."""
        stays = self._stays
        while self._unread:
            stays.append(stay := self._past(*self._unread.popleft()))
            self._own[stay.owner].append(stay)
            self._since_sorted += 1
        return stays

    def _past(self, visit: Visit, rating_kw: float) -> Past:
        booking, stay = visit.booking, Stay(visit.arrival_h, visit.departure_h)
        past = Past.of(Driver(booking, stay, visit.vehicle), rating_kw)
        if self.knows_need or visit.unmet_kwh < 1e-6:
            return past
        # It left before it was full, so its need is known only to be more than it took.
        taken_kwh = max(visit.usage.charged_kwh - visit.usage.discharged_kwh, 0.0)
        said_kwh = USUAL_KWH if isnan(past.declared_kwh) else past.declared_kwh
        return past._replace(needed_kwh=taken_kwh + max(said_kwh - taken_kwh, rating_kw) / 2)

    def of_owner(self, owner: str) -> Sequence[Past]:
        """One driver's latest stays."""
        return self._own.get(owner, ()) if self.stays else ()

    @property
    def samples(self) -> Samples:
        """Sorted afresh once a twentieth of them is new."""
        stays = self.stays
        imagined, _ = self.imagined
        if self._samples is None or (
            not imagined and 20 * self._since_sorted > min(len(stays), SAMPLE)
        ):
            self._samples = _sampled(imagined or list(stays)[-SAMPLE:], with_prior=not imagined)
            self._since_sorted = 0
        return self._samples


def _sampled(stays: Iterable[Past], with_prior: bool) -> Samples:
    columns = np.array([stay[1:6] for stay in stays], float).reshape(-1, 5).T
    arrival_h, departure_h, declared_h, said_kwh, needed_kwh = columns
    ratios = needed_kwh / np.where(said_kwh > 0, said_kwh, nan)

    def ordered(values: Floats, prior: Floats) -> Floats:
        values = values[~np.isnan(values)]
        return np.sort(np.append(values, prior) if with_prior or not len(values) else values)

    return Samples(
        errors_h=ordered(departure_h - declared_h, _PRIOR_ERRORS_H),
        stays_h=ordered(departure_h - arrival_h, _PRIOR_STAYS_H),
        ratios=ordered(ratios, _PRIOR_RATIOS),
        needs_kwh=ordered(needed_kwh, _PRIOR_KWH),
    )
