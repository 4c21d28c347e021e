"""The charging rule of `mpc`: which cars wait for cheaper hours, and how power is shared.

The same functions run the live lot, and the replays of past days that choose their settings.
"""

from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.market.prices import Market
from ..forecasts.outcomes import VisitOutcomes

SLACK_H = 0.4  # with this much time to spare, a car is a quarter as urgent as with none
# Power is shared in proportion to urgency raised to an exponent. That is 0, which is even sharing,
# with no past visits. It grows by 1 with every so many, as the forecasts become more reliable.
VISITS_PER_EXPONENT, MOST_EXPONENT = 350, 6.0
SLOT_H = 0.25  # the finest division of time that the rule looks at


class DeferralValue(NamedTuple):
    """The risk and the saving of charging one kWh later, for each car.

    Attributes:
        urgency: From 0 to 1. It is 1 if the car is sure to leave without that kWh.
        saving_per_kwh: The expected saving from buying the kWh in a cheaper hour of the stay.
    """

    urgency: Floats
    saving_per_kwh: Floats


def sharing_exponent(visits: int) -> float:
    """Return how strongly urgent cars are preferred, given the number of known visits."""
    return min(visits / VISITS_PER_EXPONENT, MOST_EXPONENT)


def slot_length_h(market: Market) -> float:
    """Return the length of the slots in which the rule divides time."""
    return SLOT_H if market.between_steps else max(market.step_h.item(0), SLOT_H)


def value_deferral(
    visits: VisitOutcomes,
    rating_kw: Floats,
    taken_kwh: Floats,
    now_h: Floats,
    slot_h: float,
    cheaper: tuple[Floats, Floats],
) -> DeferralValue:
    """Compute each car's urgency and saving, over the outcomes that are still possible.

    An outcome's slack is the time until the car leaves, less the time that it needs to charge.
    Its urgency is 1 / (1 + slack / SLACK_H)², and it saves money if it fits into cheaper hours.

    Args:
        visits: The forecasts of their whole visits.
        taken_kwh: A row for each car, with one or more amounts that it may have taken so far.
        slot_h: How long the decision holds. The slack is taken at the middle of that time.
        cheaper: For each outcome, the cheaper hours before it ends and their mean saving.
    """
    per_kw = 1 / rating_kw.clip(1e-9)[:, None]
    left_h = visits.departure_h - now_h[:, None]
    takes_h = (visits.needed_kwh * per_kw)[:, None] - (taken_kwh * per_kw)[:, :, None]
    chance = (visits.chance * (left_h > 0))[:, None] * (takes_h > 0)
    total = chance.sum(axis=2) + 1e-9
    spread = np.maximum((left_h - slot_h / 2 + SLACK_H)[:, None] - takes_h, SLACK_H)
    # A car that no outcome fits any more is taken to be urgent.
    urgency = ((chance / spread**2).sum(axis=2) * SLACK_H**2 + 1e-9) / total
    hours, saving_per_kwh = cheaper
    fits = takes_h <= hours[:, None] + 1e-6
    return DeferralValue(urgency, np.einsum("cam,cm->ca", chance * fits, saving_per_kwh) / total)


def allocate(
    can_kw: Floats,
    deferral: DeferralValue,
    exponent: float,
    unmet_per_kwh: Floats | float,
    buy_per_kwh: float,
    surplus: tuple[float, float],
    room_kw: Floats | float,
) -> tuple[Floats, Floats]:
    """Return the power that the cars request, and the power that they get within `room_kw`.

    A car waits if the saving is more than its urgency times the loss on a kWh that goes unmet.
    The last axis runs over the cars.

    Args:
        unmet_per_kwh: What a kWh is worth to a driver who leaves without it.
        surplus: The solar output that the building leaves, in kW, and what a kWh of it costs.
    """
    urgency, saving_per_kwh = deferral
    worth_per_kwh = buy_per_kwh - saving_per_kwh + urgency * (unmet_per_kwh - buy_per_kwh)
    asked_kw = can_kw * (worth_per_kwh >= buy_per_kwh - 1e-12)
    weight = (urgency / urgency.max(axis=-1, keepdims=True)) ** exponent + 1e-12
    surplus_kw, solar_per_kwh = surplus
    if surplus_kw > 0:  # cars that wait still take what would be exported for less
        waiting_kw = (can_kw - asked_kw) * (worth_per_kwh >= solar_per_kwh)
        left_kw = (surplus_kw - asked_kw.sum(axis=-1, keepdims=True)).clip(0)
        asked_kw = asked_kw + share(waiting_kw, weight, left_kw)
    return asked_kw, share(asked_kw, weight, room_kw)


def share(asked_kw: Floats, weight: Floats, room_kw: Floats | float) -> Floats:
    """Share `room_kw` in proportion to each car's request times its weight.

    No car gets more than it asked for (water-filling). Equal weights cut all by the same share.
    """
    if (asked_kw.sum(axis=-1, keepdims=True) <= room_kw).all():
        return asked_kw
    order = weight.argsort(axis=-1)
    sorted_kw = np.take_along_axis(asked_kw, order, axis=-1)
    weighted_kw = (sorted_kw * np.take_along_axis(weight, order, axis=-1)).cumsum(axis=-1)
    # Try each number of cars that are served in full. The right number gives the largest multiple.
    in_full_kw = sorted_kw.sum(axis=-1, keepdims=True) - sorted_kw.cumsum(axis=-1)
    multiple = ((room_kw - in_full_kw) / (weighted_kw + 1e-30)).max(axis=-1, keepdims=True)
    return asked_kw * (multiple * weight).clip(0, 1)
