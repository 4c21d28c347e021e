"""Distributing replications to workers, and retrying them when a worker crashes."""

import math
import pickle
import sys
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any, NamedTuple

import loky

from ...grid.basics.errors import InputError
from .jobs import ReplicationFailure, SeededWork
from .pools import Batch, DaskPool, LocalPool, Pool
from .serialisation import serialise

# A job's index, a seed, and the measurement or a ReplicationFailure.
Outcome = tuple[int, int, Any]

BATCH_S = 0.1  # short runs are sent in batches of up to this many seconds of work
START_UP_S = 1.5  # roughly what new processes need to import the engine
MAX_CRASHES = 3  # a replication fails once this many workers have crashed while running it
_CRASH_MESSAGE = "the worker process crashed on every attempt. It may have run out of memory."


class _Task(NamedTuple):
    job: int
    seeds: Sequence[int]
    crashes: int = 0


class Dispatcher:
    """A queue that runs each job with each of its seeds, taking the jobs in turn."""

    def __init__(self, jobs: Sequence[SeededWork], seeds: Sequence[Sequence[int]]) -> None:
        self._jobs = jobs
        self._waiting = deque(_Task(job, todo) for job, todo in enumerate(seeds) if todo)
        self._retries: deque[_Task] = deque()
        self._running: dict[Batch, _Task] = {}
        self._run_s: dict[int, float] = {}
        self._payloads: dict[int, bytes] = {}

    def outcomes(self, workers: int | None, scheduler: Any) -> Generator[Outcome, None, None]:
        """Yield each replication as it finishes. Closing the generator stops the workers."""
        if scheduler is None and workers is None:
            workers = loky.cpu_count()
            yield from self._run_locally_while_faster(workers)
        while scheduler is None and workers == 1 and self._waiting:
            yield self._run_one()
        if self._waiting:
            left = sum(len(task.seeds) for task in self._waiting)
            pool = LocalPool(min(workers or 1, left)) if scheduler is None else DaskPool(scheduler)
            try:
                yield from self._run_on_pool(pool)
            finally:
                abandon = True
                try:  # workers that are about to finish are worth keeping
                    abandon = bool(wait(self._running, timeout=5 * BATCH_S).not_done)
                finally:
                    pool.close(abandon)

    def _take(self, work_s: float) -> _Task:
        job, seeds, _ = self._waiting.popleft()
        count = max(int(work_s / self._run_s.get(job, math.inf)), 1)
        if seeds[count:]:
            self._waiting.append(_Task(job, seeds[count:]))
        return _Task(job, seeds[:count])

    def _run_one(self) -> Outcome:
        job, (seed,), _ = self._take(0.0)
        started = time.perf_counter()
        outcome = self._jobs[job].attempt(seed)
        self._run_s[job] = time.perf_counter() - started
        return job, seed, outcome

    def _run_locally_while_faster(self, workers: int) -> Iterator[Outcome]:
        """Run in this process until it is clear that starting workers would save time."""
        start_up_s = BATCH_S if LocalPool.is_warm() else START_UP_S
        started = time.perf_counter()
        while self._waiting:
            # The first runs include import time, so do not estimate from them alone.
            if time.perf_counter() - started > start_up_s / 5:
                usual_s = sum(self._run_s.values()) / max(len(self._run_s), 1)
                left = [(len(t.seeds), self._run_s.get(t.job, usual_s)) for t in self._waiting]
                share = 1 / min(workers, sum(count for count, _ in left))
                if sum(count * run_s for count, run_s in left) * (1 - share) > start_up_s:
                    break
            yield self._run_one()
        try:
            for task in self._waiting:
                self._payload(task.job)
        except InputError as error:
            print(f"Using only one process, because {error}", file=sys.stderr)
            while self._waiting:
                yield self._run_one()

    def _payload(self, job: int) -> bytes:
        if job not in self._payloads:
            self._payloads[job] = serialise(self._jobs[job])
        return self._payloads[job]

    def _run_on_pool(self, pool: Pool) -> Iterator[Outcome]:
        has_workers = True
        while self._waiting or self._retries or self._running:
            had_workers, has_workers = has_workers, pool.size() > 0
            if had_workers and not has_workers:
                print("Waiting for workers to join the Dask scheduler.", file=sys.stderr)
            self._fill(pool)
            for batch in wait(self._running, timeout=1, return_when=FIRST_COMPLETED).done:
                yield from self._collect(batch, pool)

    def _fill(self, pool: Pool) -> None:
        """Submit tasks. After a crash, retry tasks one at a time to find the cause."""
        if self._retries or any(task.crashes for task in self._running.values()):
            if not self._running:
                self._submit(self._retries.popleft(), pool)
            return
        while self._waiting and len(self._running) < 2 * max(pool.size(), 1):
            self._submit(self._take(BATCH_S), pool)

    def _submit(self, task: _Task, pool: Pool) -> None:
        try:
            batch = pool.submit(self._payload(task.job), task.seeds)
        except pool.crash_errors as error:
            batch = Batch()
            batch.set_exception(error)
        self._running[batch] = task

    def _collect(self, batch: Batch, pool: Pool) -> Iterator[Outcome]:
        job, seeds, crashes = self._running.pop(batch)
        try:
            payload, self._run_s[job] = batch.result()
        except pool.crash_errors:
            if crashes + 1 < MAX_CRASHES:
                again = [[seed] for seed in seeds] if crashes else [seeds]
                self._retries.extend(_Task(job, part, crashes + 1) for part in again)
            else:
                yield job, seeds[0], ReplicationFailure(_CRASH_MESSAGE)
        except Exception as error:  # a pool's error; errors inside a run come back as outcomes
            raise pool.explain(error) from error
        else:
            for seed, outcome in zip(seeds, pickle.loads(payload), strict=True):
                yield job, seed, outcome
