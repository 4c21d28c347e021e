"""Independent, named streams of random numbers, derived from one seed."""

import numpy as np

# Add new streams at the end. Moving a stream would change the results of every seed.
STREAMS = (
    "population",
    "behaviour",
    "outages",
    "solvers",
    "market",
    "model",
    "owners",
    "forecasts",
    "neighbours",
)


def random_stream(seed: int, name: str, member: str = "") -> np.random.Generator:
    """Return one of `STREAMS`, or its substream for one `member`, such as an owner."""
    key = (STREAMS.index(name), *map(ord, member))
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
