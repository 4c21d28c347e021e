"""The five strategies of Jozi et al. (2022), section 3.

Each step lies in a charging or a discharging window, and the cars with the highest scores move
at full power. Where the paper adds a rate to an energy, the rate is multiplied by the step length.
"""

from typing import Literal

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.settings import Settings, setting
from ..hardware.car_batteries import NEGLIGIBLE_KW
from ..records.decisions import Decision, Scores
from .base import Briefing, Policy
from .view import LotView

TIE_BREAK = 1e-4  # α
URGENCY = 0.1  # β
SURPLUS_BOOST = 1000.0  # μ, of which the paper says only that it is far above 1


class JoziOptions(Settings):
    """Options of the Jozi strategies."""

    shortfall_per_kwh: float | None = setting(
        None,
        "money/kWh",
        "The cost of unmet energy in the scores (r₃). Unset: the contract's, or else 0.03.",
        ge=0,
    )


class _Strategy(Policy):
    Options = JoziOptions
    options: JoziOptions
    decides_between_steps = True

    def prepare(self, briefing: Briefing) -> None:
        rate = self.options.shortfall_per_kwh
        if rate is None:
            rate = getattr(briefing.contract, "shortfall_per_kwh", None) or 0.03
        self.shortfall_per_kwh = rate
        self._note = briefing.note

    def charge_score(self, lot: LotView) -> Scores:
        """Return F of eq. 26, which puts the emptiest battery first."""
        return lot.battery_kwh - lot.stored_kwh

    def discharge_score(self, lot: LotView) -> Scores:
        """Return G. Only cars with a positive score are discharged."""
        raise NotImplementedError

    def decide(self, lot: LotView) -> Decision:
        if lot.market.discharge_window[lot.step]:
            scores = self.discharge_score(lot)
            # Eqs. 42–43 allow a whole step of discharge or none.
            whole_step = lot.can_discharge_kw >= lot.max_discharge_kw - NEGLIGIBLE_KW
            able_kw = lot.can_discharge_kw * (whole_step & (scores > 0))
            return Decision(-_best_cars_kw(able_kw, scores, lot, lot.export_limit_kw), scores)
        scores = self.charge_score(lot)
        return Decision(_best_cars_kw(lot.can_charge_kw, scores, lot, lot.import_limit_kw), scores)


def _best_cars_kw(able_kw: Floats, scores: Scores, lot: LotView, limit_kw: float) -> Floats:
    """Select the best M cars (eqs. 23–24). Each counts at its rating, even when nearly full."""
    order = (-scores).argsort(kind="stable")
    rating_kw = (lot.max_charge_kw * (able_kw > 0))[order]
    power_kw = able_kw.copy()
    power_kw[order[rating_kw.cumsum() - rating_kw >= limit_kw - 1e-6]] = 0.0
    return power_kw


def _after_discharge_kwh(lot: LotView) -> Floats:
    return lot.stored_kwh - lot.max_discharge_kw * lot.step_h / lot.discharge_efficiency


def _owed_kwh(lot: LotView, until_h: float) -> Floats:
    """Return the target, or SoC_mpv if charging in every window until then would give less."""
    plugged_h = lot.market.next_boundary_h(lot.arrival_h)
    hours = lot.market.charging_hours(plugged_h, until_h)
    reachable_kwh = lot.arrival_kwh + lot.max_charge_kw * lot.charge_efficiency * hours
    return np.minimum(lot.target_kwh, reachable_kwh)


class Strategy1(_Strategy):
    """Jozi 1: discharge when this step's sale exceeds the compensation it adds."""

    def prepare(self, briefing: Briefing) -> None:
        super().prepare(briefing)
        # For each lot and car: C_u-p after its last discharge, and its kWh charged by then.
        self._counted: dict[str, dict[str, tuple[float, float]]] = {}

    def _uncompensated(self, lot: LotView) -> Floats:
        """Return C_u-p of eq. 41: compensation already counted, less that for energy recharged."""
        counted = self._counted.get(lot.site.name, {})
        cost, charged_kwh = np.array([counted.get(ev, (0.0, 0.0)) for ev in lot.ev]).T
        regained_kwh = (lot.charged_kwh - charged_kwh) * lot.charge_efficiency
        return np.maximum(cost - regained_kwh * self.shortfall_per_kwh, 0.0)

    def _compensation(self, lot: LotView) -> Floats:
        return np.maximum(lot.target_kwh - _after_discharge_kwh(lot), 0) * self.shortfall_per_kwh

    def discharge_score(self, lot: LotView) -> Scores:
        """Apply eqs. 35–41. Eq. 40 is negative only after a reduced discharge, and then is 0."""
        added = np.maximum(self._compensation(lot) - self._uncompensated(lot), 0.0)
        return lot.max_discharge_kw * lot.step_h * lot.sell_per_kwh - added

    def decide(self, lot: LotView) -> Decision:
        decision = super().decide(lot)
        if lot.market.discharge_window[lot.step]:
            costs = self._uncompensated(lot)
            costs = np.where(decision.power_kw < 0, self._compensation(lot), costs)
            entries = zip(costs.tolist(), lot.charged_kwh.tolist(), strict=True)
            self._counted[lot.site.name] = dict(zip(lot.ev, entries, strict=True))
        return decision


class Strategy2Options(JoziOptions):
    """Options of Jozi's strategy 2."""

    shortfall: Literal["after", "before"] = setting(
        "after",
        "",
        "Whether the score uses a car's unmet energy `after` this step's discharge (journal paper, "
        "eq. 48) or `before` it (conference paper, eq. 18).",
    )


class Strategy2(_Strategy):
    """Jozi 2: discharge when the window's sales so far exceed the whole compensation."""

    Options = Strategy2Options
    options: Strategy2Options

    def discharge_score(self, lot: LotView) -> Scores:
        """Apply eqs. 46–48, counting the window's first step as 1."""
        window, first = lot.market.discharge_window, lot.step
        while first and window[first - 1]:
            first -= 1
        hours = lot.time_h + lot.step_h - lot.market.edges_h[first]
        after = self.options.shortfall == "after"
        short_kwh = lot.target_kwh - (_after_discharge_kwh(lot) if after else lot.stored_kwh)
        sales = hours * lot.max_discharge_kw * lot.sell_per_kwh
        return sales - np.maximum(short_kwh, 0.0) * self.shortfall_per_kwh


class Strategy3(_Strategy):
    """Jozi 3: discharge first the cars for whose shortfall the lot is least responsible."""

    def discharge_score(self, lot: LotView) -> Scores:
        """Apply eqs. 50–57."""
        lot_shortfall_kwh = np.maximum(
            _owed_kwh(lot, lot.time_h + lot.step_h) - _after_discharge_kwh(lot), 0.0
        )
        return (
            lot.battery_kwh - lot_shortfall_kwh
        ) * self.shortfall_per_kwh + TIE_BREAK * lot.stored_kwh


class Strategy4Options(JoziOptions):
    """Options of Jozi's strategy 4."""

    counts_this_step: bool = setting(
        False, "", "Whether a car's reachable charge includes the step that is being decided."
    )


class Strategy4(Strategy3):
    """Jozi 4: as 3, and charge first the cars furthest below what they could have reached."""

    Options = Strategy4Options
    options: Strategy4Options

    def charge_score(self, lot: LotView) -> Scores:
        """Apply eqs. 59–63. Section 3.4.1 counts the windows up to the start of this step."""
        owed_kwh = _owed_kwh(lot, lot.time_h + lot.step_h * self.options.counts_this_step)
        return lot.battery_kwh - (lot.stored_kwh - owed_kwh + TIE_BREAK * lot.stored_kwh)


class Strategy5(_Strategy):
    """Jozi 5: plan around declared departures, and discharge only what can be put back."""

    def _remaining_windows_kwh(self, lot: LotView) -> tuple[Floats, Floats]:
        """Return N_ch·p and N_dch·p: the energy that the windows before departure could move.

        A car that declared nothing, or has overstayed, may leave at the end of this step.
        """
        if np.isnan(lot.declared_departure_h[lot.max_charge_kw > 0]).any():
            self._note("jozi-5 assumed that cars with no declared departure may leave at any time.")
        leaves_h = np.fmax(lot.declared_departure_h, lot.time_h + lot.step_h)
        charging_h = lot.market.charging_hours(lot.time_h, leaves_h)
        discharging_h = leaves_h - lot.time_h - charging_h
        return (
            charging_h * lot.max_charge_kw * lot.charge_efficiency,
            discharging_h * lot.max_discharge_kw / lot.discharge_efficiency,
        )

    def charge_score(self, lot: LotView) -> Scores:
        """Apply eqs. 68–71, with each car's own N_ch as in Table 1(i)."""
        in_kwh, out_kwh = self._remaining_windows_kwh(lot)
        expected_kwh = lot.stored_kwh + in_kwh - out_kwh
        step_kwh = lot.max_charge_kw * lot.charge_efficiency * lot.step_h
        can_wait = lot.stored_kwh + in_kwh - step_kwh >= lot.target_kwh - NEGLIGIBLE_KW
        return lot.battery_kwh + in_kwh - np.where(can_wait, 1.0, URGENCY) * expected_kwh

    def discharge_score(self, lot: LotView) -> Scores:
        """Apply eqs. 73–76, reading eq. 74's second branch as the complement of its first."""
        in_kwh, out_kwh = self._remaining_windows_kwh(lot)
        expected_kwh = lot.stored_kwh + in_kwh - out_kwh
        recovers = _after_discharge_kwh(lot) + in_kwh >= lot.target_kwh - NEGLIGIBLE_KW
        surplus = lot.stored_kwh - out_kwh >= lot.target_kwh - NEGLIGIBLE_KW
        return recovers * np.where(surplus, SURPLUS_BOOST, 1.0) * expected_kwh
