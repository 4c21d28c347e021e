"""Keeping Python's search for reference cycles out of a run's way."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_PER_COLLECTION = 100_000


@contextmanager
def infrequent_garbage_collection() -> Iterator[None]:
    """Python searches for cycles after every 700 new objects, but a run's are mostly its log."""
    usual = gc.get_threshold()
    if not 0 < usual[0] < _OBJECTS_PER_COLLECTION:  # turned off, or raised by another run
        yield
        return
    gc.set_threshold(_OBJECTS_PER_COLLECTION, 2, 2)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
