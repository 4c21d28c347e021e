"""Apply the price rules to a scenario's prices, before the run and at each step."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...grid.basics.errors import InputError, did_you_mean
from ...grid.market.prices import Market
from ..records.decisions import GridOffer
from .reasons import published_changes
from .rule import Outlook, PriceRule, Terms


def publish_terms(rules: Sequence[PriceRule], outlook: Outlook, one_price: bool) -> Market:
    """Return the market after each rule has published. With `one_price`, sell equals buy."""
    for rule in rules:
        who, market = f"{type(rule).__name__}.publish", outlook.market
        changes = _checked_changes(rule.publish(outlook), who, one_price, (market.steps,))
        own = outlook._notes or published_changes(type(rule).__name__, market, changes)
        notes = [note._replace(source=type(rule).__name__) for note in own]
        object.__setattr__(rule, "published_notes", notes)  # a rule may be a frozen dataclass
        market = replace(market, **changes)
        _check_reward(market.reward_per_kwh, market.import_cap_kw, who)
        outlook = replace(outlook, market=market, _notes=[])
    return outlook.market


class PriceList:
    """The prices, caps and rewards of every step. Rules may change them as the step starts.

    Attributes:
        market: The terms that were posted so far, and those expected for the rest of the run.
    """

    def __init__(self, market: Market, lots: Sequence[str], one_price: bool) -> None:
        self._lots, self._one_price, market = lots, one_price, market.with_levies()
        arrays = {name: getattr(market, name) for name in (*Terms._fields, "surplus_per_kwh")}
        self._arrays = {name: x.copy() for name, x in arrays.items() if x is not None}
        # The market makes its arrays read-only, so it gets views of those that are written here.
        self.market = replace(market, **{name: x.view() for name, x in self._arrays.items()})

    def offer(self, step: int) -> GridOffer:
        """Return the current terms of one step."""
        market = self.market
        return GridOffer(
            step=step,
            start_h=market.edges_h.item(step),
            end_h=market.edges_h.item(step + 1),
            buy_per_kwh=market.buy_per_kwh.item(step),
            sell_per_kwh=market.sell_per_kwh.item(step),
            import_cap_kw=market.import_cap_kw.item(step),
            reward_per_kwh=market.reward_per_kwh.item(step),
        )

    def without_levies(self, per_kwh: float, step: int) -> float:
        """Return a buying price without fees, tax and VAT, as rules see it and set it."""
        billing = self.market.billing
        return billing.without_levies(per_kwh, step) if billing else per_kwh

    def amended(self, offer: GridOffer, terms: object, rule: PriceRule) -> GridOffer:
        """Return the offer with the terms that a rule has posted, and store them in the market."""
        who = f"at {offer.start_h:g} h, {type(rule).__name__}.post"
        if isinstance(terms, Terms) and isinstance(terms.import_cap_kw, Mapping):
            offer = offer._replace(import_cap_kw=self._caps_kw(terms.import_cap_kw, offer, who))
            terms = terms._replace(import_cap_kw=None)
        changes = self._with_levies(_checked_changes(terms, who, self._one_price, ()), offer)
        for name, value in changes.items():
            self._arrays[name][offer.step] = value
            if name in GridOffer._fields:
                offer = offer._replace(**{name: self._arrays[name].item(offer.step)})
        _check_reward(offer.reward_per_kwh, min(map(offer.cap_kw, self._lots)), who)
        return offer

    def _with_levies(self, changes: dict[str, Any], offer: GridOffer) -> dict[str, Any]:
        """Add fees, tax and VAT to a rule's prices for one step, as `Market.with_levies` does."""
        market, step = self.market, offer.step
        if market.billing and "buy_per_kwh" in changes:
            changes["buy_per_kwh"] = market.billing.with_levies(changes["buy_per_kwh"], step)
        if market.surplus_per_kwh is not None:
            export = changes.get("sell_per_kwh", market.surplus_per_kwh[step])
            buy = changes.get("buy_per_kwh", offer.buy_per_kwh)
            sell = market.netted_sell_per_kwh(buy, export, step)
            changes |= {"surplus_per_kwh": export, "sell_per_kwh": sell}
        return changes

    def _caps_kw(self, given: Mapping[str, float], offer: GridOffer, who: str) -> dict[str, float]:
        caps_kw = {lot: offer.cap_kw(lot) for lot in self._lots}
        for lot, cap_kw in given.items():
            if lot not in caps_kw:
                raise InputError(
                    f"{who} set a cap for {lot!r}, which is not a lot. "
                    f"{did_you_mean(str(lot), caps_kw)}"
                )
            caps_kw[lot] = _checked_numbers(cap_kw, "import_cap_kw", who, ()).item()
        return caps_kw


def _checked_changes(
    terms: object, who: str, one_price: bool, shape: tuple[int, ...]
) -> dict[str, Any]:
    if terms is None:
        return {}
    if not isinstance(terms, Terms):
        raise InputError(f"{who} must return Terms(buy_per_kwh=...) or None, not {terms!r:.60}.")
    if one_price and terms.sell_per_kwh is None:
        terms = terms._replace(sell_per_kwh=terms.buy_per_kwh)
    given = {name: value for name, value in terms._asdict().items() if value is not None}
    return {name: _checked_numbers(value, name, who, shape) for name, value in given.items()}


def _checked_numbers(value: Any, name: str, who: str, shape: tuple[int, ...]) -> Any:
    try:
        numbers = np.broadcast_to(np.asarray(value, float), shape).copy()
    except (TypeError, ValueError):
        wanted = f"a number, or one for each of the {shape[0]} steps" if shape else "a number"
        raise InputError(f"{who} returned {name} = {value!r:.60}. It must be {wanted}.") from None
    is_price = name in ("buy_per_kwh", "sell_per_kwh")
    valid = (np.isfinite(numbers) | (name == "import_cap_kw")) & ((numbers >= 0) | is_price)
    if not valid.all():
        wanted = "a finite number" if is_price else "a number that is zero or more"
        raise InputError(f"{who} returned {name} = {numbers[~valid][0]:g}. It must be {wanted}.")
    return numbers


def _check_reward(reward_per_kwh: Any, cap_kw: Any, who: str) -> None:
    if np.any((reward_per_kwh > 0) & np.isinf(cap_kw)):
        raise InputError(
            f"{who} set a reward for importing less than a cap, but no cap is set. Set "
            "import_cap_kw too."
        )
