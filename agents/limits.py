"""The one place where a lot's power is cut to what its connection allows."""

import numpy as np

from ..grid.prices import Floats
from .bays import DUST, DUST_KW, ZERO


def total(values: Floats) -> float:
    """As `values.sum()`, whose wrapper costs more than adding up a lot's cars."""
    return float(np.add.reduce(values))


def cut_to(power_kw: Floats, limit_kw: float, scores: Floats | None) -> Floats:
    """Reduce non-negative powers, which sum to more than `limit_kw`, until they sum to it.

    The highest scores are served first, and earlier arrivals win ties. Without scores, everyone
    gives up the same share.
    """
    if scores is None:
        return power_kw * (limit_kw / power_kw.sum())
    order = (-scores).argsort(kind="stable")  # NaN sorts last
    queued_kw = power_kw[order]
    left_kw = limit_kw - np.add.accumulate(queued_kw)
    marginal = int((left_kw < -DUST_KW).argmax())
    if left_kw.item(marginal) >= -DUST_KW:
        return power_kw
    granted_kw = power_kw.copy()
    granted_kw[order[marginal:]] = ZERO
    rest_kw = left_kw.item(marginal) + queued_kw.item(marginal)
    if rest_kw > DUST_KW:
        granted_kw[order[marginal]] = rest_kw
    return granted_kw


def within_site(
    charge_kw: Floats,
    discharge_kw: Floats | None,
    import_kw: float,
    export_kw: float,
    nets: bool,
    scores: Floats | None,
) -> tuple[Floats, Floats | None]:
    """Cut charging and discharging to the site's limits. `None` stands for no discharging."""
    charging = total(charge_kw)
    discharging = 0.0 if discharge_kw is None else total(discharge_kw)
    if nets:
        import_kw, export_kw = import_kw + discharging, export_kw + charging
    if charging > import_kw + DUST_KW:
        charge_kw = cut_to(charge_kw, import_kw, scores)
    if discharge_kw is not None and discharging > export_kw + DUST_KW:
        discharge_kw = cut_to(discharge_kw, export_kw, scores)
    return charge_kw, discharge_kw


def within_cars(requested_kw: Floats, up_kw: Floats, down_kw: Floats | None) -> Floats:
    """Cut requests to what each charger and battery allows. NaN becomes nothing."""
    possible_kw = size_kw = np.minimum(requested_kw, up_kw)
    if down_kw is not None:
        possible_kw = np.maximum(possible_kw, -down_kw)
        size_kw = np.abs(possible_kw)
    return np.where(size_kw >= DUST, possible_kw, ZERO)
