"""Run a pymoo algorithm with a seed and a time limit."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ....grid.basics.arrays import Floats


class SearchResult(NamedTuple):
    """The best genes of a search, and the best objective after each generation."""

    genes: Floats
    history: list[float]


def maximise(
    objectives: Callable[[Floats], Floats],
    genes: int,
    algorithm: Any,
    generations: int,
    rng: np.random.Generator,
    time_limit_s: float = np.inf,
) -> SearchResult:
    """Run a pymoo algorithm on genes between −1 and 1. The time limit shortens `history`."""
    from pymoo.core.problem import Problem as PymooProblem

    class Objective(PymooProblem):
        def _evaluate(self, population: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = -objectives(population)

    problem = Objective(n_var=genes, n_obj=1, xl=-1.0, xu=1.0)
    algorithm.setup(problem, termination=("n_gen", generations), seed=int(rng.integers(2**31)))
    deadline, history = time.monotonic() + time_limit_s, list[float]()
    while algorithm.has_next() and (not history or time.monotonic() < deadline):
        algorithm.next()
        history.append(-float(algorithm.opt[0].F[0]))
    return SearchResult(algorithm.opt[0].X, history)
