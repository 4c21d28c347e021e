"""Enforcement of all power limits: the cars', the circuits', the site's and the minimum current."""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from ...grid.basics.arrays import Flags, Floats, Ints
from ..settings.site import Site
from .car_batteries import NEGLIGIBLE_KW, CarPower, PowerBounds
from .circuits import NO_CIRCUIT, CircuitLoading
from .steady_flow import exchanged_kw

# A request for exactly the minimum may be a little lower, by a solver's rounding.
MINIMUM_TOLERANCE_KW = 1e-5
_NO_POWER = CarPower(np.zeros(0), np.zeros(0), 0.0, 0.0)


def within_cars(
    requested_kw: Floats, bounds: PowerBounds, gone: Sequence[int], v2g: bool
) -> Floats:
    """Cut requests to what each charger and battery allows. A request of NaN becomes 0."""
    possible_kw = size_kw = np.minimum(requested_kw, bounds.charge_kw)
    if v2g:
        possible_kw = np.maximum(possible_kw, -bounds.discharge_kw)
        size_kw = np.abs(possible_kw)
    possible_kw = np.where(size_kw >= NEGLIGIBLE_KW, possible_kw, 0.0)
    if gone:
        possible_kw[gone] = 0.0
    return possible_kw


class PowerRequests:
    """The cars' feasible requests, before the circuits and the connection limit them.

    Attributes:
        too_low, held_by: The cuts that `to` made, as in `SteadyFlow`.
    """

    def __init__(
        self,
        possible_kw: Floats,
        scores: Floats | None,
        site: Site,
        circuits: CircuitLoading | None,
        min_kw: Floats | None,
        traded_kw: tuple[float, float],
    ) -> None:
        self._possible_kw, self._scores, self._site = possible_kw, scores, site
        self._circuits, self._min_kw, self._traded_kw = circuits, min_kw, traded_kw
        self.too_low: Flags | None = None
        self.held_by: Ints | None = None
        self.wired_kw = self._wired(possible_kw)

    @property
    def wanted_kw(self) -> tuple[float, float]:
        """The cars' net charging and discharging if the connection had no limit."""
        if not len(self.wired_kw):
            return 0.0, 0.0
        power = within_site(self.wired_kw, self._site, inf, inf, None)
        return self.exchanged_kw(power.charging_kw, power.discharging_kw)

    def exchanged_kw(self, charging_kw: float, discharging_kw: float) -> tuple[float, float]:
        """Return the cars' net charging and discharging, after V2V and trade."""
        return exchanged_kw(charging_kw, discharging_kw, self._site.nets, self._traded_kw)

    def _wired(self, power_kw: Floats) -> Floats:
        if self._circuits:
            power_kw, self.held_by = self._circuits.cut(power_kw, self._scores)
        return power_kw

    def to(self, import_kw: float, export_kw: float) -> CarPower:
        """Cut the requests to an import and an export limit, which do not count trade."""
        if not len(self.wired_kw):
            return _NO_POWER
        import_kw, export_kw = import_kw + self._traded_kw[0], export_kw + self._traded_kw[1]
        if self._min_kw is None:
            return self._within_site(self.wired_kw, import_kw, export_kw)

        def cut(power_kw: Floats) -> CarPower:
            return self._within_site(self._wired(power_kw), import_kw, export_kw)

        power, self.too_low = above_minimum(self._possible_kw, self._min_kw, cut, self._scores)
        return power

    def _within_site(self, wired_kw: Floats, import_kw: float, export_kw: float) -> CarPower:
        power = within_site(wired_kw, self._site, import_kw, export_kw, self._scores)
        if self.held_by is not None:  # the last cut is the one that is logged
            self.held_by[
                np.abs(power.charge_kw - power.discharge_kw - wired_kw) > NEGLIGIBLE_KW
            ] = NO_CIRCUIT
        return power


def within_site(
    possible_kw: Floats, site: Site, import_kw: float, export_kw: float, scores: Floats | None
) -> CarPower:
    """Split power into charging and discharging, and cut each to the site's limits."""
    charge_kw = np.maximum(possible_kw, 0.0)
    discharge_kw = charge_kw - possible_kw
    charging = float(charge_kw.sum())
    discharging = float(discharge_kw.sum()) if site.v2g else 0.0
    if discharging and site.nets:
        import_kw, export_kw = import_kw + discharging, export_kw + charging
    if charging > import_kw + NEGLIGIBLE_KW:
        charge_kw, charging = cut_to(charge_kw, import_kw, scores), import_kw
    if discharging > export_kw + NEGLIGIBLE_KW:
        discharge_kw, discharging = cut_to(discharge_kw, export_kw, scores), export_kw
    return CarPower(charge_kw, discharge_kw, charging_kw=charging, discharging_kw=discharging)


def cut_to(power_kw: Floats, limit_kw: float, scores: Floats | None) -> Floats:
    """Reduce non-negative powers, which sum to more than `limit_kw`, until they sum to it.

    The highest scores are served first, and earlier arrivals win ties. Without scores, all
    powers are cut by the same share.
    """
    if scores is None:
        return power_kw * (limit_kw / power_kw.sum())
    order = (-scores).argsort(kind="stable")  # NaN sorts last
    queued_kw = power_kw[order]
    running_kw = queued_kw.cumsum()
    marginal = int(running_kw.searchsorted(limit_kw + NEGLIGIBLE_KW, "right"))
    if marginal == len(order):
        return power_kw
    granted_kw = power_kw.copy()
    granted_kw[order[marginal:]] = 0.0
    rest_kw = limit_kw - running_kw[marginal] + queued_kw[marginal]
    if rest_kw > NEGLIGIBLE_KW:
        granted_kw[order[marginal]] = rest_kw
    return granted_kw


def minimum_kw(charger_minimum_kw: Floats, to_target_kw: Floats, most_kw: Floats) -> Floats:
    """Return the lowest power at which each car may charge.

    A car that needs or can take less than the charger's minimum may draw that lower power.
    """
    return np.minimum(charger_minimum_kw, np.where(to_target_kw > 0, to_target_kw, most_kw))


def above_minimum(
    possible_kw: Floats, min_kw: Floats, cut: Callable[[Floats], CarPower], scores: Floats | None
) -> tuple[CarPower, Flags]:
    """Apply `cut` so that no car charges below its minimum. Also return which cars were stopped.

    Cars are stopped one at a time, the last to be served first, so that others get what they free.
    A stopped car then starts again if it can use power that the others have left.
    """
    stopped = (possible_kw > 0) & (possible_kw < min_kw - MINIMUM_TOLERANCE_KW)
    order = np.arange(len(stopped)) if scores is None else (-scores).argsort(kind="stable")

    def attempt() -> tuple[CarPower, Flags]:
        power = cut(np.where(stopped, 0.0, possible_kw))
        return power, (power.charge_kw > 0) & (power.charge_kw < min_kw - MINIMUM_TOLERANCE_KW)

    power, too_low = attempt()
    turned_off: list[int] = []
    while too_low.any():
        turned_off.append(order[too_low[order]][-1])
        stopped[turned_off[-1]] = True
        power, too_low = attempt()
    if len(turned_off) < 2:
        return power, stopped
    for car in reversed(turned_off[:-1]):
        stopped[car] = False
        restarted, too_low = attempt()
        if too_low.any() or restarted.charging_kw <= power.charging_kw + NEGLIGIBLE_KW:
            stopped[car] = True
        else:
            power = restarted
    return attempt()[0], stopped  # once more, since `cut` records which circuit held each car
