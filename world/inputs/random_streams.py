"""The independent random streams of a seed."""

import numpy as np

# New streams go at the end: a stream's place is part of what a seed means.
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
    """One of `STREAMS`, or within it the stream of one `member`, such as an owner."""
    key = (STREAMS.index(name), *map(ord, member))
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
