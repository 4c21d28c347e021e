"""The rule-based part of `mpc`, which is used when cars only charge and no solver is needed."""

from collections import defaultdict
from functools import partial
from math import inf

import numpy as np

from ....grid.basics.arrays import Flags, Floats
from ...control.charging_rule import (
    DeferralValue,
    allocate,
    sharing_exponent,
    slot_length_h,
    value_deferral,
)
from ...control.prices import CheaperHours, energy_prices
from ...control.reasons import car_reason
from ...control.service_control import ServiceControl
from ...control.site_state import SiteState
from ...hardware.car_batteries import NEGLIGIBLE_KW
from ...hardware.power_limits import above_minimum, within_site
from ...records.decisions import Decision
from ...records.reasons import Reason
from ..circuit_allocation import CircuitAllocator
from ..view import LotView


class DirectControl:
    """Runs one lot's cars and battery under the settings that its `ServiceControl` chooses.

    Attributes:
        withheld_kwh: The energy that cars could have taken and did not, weighted by their urgency,
            by cause: `waiting` for cheaper hours, the import `level`, or the lot's `limits`.
    """

    def __init__(self, service: ServiceControl) -> None:
        self.service, self._allocator = service, CircuitAllocator()
        self.withheld_kwh: defaultdict[str, float] = defaultdict(float)
        self._withheld: tuple[float, dict[str, float]] = 0.0, {}  # until when, and the kW
        self._cheaper: tuple[float, CheaperHours] | None = None  # for the slot that starts then
        self._car_reasons: dict[str, Reason] = {}  # for the cars that are held back now

    def decide(self, lot: LotView) -> Decision:
        """Return the power of the cars and of the battery."""
        service, storage, site = self.service, self.service.storage, lot.site_state
        can_kw, slot_h = lot.needed_kw, slot_length_h(lot.market)
        service.review(site, lot.forecast, lot.max_charge_kw)
        if service.calibration is None:  # share evenly, and leave the battery to its own rule
            cars_kw = min(float(can_kw.sum()), lot.import_limit_kw)
            storage.record(site, cars_kw)
            self._note_withheld(site, limits=float(can_kw.sum()) - cars_kw)
            lot.note(
                "Too few past visits are known to choose an import level or to let cars wait, so "
                "all cars charge at once and share any limit evenly.",
                cause="too little history",
            )
            return Decision(can_kw)

        start_h, until_h = site.now_h, site.now_h + site.hours
        if lot.market.between_steps:
            start_h = (site.now_h + 1e-9) // slot_h * slot_h
            until_h = min(until_h, start_h + slot_h)
            site = site._replace(hours=until_h - site.now_h)
        ceiling_kw = storage.ceiling_kw(site, site.own_kw)
        if lot.reasons is not None:
            lot.reasons.append(service.level_reason(site, ceiling_kw))
        power_kw, scores = can_kw, None
        if can_kw.any():
            room_kw = ceiling_kw - site.own_kw
            if lot.site.has_battery and can_kw.sum() > room_kw:
                room_kw += storage.spare_kw(site)
            deferral = self._value_deferral(lot, start_h, slot_h)
            at_limit = ceiling_kw >= site.limit_kw
            power_kw = self._charge(lot, site, deferral, max(room_kw, 0.0), at_limit)
            scores = deferral.urgency
            if can_kw.sum() <= room_kw and not (lot.site.has_premises or lot.market.billing):
                until_h = inf  # all cars have room, so nothing can change within the step
        if not lot.site.has_battery:
            return Decision(power_kw, scores, until_h=until_h)
        storage.record(site, cars_kw := float(power_kw.sum()))
        battery_kw = storage.power_kw(site, load_kw := site.own_kw + cars_kw, ceiling_kw)
        if lot.reasons is not None:
            lot.reasons.append(storage.power_reason(site, load_kw, ceiling_kw, battery_kw))
        return Decision(power_kw, scores, until_h=until_h, battery_kw=battery_kw)

    def _value_deferral(self, lot: LotView, start_h: float, slot_h: float) -> DeferralValue:
        if self._cheaper is None or self._cheaper[0] != start_h:
            self._cheaper = start_h, self._look_ahead(lot, start_h, slot_h)
        forecast = lot.forecast
        visits = forecast.whole_visits
        # A car that tapers charges more slowly than its rating says.
        rating_kw = lot.can_charge_kw if lot.market.between_steps else lot.max_charge_kw
        cheaper = self._cheaper[1].before(0, visits.departure_h - start_h)
        now_h = np.full(len(lot), lot.time_h)
        urgency, saving = value_deferral(
            visits, rating_kw, forecast.taken_kwh[:, None], now_h, slot_h, cheaper
        )
        return DeferralValue(urgency[:, 0] * (lot.needed_kw > 0), saving[:, 0])

    def _look_ahead(self, lot: LotView, start_h: float, slot_h: float) -> CheaperHours:
        market = lot.market
        slots = int(min(self.service.goal.lookahead_h, market.end_h - start_h) / slot_h) + 1
        middle_h = start_h + slot_h * (np.arange(slots) + 0.5)
        steps = market.edges_h.searchsorted(middle_h).clip(lot.step + 1, market.steps) - 1
        buy, solar = energy_prices(market, steps, lot.buy_per_kwh, lot.sell_per_kwh)
        later = np.where(self.service.level.limits_kw[steps] > 0, buy, np.inf)
        if lot.site.solar:
            own_kw = lot.forecast.forecaster.own_kw(lot.step, steps[-1] + 1)[steps - lot.step]
            later = np.where(own_kw < 0, solar, later)
        return CheaperHours.of(buy[:1], later, slots, slot_h)

    def _charge(
        self,
        lot: LotView,
        site: SiteState,
        deferral: DeferralValue,
        room_kw: float,
        at_limit: bool,
    ) -> Floats:
        """Return the cars' power, within `room_kw` and the limits of the lot's circuits."""
        can_kw, urgency, circuits = lot.needed_kw, deferral.urgency, lot.circuits
        if circuits is not None:  # on a crowded circuit, a later hour has no room either
            crowded = circuits.per_kw[:, circuits.loads(can_kw) > circuits.limits].any(axis=1)
            deferral = DeferralValue(urgency, deferral.saving_per_kwh * ~crowded)
        now = slice(lot.step, lot.step + 1)
        buy, solar = energy_prices(lot.market, now, lot.buy_per_kwh, lot.sell_per_kwh)
        surplus = -site.own_kw, solar.item()
        exponent = sharing_exponent(len(lot.forecast.forecaster.visits.known.owner))
        asked_kw, power_kw = allocate(
            can_kw, deferral, exponent, self.service.unmet_per_kwh, buy.item(), surplus, room_kw
        )
        shared_kw = power_kw
        if circuits is not None and (circuits.loads(power_kw) > circuits.limits).any():
            power_kw = self._allocator.allocate(lot, asked_kw, 1 + urgency / 2, room_kw)
        wired_kw = power_kw
        if lot.site.min_a:  # small shares would be dropped, so the most urgent cars go first
            most_kw = asked_kw if power_kw is shared_kw else power_kw
            cut = partial(
                within_site, site=lot.site, import_kw=room_kw, export_kw=0, scores=urgency
            )
            least_kw = np.minimum(lot.min_charge_kw, can_kw)
            power_kw = above_minimum(most_kw, least_kw, cut, urgency)[0].charge_kw
        cut_kw = max(float((urgency * (asked_kw - shared_kw)).sum()), 0.0)
        self._note_withheld(
            site,
            waiting=float((urgency * (can_kw - asked_kw)).sum()),
            level=cut_kw * (not at_limit),
            limits=cut_kw * at_limit + max(float((urgency * (shared_kw - power_kw)).sum()), 0.0),
        )
        if lot.reasons is not None:
            ceiling = "held by import limit" if at_limit else "held by import level"
            cases = {
                "held by its wiring": np.maximum(wired_kw, power_kw) < shared_kw - NEGLIGIBLE_KW,
                "below minimum current": power_kw < shared_kw - NEGLIGIBLE_KW,
                ceiling: power_kw < asked_kw - NEGLIGIBLE_KW,
                "takes solar surplus": (asked_kw > 0) & (power_kw < can_kw - NEGLIGIBLE_KW),
                "waits for lower price": power_kw < can_kw - NEGLIGIBLE_KW,
            }
            totals = {"asked_kw": float(asked_kw.sum()), "room_kw": room_kw}
            lot.reasons += self._explain_cars(lot, cases, deferral, buy.item(), totals)
        return power_kw

    def _explain_cars(
        self,
        lot: LotView,
        cases: dict[str, Flags],
        deferral: DeferralValue,
        buy_per_kwh: float,
        totals: dict[str, float],
    ) -> list[Reason]:
        """Return a reason for each car that is held back: the first of `cases` that fits it.

        A reason keeps the figures that it began with for as long as its cause lasts. A new one
        for each car and decision would make the log several times as large.
        """
        before, reasons = self._car_reasons, {}
        loss_per_kwh = self.service.unmet_per_kwh - buy_per_kwh
        for cause, fits in cases.items():
            for car in fits.nonzero()[0].tolist():
                if (ev := lot.bookings[car].ev) in reasons:
                    continue
                if ev in before and before[ev].cause == cause:
                    reasons[ev] = before[ev]
                    continue
                urgency, saving = deferral.urgency.item(car), deferral.saving_per_kwh.item(car)
                figures = {"saving_per_kwh": saving, "risk_per_kwh": urgency * loss_per_kwh}
                reasons[ev] = car_reason(ev, cause, urgency=urgency, **figures, **totals)
        self._car_reasons = reasons
        return list(reasons.values())

    def _note_withheld(self, site: SiteState, **power_kw: float) -> None:
        """Add up the withheld power for this decision, less the previous one's unused time."""
        until_h, before_kw = self._withheld
        for cause, kw in before_kw.items():
            self.withheld_kwh[cause] -= kw * max(until_h - site.now_h, 0.0)
        for cause, kw in power_kw.items():
            self.withheld_kwh[cause] += kw * site.hours
        self._withheld = site.now_h + site.hours, power_kw
