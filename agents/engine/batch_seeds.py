"""Giving each iteration of Mesa 3.3's `batch_run` a seed of its own.

Mesa 3.3 builds every iteration from the same arguments, and does not tell a model which iteration
it is. The number is therefore read from the calling frame. Later versions pass a seed themselves.
"""

import inspect
import warnings

from .mesa_import import mesa


def seed_in_batch(model: mesa.Model, seed: int) -> int:
    """The iteration's number if Mesa 3.3 is repeating `model` with no seed given, else `seed`."""
    frame = inspect.currentframe() if mesa.__version__.startswith("3.3.") else None
    while frame and frame.f_globals.get("__name__") != "mesa.batchrunner":
        frame = frame.f_back
    batch = frame.f_locals if frame else {}
    # Once Mesa holds its model, any other simulation is that model's own business.
    if batch.get("model_cls") is not type(model) or "model" in batch or not batch.get("iteration"):
        return seed
    if "seed" not in batch["kwargs"]:
        return seed or batch["iteration"]
    if batch["kwargs"]["seed"] is not None:
        warnings.warn(
            "batch_run repeats the given seed in every iteration, so the iterations are identical. "
            'Leave out "seed", or give several, as in "seed": range(3).',
            stacklevel=2,
        )
    return seed
