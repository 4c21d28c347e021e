"""Simulated annealing that changes all cars' schedules at once, and judges each car apart."""

import time

import numpy as np

from ....grid.basics.arrays import Floats
from ..model.schedule_evaluator import ScheduleEvaluator
from .decoder import ScheduleDecoder

TRIES = 16  # changes that each car tries in a round
ROUNDS_PER_CHECK = 10  # how often the schedule is cut to the site limits and evaluated
START_TEMPERATURE = 0.004  # as a share of the cost of one slot's energy
PENALTY_SLOPE = 0.3  # how steeply a slot's price rises with the power above the limit
MOVING_SHARE = 0.5  # the share of the cars that may change in one round


def anneal(
    decoder: ScheduleDecoder,
    evaluate: ScheduleEvaluator,
    power_kw: Floats,
    rounds: int,
    rng: np.random.Generator,
    time_limit_s: float,
) -> tuple[Floats, float, bool]:
    """Improve a schedule. Return the best one, its objective, and whether time ran out.

    A change moves energy between two slots of one car. The cars interact only through the site's
    limits, where a penalty price rises until the total power fits.
    """
    deadline = time.monotonic() + time_limit_s
    cars = _ScheduleTable(decoder)
    penalty = _LimitPenalty(decoder)
    best_kw, best = power_kw, float(evaluate(power_kw[None])[0])
    gain_kwh = cars.gain_kwh(power_kw)
    for done in range(1, rounds + 1):
        tried_kwh = cars.with_random_changes(gain_kwh, rng)
        tried_kw = cars.power_kw(tried_kwh)
        worth = evaluate.by_car(tried_kw) - penalty.extra_costs(tried_kw)
        temperature = START_TEMPERATURE * penalty.slot_cost * max(1 - 1.25 * done / rounds, 0.0)
        choice = (worth + temperature * rng.gumbel(size=worth.shape)).argmax(axis=0)
        choice *= rng.random(len(choice)) < MOVING_SHARE  # or all pick the same slot
        gain_kwh = tried_kwh[choice, np.arange(len(choice))]
        power_kw = cars.power_kw(gain_kwh[None])[0]
        penalty.update_prices(power_kw)
        late = time.monotonic() > deadline
        if done % ROUNDS_PER_CHECK == 0 or done == rounds or late:
            cut_kw = decoder.make_feasible(power_kw, cars.short_kwh(gain_kwh))
            if (objective := float(evaluate(cut_kw[None])[0])) > best:
                best_kw, best = cut_kw, objective
        if late:
            return best_kw, best, True
    return best_kw, best, False


class _ScheduleTable:
    """Schedules as tables of the kWh that each car (rows) gains in each of its slots.

    An extra last column is always 0. Moving energy to or from it changes the car's final charge.
    """

    def __init__(self, decoder: ScheduleDecoder) -> None:
        problem, slots = decoder.problem, decoder.problem.slots
        self._length, self._target_kwh = slots.length, problem.cars.target_kwh
        self._at = slots.job, np.arange(len(slots.job)) - slots.first[slots.job]
        self._shape = len(slots.length), int(slots.length.max()) + 1
        self._into, self._out_of = problem.kwh_per_kw
        self._start_kwh, cars = problem.stored_kwh, problem.cars
        self._floor_kwh = np.minimum(cars.min_kwh, self._start_kwh)
        self._ceiling_kwh = np.maximum(problem.ceiling_kwh, self._start_kwh)
        self._up_kwh, self._down_kwh = self._spread(decoder.up_kwh), self._spread(decoder.down_kwh)
        self._up_kwh[:, -1] = self._down_kwh[:, -1] = cars.battery_kwh / 10

    def _spread(self, values: Floats) -> Floats:
        table = np.zeros(self._shape)
        table[self._at] = values
        return table

    def gain_kwh(self, power_kw: Floats) -> Floats:
        return self._spread(power_kw * np.where(power_kw > 0, self._into, self._out_of))

    def power_kw(self, gain_kwh: Floats) -> Floats:
        own_kwh = gain_kwh[:, self._at[0], self._at[1]]
        return own_kwh / np.where(own_kwh > 0, self._into, self._out_of)

    def short_kwh(self, gain_kwh: Floats) -> Floats:
        """Return the energy by which each car misses its target."""
        return (self._target_kwh - self._start_kwh - gain_kwh.sum(axis=1)).clip(0)

    def with_random_changes(self, gain_kwh: Floats, rng: np.random.Generator) -> Floats:
        """Return the schedule, followed by `TRIES` copies with one random change for every car."""
        count, width = self._shape
        car = np.arange(count)
        drawn = (rng.random((2, TRIES, count)) * (self._length + 0.5)).astype(np.intp)
        more, less = np.where(drawn < self._length, drawn, width - 1)
        level_kwh = self._start_kwh[:, None] + gain_kwh.cumsum(axis=1)
        place = np.arange(width)
        rises = (place >= more[..., None]) & (place < less[..., None])
        falls = (place >= less[..., None]) & (place < more[..., None])
        room_kwh = np.where(rises, self._ceiling_kwh[:, None] - level_kwh, np.inf)
        room_kwh = np.where(falls, level_kwh - self._floor_kwh[:, None], room_kwh).min(axis=2)
        more_kwh, less_kwh = gain_kwh[car, more], gain_kwh[car, less]
        most_kwh = np.minimum(
            self._up_kwh[car, more] - more_kwh, self._down_kwh[car, less] + less_kwh
        )
        most_kwh = np.minimum(most_kwh, room_kwh).clip(0)
        # Move the most that is possible, or enough to make one slot idle, or a small random part.
        sizes_kwh = [most_kwh, -more_kwh, less_kwh, most_kwh * rng.random(most_kwh.shape) ** 3]
        moved_kwh = np.choose(rng.integers(0, 4, most_kwh.shape), sizes_kwh)
        moved_kwh = np.where(moved_kwh > 0, np.minimum(moved_kwh, most_kwh), sizes_kwh[-1])
        tried_kwh = np.repeat(gain_kwh[None], TRIES + 1, axis=0)
        row = np.arange(1, TRIES + 1)[:, None]
        tried_kwh[row, car, more] += moved_kwh
        tried_kwh[row, car, less] -= moved_kwh
        tried_kwh[..., -1] = 0.0
        return tried_kwh


class _LimitPenalty:
    """An augmented Lagrangian penalty on each lot's import and export in each period."""

    def __init__(self, decoder: ScheduleDecoder) -> None:
        problem, slots = decoder.problem, decoder.problem.slots
        lot, self._slots = problem.lot[slots.job], slots
        self._place = np.unique(slots.edge * len(problem.sites) + lot, return_inverse=True)[1]
        self._nets = np.array([site.nets for site in problem.sites])[lot]
        self._limits_kw = np.zeros((2, self._place.max() + 1))
        self._limits_kw[:, self._place] = problem.limits_kw[lot, :, slots.step].T
        self._per_kwh = np.zeros(self._limits_kw.shape)
        price = float(np.abs(problem.market.buy_per_kwh[slots.step]).mean()) or 1.0
        self.slot_cost = price * float(decoder.up_kwh.mean())
        self._stiffness = (
            PENALTY_SLOPE * price / self._limits_kw.clip(problem.ratings_kw.max(), 1e9)
        )

    def _loads_kw(self, power_kw: Floats) -> Floats:
        return np.array([np.where(self._nets, kw, kw.clip(0)) for kw in (power_kw, -power_kw)])

    def _marginal_prices(self, own_kw: Floats) -> Floats:
        totals_kw = np.array([np.bincount(self._place, kw) for kw in own_kw])
        return self._per_kwh + self._stiffness * (totals_kw - self._limits_kw)

    def extra_costs(self, tried_kw: Floats) -> Floats | float:
        """Return each car's added penalty in each schedule, if only that car changed."""
        if np.isinf(self._limits_kw).all():
            return 0.0
        loads_kw = self._loads_kw(tried_kw)
        stiffness = self._stiffness[:, None, self._place]
        before = self._marginal_prices(loads_kw[:, 0])[:, None, self._place]
        after = before + stiffness * (loads_kw - loads_kw[:, :1])
        cost = ((after.clip(0) ** 2 - before.clip(0) ** 2) / (2 * stiffness)).sum(axis=0)
        so_far = np.pad((cost * self._slots.hours).cumsum(axis=1), ((0, 0), (1, 0)))
        return so_far[:, self._slots.first + self._slots.length] - so_far[:, self._slots.first]

    def update_prices(self, power_kw: Floats) -> None:
        """Move each penalty price a fifth of the way to the marginal penalty of the load."""
        self._per_kwh += 0.2 * (
            self._marginal_prices(self._loads_kw(power_kw)).clip(0) - self._per_kwh
        )
