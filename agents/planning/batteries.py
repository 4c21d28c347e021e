"""The cars in a plan: their power and charge in each slot, within the lot's own limits."""

import numpy as np

from ...grid.basics.arrays import Floats, Ints, runs
from .algebra import Linear
from .problem import Problem
from .programme import Programme


class Batteries:
    """The variables of every car.

    Attributes:
        charge, discharge: One variable a slot, in kW.
    """

    def __init__(self, problem: Problem, programme: Programme) -> None:
        self._problem, self._programme = problem, programme
        slots, job, cars = problem.slots, problem.slots.job, problem.slot_cars
        floor_kwh, ceiling_kwh = cars.min_kwh, problem.ceiling_kwh[job]
        up_kw, down_kw = problem.ratings_kw[:, job]
        self.charge, self.discharge = (programme.variables(0.0, kw) for kw in (up_kw, down_kw))
        programme.exclude(self.charge, self.discharge)

        # A car may arrive outside its limits, and then need not be brought inside them.
        now_kwh = problem.stored_kwh[job]
        lowest_kwh = np.minimum(floor_kwh, now_kwh)
        highest_kwh = np.maximum(ceiling_kwh, now_kwh)
        start_h = problem.edges_h[slots.edge]
        elapsed_h = start_h + slots.hours - start_h[slots.first[job]]
        low_kwh = np.maximum(lowest_kwh, now_kwh - down_kw * elapsed_h / cars.discharge_efficiency)
        high_kwh = np.minimum(highest_kwh, now_kwh + up_kw * elapsed_h * cars.charge_efficiency)
        self._now = programme.variables(problem.stored_kwh, problem.stored_kwh)
        self._after = programme.variables(low_kwh, high_kwh)
        opens = np.arange(len(job)) == slots.first[job]
        before_kwh = Linear.of(np.where(opens, self._now[job], self._after - 1))
        in_kw = Linear.of(self.charge) * cars.charge_efficiency
        out_kw = Linear.of(self.discharge) * (1 / cars.discharge_efficiency)
        change_kwh = Linear.of(self._after) - before_kwh
        programme.require(change_kwh - (in_kw - out_kw) * slots.hours, 0.0, 0.0)

        over_kwh = before_kwh + in_kw * slots.full_h - ceiling_kwh
        under_kwh = floor_kwh - before_kwh + out_kw * slots.full_h
        self._keep_room(over_kwh, highest_kwh - ceiling_kwh, self.charge)
        self._keep_room(under_kwh, floor_kwh - lowest_kwh, self.discharge)
        self._cap_intake()
        if problem.tapers.any():
            self._keep_under_curves()

    def _keep_under_curves(self) -> None:
        """Power must suit the charge at the end of each slot, when the curve allows least."""
        job = self._problem.slots.job
        tapers = self._problem.tapers[job]
        top_kw, start_kw, slope = self._problem.curves
        charge_kw = Linear.of(self.charge)
        self._programme.require(charge_kw.where(tapers), high=top_kw[job][tapers])
        over_kw = charge_kw - Linear.of(self._after) * slope[job]
        self._programme.require(over_kw.where(tapers), high=start_kw[job][tapers])

    def _keep_room(self, excess_kwh: Linear, outside_kwh: Floats, power: Ints) -> None:
        """The lot allows only power that could last the whole step, even if the car will leave.

        A battery that is outside its limit may stay so, but not while it moves further that way.
        """
        programme, slots = self._programme, self._problem.slots
        can_move = programme.upper[power] > 0
        outside = can_move & (outside_kwh > 1e-9)
        cut_short = can_move & (slots.hours < slots.full_h) & ~outside
        programme.require(excess_kwh.where(cut_short), high=outside_kwh[cut_short])
        slack = programme.variables(0.0, outside_kwh[outside])
        programme.require(excess_kwh.where(outside) - Linear.of(slack), high=0.0)
        programme.exclude(slack, power[outside])

    def _cap_intake(self) -> None:
        problem, slots = self._problem, self._problem.slots
        taken_kwh = (Linear.of(self.charge) * slots.full_h).summed(slots.job, len(problem.jobs))
        self._programme.require(taken_kwh, high=problem.intake_left_kwh)

    def values(self, power_kw: Floats) -> Floats:
        """All variables, a column for each schedule, with those of the batteries filled in."""
        problem, slots = self._problem, self._problem.slots
        values = np.repeat(self._programme.lower[:, None], power_kw.shape[1], axis=1)
        values[self.charge] = in_kw = np.maximum(power_kw, 0.0)
        values[self.discharge] = out_kw = in_kw - power_kw
        into, out_of = problem.kwh_per_kw
        gain_kwh = in_kw * into[:, None] - out_kw * out_of[:, None]
        total_kwh = gain_kwh.cumsum(axis=0)
        earlier_kwh = (total_kwh - gain_kwh)[slots.first[slots.job]]
        values[self._after] = problem.stored_kwh[slots.job, None] + total_kwh - earlier_kwh
        return values

    def owners(self) -> Ints:
        """For each of the programme's variables, the job whose battery it is of, or -1."""
        owner, job = np.full(len(self._programme.lower), -1), self._problem.slots.job
        owner[self.charge] = owner[self.discharge] = owner[self._after] = job
        owner[self._now] = np.arange(len(self._now))
        return owner

    def stored_kwh(self, job: Ints, done: Ints) -> Linear:
        """Each given car's charge after its first `done` slots."""
        last = len(self._now) + self._problem.slots.first[job] + done - 1
        return Linear.of(np.concatenate([self._now, self._after])[np.where(done > 0, last, job)])

    def moved(self, power: Ints, per_kwh: Floats, job: Ints, done: Ints) -> Linear:
        """The kWh of each given car's first `done` slots, each weighted by its step's rate."""
        slots = self._problem.slots
        entry, slot = runs(slots.first[job], done)
        worth = Linear.of(power[slot]) * (slots.hours[slot] * per_kwh[slots.step[slot]])
        return worth.summed(entry, len(job))
