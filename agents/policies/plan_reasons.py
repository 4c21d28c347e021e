"""Describe a plan in the log: when each car and battery charges, how much, and at what price."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats, Ints, interval_of
from ..planning.model.problem import Plan
from ..records.reasons import Reason, reason
from .view import LotView

_IDLE_KW = 1e-6
_CAUSES = {1: "planned to charge", -1: "planned to discharge", 0: "planned to wait"}
_PERIOD = "from {start} to {end} ({hours:.1f} h), at a mean grid price of {per_kwh:.4g} per kWh."
_SENTENCES = {
    1: "The plan charges the {device} with {energy_kwh:.1f} kWh " + _PERIOD,
    -1: "The plan discharges {energy_kwh:.1f} kWh from the {device} " + _PERIOD,
    0: "The plan leaves the {device} idle " + _PERIOD,
}
_NEXT = " It then {next_action} {next_kwh:.1f} kWh at a mean grid price of {next_per_kwh:.4g}."
_LAST = " The plan has no later charging or discharging for the {device}."
_DEMAND = " Until {end}, the site's planned peak demand is {demand_kw:.1f} kW."
_DEPARTURE = " The car should leave with {final_kwh:.1f} kWh, for a target of {target_kwh:.1f}."


class _Period(NamedTuple):
    """An unbroken time in which a car or a battery charges (1), discharges (−1) or is idle (0).

    `per_kwh` is the mean buying price, or the mean selling price for a discharge that is exported.
    """

    direction: int
    start_h: float
    end_h: float
    energy_kwh: float
    per_kwh: float


class PlanReasons:
    """The reasons that one plan gives. Each is worked out when it is first needed.

    A reason covers a whole period of charging, discharging or waiting, so the log gains a row
    only when the period or the plan changes.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._cars: dict[int, list[tuple[_Period, Reason]]] = {}
        self._batteries: dict[str, list[tuple[_Period, Reason]]] = {}

    def of_cars(self, lot: LotView, power_kw: Floats, unplanned: str) -> Iterator[Reason]:
        """Yield a reason for each car's power. `unplanned` is the text for cars with no plan."""
        evs = lot.ev.tolist()
        slots = self._plan.slots_at(evs, lot.time_h).tolist()
        for ev, slot, direction in zip(evs, slots, _directions(power_kw).tolist(), strict=True):
            if slot < 0:
                yield Reason("charging", "not in the plan", unplanned, name=ev)
                continue
            job = self._plan.problem.slots.job.item(slot)
            if job not in self._cars:
                self._cars[job] = list(self._describe_car(job))
            period, planned = _at(self._cars[job], lot.time_h)
            if period.direction == direction:
                yield planned
            else:
                text = "The car's state of charge differs from the plan, so its power does too."
                yield Reason("charging", "corrects a deviation", text, name=ev)

    def of_battery(self, lot: LotView) -> Reason:
        """Return what the plan does with a lot's stationary battery now."""
        if (name := lot.site.name) not in self._batteries:
            power_kw, edges_h = self._plan.battery_kw[name], self._plan.problem.edges_h
            periods = self._periods(power_kw, np.arange(len(power_kw)), np.diff(edges_h), False)
            self._batteries[name] = list(self._describe(periods, name, "battery"))
        return _at(self._batteries[name], lot.time_h)[1]

    def _describe_car(self, job: int) -> Iterator[tuple[_Period, Reason]]:
        plan, slots, visit = self._plan, self._plan.problem.slots, self._plan.problem.visits[job]
        own = slice(slots.first[job], slots.first[job] + slots.length[job])
        periods = self._periods(plan.power_kw[own], slots.edge[own], slots.hours[own], True)
        levels = {"final_kwh": plan.final_kwh[job], "target_kwh": visit.vehicle.target_kwh}
        for period, given in self._describe(periods, visit.booking.lot, "car", **levels):
            yield period, given._replace(name=visit.booking.ev)

    def _periods(self, power_kw: Floats, edge: Ints, hours: Floats, exports: bool) -> list[_Period]:
        """Split a schedule into periods. If it `exports`, a discharge has the selling price."""
        problem, market = self._plan.problem, self._plan.problem.market
        start_h, direction = problem.edges_h[edge], _directions(power_kw)
        step = interval_of(market.edges_h, start_h)
        sells = exports & (direction < 0)
        per_kwh = np.where(sells, market.sell_per_kwh[step], market.buy_per_kwh[step])
        energy_kwh = np.abs(power_kw) * hours
        weight = np.where(direction == 0, hours, energy_kwh)
        first = np.flatnonzero(np.diff(direction, prepend=2))
        length_h, total_kwh, value, weights = np.add.reduceat(
            [hours, energy_kwh, weight * per_kwh, weight], first, axis=1
        )
        begin_h = start_h[first]
        columns = direction[first], begin_h, begin_h + length_h, total_kwh, value / weights
        return list(map(_Period, *(column.tolist() for column in columns)))

    def _describe(
        self, periods: list[_Period], lot: str, device: str, **levels_kwh: float
    ) -> Iterator[tuple[_Period, Reason]]:
        """Yield each period with its reason. An idle period also names the period after it."""
        billing, demand_kw = self._plan.problem.market.billing, self._plan.demand_kw.get(lot)
        for period, after in zip(periods, [*periods[1:], None], strict=True):
            cause, text = _CAUSES[period.direction], _SENTENCES[period.direction]
            figures = {**period._asdict(), **levels_kwh, "device": device}
            figures["start"], figures["end"] = map(self._clock, (period.start_h, period.end_h))
            figures["hours"] = period.end_h - period.start_h
            if not period.direction and after:
                text += _NEXT
                figures["next_action"] = "charges" if after.direction > 0 else "discharges"
                figures["next_kwh"], figures["next_per_kwh"] = after.energy_kwh, after.per_kwh
            elif not period.direction:
                cause, text = "nothing more planned", text + _LAST
            if billing and demand_kw is not None:
                text += _DEMAND
                first, last = map(billing.interval_at, (period.start_h, period.end_h - 1e-9))
                figures["demand_kw"] = demand_kw[first : max(first, last) + 1].max()
            text += _DEPARTURE if levels_kwh else ""
            yield period, reason("charging" if device == "car" else device, cause, text, figures)

    def _clock(self, time_h: float) -> str:
        """Return a time of the run on the local clock, such as "23:15"."""
        market = self._plan.problem.market
        step = min(int(interval_of(market.edges_h, time_h + 1e-9)), market.steps - 1)
        seconds = round((market.clock_h[step] + time_h - market.edges_h[step]) * 3600)
        return f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}"


def _directions(power_kw: Floats) -> Ints:
    return np.sign(power_kw).astype(np.intp) * (np.abs(power_kw) > _IDLE_KW)


def _at(described: list[tuple[_Period, Reason]], time_h: float) -> tuple[_Period, Reason]:
    """Return the last period that has begun by some time, with its reason."""
    return described[bisect_right(described, time_h + 1e-9, key=lambda p: p[0].start_h) - 1]
