"""The linear relaxation of a programme."""

import numpy as np
import pytest

from parkwatt.agents.planning.model.algebra import LinearExpression
from parkwatt.agents.planning.model.programme import LinearProgramme
from parkwatt.agents.planning.model.relaxation import Relaxation
from parkwatt.agents.planning.model.solver import solve


@pytest.mark.parametrize(("sell", "harmless"), [(0.05, True), (0.1, True), (0.2, False)])
def test_importing_while_exporting_is_harmless_unless_it_pays(sell, harmless):
    programme = LinearProgramme()
    imported, exported = programme.split(
        LinearExpression.of(programme.variables(-5.0, np.array([5.0])))
    )
    programme.maximise(exported * sell - imported * 0.1)
    assert Relaxation.of(programme).harmless.tolist() == [harmless]


@pytest.mark.parametrize("seed", range(40))
def test_the_cuts_remove_no_solution_of_several_kinks(seed):
    rng = np.random.default_rng(seed)
    kinks, slopes, rates = rng.uniform(0, 10, 4), rng.choice([-2, -1, 1], 4), rng.normal(size=4)
    programme = LinearProgramme()
    x = LinearExpression.of(programme.variables(0.0, np.array([10.0])))
    for kink, slope, rate in zip(kinks, slopes, rates, strict=True):
        programme.reward_positive((x - kink) * float(slope), np.array([rate]))
    best = max(rates @ ((at - kinks) * slopes).clip(0) for at in [0, 10, *kinks])
    solution = solve(programme, 1e-9, 10)
    assert (solution.objective, solution.bound) == pytest.approx((best, best), abs=1e-6)
