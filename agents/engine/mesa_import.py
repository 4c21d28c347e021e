"""Import Mesa, and work around two faults of version 3.3 that version 3.5 does not have."""

import itertools
import multiprocessing
from collections.abc import Iterator
from weakref import WeakKeyDictionary

__all__ = ["mesa"]

# Mesa 3.3 sets the start method to "spawn" as it loads, so restore the caller's choice.
_start_method = multiprocessing.get_start_method(allow_none=True)
import mesa  # noqa: E402

multiprocessing.set_start_method(_start_method, force=True)


class _WeakCounters(WeakKeyDictionary[mesa.Model, Iterator[int]]):
    def __getitem__(self, model: mesa.Model) -> Iterator[int]:
        return self.setdefault(model, itertools.count(1))


# Mesa 3.3 counts agent IDs in a dict keyed by model, which keeps every run of a study in memory.
if hasattr(mesa.Agent, "_ids"):
    mesa.Agent._ids = _WeakCounters(mesa.Agent._ids)
