"""The policy `mpc`: deliver a set share of the energy at the lowest bill, without foresight."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from ....grid.basics.arrays import Floats
from ....grid.basics.settings import setting
from ...contracts.retail import Retail
from ...control.service_control import DELIVER, DeliveryGoal
from ...forecasts.outcomes import VisitOutcomes
from ...planning.model.plan_model import PlanModel
from ...planning.model.problem import ChargingJob, LotConditions, Plan
from ...records.booking import Booking, Vehicle
from ...records.decisions import Decision
from ...records.payment import paid_by
from ...records.visit import Usage, Visit
from ..base import Briefing
from ..planner import Planner, PlannerOptions
from ..view import LotView
from .direct_control import DirectControl
from .missed_goal import missed_goal

# As multiples of the mean price: a plan's lowest total penalty for an unmet kWh, and the penalty
# that is added to the terms of a paper's contract.
SERVICE, GOODWILL = 10.0, 0.4
# Breaks ties against pointless cycling, as a share of the mean price for each kWh discharged.
WEAR = 2e-4
DELAY = 2e-5  # and the same against waiting, for each kWh and hour
COVERED = 0.8  # where a car's need is unknown, the plan has enough with this chance


class PredictiveOptions(PlannerOptions):
    """Options of the `mpc` policy."""

    deliver: float = setting(
        DELIVER,
        "share",
        "The share of the cars' energy that `mpc` aims to deliver, at the lowest bill. Under a "
        "paper's contract, this goal applies only if you set it.",
        gt=0,
        le=1,
    )
    method: Literal["auto", "solver"] = setting(
        "auto",
        "",
        "`auto` uses a solver only with V2G, a forward purchase or a contract other than `retail`. "
        "`solver` always uses one.",
    )
    gap: float = setting(
        1.0, "share", "The solver's relative optimality gap. At 1, the first plan is used.", ge=0
    )
    time_limit_s: float = setting(10.0, "s", "Stop each solve after this long.", gt=0)
    lookahead_h: float = setting(48.0, "h", "How far ahead `mpc` plans.", gt=0)
    replan_h: float = setting(1.0, "h", "The longest time between two plans.", gt=0)
    endings: int = setting(8, "", "The number of possible departures for each car in a plan.", ge=1)
    unmet_per_kwh: float | None = setting(
        None,
        "money/kWh",
        "A penalty for each unmet kWh, in addition to the contract's terms. It replaces `deliver`. "
        "At 0, `mpc` maximises profit alone. Under a paper's contract, the default is "
        f"{GOODWILL:g} times the mean price.",
        ge=0,
    )


class ModelPredictive(Planner):
    """Deliver a set share of the energy at the lowest bill, learning from the site's own past."""

    Options = PredictiveOptions
    options: PredictiveOptions

    steers_battery = True

    def prepare(self, briefing: Briefing) -> None:
        options, prices = self.options, briefing.market.buy_per_kwh
        self._solves = options.method == "solver" or not _only_charges(briefing)
        super().prepare(briefing)
        self._controls: dict[str, DirectControl] = {}
        self._planned_h = 0.0
        self._mean_per_kwh = mean_per_kwh = float(abs(prices).mean())
        self._earns_per_kwh = earns_per_kwh = _earnings_per_kwh(briefing, mean_per_kwh)
        # A paper's contract says what an unmet kWh costs, and that stands unless `deliver` is set.
        prices_service = (
            type(briefing.contract) is not Retail and earns_per_kwh >= mean_per_kwh * 0.999
        )
        self._goodwill = options.unmet_per_kwh
        if self._goodwill is None and prices_service and "deliver" not in options.model_fields_set:
            self._goodwill = GOODWILL * mean_per_kwh
        fixed_per_kwh = None if self._goodwill is None else earns_per_kwh + self._goodwill
        self.goal = DeliveryGoal(options.deliver, fixed_per_kwh, options.lookahead_h)

    def decide_all(self, lots: Sequence[LotView]) -> Sequence[Decision | Floats]:
        if self._solves:
            return super().decide_all(lots)
        return [
            self._control(lot).decide(lot) if len(lot) or lot.site.has_battery else np.empty(0)
            for lot in lots
        ]

    def _control(self, lot: LotView) -> DirectControl:
        if lot.site.name not in self._controls:
            self._controls[lot.site.name] = DirectControl(self.service(lot))
        return self._controls[lot.site.name]

    def result_warnings(self, summary: Mapping[str, Any]) -> Iterator[str]:
        goal, controls = self.goal, self._controls.values()
        if self.options.unmet_per_kwh is None and summary["delivered_share"] < goal.deliver - 1e-9:
            withheld_kwh: Counter[str] = Counter()
            for control in controls:
                withheld_kwh.update(control.withheld_kwh)
            yield missed_goal(summary, goal, list(self._services.values()), withheld_kwh)

    # With a solver

    def _unmet_per_kwh(self, lots: Sequence[LotView]) -> float:
        """Return a plan's penalty for each unmet kWh, in addition to the contract's terms."""
        if self._goodwill is not None:
            return self._goodwill
        values_per_kwh = [SERVICE * self._mean_per_kwh, 2 * float(lots[0].market.buy_per_kwh.max())]
        for lot in lots:
            self.service(lot).review(lot.site_state, lot.forecast, lot.max_charge_kw)
            values_per_kwh.append(self.service(lot).miss_per_kwh)
        return max(max(values_per_kwh) - self._earns_per_kwh, GOODWILL * self._mean_per_kwh)

    def needs_plan(self, lots: Sequence[LotView]) -> bool:
        if not any(
            lot.can_charge_kw.any() or lot.can_discharge_kw.any() or lot.site.has_battery
            for lot in lots
        ):
            return False
        stale = lots[0].time_h - self._planned_h >= self.options.replan_h - 1e-9
        return stale or super().needs_plan(lots)

    def make_plan(self, lots: Sequence[LotView]) -> Plan:
        now, options = lots[0], self.options
        self._planned_h = now.time_h
        steps = now.market.steps_during(now.time_h, now.time_h + options.lookahead_h)
        edges_h = np.append(now.time_h, now.market.edges_h[steps.start + 1 : steps.stop + 1])
        jobs = [job for lot in lots for job in self._jobs(lot, edges_h)]
        # Unknown departures blur a contract's kinks anyway, and straightening them saves much time.
        unknown = sum(_best_guess(job) < 0.5 for job in jobs) > len(jobs) / 2
        last_h = max((job.visit.departure_h for job in jobs), default=now.time_h)
        model = PlanModel(self.problem(lots, jobs, last_h), smooth=unknown)
        model.penalise_missed_targets(self._unmet_per_kwh(lots))
        model.earn(model.discharged(-WEAR * self._mean_per_kwh))
        delay_h = (now.market.edges_h[:-1] - now.time_h).clip(0)
        model.earn(model.charged(-DELAY * (self._mean_per_kwh or 1.0) * delay_h))
        return model.solve(options.gap, options.time_limit_s)

    def _jobs(self, lot: LotView, edges_h: Floats) -> Iterator[ChargingJob]:
        visits, forecast, count = self.known_visits(lot), lot.forecast, self.options.endings
        booked = [visit for visit in visits[len(lot) :] if visit.arrival_h < edges_h[-1]]
        for visit, *outcomes in zip(visits, *forecast.outcomes(count), strict=False):
            yield _job(visit, VisitOutcomes(*outcomes), edges_h, 1.0)
        expected = forecast.booked(
            [v.booking for v in booked], [v.arrival_h for v in booked], count
        )
        for visit, *outcomes in zip(booked, *expected, strict=True):
            yield _job(visit, VisitOutcomes(*outcomes), edges_h, forecast.show_rate)

    def conditions(self, lot: LotView, stop: int) -> LotConditions:
        """Reserve power for expected arrivals without a booking, as if each charged evenly."""
        arrivals, start_h = lot.forecast.comers, lot.market.edges_h[lot.step : stop, None]
        stay_h = np.maximum(arrivals.departure_h - arrivals.arrival_h, 1e-9)
        even_kw = np.minimum(arrivals.needed_kwh / stay_h, arrivals.rating_kw) * arrivals.chance
        there = (arrivals.arrival_h <= start_h) & (start_h < arrivals.departure_h)
        return super().conditions(lot, stop)._replace(reserved_kw=(there * even_kw).sum(axis=1))


def _only_charges(briefing: Briefing) -> bool:
    """Return whether the only choice is when each car charges."""
    v2g = any(site.v2g for site in briefing.sites)
    return type(briefing.contract) is Retail and not (v2g or briefing.forward)


def _earnings_per_kwh(briefing: Briefing, mean_per_kwh: float) -> float:
    """Estimate what the lot earns for a kWh, by settling a sample visit with and without it."""
    contract, site, market = briefing.contract, briefing.sites[0], briefing.market
    car = Vehicle(battery_kwh=60.0, arrival_kwh=20.0, target_kwh=30.0)
    end_h = min(market.end_h, 24.0)
    booking = Booking("", "", site.name, 0.0, 0.0, end_h, car)

    def earned(gain_kwh: float) -> float:
        usage = Usage(charged_kwh=gain_kwh, grid_cost=gain_kwh * mean_per_kwh)
        visit = Visit(booking, car, "served", 0.0, end_h, car.arrival_kwh + gain_kwh, usage)
        return -paid_by("lot", contract.for_energy(visit, site, market))

    return (earned(10.0) - earned(0.0)) / 10


def _job(visit: Visit, outcomes: VisitOutcomes, edges_h: Floats, chance: float) -> ChargingJob:
    """Build a job with a visit's possible departures, and a target that covers its likely need."""
    departure_h, needed_kwh, chances = (values[outcomes.chance > 0] for values in outcomes)
    ends_h = np.minimum(departure_h, edges_h[-1])
    last_h = max(float(ends_h.max()), visit.arrival_h)
    # Only the last end can fall inside a step; the others count from the nearest boundary.
    nearest = np.rint(np.interp(ends_h, edges_h, np.arange(len(edges_h)))).astype(int)
    earlier: dict[float, float] = {}
    for end_h, near_h, share in zip(ends_h, edges_h[nearest], chances, strict=True):
        if max(end_h, near_h) < last_h - 1e-9:
            earlier[near_h] = earlier.get(near_h, 0.0) + share
    if np.ptp(needed_kwh):
        order, car = needed_kwh.argsort(), visit.vehicle
        likely_kwh = needed_kwh[order[chances[order].cumsum().searchsorted(COVERED)]]
        target_kwh = visit.final_kwh + likely_kwh * car.charge_efficiency
        room = {name: max(getattr(car, name), target_kwh) for name in ("max_kwh", "battery_kwh")}
        visit = visit._replace(vehicle=car._replace(target_kwh=target_kwh, **room))
    return ChargingJob(visit._replace(departure_h=last_h), list(earlier.items()), chance)


def _best_guess(job: ChargingJob) -> float:
    """Return the probability of a car's most likely departure."""
    chances = [chance for _, chance in job.earlier]
    return max([*chances, 1.0 - sum(chances)])
