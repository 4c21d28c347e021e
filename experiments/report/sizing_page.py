"""One page to show: the answer, the bill before and after, two figures, and the assumptions."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ...world.outputs.overview import money, number, routine_notes
from ...world.outputs.page import Table
from ..sizing.figures import plot_change, plot_sizes
from ..sizing.result import Sizing
from .parts import Picture, Tile, picture, policy_in_words

_PARTS = {"energy": "Energy, less exports", "demand": "Demand charges", "fixed": "Fixed charges"}
_SHORT = (
    "A driver counts as left short if the unmet energy is more than 25% of the energy wanted, "
    "and more than 1 kWh."
)


def sizing_contents(sizing: Sizing) -> dict[str, Any]:
    """Return the variables of sizing.html."""
    whole, dimension = sizing.to_dict(), sizing.dimension
    drivers = [f"means over {sizing.runs} sets of drivers"] * (sizing.runs > 1)
    assumed = [] if sizing.before is None else [_what_before_is(sizing)]
    return {
        "title": f"The {dimension.noun} for {sizing.name}",
        "description": sizing.answer,
        "facts": [sizing.span, *drivers],
        "tiles": list(_tiles(sizing)),
        "warnings": whole["warnings"],
        "notes": [],
        "assumptions": [*assumed, _SHORT, *routine_notes(whole)],
        "bill": sizing.before and _bill(sizing, sizing.before),
        "service": sizing.service_block(),
        "pictures": list(_pictures(sizing)),
        "blocks": [],
    }


def _what_before_is(sizing: Sizing) -> str:
    if sizing.dimension.is_equipment:
        return f'"Before" is the same site and policy with no {sizing.dimension.noun}.'
    free = "no import limit" if sizing.what == "limit" else "a space for everyone"
    policy = policy_in_words(sizing.policy)
    return f'"Before" is every car charging on arrival, with {free}. "After" is the policy {policy}'


def _tiles(sizing: Sizing) -> Iterator[Tile]:
    after, before = sizing.best["summary"], sizing.before
    figures = {
        "Bill": lambda summary: money(summary["bill"]["total"], sizing.currency, 0),
        "Energy delivered": lambda summary: f"{summary['delivered_share']:.1%}",
        "Instantaneous peak import": lambda summary: f"{number(summary['peak_import_kw'], 0)} kW",
    }
    if "co2_kg" in after:
        figures["CO₂"] = lambda summary: f"{number(summary['co2_kg'], 0)} kg"
    for label, text in figures.items():
        yield Tile(label, text(after), f"was {text(before)}" if before else "")
    if sizing.value is not None:
        bound = (
            "" if sizing.bound is None else f"{sizing.sized(sizing.bound)} with perfect foresight"
        )
        noun = sizing.dimension.noun.capitalize()
        if order_kw := sizing.best.get("with_margin"):
            yield Tile("Limit to order", sizing.sized(order_kw), "with a margin")
            noun = "Limit for these days"
        yield Tile(noun, sizing.sized(sizing.value), bound)


def _bill(sizing: Sizing, before: dict[str, Any]) -> Table:
    was, now = before["bill"], sizing.best["summary"]["bill"]
    parts = {key: label for key, label in _PARTS.items() if was[key] or now[key]}
    parts["total"] = "Total"
    rows = [
        [label, *(money(x, sizing.currency, 0) for x in (was[key], now[key], now[key] - was[key]))]
        for key, label in parts.items()
    ]
    return Table("The bill for these days", ["", "Before", "After", "Change"], rows)


def _pictures(sizing: Sizing) -> Iterator[Picture]:
    if sizing.days:
        yield picture(partial(plot_change, sizing), 3.2, "The mean import from Monday to Friday.")
    yield picture(
        partial(plot_sizes, sizing), 3.2, "Each point is a whole run, with the same drivers."
    )
