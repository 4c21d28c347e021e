"""Replications: running several cases with the same seeds."""

import sys
from collections.abc import Callable, Hashable, Mapping
from contextlib import closing
from numbers import Integral
from typing import Any, TypeVar, overload

from ...grid.basics.errors import InputError
from ...world.inputs.reading import read_inputs
from ...world.inputs.run_inputs import Inputs
from ...world.result import Result
from ...world.scenario.loading import ScenarioLike
from ...world.scenario.settings import PolicyLike
from .dispatch import Dispatcher
from .jobs import ReplicationFailure, make_job, without_flows
from .progress import progress_bar

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")
Case = tuple[ScenarioLike | Inputs, PolicyLike | None]


def flat_metrics(result: Result) -> dict[str, float]:
    """Return a run's metrics under dotted keys. The elapsed time is left out, because it varies."""
    return {sys.intern(key): value for key, value in result.metrics.items() if key != "elapsed_s"}


@overload
def replicate(
    cases: Mapping[K, Case],
    runs: int,
    *,
    seed: int = 0,
    measure: Callable[[Result], T],
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> dict[K, list[T]]: ...
@overload
def replicate(
    cases: Mapping[K, Case],
    runs: int,
    *,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> dict[K, list[dict[str, float]]]: ...
def replicate(
    cases: Mapping[K, Case],
    runs: int,
    *,
    seed: int = 0,
    measure: Callable[[Result], Any] = flat_metrics,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> dict[K, list[Any]]:
    """Run each case, a scenario and a policy, under the seeds `seed` to `seed + runs - 1`.

    Args:
        measure: A function that returns what to keep of a run. It is called in the worker.
        workers: The number of processes. The default is one per core, unless the study is short.
        scheduler: The address of a Dask scheduler, or a Dask client, to use in place of `workers`.
        progress: Whether to draw a bar on standard error. By default, in terminals and notebooks.

    Returns:
        For each case, the measurements in the order of their seeds.
    """
    seeds = checked_seeds(runs, seed, workers, scheduler)
    read: dict[int, Inputs] = {}
    jobs = []
    for source, policy in cases.values():
        if id(source) not in read:
            inputs = read_inputs(source)
            read[id(source)] = without_flows(inputs) if measure is flat_metrics else inputs
        jobs.append(make_job(source, read[id(source)], policy, measure))
    results: list[list[Any]] = [[None] * runs for _ in jobs]
    outcomes = Dispatcher(jobs, [seeds] * len(jobs)).outcomes(workers, scheduler)
    with closing(outcomes), progress_bar(0, runs * len(jobs), progress) as advance:
        for job, its_seed, outcome in outcomes:
            if isinstance(outcome, ReplicationFailure):
                raise outcome.exception(jobs[job].report(its_seed, outcome))
            results[job][its_seed - seed] = outcome
            advance(1)
    return dict(zip(cases, results, strict=True))


def checked_seeds(runs: int, seed: int, workers: int | None, scheduler: Any) -> range:
    """Check a study's arguments, and return its seeds."""
    given = {
        "runs": (runs, 1),
        "seed": (seed, 0),
        "workers": (1 if workers is None else workers, 1),
    }
    for name, (value, least) in given.items():
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if workers is not None and scheduler is not None:
        raise InputError(
            "give either workers or a scheduler, not both. A Dask cluster has its own workers."
        )
    return range(seed, seed + runs)
