"""Look-up of the owner classes and price rules that a scenario names, with their options."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ...agents.behaviours import OWNERS, PRICE_RULES
from ...agents.owner import Owner
from ...agents.pricing.rule import PriceRule
from ...grid.basics.errors import InputError
from ...grid.basics.settings import options_of
from ..scenario.settings import Scenario


class OwnerKind(NamedTuple):
    """An owner class, its options, and the key of those options in `owner_options`."""

    name: str
    owner: type[Owner]
    options: Any


def owner_kinds(scenario: Scenario, notes: list[str]) -> tuple[OwnerKind, ...]:
    """Return the kind of owner of each population group, or the single kind of a log."""
    usual = ("behaviour.owner", scenario.behaviour.owner)
    groups = () if scenario.sessions.files else scenario.population
    named = [("population.owner", g.owner) if g.owner else usual for g in groups] or [usual]
    kinds = tuple(_owner_kind(scenario, key, name) for key, name in named)
    in_use = dict.fromkeys(kind.name for kind in kinds)
    for name in scenario.owner_options:
        if name not in in_use:
            notes.append(
                f"owner_options.{name} is not used, because the kinds of owner in this run are: "
                f"{', '.join(in_use)}."
            )
    return kinds


def _owner_kind(scenario: Scenario, key: str, reference: str | type[Owner]) -> OwnerKind:
    try:
        owner = OWNERS[reference]
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    name = OWNERS.name_of(owner)
    given = scenario.owner_options.get(name, {})
    try:
        return OwnerKind(name, owner, options_of(owner.Options, given))
    except InputError as error:
        raise InputError(f"owner_options.{name}: {error}") from None


def price_rules(scenario: Scenario) -> tuple[PriceRule, ...]:
    """Build the price rules in the order in which they act. `prices.rule` comes last.

    [feeder.pricing] and [[prices.demand_response]] each turn on a built-in rule, with its options.
    """
    prices, pricing = scenario.prices, scenario.feeder and scenario.feeder.pricing
    wanted: dict[type[PriceRule], dict[str, Any]] = {}
    if pricing:
        wanted[PRICE_RULES["load"]] = dict(pricing)
    if prices.demand_response:
        wanted[PRICE_RULES["demand-response"]] = {"events": prices.demand_response}
    if prices.rule:
        try:
            kind = PRICE_RULES[prices.rule]
        except InputError as error:
            raise InputError(f"prices.rule: {error}") from None
        wanted[kind] = wanted.pop(kind, {}) | prices.rule_options
    try:
        rules = tuple(kind(**options) for kind, options in wanted.items())
    except InputError as error:
        raise InputError(f"prices.rule_options: {error}") from None
    for rule in filter(follows_load, rules):
        others = {
            "files": prices.files,
            "tariff": prices.tariff,
            "urdb": prices.urdb,
            "spot": prices.spot and rule.reacts,
        }
        if other := next((key for key, given in others.items() if given), None):
            key = "feeder.pricing" if pricing else "prices.rule"
            raise InputError(f"{key} and prices.{other} both set prices. Remove one.")
    return rules


def follows_load(rule: PriceRule) -> bool:
    """Return whether this is the `load` rule, which replaces the scenario's own prices."""
    return isinstance(rule, PRICE_RULES["load"])


def reasons_to_refuse_oracle(
    scenario: Scenario, kinds: Sequence[OwnerKind], rules: Sequence[PriceRule]
) -> Iterator[str]:
    """Yield each feature that keeps `oracle` from knowing the future, with the fix for it."""
    if scenario.feeder and scenario.feeder.can_fail:
        yield "outages. Turn them off in the scenario's [feeder] table"
    for rule in rules:
        if rule.reacts and follows_load(rule):
            yield "prices that follow the lots' load. Set count_lots = false"
        elif rule.reacts and isinstance(rule, PRICE_RULES["voltage"]):
            yield (
                "import limits that the grid operator sets in each step. Give each lot a fixed "
                "import_limit_kw"
            )
        elif rule.reacts:
            yield (
                f"the price rule {type(rule).__name__}, which may react to the lots' load. Set "
                "the prices in the rule's publish method and not in post"
            )
    for kind in kinds:
        if kind.owner.depends_on_policy:
            advice = (
                "If these owners ignore their state of charge and their bills, set "
                "depends_on_policy = False in their class"
            )
            yield (
                f"{kind.name} owners, whose actions depend on the policy. "
                + ("Choose another behaviour.owner" if kind.name in OWNERS.names else advice)
            )
