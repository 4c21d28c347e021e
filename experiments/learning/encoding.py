"""Encode observations and actions as fixed-size arrays. A learner sees what any policy sees."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ...agents.policies.base import Policy
from ...agents.policies.view import LotView
from ...agents.records.decisions import Decision
from ...grid.basics.errors import InputError

Array = NDArray[np.float32]
Agent = Callable[[Array], Array]

SITE = ("hour", "buy", "sell", "limit_kw", "building_kw", "solar_kw", "battery_kwh", "step_h")
HOURS_AHEAD = 24
CAR = ("present", "needed_kwh", "hours_left", "hours_parked", "can_charge_kw", "can_discharge_kw")
HEAD = len(SITE) + HOURS_AHEAD
LARGEST = 1e6  # stands for no limit
_AHEAD_H = np.arange(1.0, HOURS_AHEAD + 1)
USUAL_SLOTS = 64  # for a lot that gives no number of spaces


def observe(lots: Sequence[LotView], slots: int) -> Array:
    """Return a row for each lot: `SITE`, the price of each coming hour, and `CAR` for each slot."""
    rows = np.zeros((len(lots), HEAD + slots * len(CAR)), np.float32)
    for row, lot in zip(rows, lots, strict=True):
        market, premises, shown = lot.market, lot.premises, min(len(lot), slots)
        row[: len(SITE)] = (
            market.clock_h[lot.step] % 24,
            lot.buy_per_kwh,
            lot.sell_per_kwh,
            lot.import_limit_kw,
            premises.building_kw,
            premises.solar_kw,
            premises.stored_kwh,
            lot.step_h,
        )
        coming = market.edges_h.searchsorted(lot.time_h + _AHEAD_H, "right")
        row[len(SITE) : HEAD] = market.buy_per_kwh[np.minimum(coming, market.steps) - 1]
        if shown:
            columns = (
                np.ones(len(lot)),
                lot.needed_kwh,
                np.fmax(lot.declared_departure_h - lot.time_h, 0.0),
                lot.time_h - lot.arrival_h,
                lot.can_charge_kw,
                lot.can_discharge_kw,
            )
            row[HEAD:].reshape(slots, -1)[:shown] = np.array(columns).T[:shown]
    return np.minimum(rows, LARGEST)


def decisions(action: Array, lots: Sequence[LotView], slots: int) -> list[Decision]:
    """Convert an action into a decision for each lot.

    The action has a row for each lot, with an entry for each slot's car and then for the battery.
    An entry is a share of the available power, negative to discharge. The lot limits it to ±1.
    Cars beyond the slots charge towards their targets.
    """
    shares = np.asarray(action, float)
    if shares.shape != (len(lots), slots + 1) or np.isnan(shares).any():
        raise InputError(
            f"an action must be numbers of the shape {(len(lots), slots + 1)}, with no NaN. "
            f"This one has the shape {shares.shape}."
        )
    return [_decision(row, lot) for row, lot in zip(shares, lots, strict=True)]


def _decision(shares: NDArray[np.float64], lot: LotView) -> Decision:
    if not (len(lot) or lot.site.battery):
        return Decision(np.empty(0))
    cars = shares[:-1][: len(lot)]
    power_kw = np.where(cars > 0, lot.can_charge_kw[: len(cars)], lot.can_discharge_kw[: len(cars)])
    power_kw = power_kw * cars
    if len(cars) < len(lot):
        power_kw = np.append(power_kw, lot.needed_kw[len(cars) :])
    if not lot.site.battery:
        return Decision(power_kw)
    most_kw = lot.premises.can_charge_kw if shares[-1] > 0 else lot.premises.can_discharge_kw
    return Decision(power_kw, battery_kw=shares.item(-1) * most_kw)


class AgentPolicy(Policy):
    """A policy that takes its decisions from a trained agent.

    Args:
        agent: A function from an observation of `LotEnv` to an action.
        slots: That environment's `slots`.
    """

    steers_battery = True

    def __init__(self, agent: Agent, slots: int) -> None:
        super().__init__()
        self.agent, self.slots = agent, slots

    def decide_all(self, lots: Sequence[LotView]) -> list[Decision]:
        return decisions(self.agent(observe(lots, self.slots)), lots, self.slots)
