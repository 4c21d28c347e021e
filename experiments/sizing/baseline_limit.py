"""The baseline for sizing equipment: the cheapest import limit that needs no equipment."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.errors import WarningNote
from ...world.inputs.run_inputs import Inputs
from ...world.outputs.overview import money
from ...world.scenario.settings import PolicyLike, policy_name
from .searches import SearchGrid
from .smallest_size import SmallestSize
from .trials import Trial, Trials, delivered_share

SIMPLE_RULE, USUAL_SHARE = "llf", 0.99


def running_costs(trials: Trials, value: float) -> Floats:
    """Return each run's bill and unmet energy at one size, as a cost for a whole year."""
    inputs = trials.inputs
    per_kwh = inputs.market.with_levies().refill_per_kwh
    summaries = [run.summary for run in trials.at(value)]
    costs = [s["bill"]["total"] + s["energy_kwh"]["unmet"] * per_kwh for s in summaries]
    return np.array(costs) * 8760 / inputs.calendar.horizon_h


def best_free_trials(
    inputs: Inputs,
    what: str,
    policy: PolicyLike,
    deliver: float | None,
    notes: list[str],
    **pool: Any,
) -> tuple[Trials, PolicyLike]:
    """Return the trials on which to size equipment, and their policy.

    The trials use the site as given, unless an import limit under the simple rule costs less.
    """
    given = Trials(inputs, what, policy, **pool)
    billing, today = inputs.market.billing, given.at(0.0)
    if not (billing and billing.peaks and today[0].summary["energy_kwh"]["charged"]):
        return given, policy
    # Cars that leave too soon or find no space are short under any limit.
    reachable = delivered_share(today) if delivered_share(today) < (1 + USUAL_SHARE) / 2 else 1.0
    limited = TrialsAtSmallestLimit(inputs, what, deliver or USUAL_SHARE * reachable, **pool)
    if (limit_kw := limited.limit_kw(0.0)) is None:
        return given, policy
    saving = running_costs(given, 0.0).mean() - running_costs(limited, 0.0).mean()
    if saving < 0.5:
        return given, policy
    notes.append(
        WarningNote(
            f"An import limit of {limit_kw:,g} kW under the policy {SIMPLE_RULE} needs no "
            f"equipment, and saves {money(saving, inputs.currency, 0)} a year compared with the "
            f"unchanged site under {policy_name(policy)}. So that limit is the baseline for the "
            "equipment's savings. Each size of equipment is simulated with the smallest import "
            "limit that delivers enough energy. These limits have no safety margin. "
            "Use size --for limit to find the limit to order."
        )
    )
    return limited, SIMPLE_RULE


class TrialsAtSmallestLimit(Trials):
    """Runs each size of battery or solar array under the smallest limit that meets the goal.

    Under one limit for all sizes, the cars would use up whatever power the equipment adds.
    """

    def __init__(self, inputs: Inputs, what: str, deliver: float, runs: int, **pool: Any) -> None:
        super().__init__(inputs, what, SIMPLE_RULE, runs, **pool)
        self._deliver = deliver
        self._runs, self._pool = runs, pool
        self._limits_kw: dict[float, float | None] = {}

    def limit_kw(self, value: float) -> float | None:
        """Return the smallest limit for a size, or None if the lots' own limits are too low."""
        if value not in self._limits_kw:
            trials = Trials(super().sized(value), "limit", SIMPLE_RULE, self._runs, **self._pool)
            found_kw = SmallestSize(trials, self._deliver, []).value()
            own_kw = (site.import_limit_kw for site in self.inputs.sites)
            self._limits_kw[value] = None
            if found_kw is not None and all(kw is None or found_kw <= kw for kw in own_kw):
                self._limits_kw[value], self.done[value] = found_kw, trials.at(found_kw)
        return self._limits_kw[value]

    def rounding_cost(self) -> float:
        """Return the yearly demand charge on one step of the limit's search.

        Limits are rounded up by as much as that, so a smaller saving may be only rounding.
        """
        if not (limit_kw := self.limit_kw(0.0)):
            return 0.0
        demand = np.mean([run.summary["bill"]["demand"] for run in self.at(0.0)])
        share = SearchGrid(whole=False).grain(limit_kw) / limit_kw
        return float(demand * share * 8760 / self.inputs.calendar.horizon_h)

    def at(self, value: float) -> list[Trial]:
        self.limit_kw(value)
        return super().at(value)

    def sized(self, value: float | None) -> Inputs:
        inputs = super().sized(value)
        if (limit_kw := self.limit_kw(value or 0.0)) is None:
            return inputs
        sites = (site.model_copy(update={"import_limit_kw": limit_kw}) for site in inputs.sites)
        return replace(inputs, sites=tuple(sites))
