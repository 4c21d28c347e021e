"""A price rule that keeps the feeder's voltages and loadings within limits."""

from math import ceil, floor
from typing import Any, Literal

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.errors import InputError
from ...grid.basics.settings import Settings, setting
from ...grid.feeder.power_flow import LOWEST_PU, PowerFlow
from ...grid.feeder.state import FeederState
from ..pricing.rule import GridView, Outlook, PriceRule, Terms

_CAP = (
    "The feeder can supply the lots with {cap_kw:.1f} kW before a voltage falls below "
    "{min_v_pu:g} pu or a section carries more than {max_loading:.0%} of its rating."
)
_SURCHARGE = (
    "In the previous step, a lot imported at least {share:.0%} of the power that the feeder's "
    "voltage limit and ratings allow. The surcharge rises from 0 at 80% to {most_per_kwh:g} at "
    "100%, so it is {per_kwh:.4g} per kWh."
)


class VoltageOptions(Settings):
    """Options of the `voltage` rule."""

    min_v_pu: float = setting(LOWEST_PU, "pu", "The lowest voltage allowed.", gt=0.5, lt=1.1)
    max_loading: float = setting(
        1.0, "share", "The highest loading allowed on any section, as a share of its rating.", gt=0
    )
    action: Literal["cap", "price"] = setting(
        "cap",
        "",
        "`cap` limits each lot's import. `price` adds a surcharge while a lot imports more than "
        "80% of that cap, and does not guarantee the limits.",
    )
    surcharge_per_kwh: float = setting(
        0.3,
        "money/kWh",
        "The surcharge when a lot imports at or above its cap, for the action `price`.",
        ge=0,
    )


class VoltageRule(PriceRule):
    """A rule that caps or surcharges imports, to keep voltages and loadings within limits.

    The limits are kept even if all lots import at their caps at once. Each lot gets the same share
    of the power that its busbar could take alone.
    """

    Options = VoltageOptions
    options: VoltageOptions
    _reacts = True

    def publish(self, outlook: Outlook) -> Terms | None:
        if outlook.feeder is None or not outlook.busbars:
            raise InputError(
                "the voltage rule needs lots on a feeder with impedances, as in "
                "--set feeder.name=ieee33 --set lots.bus=N18"
            )
        self._cached_caps_kw: dict[object, Floats] = {}
        caps = self.options.action == "cap"
        self._reacts = not caps or outlook.can_fail or len(set(outlook.busbars.values())) > 1
        # Computed for either action, so that a feeder with no impedances is refused at once.
        steps = range(outlook.market.steps)
        caps_kw = [self._caps_kw(outlook, step, FeederState()).max() for step in steps]
        if not caps:
            return None
        if not self._reacts:
            outlook.note(_CAP, cause="voltage", cap_kw=caps_kw, **self._bounds)
        return Terms(import_cap_kw=np.minimum(caps_kw, outlook.market.import_cap_kw))

    @property
    def _bounds(self) -> dict[str, Any]:
        return {"min_v_pu": self.options.min_v_pu, "max_loading": self.options.max_loading}

    @property
    def reacts(self) -> bool:
        return self._reacts

    def post(self, grid: GridView) -> Terms:
        outlook = grid.outlook
        caps_kw = self._caps_kw(outlook, grid.step, grid.feeder_state)
        if self.options.action == "cap":
            grid.note(_CAP, cause="voltage", cap_kw=caps_kw.sum(), **self._bounds)
            caps_kw = np.minimum(caps_kw, outlook.market.import_cap_kw[grid.step])
            return Terms(import_cap_kw=dict(zip(outlook.busbars, caps_kw.tolist(), strict=True)))
        meters = [grid.readings[lot] for lot in outlook.busbars]
        drawn_kw = [readings[-1].import_kw if readings else 0.0 for readings in meters]
        # The surcharge starts at four fifths of a cap.
        share, most = (drawn_kw / np.maximum(caps_kw, 1e-9)).max(), self.options.surcharge_per_kwh
        surcharge = np.clip(5 * share - 4, 0, 1) * most
        if surcharge:
            figures = {"share": min(share, 1.0), "most_per_kwh": most, "per_kwh": surcharge}
            grid.note(_SURCHARGE, cause="voltage", **figures)
        return Terms(grid.buy_per_kwh + surcharge, grid.sell_per_kwh)

    def _caps_kw(self, outlook: Outlook, step: int, state: FeederState) -> Floats:
        """Return each lot's lowest cap over the hours that a step overlaps."""
        assert outlook.feeder is not None
        start_h, end_h = outlook.market.edges_h[step : step + 2] + outlook.feeder_clock_h
        period_h = outlook.feeder.demand.period_h
        hours = [hour % period_h for hour in range(floor(start_h + 1e-9), ceil(end_h - 1e-9))]
        switches = tuple(state.nodes), state.closed_ties
        for hour in hours:
            if (hour, switches) not in self._cached_caps_kw:
                self._cached_caps_kw[hour, switches] = self._hour_caps_kw(outlook, hour, state)
        return np.min([self._cached_caps_kw[hour, switches] for hour in hours], axis=0)

    def _hour_caps_kw(self, outlook: Outlook, hour: int, state: FeederState) -> Floats:
        assert outlook.feeder is not None
        flow = PowerFlow(outlook.feeder, state)
        bounds = (self.options.min_v_pu, self.options.max_loading)
        fed = np.array([bus not in state.nodes for bus in outlook.busbars.values()])
        each_kw = np.array([flow.at_nodes({bus: 1.0}) for bus in outlook.busbars.values()])
        zero_kw = np.zeros(each_kw.shape[1])
        caps_kw = flow.largest(np.full(len(fed), hour), zero_kw, each_kw, *bounds)
        caps_kw[~fed] = 0.0
        # A lot with no limit of its own loads no part of the feeder, so it takes no share.
        limited = np.isfinite(caps_kw) & (caps_kw > 0)
        if limited.any():
            shares = caps_kw[limited] / caps_kw[limited].sum()
            together = (each_kw[limited] * shares[:, None]).sum(axis=0, keepdims=True)
            caps_kw[limited] = shares * flow.largest(np.array([hour]), zero_kw, together, *bounds)
        return caps_kw
