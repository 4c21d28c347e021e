"""The day-ahead plan of Alinejad et al. (2022), and its repair when drivers stray from it."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.errors import Caveat
from ...grid.basics.settings import setting
from ..planning.decoder import Decoder
from ..planning.model import PlanModel
from ..planning.problem import Job, Plan, Problem
from ..planning.search import maximise
from ..planning.signals import Signals
from ..records.terms import Decision
from .base import Briefing
from .baselines import LeastLaxity
from .planner import Planner, PlannerOptions
from .view import LotView


class AlinejadOptions(PlannerOptions):
    """How the day's plan is found."""

    gap: float = setting(0.05, "share", "Stop the exact solver this near the best.", ge=0)
    time_limit_s: float = setting(20.0, "s", "Stop each search or solve after this long.", gt=0)
    solver: Literal["swarm", "exact"] = setting(
        "swarm", "", "Search by particle swarm, or solve the same problem with HiGHS."
    )
    particle: Literal["prices", "powers"] = setting(
        "prices",
        "",
        "What a particle holds: prices for each step, which the cars answer as cheaply as they "
        "can, or as in the paper the power of each car in each step.",
    )
    particles: int = setting(20, "", "The size of the swarm.", ge=3, le=10_000)
    iterations: int = setting(200, "", "How many times the swarm moves.", ge=1)


class _Route(NamedTuple):
    """The charge that one car should have at the start of each of its slots, and at their end."""

    times_h: Floats
    levels_kwh: Floats

    def turns_h(self, now_h: float) -> float:
        """When the running slot ends, or the first begins."""
        return float(np.append(self.times_h, np.inf)[self.times_h.searchsorted(now_h + 1e-9)])

    def level_kwh(self, time_h: float) -> float:
        """The charge at some time. One within rounding of a slot's end counts as that."""
        nearest = np.abs(self.times_h - time_h).argmin()
        if abs(self.times_h[nearest] - time_h) < 1e-9:
            return self.levels_kwh.item(nearest)
        return float(np.interp(time_h, self.times_h, self.levels_kwh))


class Alinejad(Planner):
    """Plans each day from its bookings by particle swarm, and steers strays back to the plan."""

    Options = AlinejadOptions
    options: AlinejadOptions

    def prepare(self, briefing: Briefing) -> None:
        super().prepare(briefing)
        # A contract that cannot be planned for is refused now, and not on the first busy day.
        PlanModel(Problem([], briefing.sites, briefing.market, briefing.contract))
        self._days = briefing.market.clock_h // 24
        self._routes: dict[str, _Route] = {}
        self._plans: list[tuple[float, float]] = []

    def needs_plan(self, lots: Sequence[LotView]) -> bool:
        """At the start of the run and of each day, whatever the drivers do in between."""
        planned = self.plan and self._days[self.plan.problem.step]
        return self.plan is None or planned != self._days[lots[0].step]

    def make_plan(self, lots: Sequence[LotView]) -> Plan:
        """Eq. 1 for the cars that are plugged in or due today, taking owners at their word."""
        edges_h = self.briefing.market.edges_h
        midnight_h = edges_h[self._days.searchsorted(self._days[lots[0].step], "right")]
        visits = [visit for lot in lots for visit in self.known_visits(lot)]
        problem = self.problem(lots, [Job(v) for v in visits if v.arrival_h < midnight_h])
        problem = _until_last_departure(problem)
        model = PlanModel(problem)
        if self.options.solver == "exact" or not len(problem.slots.job):
            return model.solve(self.options.gap, self.options.time_limit_s)
        power_kw, objective = self._swarm(model)
        # Only the bound is wanted, and the first that the solver proves will do.
        bound = model.solve(np.inf, self.options.time_limit_s).bound
        return Plan(problem, power_kw, objective, bound)

    def _swarm(self, model: PlanModel) -> tuple[Floats, float]:
        from ..planning.swarm import Swarm

        options, value, decoder = self.options, model.valuer(), Decoder(model.problem)
        code = Signals(decoder) if options.particle == "prices" else decoder
        genes, history = maximise(
            lambda swarm: value(code.decode(swarm)),
            code.size,
            Swarm(options.particles),
            options.iterations,
            self.briefing.rng,
            options.time_limit_s,
        )
        if len(history) < options.iterations:
            self.briefing.note(Caveat("The swarm ran out of time, so this run may not repeat."))
        return code.decode(genes[None])[0], history[-1]

    def adopt(self, plan: Plan) -> None:
        super().adopt(plan)
        self._routes = _routes(plan)
        self._plans.append((plan.objective, plan.bound))

    def follow(self, lot: LotView) -> Decision:
        """Steer each car to the charge that the plan gave it for the end of this step."""
        if not len(lot):
            return Decision(np.zeros(0))
        self._route_the_unbooked(lot)
        standing = self.as_planned(lot, np.zeros(len(lot)), _precedence(lot))
        end_h, routes = lot.time_h + lot.step_h, [self._routes[b.ev] for b in lot.bookings]
        if lot.market.between_steps:
            end_h = min(end_h, standing.until_h, *(route.turns_h(lot.time_h) for route in routes))
        aim_kwh = np.maximum(lot.stored_kwh, lot.target_kwh)  # for those who outstay their route
        for place, route in enumerate(routes):
            if lot.time_h < route.times_h[0] - 1e-9:
                aim_kwh[place] = lot.stored_kwh[place]
            elif lot.time_h < route.times_h[-1] - 1e-9:
                aim_kwh[place] = route.level_kwh(end_h)
        gain_kwh = aim_kwh - lot.stored_kwh
        losses = np.where(gain_kwh > 0, 1 / lot.charge_efficiency, lot.discharge_efficiency)
        left_h = lot.declared_departure_h - lot.time_h
        span_h = end_h - lot.time_h if lot.market.between_steps else lot.step_h
        hours = np.where(left_h > 0, np.minimum(left_h, span_h), span_h)
        power_kw = (gain_kwh * losses / hours).clip(-lot.can_discharge_kw, lot.can_charge_kw)
        power_kw[np.abs(power_kw) < 1e-7] = 0.0
        return standing._replace(power_kw=power_kw, until_h=end_h)

    def _route_the_unbooked(self, lot: LotView) -> None:
        """Cars that the day's plan knew nothing of get their own cheapest schedule (eq. 7)."""
        if all(booking.ev in self._routes for booking in lot.bookings):
            return
        visits = self.known_visits(lot)[: len(lot)]
        problem = self.problem([lot], [Job(v) for v in visits if v.booking.ev not in self._routes])
        signals = Signals(Decoder(problem))
        self._routes |= _routes(Plan(problem, signals.decode(np.zeros((1, signals.size)))[0]))
        self.briefing.note(
            "Some cars had not booked when the day was planned. Each followed its own cheapest "
            "schedule, which solver_gap does not cover."
        )

    def report(self, summary: Mapping[str, Any]) -> Mapping[str, float]:
        """Also what the plans would earn if all kept their word, and the most that any could."""
        objective, bound = np.sum(self._plans, axis=0).tolist() if self._plans else (0.0, 0.0)
        figures = {"day_ahead_margin": objective, "day_ahead_bound": bound}
        return {**super().report(summary), **(figures if np.isfinite(objective + bound) else {})}


def _until_last_departure(problem: Problem) -> Problem:
    """The same problem without the later days, which in a long run would be most of it."""
    market, days = problem.market, problem.market.clock_h // 24
    last_h = float(problem.departure_h.max(initial=0))
    last = max(int(market.edges_h.searchsorted(last_h)) - 1, problem.step)
    steps = days.searchsorted(days[min(last, market.steps - 1)], "right")
    arrays: dict[str, Any] = {
        field.name: values[: steps + (field.name == "edges_h")]
        for field in fields(market)
        if isinstance(values := getattr(market, field.name), np.ndarray)
    }
    return replace(problem, market=replace(market, **arrays))


def _routes(plan: Plan) -> dict[str, _Route]:
    problem, slots, routes = plan.problem, plan.problem.slots, {}
    after_kwh = plan.before_kwh + plan.gain_kwh
    for job, (first, count) in enumerate(zip(slots.first, slots.length, strict=True)):
        edge = slots.edge[first] if count else 0
        times_h = problem.edges_h[edge : edge + count + 1] if count else np.zeros(1)
        levels_kwh = np.append(problem.stored_kwh[job], after_kwh[first : first + count])
        routes[problem.visits[job].booking.ev] = _Route(times_h, levels_kwh)
    return routes


def _precedence(lot: LotView) -> Floats:
    """When power is short: first those who came as booked, then those with the least slack."""
    booked = np.array([(b.arrival_h, b.vehicle.arrival_kwh) for b in lot.bookings]).T
    as_booked = np.isclose(booked, [lot.arrival_h, lot.arrival_kwh]).all(axis=0)
    slack_h = np.nan_to_num(-LeastLaxity().charge_priority(lot), nan=np.inf)
    return as_booked + 1 / (2 + slack_h.clip(0))
