"""Convert the genes of a population search into feasible charging schedules.

Schedules are rows with an entry for each of `PlanningProblem.slots`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....grid.basics.arrays import Floats, Ints
from ..model.problem import PlanningProblem

# Returns the requested kW, given slots and their cars' charge (rows) in each schedule (columns).
PowerRequest = Callable[[Ints, Floats], Floats]


class _StepSlots(NamedTuple):
    """The slots of one lot in one step. `stays` is None if no car leaves within the step."""

    slots: Ints
    jobs: Ints
    import_kw: float
    export_kw: float
    nets: bool
    stays: Floats | None


class ScheduleDecoder:
    """A repair operator that fits many schedules to the limits of cars, chargers and sites.

    A car always charges once it could not otherwise reach its target, and that power is reduced
    last. With `exactly`, a car is also kept from ending above its target. Slots that start at
    `until_h` or later stay at zero, for a plan that is replaced by then.

    Attributes:
        size: The number of slots, and so of genes.
        up_kwh, down_kwh: The most that each slot can add to its battery, and take from it.
        floor_kwh, target_kwh, ceiling_kwh: The levels of each slot's battery.
    """

    def __init__(
        self, problem: PlanningProblem, *, exactly: bool = False, until_h: float = np.inf
    ) -> None:
        self.problem, self._exactly = problem, exactly
        slots, job, cars = problem.slots, problem.slots.job, problem.slot_cars
        self.size = len(job)
        self.floor_kwh, self.ceiling_kwh = cars.min_kwh, problem.ceiling_kwh[job]
        self.target_kwh = np.minimum(cars.target_kwh, self.ceiling_kwh)
        self._up_kw, self._down_kw = problem.ratings_kw[:, job]
        self._into, self._out_of = problem.kwh_per_kw
        self._whole = slots.full_h / slots.hours
        import_kw, export_kw = problem.limits_kw[problem.lot[job], :, slots.step].T
        self.up_kwh = np.minimum(self._up_kw, import_kw) * self._into
        self.down_kwh = np.minimum(self._down_kw, export_kw) * self._out_of
        self._later_up_kwh, self._later_down_kwh = map(slots.later, (self.up_kwh, self.down_kwh))
        self._groups = self._group_slots(import_kw, export_kw, until_h)

    def _group_slots(
        self, import_kw: Floats, export_kw: Floats, until_h: float
    ) -> list[_StepSlots]:
        problem, slots = self.problem, self.problem.slots
        lot = problem.lot[slots.job]
        key = slots.edge * len(problem.sites) + lot
        order = key.argsort(kind="stable")
        order = order[problem.edges_h[slots.edge[order]] < until_h]
        groups = []
        for at in np.split(order, np.flatnonzero(np.diff(key[order])) + 1) if len(order) else []:
            stays, first = slots.hours[at] >= slots.full_h[at], at[0]
            groups.append(
                _StepSlots(
                    slots=at,
                    jobs=slots.job[at],
                    import_kw=import_kw[first],
                    export_kw=export_kw[first],
                    nets=problem.sites[lot[first]].nets,
                    stays=None if stays.all() else stays[:, None].astype(float),
                )
            )
        return groups

    def decode(self, genes: Floats) -> Floats:
        """Return power for genes between −1 (full discharging) and 1 (full charging)."""
        wanted_kw = (genes * np.where(genes > 0, self._up_kw, self._down_kw)).T
        return self._feasible_power(lambda at, _: wanted_kw[at], len(genes))

    def make_feasible(self, power_kw: Floats, short_kwh: Floats | None = None) -> Floats:
        """Fit one schedule to the limits. Each car may miss its target by `short_kwh`."""
        spare_kwh = 0.0 if short_kwh is None else short_kwh[self.problem.slots.job, None]
        return self._feasible_power(lambda at, _: power_kw[at, None], 1, spare_kwh)[0]

    def steer(self, low_kwh: Floats, high_kwh: Floats, spare_kwh: Floats | float = 0.0) -> Floats:
        """Return power that charges up to `low_kwh`, or discharges to `high_kwh`, in each slot."""

        def request(at: Ints, stored_kwh: Floats) -> Floats:
            up_kw = np.maximum(low_kwh.T[at] - stored_kwh, 0.0) / self._into[at, None]
            return up_kw - np.maximum(stored_kwh - high_kwh.T[at], 0.0) / self._out_of[at, None]

        return self._feasible_power(request, len(low_kwh), spare_kwh)

    def _feasible_power(
        self, request: PowerRequest, schedules: int, spare_kwh: Floats | float = 0.0
    ) -> Floats:
        """Grant as much of the request as is feasible, step by step. `spare_kwh` lowers targets."""
        problem = self.problem
        stored_kwh = np.repeat(problem.stored_kwh[:, None], schedules, axis=1)
        intake_kwh = np.repeat(problem.intake_left_kwh[:, None], schedules, axis=1)
        capped = np.isfinite(problem.intake_left_kwh).any()
        power_kw = np.zeros((self.size, schedules))
        spare_kwh = np.broadcast_to(spare_kwh, power_kw.shape)
        for group in self._groups:
            at, now_kwh = group.slots, stored_kwh[group.jobs]
            wanted_kw, due_kw = self._keep_targets_reachable(
                at, now_kwh, request(at, now_kwh), spare_kwh[at]
            )
            in_kw, out_kw = self._within_cars(at, now_kwh, wanted_kw)
            if capped:
                full_h = problem.slots.full_h[at, None]
                in_kw = np.minimum(in_kw, intake_kwh[group.jobs].clip(0) / full_h)
            in_kw, out_kw = _within_site(group, in_kw, out_kw, due_kw)
            if capped:
                intake_kwh[group.jobs] -= in_kw * full_h
            gain_kwh = in_kw * self._into[at, None] - out_kw * self._out_of[at, None]
            stored_kwh[group.jobs] = now_kwh + gain_kwh
            power_kw[at] = in_kw - out_kw
        return power_kw.T

    def _keep_targets_reachable(
        self, at: Ints, now_kwh: Floats, wanted_kw: Floats, spare_kwh: Floats | float
    ) -> tuple[Floats, Floats]:
        """Return the requests, adjusted to keep targets reachable, and the least such power."""
        short_kwh = self.target_kwh[at, None] - spare_kwh - now_kwh
        if self._exactly:
            most_kw = self._power_for(at, short_kwh + self._later_down_kwh[at, None])
            wanted_kw = np.minimum(wanted_kw, most_kw)
        due_kw = self._power_for(at, short_kwh - self._later_up_kwh[at, None])
        return np.maximum(wanted_kw, due_kw), due_kw

    def _power_for(self, at: Ints, gain_kwh: Floats) -> Floats:
        return gain_kwh / np.where(gain_kwh > 0, self._into[at, None], self._out_of[at, None])

    def _within_cars(self, at: Ints, now_kwh: Floats, wanted_kw: Floats) -> tuple[Floats, Floats]:
        """Allow only power that a car could sustain for the whole step, as the lot does."""
        whole = self._whole[at]
        room_kw = (self.ceiling_kwh[at, None] - now_kwh) / (self._into[at] * whole)[:, None]
        spare_kw = (now_kwh - self.floor_kwh[at, None]) / (self._out_of[at] * whole)[:, None]
        in_kw = np.minimum(np.minimum(wanted_kw, room_kw), self._up_kw[at, None])
        out_kw = np.minimum(np.minimum(-wanted_kw, spare_kw), self._down_kw[at, None])
        if self.problem.tapers.any():
            in_kw = np.minimum(in_kw, self._under_curves_kw(at, now_kwh))
        return np.maximum(in_kw, 0.0), np.maximum(out_kw, 0.0)

    def _under_curves_kw(self, at: Ints, now_kwh: Floats) -> Floats:
        """Return the highest constant power that fits each charging curve at the slot's end."""
        job = self.problem.slots.job[at]
        top_kw, start_kw, slope = (part[job, None] for part in self.problem.curves)
        kwh_per_kw = (self._into[at] * self._whole[at])[:, None]
        sloping_kw = (start_kw + slope * now_kwh) / (1 - slope * kwh_per_kw)
        return np.where(self.problem.tapers[job, None], np.minimum(top_kw, sloping_kw), np.inf)


def _within_site(
    group: _StepSlots, in_kw: Floats, out_kw: Floats, due_kw: Floats
) -> tuple[Floats, Floats]:
    if not group.nets:
        return _limited(in_kw, group.import_kw, due_kw), _limited(out_kw, group.export_kw)
    if group.stays is None:
        in_kw = _limited(in_kw, group.import_kw + out_kw.sum(axis=0), due_kw)
        return in_kw, _limited(out_kw, group.export_kw + in_kw.sum(axis=0))
    # Only cars that stay to the end can be relied on, and only for power that is never reduced.
    sure_in_kw = (_limited(in_kw, group.import_kw, due_kw) * group.stays).sum(axis=0)
    out_kw = _limited(out_kw, group.export_kw + sure_in_kw)
    return _limited(in_kw, group.import_kw + (out_kw * group.stays).sum(axis=0), due_kw), out_kw


def _limited(power_kw: Floats, limit_kw: Floats | float, due_kw: Floats | None = None) -> Floats:
    """Scale each column down to its limit. The urgent part, `due_kw`, is reduced last."""
    total_kw = power_kw.sum(axis=0)
    if (total_kw <= limit_kw).all():
        return power_kw
    if due_kw is None:
        return power_kw * np.minimum(limit_kw / np.maximum(total_kw, 1e-12), 1.0)
    first_kw = _limited(np.minimum(np.maximum(due_kw, 0.0), power_kw), limit_kw)
    return first_kw + _limited(
        power_kw - first_kw, np.maximum(limit_kw - first_kw.sum(axis=0), 0.0)
    )
