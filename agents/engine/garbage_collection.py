"""Make Python's garbage collector run less often during a simulation."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_PER_COLLECTION = 100_000


@contextmanager
def infrequent_garbage_collection() -> Iterator[None]:
    """Raise the garbage collector's threshold for the duration of a block.

    Python looks for reference cycles after every 700 new objects. Most objects of a run are log
    entries, which are never garbage.
    """
    usual = gc.get_threshold()
    if not 0 < usual[0] < _OBJECTS_PER_COLLECTION:  # turned off, or raised by another run
        yield
        return
    gc.set_threshold(_OBJECTS_PER_COLLECTION, 2, 2)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
