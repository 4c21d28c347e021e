"""Forecast a visit's length and energy from the most similar past visits (nearest neighbours)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats, Ints, interval_of
from ...grid.market.prices import Market
from .outcomes import VisitOutcomes
from .visit_history import (
    ASSUMED_LATENESS_H,
    ASSUMED_NEEDS_KWH,
    ASSUMED_STAYS_H,
    PastVisit,
    VisitHistory,
)

COMPARED = 3000  # a visit is compared with this many of the latest ones
NEIGHBOURS = 160
KEPT = 40  # their outcomes are thinned to this many
# A neighbour's weight is exp(−distance). These differences add to the distance:
OTHER_OWNER, OTHER_CHARGER, OTHER_WEEKDAY = 2.0, 0.25, 0.25
PER_HOUR_OF_ARRIVAL, PER_DAY_OF_AGE = 0.17, 0.008
# So do these, times the logarithm of the ratio between the two visits' values:
RATING, DECLARED_STAY, DECLARED_ENERGY, TRUE_STAY = 2.0, 1.0, 0.5, 3.0
# A few outcomes from all drivers allow for a visit that is unlike its neighbours. They stand for
# these ranges of quantiles, which are narrow in the tails, and have this weight in all.
TAIL_EDGES = np.array([0, 0.02, 0.1, 0.3, 0.6, 0.85, 0.96, 0.995, 1])
TAIL_WEIGHT = 0.02
_BATCH = 256


class VisitTable(NamedTuple):
    """Visits as arrays, with the fields of `PastVisit`. Owners and chargers are numbered."""

    arrival_h: Floats
    departure_h: Floats
    declared_departure_h: Floats
    declared_kwh: Floats
    needed_kwh: Floats
    rating_kw: Floats
    unmet_kwh: Floats
    estimated: Floats
    owner: Floats
    charger: Floats

    @property
    def stay_h(self) -> Floats:
        return self.departure_h - self.arrival_h

    def rows(self, which: object) -> "VisitTable":
        """Return some of the visits."""
        return VisitTable(*(column[which] for column in self))  # type: ignore[call-overload]


def unmanaged_kw(visits: VisitTable, start_h: Floats, slot_h: float) -> Floats:
    """Return the mean power in some slots if every car charged at full power from its arrival."""
    takes_h = np.minimum(visits.needed_kwh / visits.rating_kw.clip(1e-9), visits.stay_h)
    time_h = np.concatenate([visits.arrival_h, visits.arrival_h + takes_h, start_h[:1]])
    order = time_h.argsort(kind="stable")
    power_kw = np.concatenate([visits.rating_kw, -visits.rating_kw, [0.0]])[order].cumsum()
    energy_kwh = np.append(0.0, (power_kw[:-1] * np.diff(time_h[order])).cumsum())
    edges_h = np.append(start_h, start_h[-1] + slot_h)
    return np.diff(np.interp(edges_h, time_h[order], energy_kwh)) / slot_h


class SimilarVisits:
    """A k-nearest-neighbour forecaster over one lot's past visits.

    Attributes:
        known: Those visits, in order of departure, as of the last `update`.
    """

    def __init__(self, history: VisitHistory, market: Market) -> None:
        self._history, self._market = history, market
        self._numbers: dict[str, float] = {"": np.nan}
        earlier = history.prior.stays
        self.known = self.table(earlier)
        self._departures, self._earlier = 0, len(earlier)
        self._index()

    def table(self, visits: Sequence[PastVisit]) -> VisitTable:
        """Put some visits into arrays."""

        def number(name: str) -> float:
            return self._numbers.setdefault(name, len(self._numbers))

        rows = [
            (*v[1:7], v.unmet_kwh, v.estimated, number(v.owner), number(v.charger)) for v in visits
        ]
        return VisitTable(*np.array(rows, float).reshape(-1, len(VisitTable._fields)).T.copy())

    @property
    def of_this_run(self) -> VisitTable:
        """The known visits that ended after the run began."""
        return self.known.rows(slice(self._earlier, None))

    def update(self) -> None:
        """Add the cars that have left, and estimate the need of those that were not full."""
        if not (count := self._history.departures - self._departures):
            return
        new = self.table(self._history.latest(count))
        if len(short := np.flatnonzero(new.estimated)) and len(self._pool.owner):
            unmet_kwh = self._unmet_kwh(new.rows(short))
            new.needed_kwh[short] += unmet_kwh - new.unmet_kwh[short]
            new.unmet_kwh[short] = unmet_kwh
        self.known = VisitTable(*map(np.append, self.known, new))
        self._departures += count
        # Forecasts change little with one more visit, so the index waits for a few.
        if len(self.known.owner) - self._indexed > len(self._pool.owner) / 100:
            self._index()

    def _index(self) -> None:
        self._indexed = len(self.known.owner)
        self._pool = pool = self.known.rows(slice(-COMPARED, None))
        self._pool_features = self._features(pool)
        self._pool_weekdays = pool.arrival_h // 24 % 7
        assumed = not (self._history.prior.runs and len(pool.owner))

        def tail(values: Floats, assumed_values: Floats) -> Floats:
            values = values[~np.isnan(values)]
            if assumed or not len(values):
                values = np.append(values, assumed_values)
            middles = (TAIL_EDGES[:-1] + TAIL_EDGES[1:]) / 2
            return np.sort(values)[(middles * len(values)).astype(np.intp)]

        self._tail_stays_h = tail(pool.stay_h, ASSUMED_STAYS_H)
        self._tail_late_h = tail(pool.departure_h - pool.declared_departure_h, ASSUMED_LATENESS_H)
        self._tail_needs_kwh = tail(pool.needed_kwh, ASSUMED_NEEDS_KWH)

    # Forecasts

    def outcomes(self, visits: VisitTable) -> VisitOutcomes:
        """Forecast the departure and whole need of some visits, as seen when their cars arrive."""
        count = len(visits.owner)
        batches = [visits.rows(slice(at, at + _BATCH)) for at in range(0, count or 1, _BATCH)]
        return VisitOutcomes(*map(np.vstack, zip(*map(self._outcomes, batches), strict=True)))

    def _outcomes(self, visits: VisitTable) -> VisitOutcomes:
        car, seen = visits.rows((slice(None), None)), len(self._pool.owner)
        near = VisitOutcomes(*np.zeros((3, len(visits.owner), KEPT)))
        if seen:
            near = self._like_neighbours(visits).reduced(KEPT)
        stated_h = car.declared_departure_h + self._tail_late_h
        tail_h = np.where(np.isnan(stated_h), car.arrival_h + self._tail_stays_h, stated_h)
        tail_kwh = np.fmax(car.declared_kwh, self._tail_needs_kwh)
        tail_chance = np.diff(TAIL_EDGES) * max(TAIL_WEIGHT, 1 / (1 + seen))
        chance = np.hstack([near.chance, np.broadcast_to(tail_chance, tail_h.shape)])
        return VisitOutcomes(
            np.maximum(np.hstack([near.departure_h, tail_h]), car.arrival_h),
            np.hstack([near.needed_kwh, tail_kwh]),
            chance / chance.sum(axis=1, keepdims=True),
        )

    def _like_neighbours(self, visits: VisitTable) -> VisitOutcomes:
        """Forecast from the neighbours' length of stay, hour of leaving or declaration error."""
        car = visits.rows((slice(None), None))
        past, weight = self._neighbours(self._distances(visits), NEIGHBOURS)
        days_h = 24 * np.round((car.arrival_h - past.arrival_h) / 24)
        clock_change_h = self._clock_offset_h(car) - self._clock_offset_h(past)
        departure_h = _most_consistent(
            weight,
            car.arrival_h + past.stay_h,
            past.departure_h + days_h - clock_change_h,
            past.departure_h - past.declared_departure_h + car.declared_departure_h,
        )
        stay_h = (departure_h - car.arrival_h).clip(0)
        return VisitOutcomes(
            departure_h, _needs_kwh(car, stay_h, past, weight, has_left=False), weight
        )

    def _unmet_kwh(self, visits: VisitTable) -> Floats:
        """Estimate the unmet energy of cars that have left, from the needs of similar visits."""
        car, pool = visits.rows((slice(None), None)), self._pool
        taken_kwh = car.needed_kwh - car.unmet_kwh
        stay_ratio = car.stay_h.clip(0.05) / pool.stay_h.clip(0.05)
        distance = self._distances(visits) + TRUE_STAY * np.abs(np.log(stay_ratio))
        past, weight = self._neighbours(distance, KEPT)
        excess_kwh = _needs_kwh(car, car.stay_h, past, weight, has_left=True) - taken_kwh
        weight = weight * (excess_kwh > 0)
        # If no neighbour needed so much, the first guess stands, within what the stay allowed.
        guess_kwh = np.minimum(car.unmet_kwh, (car.rating_kw * car.stay_h - taken_kwh).clip(0) / 2)
        total_kwh = (weight * excess_kwh).sum(axis=1) + TAIL_WEIGHT * guess_kwh[:, 0]
        return total_kwh / (weight.sum(axis=1) + TAIL_WEIGHT)

    # Similarity

    def _clock_offset_h(self, visits: VisitTable) -> Floats:
        market = self._market
        step: Ints = interval_of(market.edges_h[:-1], visits.arrival_h).clip(0)
        return market.clock_h[step] - market.edges_h[step]

    def _features(self, visits: VisitTable) -> Floats:
        """Return the features of visits, scaled so that their distance is the L1 norm."""
        turn = 2 * np.pi * (visits.arrival_h + self._clock_offset_h(visits)) / 24
        radius = PER_HOUR_OF_ARRIVAL * 24 / 8  # going once round covers eight radii
        declared_h = visits.declared_departure_h - visits.arrival_h
        columns = [
            radius * np.cos(turn),
            radius * np.sin(turn),
            PER_DAY_OF_AGE * visits.arrival_h / 24,
            RATING * np.log(visits.rating_kw.clip(0.1)),
            DECLARED_STAY * np.log(declared_h.clip(0.1)),
            DECLARED_ENERGY * np.log(visits.declared_kwh.clip(0.5)),
        ]
        return np.nan_to_num(np.column_stack(columns), nan=-3.0)  # far from any declaration

    def _distances(self, visits: VisitTable) -> Floats:
        from scipy.spatial.distance import cdist

        car, pool = visits.rows((slice(None), None)), self._pool
        distance: Floats = cdist(self._features(visits), self._pool_features, "cityblock")
        distance += OTHER_OWNER * (car.owner != pool.owner)
        distance += OTHER_CHARGER * (car.charger != pool.charger)
        distance += OTHER_WEEKDAY * (car.arrival_h // 24 % 7 != self._pool_weekdays)
        # A past visit that is forecast again, for a replay, must not be its own neighbour.
        distance[(car.arrival_h == pool.arrival_h) & (car.departure_h == pool.departure_h)] += 50
        return distance

    def _neighbours(self, distance: Floats, count: int) -> tuple[VisitTable, Floats]:
        """Return a row of the nearest past visits for each visit, and weights that sum to 1."""
        count = min(count, distance.shape[1])
        nearest = distance.argpartition(count - 1, axis=1)[:, :count]
        distance = np.take_along_axis(distance, nearest, axis=1)
        weight = np.exp(distance.min(axis=1, keepdims=True) - distance)
        return self._pool.rows(nearest), weight / weight.sum(axis=1, keepdims=True)


def _needs_kwh(
    car: VisitTable, stay_h: Floats, past: VisitTable, weight: Floats, has_left: bool
) -> Floats:
    """Estimate the needs of cars that stay for `stay_h`, from their neighbours' needs."""
    with np.errstate(divide="ignore", invalid="ignore"):
        as_declared_kwh = past.needed_kwh * car.declared_kwh / past.declared_kwh
        at_same_rate_kwh = (
            past.needed_kwh * (stay_h * car.rating_kw) / (past.stay_h * past.rating_kw)
        )
    guesses = [past.needed_kwh, as_declared_kwh]
    if has_left:  # the stay is known, and the need may be in proportion to it
        guesses.append(at_same_rate_kwh)
    needed_kwh = _most_consistent(weight, *guesses)
    # A neighbour whose need fitted into its stay is no evidence of a need that does not fit.
    fitted = past.needed_kwh <= past.rating_kw * past.stay_h + 1e-6
    return np.where(fitted, np.minimum(needed_kwh, car.rating_kw * stay_h), needed_kwh)


def _most_consistent(weight: Floats, *guesses: Floats) -> Floats:
    """For each row, choose the guesses on which the neighbours agree best.

    The first set of guesses must be complete. It fills the gaps in the others.
    """
    stacked = np.array(guesses)
    stacked = np.where(np.isfinite(stacked), stacked, stacked[0])
    mean = (stacked * weight).sum(axis=2, keepdims=True)
    spread = (np.abs(stacked - mean) * weight).sum(axis=2)
    # On a tie the last set wins, so that a declaration is used when the evidence allows it.
    choice = len(guesses) - 1 - spread[::-1].round(9).argmin(axis=0)
    return stacked[choice, np.arange(len(weight))]
