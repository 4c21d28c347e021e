"""The base class of the policies that make a plan and follow it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.errors import WarningNote
from ...grid.basics.settings import Settings, setting
from ..control.service_control import DeliveryGoal, ServiceControl
from ..hardware.connection import base_load_kw
from ..planning.model.problem import ChargingJob, LotConditions, Plan, PlanningProblem
from ..records.booking import Booking
from ..records.decisions import Decision
from ..records.visit import Visit
from .base import Briefing, Policy
from .plan_reasons import PlanReasons
from .view import LotView

# The assumed stay of a car whose owner declared no departure.
UNDECLARED_STAY_H = 4.0
# A plan that loses less energy than this gives no warning.
NOTABLE_KWH = 0.01
# A smaller forecast error is not logged.
NOTABLE_KW = 0.05
GAP_HELP = "The solver stops when its plan is proven to be within this share of the optimum."


class PlannerOptions(Settings):
    """Options of a policy that solves an optimisation model."""

    gap: float = setting(1e-4, "share", GAP_HELP, ge=0)
    time_limit_s: float = setting(60.0, "s", "The time limit of each solve.", gt=0)


class Planner(Policy):
    """A policy that follows a plan, and makes a new one when a plugged car deviates from it."""

    Options = PlannerOptions
    options: PlannerOptions
    decides_between_steps = True
    unplanned_reason = "The plan does not cover the car at this time, so the car gets no power."

    def prepare(self, briefing: Briefing) -> None:
        self.briefing = briefing
        self.plan: Plan | None = None
        self.goal = DeliveryGoal()
        self._services: dict[str, ServiceControl] = {}
        self._gaps: list[tuple[float, float]] = []  # each with the size of its plan
        self._shortfall_kwh: dict[str, float] = {}
        self._lost_to_rounding_kwh: list[float] = []  # one for each plan
        self._lost_to_stop_kwh: list[float] = []

    def make_plan(self, lots: Sequence[LotView]) -> Plan:
        """Return a plan from now on, usually for the problem `self.problem(lots)`."""
        raise NotImplementedError

    def needs_plan(self, lots: Sequence[LotView]) -> bool:
        """Return whether a plugged car is not in the plan, or has another lot or charge."""
        if self._forecast_is_old(lots):
            return True
        for lot in lots:
            if not len(lot):
                continue
            if self.plan is None:
                return True
            slots = self.plan.slots_at(lot.ev.tolist(), lot.time_h)
            if (slots < 0).any() or any(self.plan.lots[b.ev] != b.lot for b in lot.bookings):
                return True
            if np.abs(self.plan.stored_kwh(slots, lot.time_h) - lot.stored_kwh).max() > 1e-3:
                return True
        return False

    def _forecast_is_old(self, lots: Sequence[LotView]) -> bool:
        """Return whether a plan that uses forecasts of a building or solar is an hour old."""
        if not any(lot.site.has_battery or (len(lot) and lot.site.has_premises) for lot in lots):
            return False
        return self.plan is None or lots[0].time_h >= self.plan.problem.edges_h[0] + 1 - 1e-9

    def follow(self, lot: LotView) -> Decision:
        """Return the plan's decision for now. Cars that are not in the plan get no power."""
        if self.plan is None or not (len(lot) or lot.site.has_battery):
            return Decision(np.zeros(len(lot)))
        slots = self.plan.slots_at(lot.ev.tolist(), lot.time_h)
        power_kw = np.zeros(len(lot))
        power_kw[slots >= 0] = self.plan.power_kw[slots[slots >= 0]]
        return self.as_planned(lot, power_kw)

    def as_planned(self, lot: LotView, power_kw: Floats, scores: Floats | None = None) -> Decision:
        """Return a decision with the plan's trades and battery power, until its next edge."""
        assert self.plan is not None
        edge, edges_h = self.plan.edge_at(lot.time_h), self.plan.problem.edges_h
        until_h = edges_h.item(edge + 1) if edge + 1 < len(edges_h) else math.inf
        orders = self.plan.buy_from_kw.get((lot.site.name, edge))
        return Decision(power_kw, scores, orders, until_h, self._battery_kw(self.plan, lot, edge))

    def _battery_kw(self, plan: Plan, lot: LotView, edge: int) -> float | None:
        """Return the battery's planned power, corrected for the error in the site's forecast."""
        planned_kw, problem = plan.battery_kw.get(lot.site.name, ()), plan.problem
        if edge >= len(planned_kw):
            return None
        place = [site.name for site in problem.sites].index(lot.site.name)
        expected = problem.conditions[place].profiles
        assert expected is not None
        building_kw, solar_kw = (power_kw.item(lot.step - problem.step) for power_kw in expected)
        error_kw = lot.premises.own_kw - base_load_kw(building_kw, solar_kw, lot.site.gross)
        if lot.reasons is not None:
            lot.reasons.append(self._reasons.of_battery(lot))
            if abs(error_kw) >= NOTABLE_KW:
                lot.note(
                    "The building's load less solar output differs from its forecast by "
                    "{error_kw:+.1f} kW. The battery offsets this, in addition to its planned "
                    "{planned_kw:+.1f} kW (positive is charging).",
                    about="battery",
                    cause="offsets a forecast error",
                    planned_kw=planned_kw[edge],
                    error_kw=error_kw,
                )
        return float(planned_kw[edge] - error_kw)

    def decide_all(self, lots: Sequence[LotView]) -> Sequence[Decision | Floats]:
        if self.needs_plan(lots):
            self.adopt(self.make_plan(lots))
        decisions = [self.follow(lot) for lot in lots]
        for lot, decision in zip(lots, decisions, strict=True):
            if lot.reasons is not None and self.plan is not None and len(lot):
                lot.reasons += self._reasons.of_cars(lot, decision.power_kw, self.unplanned_reason)
        return decisions

    def adopt(self, plan: Plan, counts_gap: bool = True) -> None:
        """Follow this plan from now on, and record its gap, its shortfall and any early stop."""
        self.plan, self._reasons = plan, PlanReasons(plan)
        if counts_gap:
            self._gaps.append((plan.gap, np.maximum(abs(plan.objective), abs(plan.bound))))
        evs = [visit.booking.ev for visit in plan.problem.visits]
        self._shortfall_kwh.update(zip(evs, plan.shortfall_kwh.tolist(), strict=True))
        self._lost_to_rounding_kwh.append(plan.lost_to_rounding_kwh)
        self._lost_to_stop_kwh.append(plan.lost_to_stop_kwh)
        if plan.stop_reason:
            found = "a plan that may not be optimal. solver_gap shows how much may be lost"
            if math.isnan(plan.objective):
                found = "no plan, so the cars were left idle"
            text = f"The solver stopped early ({plan.stop_reason}) with {found}."
            if "time limit" in plan.stop_reason:
                text += " Raise the policy's option time_limit_s, or accept a larger gap."
            self.briefing.note(WarningNote(text))

    def _warn_of_lost_energy(self) -> None:
        """Give one warning for each cause. Plans overlap, so their losses cannot be added up."""
        which = "the plan" if len(self._lost_to_stop_kwh) == 1 else "the worst affected plan"
        if (lost_kwh := max(self._lost_to_rounding_kwh, default=0.0)) >= NOTABLE_KWH:
            text = f"After rounding to lots.min_a, {which} delivers {lost_kwh:,.2f} kWh less."
            self.briefing.note(WarningNote(text))
        if (lost_kwh := max(self._lost_to_stop_kwh, default=0.0)) >= NOTABLE_KWH:
            text = (
                f"Because the solver stopped early, {which} delivers up to {lost_kwh:,.2f} kWh "
                "less than it could. Raise the policy's time_limit_s."
            )
            self.briefing.note(WarningNote(text))

    def report(self, summary: Mapping[str, Any]) -> Mapping[str, float]:
        """Return the mean gap of all plans, and the shortfall that they planned."""
        self._warn_of_lost_energy()
        gaps, sizes = np.array(self._gaps or [(0.0, 1.0)]).T
        # Weighted by size, since a plan with almost no value can have any relative gap.
        gap = np.average(gaps, weights=sizes + 1e-12) if np.isfinite(sizes).all() else gaps.max()
        return {
            "solver_gap": float(gap),
            "planned_shortfall_kwh": sum(self._shortfall_kwh.values(), 0.0),
        }

    def problem(
        self,
        lots: Sequence[LotView],
        jobs: Sequence[ChargingJob] | None = None,
        until_h: float | None = None,
    ) -> PlanningProblem:
        """Return the problem from now on, for `jobs` or else for all plugged and booked cars."""
        if jobs is None:
            jobs = [ChargingJob(visit) for lot in lots for visit in self.known_visits(lot)]
        briefing, now = self.briefing, lots[0]
        market = now.market.with_prices(now.step, now.buy_per_kwh, now.sell_per_kwh)
        problem = PlanningProblem(
            jobs,
            briefing.sites,
            market,
            briefing.contract,
            now.step,
            briefing.forward,
            now_h=now.time_h,
        )
        if problem.has_premises or problem.bills_monthly:
            until_h = max(until_h or problem.departure_h.max(initial=0.0), now.time_h + 24)
        if until_h is None:
            return problem
        stop = market.steps_during(now.time_h, until_h).stop
        views = {lot.site.name: lot for lot in lots}
        conditions = [self.conditions(views[site.name], stop) for site in briefing.sites]
        return replace(problem, stop=stop, conditions=conditions)

    def conditions(self, lot: LotView, stop: int) -> LotConditions:
        """Return a lot's present state, and its forecasts until the step `stop`."""
        conditions, forecast = LotConditions(battery_kwh=lot.premises.stored_kwh), lot.forecast
        if lot.site.has_premises:
            conditions = conditions._replace(profiles=forecast.profiles(stop - lot.step))
        if lot.market.billing:
            service = self.service(lot)
            service.review(lot.site_state, forecast, lot.max_charge_kw)
            peaks_kw = service.level.held_kw(lot.time_h)
            conditions = conditions._replace(imported_kwh=forecast.imported_kwh, peaks_kw=peaks_kw)
        return conditions

    def service(self, lot: LotView) -> ServiceControl:
        """Return the controller of a lot's import level. Import up to that level adds no charge."""
        if (name := lot.site.name) not in self._services:
            forecaster = lot.forecast.forecaster
            self._services[name] = ServiceControl(self.goal, lot.site, lot.market, forecaster)
        return self._services[name]

    def known_visits(self, lot: LotView) -> list[Visit]:
        """Return the visits of plugged cars and then of booked cars, with declared departures."""
        soonest_h, last_h = lot.time_h + lot.step_h, lot.market.edges_h.item(-1)

        def planned_departure_h(booking: Booking, arrival_h: float) -> float:
            declared_h = booking.departure_h
            declared_h = arrival_h + UNDECLARED_STAY_H if math.isnan(declared_h) else declared_h
            return min(declared_h if declared_h > lot.time_h else soonest_h, last_h)

        visits = [
            v._replace(departure_h=planned_departure_h(v.booking, v.arrival_h)) for v in lot.visits
        ]
        for booking in lot.expected:
            car = booking.vehicle
            due = lot.market.between_steps and booking.arrival_h > lot.time_h
            arrival_h = booking.arrival_h if due else max(booking.arrival_h, soonest_h)
            departure_h = max(planned_departure_h(booking, arrival_h), arrival_h)
            visits.append(Visit(booking, car, "served", arrival_h, departure_h, car.arrival_kwh))
        return visits
