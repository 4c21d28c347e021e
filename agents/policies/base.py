"""The interface of a charging policy, and the checks on what a policy returns."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import isnan
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.errors import InputError
from ...grid.basics.settings import Settings, options_of
from ...grid.market.prices import Market
from ..contracts.base import Contract
from ..hardware.premises import PremisesProfiles
from ..records.booking import Driver
from ..records.decisions import Decision, Scores
from ..records.forward_purchase import ForwardPurchase
from ..records.visit import Visit
from ..settings.site import Site
from .view import LotView


class TrueFuture(NamedTuple):
    """The true drivers, prices and site loads of a run, for a policy with perfect foresight.

    Attributes:
        drivers: The trips as they are given to the owners.
        unplannable: What else the future depends on, and how to remove it. Empty if nothing.
        rehearse: Runs the owners with no charging, and returns their visits in order of arrival.
        profiles: The real power of each lot's building and panels, by its name.
    """

    drivers: Sequence[Driver]
    market: Market
    unplannable: str
    rehearse: Callable[[], list[Visit]]
    profiles: Mapping[str, PremisesProfiles]


@dataclass(frozen=True)
class Briefing:
    """The information that a policy gets before the run.

    Attributes:
        sites: The lots.
        market: The published prices.
        contract: The terms of payment between the lots and the owners.
        rng: The policy's own random stream.
        note: Puts a line of text in the run's notes, once.
        imagine: Draws another set of drivers from the scenario's population, as a forecast.
            For a log they are like those of its days before the run; None if it has none.
        forward: What the lots have bought in advance, if anything.
        truth: Given only to a policy that sets `sees_future`.
    """

    sites: Sequence[Site]
    market: Market
    contract: Contract
    rng: np.random.Generator
    note: Callable[[str], None]
    imagine: Callable[[np.random.Generator], list[Driver]] | None = None
    forward: ForwardPurchase | None = None
    truth: TrueFuture | None = None


class Policy:
    """A charging rule. Override `decide`; one instance serves all the lots of a run."""

    Options: ClassVar[type[Settings]] = Settings
    sees_future: ClassVar[bool] = False
    decides_between_steps: ClassVar[bool] = False
    """Whether the policy also decides within a step, if the scenario lets power change then."""

    steers_battery: ClassVar[bool] = False
    """Whether `decide` is called for a lot with a stationary battery even when it has no cars."""

    def __init__(self, **options: Any) -> None:
        self.options: Any = options_of(self.Options, options)

    def prepare(self, briefing: Briefing) -> None:
        """Prepare for a run. Raise `InputError` to refuse the scenario."""

    def decide(self, lot: LotView) -> Decision | Floats:
        """Return each plugged car's power, with or without scores. Empty lots are skipped."""
        raise InputError(f"the policy {type(self).__name__} must define decide(self, lot).")

    def decide_all(self, lots: Sequence[LotView]) -> Sequence[Decision | Floats]:
        """Decide for every lot. Override this instead of `decide` to coordinate them."""
        steers = self.steers_battery
        return [
            self.decide(lot) if len(lot) or (steers and lot.site.has_battery) else np.empty(0)
            for lot in lots
        ]

    def report(self, summary: Mapping[str, Any]) -> Mapping[str, float]:
        """Return figures to add to the run's `summary`, such as `solver_gap`."""
        return {}

    def result_warnings(self, summary: Mapping[str, Any]) -> Iterable[str]:
        """Return sentences to add to the run's warnings, given its `summary`."""
        return ()


class PriorityPolicy(Policy):
    """A rule that charges every car to its target, in order of priority when power is short."""

    decides_between_steps = True

    def charge_priority(self, lot: LotView) -> Scores:
        """Return a score for each car. The highest score is served first."""
        raise InputError(
            f"the policy {type(self).__name__} must define charge_priority(self, lot)."
        )

    def decide(self, lot: LotView) -> Decision:
        scores: Scores | None = self.charge_priority(lot)
        if scores is None:
            raise InputError(f"{type(self).__name__}.charge_priority returned None, not scores.")
        return Decision(lot.needed_kw, scores)


def checked_decision(answer: object, lot: LotView, policy: str) -> Decision:
    """Validate a policy's answer, and return it as a `Decision` with copies of its arrays."""
    given: Any = answer if isinstance(answer, Decision) else Decision(answer)  # type: ignore[arg-type]
    power_kw, scores, orders, until_h, battery_kw = given
    if battery_kw is not None and not (isinstance(battery_kw, Real) and not isnan(battery_kw)):
        raise InputError(f"the policy {policy} must return battery_kw as one number, or None.")
    if not isinstance(until_h, float | Real):
        raise InputError(f"the policy {policy} must return until_h as a time in hours.")
    try:
        orders = orders and {seller: float(kw) for seller, kw in orders.items()}
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"the policy {policy} must return buy_from_kw as {{lot: kW}}.") from None
    power_kw = _per_car(power_kw, "power", lot, policy)
    scores = None if scores is None else _per_car(scores, "score", lot, policy)
    steered_kw = None if battery_kw is None else float(battery_kw)
    return Decision(power_kw, scores, orders, float(until_h), steered_kw)


def _per_car(values: object, noun: str, lot: LotView, policy: str) -> Floats:
    cars = len(lot)
    try:
        array: Floats = np.array(values, float)
        if array.ndim == 1 and len(array) == cars:
            return array
        if array.ndim == 0 and values is not None:
            return np.full(cars, array)
        given = "None" if values is None else f"an array of shape {array.shape}"
    except (TypeError, ValueError):
        given = f"{values!r:.60}"
    raise InputError(
        f"at {lot.time_h:g} h the policy {policy} returned {given}. "
        f"The policy must return one {noun} for each of the {cars} plugged cars."
    )


def policy_figures(policy: Policy, summary: Mapping[str, Any], name: str) -> dict[str, float]:
    """Return a policy's own figures, which may add to the summary but never change it."""
    if type(policy).report is Policy.report:
        return {}
    figures = dict(policy.report(copy.deepcopy(summary)))
    for key, value in figures.items():
        if key in summary or not (isinstance(key, str) and isinstance(value, Real)):
            raise InputError(
                f"the policy {name} reports {key!r} = {value!r:.60}. "
                "Each figure must be one number, under a name that is not already in the summary."
            )
    return {key: float(value) for key, value in figures.items()}


def coordinates_lots(policy: Policy) -> bool:
    """Return whether a policy overrides `decide_all`, and so must also see the empty lots."""
    return getattr(policy.decide_all, "__func__", None) is not Policy.decide_all
