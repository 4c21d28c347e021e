"""The day-ahead plan of Alinejad et al. (2022), and its update when drivers deviate from it."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.errors import WarningNote
from ...grid.basics.settings import setting
from ..planning.model.plan_model import PlanModel
from ..planning.model.problem import ChargingJob, Plan, PlanningProblem
from ..planning.search.decoder import ScheduleDecoder
from ..planning.search.price_signals import PriceSignalDecoder
from ..planning.search.pymoo_search import maximise
from ..records.decisions import Decision
from .base import Briefing
from .baselines import LeastLaxity
from .planner import GAP_HELP, PlannerOptions
from .search_planner import SearchPlanner
from .view import LotView

SHORTFALL_PRICE_FACTOR = 3.0  # the cost of an unmet kWh, as a multiple of the highest price


class AlinejadOptions(PlannerOptions):
    """Options of the `alinejad` policy."""

    gap: float = setting(0.05, "share", GAP_HELP, ge=0)
    time_limit_s: float = setting(20.0, "s", "The time limit of each search or solve.", gt=0)
    decides: Literal["hourly", "daily"] = setting(
        "hourly",
        "",
        "`hourly` updates the plan when owners deviate or arrive unbooked, and aims for their "
        "targets. `daily` is the paper's plan, which is made at midnight for profit alone.",
    )
    solver: Literal["anneal", "swarm", "exact"] = setting(
        "anneal",
        "",
        "Simulated annealing (`anneal`), the paper's particle `swarm`, or the `exact` solver.",
    )
    rounds: int = setting(400, "", "The number of rounds of `anneal`.", ge=1)
    particle: Literal["prices", "powers"] = setting(
        "prices",
        "",
        "What a particle encodes: `prices` for each step, to which each car responds as cheaply "
        "as it can, or the `powers` of each car in each step, as in the paper.",
    )
    particles: int = setting(20, "", "The size of the swarm.", ge=3, le=10_000)
    iterations: int = setting(200, "", "How many times the swarm moves.", ge=1)


class _ChargeTrajectory(NamedTuple):
    """The planned charge of one car at the edges of its slots."""

    times_h: list[float]
    levels_kwh: list[float]

    def next_change_h(self, now_h: float) -> float:
        """Return when the current slot ends, or when the first slot begins."""
        edge = bisect_left(self.times_h, now_h + 1e-9)
        return self.times_h[edge] if edge < len(self.times_h) else math.inf

    def level_kwh(self, time_h: float) -> float:
        """Interpolate the planned charge at a time after the first slot begins."""
        times_h, levels_kwh = self
        edge = min(bisect_left(times_h, time_h - 1e-9), len(times_h) - 1)
        if (left_h := times_h[edge] - time_h) < 1e-9:
            return levels_kwh[edge]
        gain_kwh = levels_kwh[edge] - levels_kwh[edge - 1]
        return levels_kwh[edge] - gain_kwh * left_h / (times_h[edge] - times_h[edge - 1])


class Alinejad(SearchPlanner):
    """Plan each day from its bookings, and update the plan hourly when owners deviate."""

    Options = AlinejadOptions
    options: AlinejadOptions
    unplanned_reason = (
        "The plan does not cover the car at this time. An unbooked car follows its own cheapest "
        "schedule, and a car that stays longer than planned is charged to its target."
    )

    def prepare(self, briefing: Briefing) -> None:
        super().prepare(briefing)
        # A contract that cannot be planned for is refused now, and not on the first busy day.
        PlanModel(PlanningProblem([], briefing.sites, briefing.market, briefing.contract, stop=1))
        self._days = briefing.market.clock_h // 24
        self._trajectories: dict[str, _ChargeTrajectory] = {}
        self._daily_results: list[tuple[float, float]] = []

    def needs_plan(self, lots: Sequence[LotView]) -> bool:
        """Return True at the start of each day, and hourly if the cars are not as planned."""
        if self._is_new_day(lots[0].step):
            return True
        assert self.plan is not None
        due = lots[0].time_h >= self.plan.problem.edges_h[0] + 1 - 1e-9
        return self.options.decides == "hourly" and due and super().needs_plan(lots)

    def _is_new_day(self, step: int) -> bool:
        return self.plan is None or self._days[self.plan.problem.step] != self._days[step]

    def make_plan(self, lots: Sequence[LotView]) -> Plan:
        """Maximise eq. 1 for the cars that are plugged in or booked today, as they declared."""
        edges_h = self.briefing.market.edges_h
        midnight_h = edges_h[self._days.searchsorted(self._days[lots[0].step], "right")]
        visits = [visit for lot in lots for visit in self.known_visits(lot)]
        jobs = [ChargingJob(visit) for visit in visits if visit.arrival_h < midnight_h]
        last_h = max((job.visit.departure_h for job in jobs), default=0.0)
        last_day = self._days[lots[0].market.steps_during(lots[0].time_h, last_h).stop - 1]
        problem = self.problem(lots, jobs, edges_h[self._days.searchsorted(last_day, "right")])
        model, options = PlanModel(problem), self.options
        if options.decides == "hourly":
            highest_per_kwh = float(np.abs(problem.market.buy_per_kwh).max())
            model.penalise_missed_targets(SHORTFALL_PRICE_FACTOR * (highest_per_kwh or 1.0))
        if options.solver == "exact" or not self.can_search(problem):
            return model.solve(options.gap, options.time_limit_s)
        if options.solver == "anneal" and model.is_linear:
            return self.solve_linear(model)
        is_first = self._is_new_day(problem.step)
        if options.solver == "swarm" and is_first:
            plan = Plan(problem, *self._swarm(model))
        else:
            plan = self.anneal_plan(model, options.rounds if is_first else options.rounds // 10 + 1)
        if not is_first:
            return plan
        # Only the bound is wanted, and the first that the solver proves will do.
        return replace(plan, bound=model.solve(np.inf, options.time_limit_s).bound)

    def _swarm(self, model: PlanModel) -> tuple[Floats, float]:
        from ..planning.search.swarm import Swarm

        options = self.options
        evaluate = model.evaluator()
        decoder = ScheduleDecoder(model.problem)
        gene_decoder = PriceSignalDecoder(decoder) if options.particle == "prices" else decoder
        genes, history = maximise(
            lambda swarm: evaluate(gene_decoder.decode(swarm)),
            gene_decoder.size,
            Swarm(options.particles),
            options.iterations,
            self.briefing.rng,
            options.time_limit_s,
        )
        if len(history) < options.iterations:
            text = "The swarm reached time_limit_s, so the same seed may give another result."
            self.briefing.note(WarningNote(text))
        return gene_decoder.decode(genes[None])[0], history[-1]

    def adopt(self, plan: Plan, counts_gap: bool = True) -> None:
        if is_first := self._is_new_day(plan.problem.step):
            self._daily_results.append((plan.objective, plan.bound))
        super().adopt(plan, counts_gap=is_first)
        self._trajectories = _trajectories(plan)

    def follow(self, lot: LotView) -> Decision:
        """Steer each car to the charge that the plan gave it for the end of this step."""
        if not len(lot):
            return super().follow(lot)
        self._schedule_unbooked_cars(lot)
        decision = self.as_planned(lot, np.zeros(len(lot)), _priority(lot))
        end_h = lot.time_h + lot.step_h
        trajectories = [self._trajectories[b.ev] for b in lot.bookings]
        if lot.market.between_steps:
            end_h = min(
                end_h,
                decision.until_h,
                *(trajectory.next_change_h(lot.time_h) for trajectory in trajectories),
            )
        aim_kwh = np.maximum(lot.stored_kwh, lot.target_kwh)  # for cars that stay beyond their plan
        for place, trajectory in enumerate(trajectories):
            if lot.time_h < trajectory.times_h[0] - 1e-9:
                aim_kwh[place] = lot.stored_kwh[place]
            elif lot.time_h < trajectory.times_h[-1] - 1e-9:
                aim_kwh[place] = trajectory.level_kwh(end_h)
        gain_kwh = aim_kwh - lot.stored_kwh
        losses = np.where(gain_kwh > 0, 1 / lot.charge_efficiency, lot.discharge_efficiency)
        left_h = lot.declared_departure_h - lot.time_h
        span_h = end_h - lot.time_h if lot.market.between_steps else lot.step_h
        hours = np.where(left_h > 0, np.minimum(left_h, span_h), span_h)
        power_kw = (gain_kwh * losses / hours).clip(-lot.can_discharge_kw, lot.can_charge_kw)
        power_kw[np.abs(power_kw) < 1e-7] = 0.0
        return decision._replace(power_kw=power_kw, until_h=end_h)

    def _schedule_unbooked_cars(self, lot: LotView) -> None:
        """Give each car that is not in the plan its own cheapest schedule (eq. 7)."""
        if all(booking.ev in self._trajectories for booking in lot.bookings):
            return
        visits = self.known_visits(lot)[: len(lot)]
        jobs = [ChargingJob(v) for v in visits if v.booking.ev not in self._trajectories]
        market = lot.market
        market = market.with_prices(lot.step, lot.buy_per_kwh, lot.sell_per_kwh)
        problem = PlanningProblem(
            jobs, [lot.site], market, self.briefing.contract, lot.step, now_h=lot.time_h
        )
        hourly = self.options.decides == "hourly"  # then a new plan covers them within an hour
        decoder = ScheduleDecoder(problem, until_h=lot.time_h + 1 if hourly else math.inf)
        self._trajectories |= _trajectories(
            Plan(problem, PriceSignalDecoder(decoder).cheapest_schedule())
        )
        self.briefing.note(
            "Some cars had not booked when the day was planned. Each followed its own cheapest "
            f"schedule{' until the next hour' * hourly}, which solver_gap does not cover."
        )

    def report(self, summary: Mapping[str, Any]) -> Mapping[str, float]:
        """Add the plans' margin if all owners kept their bookings, and its upper bound."""
        objective, bound = (
            np.sum(self._daily_results, axis=0).tolist() if self._daily_results else (0.0, 0.0)
        )
        figures = {"day_ahead_margin": objective, "day_ahead_bound": bound}
        return {**super().report(summary), **(figures if np.isfinite(objective + bound) else {})}


def _trajectories(plan: Plan) -> dict[str, _ChargeTrajectory]:
    problem, slots, trajectories = plan.problem, plan.problem.slots, {}
    after_kwh = plan.before_kwh + plan.gain_kwh
    for job, (first, count) in enumerate(zip(slots.first, slots.length, strict=True)):
        edge = slots.edge[first] if count else 0
        times_h = problem.edges_h[edge : edge + count + 1] if count else np.zeros(1)
        levels_kwh = np.append(problem.stored_kwh[job], after_kwh[first : first + count])
        trajectories[problem.visits[job].booking.ev] = _ChargeTrajectory(
            times_h.tolist(), levels_kwh.tolist()
        )
    return trajectories


def _priority(lot: LotView) -> Floats:
    """Rank the cars for when power is short: those that came as booked, then by least laxity."""
    booked = np.array([(b.arrival_h, b.vehicle.arrival_kwh) for b in lot.bookings]).T
    as_booked = np.abs(booked - [lot.arrival_h, lot.arrival_kwh]).max(axis=0) < 1e-6
    slack_h = np.nan_to_num(-LeastLaxity().charge_priority(lot), nan=np.inf)
    return as_booked + 1 / (2 + slack_h.clip(0))
