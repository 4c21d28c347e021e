"""Results weighted over scenarios that have probabilities."""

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
    """Every metric's expectation over scenarios, each given with its probability (Sadati's ρ_s).

    The policy acts in each scenario by itself, as in Sadati's eq. 7, where no decision is shared.
    """
    chances = [chance for _, chance in scenarios]
    if not math.isclose(sum(chances), 1.0, abs_tol=1e-6) or min(chances) < 0:
        raise InputError(f"the probabilities must be shares that sum to 1, not {chances}.")
    cases = {place: (scenario, policy) for place, (scenario, _) in enumerate(scenarios)}
    totals: dict[str, float] = {}
    for place, found in replicate(cases, runs, seed=seed, workers=workers).items():
        for metrics in found:
            for key, value in metrics.items():
                totals[key] = totals.get(key, 0.0) + value * chances[place] / runs
    return totals
