"""Running different functions in parallel, on the same workers as replications."""

import gc
from collections.abc import Callable, Hashable, Mapping
from contextlib import closing
from typing import Any, NamedTuple, TypeVar

from .dispatch import Dispatcher
from .jobs import ReplicationFailure, result_or_failure

K = TypeVar("K", bound=Hashable)


class _Task(NamedTuple):
    work: Callable[[], Any]

    def attempt(self, seed: int) -> Any:
        gc.collect()  # the last task's simulation is large, and has reference cycles
        return result_or_failure(self.work)


def run_tasks(
    tasks: Mapping[K, Callable[[], Any]],
    workers: int | None,
    scheduler: Any,
    advance: Callable[[int], None],
) -> dict[K, Any]:
    """Call each function and return its result. They start in order, so list the longest first."""
    keys, found = list(tasks), {}
    dispatcher = Dispatcher([_Task(work) for work in tasks.values()], [[0]] * len(keys))
    with closing(dispatcher.outcomes(workers, scheduler)) as outcomes:
        for position, _, outcome in outcomes:
            if isinstance(outcome, ReplicationFailure):
                raise outcome.exception(outcome.message)
            found[keys[position]] = outcome
            advance(1)
    return {key: found[key] for key in keys}
