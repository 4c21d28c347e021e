"""The cars in the planning model: their power and charge in each slot, and their limits."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ....grid.basics.arrays import Flags, Floats, Ints, expand_ranges
from ...hardware.car_batteries import NEGLIGIBLE_KWH
from ...hardware.power_limits import MINIMUM_TOLERANCE_KW, minimum_kw
from .algebra import LinearExpression
from .problem import Plan, PlanningProblem
from .programme import LinearProgramme
from .solver import SemiContinuous


class CarVariables:
    """The variables and constraints of all cars.

    charge after = charge before + (η_in × charging kW − discharging kW / η_out) × hours

    A car that only charges, and does not taper, is fullest when it leaves. Its charge is therefore
    a variable only where its visit may end, and not in every slot.

    Attributes:
        charge, discharge: A variable for each slot, in kW. Slots between which nothing changes
            for a car share one. Cars that cannot discharge share a 0.
    """

    def __init__(
        self, problem: PlanningProblem, programme: LinearProgramme, last_slots: Ints
    ) -> None:
        """`last_slots` are those with which a visit may end."""
        self._problem, self._programme = problem, programme
        slots, job, cars = problem.slots, problem.slots.job, problem.slot_cars
        now_kwh, ceiling_kwh = problem.stored_kwh[job], problem.ceiling_kwh[job]
        up_kw, down_kw = problem.ratings_kw[:, job]
        up_kw = up_kw * ((down_kw > 0) | (now_kwh < ceiling_kwh))
        self._tracked = tracked = (down_kw > 0) | problem.tapers[job]
        tracked[last_slots] = tracked[slots.last] = True
        own_variable = np.roll(tracked, 1) | problem.may_need_new_power
        self.charge = programme.variables(0.0, up_kw[own_variable])[own_variable.cumsum() - 1]
        self.discharge = programme.variables(0.0, np.zeros(1)).repeat(len(job))
        self.discharge[down_kw > 0] = programme.variables(0.0, down_kw[down_kw > 0])
        programme.exclude(self.charge, self.discharge)

        # A car may arrive outside its limits, and then need not be brought inside them.
        lowest_kwh = np.minimum(cars.min_kwh, now_kwh)
        highest_kwh = np.maximum(ceiling_kwh, now_kwh)
        start_h = problem.edges_h[slots.edge]
        elapsed_h = start_h + slots.hours - start_h[slots.first[job]]
        low_kwh = np.maximum(lowest_kwh, now_kwh - down_kw * elapsed_h / cars.discharge_efficiency)
        high_kwh = np.minimum(highest_kwh, now_kwh + up_kw * elapsed_h * cars.charge_efficiency)
        self._now = programme.variables(problem.stored_kwh, problem.stored_kwh)
        self._after = programme.variables(low_kwh[tracked], high_kwh[tracked])
        self._stretch = tracked.cumsum() - tracked  # for each slot, the next entry of `_after`
        opens = np.diff(job[tracked], prepend=-1) > 0
        before_kwh = LinearExpression.of(np.where(opens, self._now[job[tracked]], self._after - 1))
        in_kw = LinearExpression.of(self.charge) * cars.charge_efficiency
        out_kw = LinearExpression.of(self.discharge) * (1 / cars.discharge_efficiency)
        gain_kwh = (in_kw - out_kw) * slots.hours
        change_kwh = gain_kwh.summed(self._stretch, len(self._after))
        programme.require(LinearExpression.of(self._after) - before_kwh - change_kwh, 0.0, 0.0)

        before_kwh = before_kwh + change_kwh - gain_kwh.where(tracked)
        over_kwh = before_kwh + (in_kw * slots.full_h - ceiling_kwh).where(tracked)
        under_kwh = (out_kw * slots.full_h + cars.min_kwh).where(tracked) - before_kwh
        self._keep_room(over_kwh, (highest_kwh - ceiling_kwh)[tracked], self.charge[tracked])
        self._keep_room(under_kwh, (cars.min_kwh - lowest_kwh)[tracked], self.discharge[tracked])
        self._cap_intake()
        if problem.tapers.any():
            self._keep_under_curves()

    def _keep_under_curves(self) -> None:
        """Limit the power by the charging curve at the end of each slot, where it is lowest."""
        slots, job = self._problem.slots, self._problem.slots.job
        tapers = self._problem.tapers[job]
        top_kw, start_kw, slope = self._problem.curves
        charge_kw = LinearExpression.of(self.charge)
        self._programme.require(charge_kw.where(tapers), high=top_kw[job][tapers])
        # The lot allows only power that could last the whole step, even if the car will leave.
        later_h = (slots.full_h - slots.hours) * self._problem.slot_cars.charge_efficiency
        end_kwh = LinearExpression.of(self._after[self._stretch]) + charge_kw * later_h
        over_kw = charge_kw - end_kwh * slope[job]
        self._programme.require(over_kw.where(tapers), high=start_kw[job][tapers])

    def _keep_room(self, excess_kwh: LinearExpression, outside_kwh: Floats, power: Ints) -> None:
        """Allow only power that could last the whole step, as the lot does, even if a car leaves.

        A battery that is outside its limits may stay there, but may not move further outside.
        """
        programme, slots = self._programme, self._problem.slots
        can_move = programme.upper[power] > 0
        outside = can_move & (outside_kwh > 1e-9)
        cut_short = can_move & (slots.hours < slots.full_h)[self._tracked] & ~outside
        programme.require(excess_kwh.where(cut_short), high=outside_kwh[cut_short])
        slack = programme.variables(0.0, outside_kwh[outside])
        programme.require(excess_kwh.where(outside) - LinearExpression.of(slack), high=0.0)
        programme.exclude(slack, power[outside])

    def _cap_intake(self) -> None:
        problem, slots = self._problem, self._problem.slots
        taken_kwh = (LinearExpression.of(self.charge) * slots.full_h).summed(
            slots.job, len(problem.jobs)
        )
        self._programme.require(taken_kwh, high=problem.intake_left_kwh)

    def minimums(self, worth_per_kwh: float) -> SemiContinuous:
        """Return the rule that each car charges at the minimum current or more, or not at all."""
        problem, slots = self._problem, self._problem.slots
        floor_kw = np.minimum(problem.minimum_kw, problem.ratings_kw[0])[slots.job]
        return SemiContinuous(
            self.charge, floor_kw, self._below_minimum, worth_per_kwh * slots.hours
        )

    def _below_minimum(self, values: Floats) -> Flags:
        """Mark the slots that the lot would stop for the minimum current."""
        problem, slots, cars = self._problem, self._problem.slots, self._problem.slot_cars
        charge_kw, rating_kw = values[self.charge], problem.ratings_kw[0, slots.job]
        before_kwh = Plan(problem, charge_kw - values[self.discharge]).before_kwh

        def power_to_kw(level_kwh: Floats) -> Floats:
            """Return the power that reaches a level, as the lot's `PowerBounds` calculate it."""
            energy_kwh = (level_kwh - before_kwh) / cars.charge_efficiency
            steady_kw = np.inf if problem.market.between_steps else energy_kwh / slots.full_h
            return np.minimum(steady_kw, rating_kw) * (energy_kwh > NEGLIGIBLE_KWH)

        most_kw = power_to_kw(problem.ceiling_kwh[slots.job])
        to_target_kw = np.minimum(power_to_kw(cars.target_kwh), most_kw)
        least_kw = minimum_kw(problem.minimum_kw[slots.job], to_target_kw, most_kw)
        return (charge_kw > NEGLIGIBLE_KWH) & (charge_kw < least_kw - MINIMUM_TOLERANCE_KW / 2)

    @cached_property
    def _averaging(self) -> csr_array:
        """The matrix that turns the power in each slot into the variables of `charge`."""
        hours, variable = self._problem.slots.hours, self.charge - self.charge[0]
        shares = hours / np.bincount(variable, hours)[variable]
        return csr_array((shares, (variable, np.arange(len(hours)))))

    def values(self, power_kw: Floats) -> Floats:
        """Return all variables, with a column for each schedule and the cars' values filled in."""
        problem, slots = self._problem, self._problem.slots
        values = np.repeat(self._programme.lower[:, None], power_kw.shape[1], axis=1)
        in_kw = np.maximum(power_kw, 0.0)
        values[self.charge[0] : self.charge[-1] + 1] = self._averaging @ in_kw
        values[self.discharge] = out_kw = in_kw - power_kw
        into, out_of = problem.kwh_per_kw
        gain_kwh = in_kw * into[:, None] - out_kw * out_of[:, None]
        total_kwh = gain_kwh.cumsum(axis=0)
        earlier_kwh = (total_kwh - gain_kwh)[slots.first[slots.job]]
        after_kwh = problem.stored_kwh[slots.job, None] + total_kwh - earlier_kwh
        values[self._after] = after_kwh[self._tracked]
        return values

    def owners(self) -> Ints:
        """Return the job to which each variable of the programme belongs, or -1."""
        owner, job = np.full(len(self._programme.lower), -1), self._problem.slots.job
        owner[self.charge] = owner[self.discharge] = job
        owner[self._after] = job[self._tracked]
        owner[self._now] = np.arange(len(self._now))
        return owner

    def stored_kwh(self, job: Ints, slots_used: Ints) -> LinearExpression:
        """Return the charge of each given car after its first `slots_used` slots."""
        variables, begun = self._now[job], slots_used > 0
        last = (self._problem.slots.first[job] + slots_used - 1)[begun]
        variables[begun] = self._after[self._stretch[last]]
        return LinearExpression.of(variables)

    def weighted_kwh(
        self, power: Ints, per_kwh: Floats, job: Ints, slots_used: Ints
    ) -> LinearExpression:
        """Return Σ kWh × `per_kwh` of the step, over each given car's first `slots_used` slots."""
        slots = self._problem.slots
        entry, slot = expand_ranges(slots.first[job], slots_used)
        worth = LinearExpression.of(power[slot]) * (slots.hours[slot] * per_kwh[slots.step[slot]])
        return worth.summed(entry, len(job))
