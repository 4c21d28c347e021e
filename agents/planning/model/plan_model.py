"""The lots' profit as a linear programme: physics and the grid's bill, plus a contract's terms."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ....grid.basics.arrays import Floats
from ....grid.market.prices import Market
from ...records.booking import Vehicle
from ...records.visit import Usage, Visit
from ...settings.site import Site
from .algebra import LinearExpression, Numbers
from .bills import GridBills
from .cars import CarVariables
from .circuits import keep_within_circuits
from .meters import LotPowerVariables
from .premises import ConnectionVariables
from .problem import Plan, PlanningProblem
from .programme import LinearProgramme
from .schedule_evaluator import ScheduleEvaluator
from .solver import solve

T = TypeVar("T")
_TIE_BREAK = 1e-4  # of the highest price, for each hour


class PlanModel:
    """The optimisation model to which a contract adds its terms, and which a planner solves.

    The model has one entry for each possible departure of each car: one if the departure is known,
    and several if it is not. Each entry is weighted by its probability.

    Attributes:
        cars: A `Vehicle` with an array in each field.
        usage: A `Usage` of arrays, with the energy and money before the plan starts.
        final_kwh: The charge on leaving.
        meters: The flows of each lot's cars, with one entry for each lot and period.
        connections: The same for each whole site, as the grid's meter sees it.
        market: The prices.
        relaxed: The approximations by which the planned profit may exceed the real one.
    """

    def __init__(self, problem: PlanningProblem, *, smooth: bool = False) -> None:
        """A `smooth` model is faster but not exact: it linearises terms that need binaries."""
        self.problem, self.market = problem, problem.market
        self.relaxed: list[str] = []
        self._programme = LinearProgramme(smooth)
        self._penalises_shortfall = False
        present = self._list_departures()
        last_slots = (problem.slots.first[self._job] + self._slots_used - 1)[self._slots_used > 0]
        self._variables = variables = CarVariables(problem, self._programme, last_slots)
        self.cars: Any = Vehicle(*np.array(problem.cars)[:, self._job])
        self.usage: Any = Usage(*np.array(problem.usage)[:, self._job])
        self.final_kwh = variables.stored_kwh(self._job, self._slots_used)
        self.meters = LotPowerVariables(
            problem, self._programme, variables.charge, variables.discharge, present
        )
        self.connections = ConnectionVariables(problem, self._programme, self.meters)
        for power in (variables.charge, variables.discharge):
            keep_within_circuits(problem, self._programme, power, present)
        # The pairs so far are directions of power, such as import or export. Later ones are money.
        self._power_pairs = self._programme.pairs.shape[1]
        weights = np.array([site.weight for site in problem.sites])
        self._lot_weight = weights / weights.mean()
        lot = problem.lot[self._job]
        self._weight = self._chance * self._lot_weight[lot]
        self._bill_from_grid()
        problem.contract.plan_terms(self)
        wear_per_kwh = np.array([site.wear_per_kwh for site in problem.sites])[lot]
        if wear_per_kwh.any():
            self.earn((self.discharged() + self.usage.discharged_kwh) * -wear_per_kwh)

    def _list_departures(self) -> Floats:
        """List the possible departures. Return the probability that each slot's car is present."""
        problem, slots = self.problem, self.problem.slots
        departures = [
            (place, time_h, chance * job.chance)
            for place, job in enumerate(problem.jobs)
            for time_h, chance in (
                *job.earlier,
                (job.visit.departure_h, 1.0 - sum(chance for _, chance in job.earlier)),
            )
        ]
        job, self._ends_h, self._chance = np.array(departures, float).reshape(-1, 3).T
        self._job = job = job.astype(np.intp)
        opening = np.append(slots.edge, 0)[slots.first[job]]
        closing = problem.edges_h.searchsorted(self._ends_h)
        self._slots_used = (closing - opening).clip(0, slots.length[job])
        size = len(slots.job) + 1
        change = np.bincount(slots.first[job], self._chance, size)
        change -= np.bincount(slots.first[job] + self._slots_used, self._chance, size)
        return change.cumsum(dtype=float)[:-1].round(12)

    def _bill_from_grid(self) -> None:
        meters, market = self.meters, self.market
        imported_kwh, exported_kwh = self.connections.imported_kwh, self.connections.exported_kwh
        self._bills = GridBills(
            self.problem, self._programme, meters, imported_kwh, exported_kwh, self._lot_weight
        )
        self.relaxed += self._bills.relaxed
        between_lots = market.between_lots_per_kwh or 0.0
        self.earn_on_meter((meters.sold_kwh - meters.bought_kwh) * between_lots)
        reward = market.reward_per_kwh[meters.step]
        cap_kwh = np.where(reward > 0, market.import_cap_kw[meters.step], 0.0) * meters.hours
        self.earn_on_meter((cap_kwh - imported_kwh + exported_kwh) * reward)
        for lot, short_kwh in self.connections.refills:
            self._programme.reward_positive(
                short_kwh, -market.refill_per_kwh * self._lot_weight[[lot]]
            )

    @property
    def _penalty_per_kwh(self) -> float:
        """A price that is higher than the cost of any kWh, demand charges included."""
        market = self.market
        per_kwh = 100 * float(np.abs((market.buy_per_kwh, market.sell_per_kwh)).max()) + 10.0
        if billing := market.billing:
            per_kw = billing.steepest_per_kw
            per_kwh += 4 * per_kw * len(billing.during) * 60 / billing.charges.demand_minutes
        return per_kwh

    # For contracts

    def charged(self, per_kwh: Numbers = 1.0) -> LinearExpression:
        """Return the kWh that each visit charges, times a rate that may differ by step."""
        rates = np.broadcast_to(per_kwh, self.market.steps)
        return self._variables.weighted_kwh(
            self._variables.charge, rates, self._job, self._slots_used
        )

    def discharged(self, per_kwh: Numbers = 1.0) -> LinearExpression:
        """Return the kWh that each visit discharges, times a rate that may differ by step."""
        rates = np.broadcast_to(per_kwh, self.market.steps)
        return self._variables.weighted_kwh(
            self._variables.discharge, rates, self._job, self._slots_used
        )

    def least_profit_on_car(self) -> LinearExpression:
        """Return a lower bound on `Usage.value` − `Usage.cost` at the end of each visit.

        If a car's energy has several possible sources or buyers at different prices, its share of
        each is not linear. The least favourable price is then used for all.
        """
        market, sites = self.market, self.problem.sites
        costs, values = [market.buy_per_kwh], [market.sell_per_kwh]
        if any(site.v2g and site.nets for site in sites):
            values.append(market.buy_per_kwh)
        if self.problem.may_trade:
            costs.append(np.full(market.steps, market.between_lots_per_kwh))
            values.append(costs[-1])
        if np.ptp(costs, axis=0).any() or np.ptp(values, axis=0).any():
            self.relaxed.append("each car's energy is valued at its least favourable price")
        to_come = self.discharged(np.min(values, axis=0)) - self.charged(np.max(costs, axis=0))
        return to_come + (self.usage.value - self.usage.cost)

    def for_each_visit(self, function: Callable[[Visit, Site, Market], T]) -> list[T]:
        """Apply a function to each visit, with its planned departure but its energy so far."""
        problem = self.problem
        sites = [problem.sites[lot] for lot in problem.lot.tolist()]
        return [
            function(problem.visits[job]._replace(departure_h=end_h), sites[job], self.market)
            for job, end_h in zip(self._job.tolist(), self._ends_h.tolist(), strict=True)
        ]

    def earn(self, amounts: LinearExpression | Floats) -> None:
        """Add income for the lot, with one amount for each visit. Negative amounts are costs."""
        amounts = (
            amounts if isinstance(amounts, LinearExpression) else LinearExpression.fixed(amounts)
        )
        self._programme.maximise(amounts * self._weight)

    def pay_positive(self, values: LinearExpression, rate: Numbers) -> None:
        """Add the cost `rate × max(value, 0)` for each visit. The rate may be negative."""
        self._programme.reward_positive(values, -rate * self._weight)

    def pay_beyond(self, values: LinearExpression, tolerance: float, rate: Numbers) -> None:
        """Add the cost `rate × value`, in full, for each visit whose value exceeds `tolerance`."""
        self._programme.charge_beyond(values, tolerance, rate * self._weight)

    def earn_on_meter(self, amounts: LinearExpression) -> None:
        """Add income for the lot, with one amount for each entry of `meters`."""
        self._programme.maximise(amounts * self._lot_weight[self.meters.lot])

    # For planners

    def penalise_missed_targets(
        self, per_kwh: float | None = None, *, exactly: bool = False
    ) -> None:
        """Add a cost for each kWh below a target, and with `exactly` for each kWh above it.

        The default cost is higher than any price. An impossible target thus gives a shortfall and
        not an infeasible model. Only the avoidable shortfall is counted, so the gap stays
        meaningful.
        """
        self._penalises_shortfall = True
        per_kwh = self._penalty_per_kwh if per_kwh is None else per_kwh
        low_kwh, high_kwh = self.final_kwh.range(self._programme.lower, self._programme.upper)
        miss_kwh = self.cars.target_kwh.clip(low_kwh, high_kwh) - self.final_kwh
        self.pay_positive(miss_kwh, per_kwh)
        if exactly:
            self.pay_positive(-miss_kwh, per_kwh)

    @property
    def is_linear(self) -> bool:
        """Whether the model has no exclusive pairs, as when cars only charge at a flat rate."""
        return not self._programme.pairs.size

    def prefer_early_charging(self) -> None:
        """Break ties by a tiny cost on each kWh, for each hour that it waits in the plan."""
        problem, slots = self.problem, self.problem.slots
        per_kwh_h = _TIE_BREAK * (float(np.abs(self.meters.buy_per_kwh).max()) or 1.0)
        delay_h = problem.edges_h[slots.edge] - problem.edges_h[0]
        charged_kwh = LinearExpression.of(self._variables.charge) * slots.hours
        self._programme.maximise(charged_kwh * (delay_h * -per_kwh_h))

    def evaluator(self) -> ScheduleEvaluator:
        """Return a function that gives the objective of feasible schedules with no trade."""
        return ScheduleEvaluator(self._programme, self._variables, len(self.problem.jobs))

    def solve(
        self,
        gap: float = 1e-6,
        time_limit_s: float = 60.0,
        *,
        rounded: bool = True,
        bound_all_policies: bool = False,
    ) -> Plan:
        """Return the best plan found, or an idle plan if the solver finds none.

        A plan that is not `rounded` ignores the minimum current, and is good only for its bound.

        Where power may change at any moment, a policy can alternate between two directions within
        a slot. That pays if exports earn more than imports cost, or if losses earn a negative
        price. With `bound_all_policies`, the bound allows this, although the plan does not do it.
        """
        variables, minimums = self._variables, None
        if rounded and self.problem.has_minimum_current:
            minimums = variables.minimums(self._penalty_per_kwh / 10)
        alternating = self._power_pairs * (bound_all_policies and self.market.between_steps)
        relaxed_pairs = alternating * self.problem.for_bound
        solution = solve(self._programme, gap, time_limit_s, minimums, relaxed_pairs)
        if any(pair < alternating for pair in solution.binary):
            bound = solve(self._programme, gap, time_limit_s, None, alternating).bound
            solution = solution._replace(bound=bound)
        values = solution.values
        if values is None:
            idle_kw = np.zeros(len(variables.charge))
            return Plan(
                self.problem, idle_kw, bound=solution.bound, stop_reason=solution.stop_reason
            )
        power_kw = values[variables.charge] - values[variables.discharge]
        power_kw[np.abs(power_kw) < 1e-7] = 0.0
        unrounded = values if solution.unrounded is None else solution.unrounded
        stopped = self._penalises_shortfall and solution.stop_reason
        return Plan(
            self.problem,
            power_kw,
            solution.objective,
            solution.bound,
            solution.stop_reason,
            self.meters.orders_kw(values),
            self.connections.battery_kw(values),
            {lot: demand_kw.at(values) for lot, demand_kw in self._bills.demand_kw.items()},
            lost_to_rounding_kwh=self._added_shortfall_kwh(values, unrounded),
            lost_to_stop_kwh=self._added_shortfall_kwh(
                unrounded, solution.relaxed if stopped else None
            ),
        )

    def _added_shortfall_kwh(self, values: Floats, reference: Floats | None) -> float:
        """Return how much further one solution leaves the cars from their targets than another."""
        if reference is None or reference is values:
            return 0.0
        charge, discharge = self._variables.charge, self._variables.discharge
        own_kwh, reference_kwh = (
            Plan(self.problem, each[charge] - each[discharge]).shortfall_kwh.sum()
            for each in (values, reference)
        )
        return max(float(own_kwh - reference_kwh), 0.0)
