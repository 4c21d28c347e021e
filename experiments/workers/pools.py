"""Worker pools for replications: local processes, or a Dask cluster."""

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
        """Return how many batches can run at once."""

    def submit(self, payload: bytes, seeds: Sequence[int]) -> Batch:
        """Start a batch."""

    def explain(self, error: Exception) -> Exception:
        """Return the exception to raise when a batch could not be sent or returned."""

    def close(self, abandon: bool) -> None:
        """Release the workers. With `abandon`, also stop their current work."""


class LocalPool:
    """Local worker processes. They never import the user's script, and later studies reuse them."""

    crash_errors: tuple[type[BaseException], ...] = (BrokenExecutor,)
    used_at_s = -float("inf")

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._executor: Any = None

    @classmethod
    def is_warm(cls) -> bool:
        """Return whether workers from an earlier study are still running."""
        return time.monotonic() - cls.used_at_s < IDLE_S

    def size(self) -> int:
        return self._workers

    def submit(self, payload: bytes, seeds: Sequence[int]) -> Batch:
        self._executor = loky.get_reusable_executor(  # this also replaces a broken executor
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
            f"a worker process could not load the study or return its result ({error!r}). Run the "
            "study in one process, with --workers 1."
        )

    def close(self, abandon: bool) -> None:
        if self._executor is not None:
            LocalPool.used_at_s = -float("inf") if abandon else time.monotonic()
            if abandon:
                self._executor.shutdown(kill_workers=True)


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """Block Ctrl-C. Workers started here inherit the block, which protects their imports."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _initialise_worker(parent: int) -> None:
    """Make a worker ignore Ctrl-C, print to standard error, and exit when its parent does."""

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
    """The workers of a Dask scheduler. They may join or leave during a study."""

    def __init__(self, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                'using a scheduler needs Dask. Install it with: pip install "dask[distributed]"'
            ) from None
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
            # Scattering the data in advance would lose it if its worker crashed.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._executor.submit(run_batch, payload, seeds)

    def explain(self, error: Exception) -> Exception:
        if isinstance(error, OSError | CancelledError) or self._client.status != "running":
            return ReplicationError("the connection to the Dask scheduler was lost.")
        return ReplicationError(
            f"the cluster could not load the study or return its result ({error!r}). Install the "
            "same versions of Python and of all packages on the scheduler and the workers as on "
            "this machine."
        )

    def close(self, abandon: bool) -> None:
        self._executor.shutdown(wait=False)
        if self._owns_client:
            self._client.close()
