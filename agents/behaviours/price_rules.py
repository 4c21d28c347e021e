"""The grid agent's built-in price rules."""

from typing import Any

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.errors import InputError
from ...grid.basics.settings import Settings, setting
from ..pricing.rule import GridView, Outlook, PriceRule, Terms

_LOAD = "The price follows the feeder's load, which is {load_kw:.0f} kW"
_WITH_LOTS = ", with the lots' {lots_kw:.0f} kW"
_FORMULA = (
    ", against an average of {average_kw:.0f} kW: {average_per_kwh:g} × "
    "({load_kw:.0f} / {average_kw:.0f})^{exponent:g} = {per_kwh:.4g}."
)


class LoadPricingOptions(Settings):
    """A kWh costs `average_per_kwh` × (the feeder's load / its average load) ^ `exponent`."""

    average_per_kwh: float = setting(0.1, "money/kWh", "The price at the average load.", ge=0)
    exponent: float = setting(
        1.0,
        "",
        "The exponent of the load. With 1, the price is proportional to the load.",
        gt=0,
        le=10,
    )
    count_lots: bool = setting(
        False,
        "",
        "Add the lots' net import in the previous step to the load. Prices that are published "
        "ahead do not include it.",
    )


class LoadFollowingRule(PriceRule):
    """A rule that sets price = average_per_kwh × (feeder load / its average) ^ exponent."""

    Options = LoadPricingOptions
    options: LoadPricingOptions

    def publish(self, outlook: Outlook) -> Terms:
        if not outlook.average_load_kw:
            raise InputError(
                "feeder.pricing sets prices from the feeder's load, but that load is zero. Give a "
                "load point an average_kw above 0."
            )
        figures = self._figures(outlook.feeder_load_kw, outlook)
        if not self.reacts:
            outlook.note(_LOAD + _FORMULA, cause="feeder load", **figures)
        return Terms(buy_per_kwh=figures["per_kwh"])

    def post(self, grid: GridView) -> Terms:
        figures = self._figures(grid.feeder_load_kw + grid.lots_kw, grid.outlook)
        text = _LOAD + _WITH_LOTS + _FORMULA
        grid.note(text, cause="feeder load", lots_kw=grid.lots_kw, **figures)
        return Terms(buy_per_kwh=figures["per_kwh"])

    @property
    def reacts(self) -> bool:
        return self.options.count_lots

    def _figures(self, load_kw: Floats | float, outlook: Outlook) -> dict[str, Any]:
        """Return the price as `per_kwh`, with the other terms of its formula."""
        options, load_kw = self.options, np.maximum(load_kw, 0.0)
        per_kwh = options.average_per_kwh * (load_kw / outlook.average_load_kw) ** options.exponent
        return {
            "load_kw": load_kw,
            "average_kw": outlook.average_load_kw,
            "average_per_kwh": options.average_per_kwh,
            "exponent": options.exponent,
            # Rounding keeps equal loads at equal prices, which the median rule depends on.
            "per_kwh": np.round(per_kwh, 10),
        }


class DemandResponse(Settings):
    """A period in which the grid operator caps each lot's import, and rewards importing less."""

    start_h: float = setting(
        ..., "h", "The start of the event, in hours from the start of the run.", ge=0
    )
    duration_h: float = setting(
        ..., "h", "The length of the event. It covers every step that it overlaps.", gt=0
    )
    limit_kw: float = setting(0.0, "kW", "The cap on each lot's import during the event.", ge=0)
    reward_per_kwh: float = setting(
        0.0,
        "money/kWh",
        "The reward for each kWh by which the net import (import less export) is below the cap.",
        ge=0,
    )


class DemandResponseOptions(Settings):
    """Options of the `demand-response` rule."""

    events: tuple[DemandResponse, ...] = setting((), "", "The demand-response events.")


class DemandResponseRule(PriceRule):
    """A rule that caps the lots' import in given periods, and rewards importing less."""

    Options = DemandResponseOptions
    options: DemandResponseOptions

    def publish(self, outlook: Outlook) -> Terms:
        market, edges_h = outlook.market, outlook.market.edges_h
        if not self.options.events:
            raise InputError(
                "the demand-response rule has no events. Add a [[prices.demand_response]] table."
            )
        cap_kw, reward = market.import_cap_kw.copy(), market.reward_per_kwh.copy()
        for number, event in enumerate(self.options.events):
            if event.start_h >= market.end_h:
                raise InputError(
                    f"prices.demand_response.{number}: start_h = {event.start_h:g} is after the "
                    f"run, which lasts {market.end_h:g} h. Start the event earlier, or raise "
                    "horizon_h."
                )
            end_h = event.start_h + event.duration_h
            during = (edges_h[1:] > event.start_h) & (edges_h[:-1] < end_h)
            cap_kw[during] = np.minimum(cap_kw[during], event.limit_kw)
            reward[during] = np.maximum(reward[during], event.reward_per_kwh)
            outlook.note(
                "A demand-response event of {duration_h:g} h caps each lot at {limit_kw:g} kW, "
                "and pays {reward_per_kwh:g} for each kWh below the cap.",
                during=during,
                cause="demand response",
                duration_h=event.duration_h,
                limit_kw=event.limit_kw,
                reward_per_kwh=event.reward_per_kwh,
            )
        return Terms(import_cap_kw=cap_kw, reward_per_kwh=reward)
