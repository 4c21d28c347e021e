"""The one place where power is cut to what the cars and the site allow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from .battery import DUST_KW, Reach
from .site import Site


class Power(NamedTuple):
    """Each car's charging and discharging, neither of them negative, and the sum of each."""

    charge_kw: Floats
    discharge_kw: Floats
    charging_kw: float
    discharging_kw: float


def within_cars(requested_kw: Floats, reach: Reach, gone: Sequence[int], v2g: bool) -> Floats:
    """Cut requests to what each charger and battery allows. NaN becomes nothing."""
    possible_kw = size_kw = np.minimum(requested_kw, reach.charge_kw)
    if v2g:
        possible_kw = np.maximum(possible_kw, -reach.discharge_kw)
        size_kw = np.abs(possible_kw)
    possible_kw = np.where(size_kw >= DUST_KW, possible_kw, 0.0)
    if gone:
        possible_kw[gone] = 0.0
    return possible_kw


def within_site(
    possible_kw: Floats, site: Site, import_kw: float, export_kw: float, scores: Floats | None
) -> Power:
    """Split power into charging and discharging, and cut each to the site's limits."""
    charge_kw = np.maximum(possible_kw, 0.0)
    discharge_kw = charge_kw - possible_kw
    charging = float(charge_kw.sum())
    discharging = float(discharge_kw.sum()) if site.v2g else 0.0
    if discharging and site.nets:
        import_kw, export_kw = import_kw + discharging, export_kw + charging
    if charging > import_kw + DUST_KW:
        charge_kw, charging = cut_to(charge_kw, import_kw, scores), import_kw
    if discharging > export_kw + DUST_KW:
        discharge_kw, discharging = cut_to(discharge_kw, export_kw, scores), export_kw
    return Power(charge_kw, discharge_kw, charging_kw=charging, discharging_kw=discharging)


def cut_to(power_kw: Floats, limit_kw: float, scores: Floats | None) -> Floats:
    """Reduce non-negative powers, which sum to more than `limit_kw`, until they sum to it.

    The highest scores are served first, and earlier arrivals win ties. Without scores, everyone
    gives up the same share.
    """
    if scores is None:
        return power_kw * (limit_kw / power_kw.sum())
    order = (-scores).argsort(kind="stable")  # NaN sorts last
    queued_kw = power_kw[order]
    running_kw = queued_kw.cumsum()
    marginal = int(running_kw.searchsorted(limit_kw + DUST_KW, "right"))
    if marginal == len(order):
        return power_kw
    granted_kw = power_kw.copy()
    granted_kw[order[marginal:]] = 0.0
    rest_kw = limit_kw - running_kw[marginal] + queued_kw[marginal]
    if rest_kw > DUST_KW:
        granted_kw[order[marginal]] = rest_kw
    return granted_kw
