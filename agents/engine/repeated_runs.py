"""Warn when Mesa 3.3's `batch_run` repeats a simulation with the same seed.

Mesa 3.3 builds every iteration from the same arguments, and does not tell a model which iteration
it is. The default seed is 0, so the iterations are identical. Later versions pass a seed.
"""

import traceback
import warnings

from .mesa_import import mesa

_started: set[int] = set()  # a hash for each simulation that a batch has begun in this process


def warn_if_repeated(seed: int, *settings: object) -> None:
    """Warn if an earlier call had the same seed and settings. A user may repeat a run by hand."""
    in_batch = any(call.filename.endswith("batchrunner.py") for call in traceback.extract_stack())
    if not (in_batch and mesa.__version__.startswith("3.3.")):
        return
    key = hash((seed, repr(settings)))
    if key in _started:
        warnings.warn(
            f"This simulation has the same scenario, policy and seed ({seed}) as an earlier one. "
            "Mesa 3.3's batch_run gives every iteration the same seed, so the iterations are "
            'identical. For different runs, add "seed": range(3) to its parameters.',
            stacklevel=3,
        )
    _started.add(key)
