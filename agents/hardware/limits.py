"""The one place where power is cut to what the cars and the site allow."""

import numpy as np

from ...grid.basics.arrays import Floats
from .bays import CEILING, DUST, DUST_KW, ZERO, Bays, charging_kw, discharging_kw
from .site import Site

# Each car's charging, each car's discharging (None if chargers cannot), and the sums of the two.
Power = tuple[Floats, Floats | None, float, float]
_add_up, _running_sum = np.add.reduce, np.add.accumulate


def total(values: Floats) -> float:
    """As `values.sum()`, whose wrapper costs more than adding up a lot's cars."""
    return float(_add_up(values))


def cut_to(power_kw: Floats, limit_kw: float, scores: Floats | None) -> Floats:
    """Reduce non-negative powers, which sum to more than `limit_kw`, until they sum to it.

    The highest scores are served first, and earlier arrivals win ties. Without scores, everyone
    gives up the same share.
    """
    if scores is None:
        return power_kw * (limit_kw / power_kw.sum())
    order = (-scores).argsort(-1, "stable")  # NaN sorts last
    queued_kw = power_kw[order]
    running_kw = _running_sum(queued_kw)
    marginal = int(running_kw.searchsorted(limit_kw + DUST_KW, "right"))
    if marginal == len(order):
        return power_kw
    granted_kw = power_kw.copy()
    granted_kw[order[marginal:]] = ZERO
    rest_kw = limit_kw - running_kw.item(marginal) + queued_kw.item(marginal)
    if rest_kw > DUST_KW:
        granted_kw[order.item(marginal)] = rest_kw
    return granted_kw


def within_site(
    possible_kw: Floats, site: Site, import_kw: float, export_kw: float, scores: Floats | None
) -> Power:
    """Split power into charging and discharging, and cut each to the site's limits."""
    charge_kw, discharge_kw, discharging = possible_kw, None, 0.0
    if site.v2g:
        charge_kw, discharge_kw = np.maximum(possible_kw, ZERO), np.maximum(-possible_kw, ZERO)
        discharging = total(discharge_kw)
    charging = total(charge_kw)
    if discharging and site.nets:
        import_kw, export_kw = import_kw + discharging, export_kw + charging
    if charging > import_kw + DUST_KW:
        charge_kw, charging = cut_to(charge_kw, import_kw, scores), import_kw
    if discharge_kw is not None and discharging > export_kw + DUST_KW:
        discharge_kw, discharging = cut_to(discharge_kw, export_kw, scores), export_kw
    return charge_kw, discharge_kw, charging, discharging


def within_cars(requested_kw: Floats, plugged: Bays, hours: float, v2g: bool) -> Floats:
    """Cut requests to what each charger and battery allows for `hours`. NaN becomes nothing."""
    up_kw = charging_kw(plugged.table, CEILING, hours, plugged.plain)
    possible_kw = size_kw = np.minimum(requested_kw, up_kw)
    if v2g:
        possible_kw = np.maximum(possible_kw, -discharging_kw(plugged.table, hours))
        size_kw = np.abs(possible_kw)
    possible_kw[~(size_kw >= DUST)] = ZERO
    if plugged.gone:
        possible_kw[plugged.gone] = ZERO
    return possible_kw
