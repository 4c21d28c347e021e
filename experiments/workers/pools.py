"""Where replications run: processes on this machine, or a Dask cluster."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol

import loky

from ...grid.basics.errors import InputError
from .jobs import ReplicationError, run_batch

Batch = Future[tuple[bytes, float]]
IDLE_S = 300  # how long local workers wait for another study
CONNECT_S = 10  # how long a scheduler has to answer
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Pool(Protocol):
    """Workers that run batches. `crash_errors` are the exceptions that mean a worker crashed."""

    crash_errors: tuple[type[BaseException], ...]

    def size(self) -> int:
        """How many batches can run at once."""

    def submit(self, payload: bytes, seeds: Sequence[int]) -> Batch:
        """Start a batch."""

    def explain(self, error: Exception) -> Exception:
        """What to raise when a batch could not be taken or returned."""

    def close(self, abandon: bool) -> None:
        """Let go of the workers, and with `abandon` stop what they are doing."""


class LocalPool:
    """Fresh interpreters that never import the user's script, and stay for the next study."""

    crash_errors: tuple[type[BaseException], ...] = (BrokenExecutor,)
    used_at_s = -float("inf")

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._executor: Any = None

    @classmethod
    def is_warm(cls) -> bool:
        """Whether workers from an earlier study are still there."""
        return time.monotonic() - cls.used_at_s < IDLE_S

    def size(self) -> int:
        return self._workers

    def submit(self, payload: bytes, seeds: Sequence[int]) -> Batch:
        self._executor = loky.get_reusable_executor(  # which replaces a broken one
            self._workers,
            timeout=IDLE_S,
            initializer=_initialise_worker,
            initargs=(os.getpid(),),
            env={name: os.environ.get(name, "1") for name in _ONE_THREAD},
        )
        with _ctrl_c_blocked():
            return self._executor.submit(_run_local_batch, os.getcwd(), sys.path, payload, seeds)

    def explain(self, error: Exception) -> Exception:
        return ReplicationError(
            f"a worker could not load the study or return its result ({error!r}). Use one worker."
        )

    def close(self, abandon: bool) -> None:
        if self._executor is not None:
            LocalPool.used_at_s = -float("inf") if abandon else time.monotonic()
            if abandon:
                self._executor.shutdown(kill_workers=True)


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """Workers that start here inherit the block, so Ctrl-C cannot catch them importing."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _initialise_worker(parent: int) -> None:
    """Leave Ctrl-C and standard output to the main process, and never outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    sys.stdout = sys.stderr
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere the parent's ID never changes
        threading.Thread(target=watch, daemon=True).start()


def _run_local_batch(
    folder: str, path: list[str], payload: bytes, seeds: Sequence[int]
) -> tuple[bytes, float]:
    os.chdir(folder)  # both may have changed since this worker started
    sys.path[:] = path
    return run_batch(payload, seeds)


class DaskPool:
    """The workers of a Dask scheduler, which may come and go."""

    def __init__(self, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('a scheduler needs Dask: pip install "dask[distributed]".') from None
        self.crash_errors: tuple[type[BaseException], ...] = (distributed.KilledWorker,)
        self._owns_client = not isinstance(scheduler, distributed.Client)
        try:
            self._client = (
                distributed.Client(scheduler, timeout=CONNECT_S, set_as_default=False)
                if self._owns_client
                else scheduler
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {scheduler} ({error}). Start one with "
                "`dask scheduler`, and give the address it prints."
            ) from None
        self._executor = self._client.get_executor(pure=False)
        self._size, self._counted_at_s = 0, -float("inf")

    def size(self) -> int:
        if time.monotonic() - self._counted_at_s > 1:
            try:
                self._size = sum(self._client.nthreads().values())
            except (OSError, RuntimeError) as error:
                raise self.explain(error) from error
            self._counted_at_s = time.monotonic()
        return self._size

    def submit(self, payload: bytes, seeds: Sequence[int]) -> Batch:
        with warnings.catch_warnings():
            # Data sent ahead would be lost with the worker that held it.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._executor.submit(run_batch, payload, seeds)

    def explain(self, error: Exception) -> Exception:
        if isinstance(error, OSError | CancelledError) or self._client.status != "running":
            return ReplicationError("the connection to the Dask scheduler was lost.")
        return ReplicationError(
            f"the cluster could not load the study or return its result ({error!r}). The "
            "scheduler and the workers need the Python and the packages that are used here."
        )

    def close(self, abandon: bool) -> None:
        self._executor.shutdown(wait=False)
        if self._owns_client:
            self._client.close()
