"""Explain the prices, caps and rewards that the grid agent posts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import inf
from typing import Any

from ...grid.market.prices import Market
from ..records.decisions import GridOffer
from ..records.reasons import Reason, reason
from .rule import PublishedNote, Terms

_LABELS = {
    "buy_per_kwh": "buying price",
    "sell_per_kwh": "selling price",
    "import_cap_kw": "import cap",
    "reward_per_kwh": "reward",
}
_FROM_SCENARIO = reason(
    "price", "scenario", "The scenario sets this price, and no price rule has changed it.", {}
)._replace(source="grid")


def published_changes(rule: str, market: Market, changes: Mapping[str, Any]) -> list[PublishedNote]:
    """Return notes on what a rule has changed, for a rule that gives no reasons of its own."""
    return [
        PublishedNote(
            f"The rule {rule} published {{value:.5g}} as the {_LABELS[name]}.",
            rule,
            values != getattr(market, name),
            {"value": values},
        )
        for name, values in changes.items()
    ]


class PriceReasons:
    """The reasons for a step's terms, collected as each rule changes the terms."""

    def __init__(self, expected: Market, notes: Sequence[PublishedNote]) -> None:
        """Start from the published terms in `expected`, and the `notes` that explain them."""
        self._expected, self._notes = expected, notes
        self._offer = GridOffer(step=-1, start_h=0.0, end_h=0.0)
        self._of_rules: list[Reason] = []
        self._of_terms: tuple[object, list[Reason]] = None, []  # rebuilt only when they change

    def start(self, offer: GridOffer) -> None:
        """Begin a step, with its terms before any rule has posted."""
        self._offer, step = offer, offer.step
        self._of_rules = [note.at(step) for note in self._notes if note.during[step]]
        if (expected := self._expected.buy_per_kwh.item(step)) != offer.buy_per_kwh:
            text = "The spot price is {spot:.5g} per kWh. The expected price was {expected:.5g}."
            figures = {"spot": offer.buy_per_kwh, "expected": expected}
            self._of_rules.append(reason("price", "spot", text, figures)._replace(source="grid"))

    def add(self, rule: str, offer: GridOffer, notes: Iterable[Reason]) -> None:
        """Add the notes of a rule that has posted. If it has none, say which terms it changed."""
        before, self._offer = self._offer, offer
        changed = [_LABELS[n] for n in Terms._fields if getattr(offer, n) != getattr(before, n)]
        if not notes and changed:
            notes = [reason("price", rule, f"The rule {rule} set the {', '.join(changed)}.", {})]
        self._of_rules += [note._replace(source=rule) for note in notes]

    def reasons(self) -> list[Reason]:
        """Return the reasons that state the terms, and then those that led to them."""
        offer, billing = self._offer, self._expected.billing
        bare = offer.buy_per_kwh
        if billing:
            bare = billing.without_levies(bare, offer.step)
        terms = bare, offer.buy_per_kwh, offer.sell_per_kwh, offer.import_cap_kw
        if (key := (*terms, offer.reward_per_kwh)) != self._of_terms[0]:
            self._of_terms = (
                key,
                [given._replace(source="grid") for given in _reasons_for_terms(offer, bare)],
            )
        return [*self._of_terms[1], *(self._of_rules or [_FROM_SCENARIO])]


def _reasons_for_terms(offer: GridOffer, bare_per_kwh: float) -> Iterator[Reason]:
    buy, caps, reward = offer.buy_per_kwh, offer.import_cap_kw, offer.reward_per_kwh
    figures = {"buy_per_kwh": buy, "sell_per_kwh": offer.sell_per_kwh}
    text = "A kWh costs {buy_per_kwh:.5g}, and an exported kWh earns {sell_per_kwh:.5g}."
    if abs(buy - bare_per_kwh) > 1e-12:
        figures["levies_per_kwh"] = buy - bare_per_kwh
        text += " The cost includes {levies_per_kwh:.5g} of fees, tax and VAT."
    yield reason("price", "price", text, figures, buy)
    for lot, cap_kw in caps.items() if isinstance(caps, Mapping) else [(None, caps)]:
        if cap_kw < inf:
            text = "The grid caps the import of {lot} at {cap_kw:.1f} kW."
            capped = reason("price", "cap", text, {"lot": lot or "each lot", "cap_kw": cap_kw})
            yield capped._replace(value=cap_kw, lot=lot)
    if reward:
        text = "Each kWh of net import under the cap earns {reward_per_kwh:.5g}."
        yield reason("price", "reward", text, {"reward_per_kwh": reward}, reward)
