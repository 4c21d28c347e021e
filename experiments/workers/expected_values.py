"""Expected values of metrics over scenarios that have probabilities."""

import math
from collections.abc import Sequence

from ...grid.basics.errors import InputError
from ...world.scenario.loading import ScenarioLike
from ...world.scenario.settings import PolicyLike
from .replications import replicate


def expected(
    scenarios: Sequence[tuple[ScenarioLike, float]],
    policy: PolicyLike | None = None,
    *,
    runs: int = 1,
    seed: int = 0,
    workers: int | None = None,
) -> dict[str, float]:
    """Return each metric's expected value, Σ ρ_s · x_s, over scenarios s with probabilities ρ_s.

    The policy acts in each scenario separately. As in Sadati's eq. 7, the scenarios share no
    decision.
    """
    probabilities = [probability for _, probability in scenarios]
    if not math.isclose(sum(probabilities), 1.0, abs_tol=1e-6) or min(probabilities) < 0:
        raise InputError(
            f"the scenarios' probabilities are {probabilities}. They must sum to 1, and none may "
            "be negative."
        )
    cases = {index: (scenario, policy) for index, (scenario, _) in enumerate(scenarios)}
    totals: dict[str, float] = {}
    for index, replications in replicate(cases, runs, seed=seed, workers=workers).items():
        for metrics in replications:
            for key, value in metrics.items():
                totals[key] = totals.get(key, 0.0) + value * probabilities[index] / runs
    return totals
