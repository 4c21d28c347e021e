"""First-come, first-served admission of cars to a lot's spaces, without queues or diversions."""

import heapq

import numpy as np

from ...grid.basics.arrays import Flags, Floats


def finds_space(arrival_h: Floats, departure_h: Floats, spaces: int | None) -> Flags:
    """Flag the cars that find a free space at one lot. Ties go to the earlier entry."""
    found = np.ones(len(arrival_h), bool)
    if spaces is None:
        return found
    leaving_h: list[float] = []
    arrivals_h, departures_h = arrival_h.tolist(), departure_h.tolist()
    for car in arrival_h.argsort(kind="stable").tolist():
        if leaving_h and leaving_h[0] <= arrivals_h[car]:
            heapq.heapreplace(leaving_h, departures_h[car])
        elif len(leaving_h) < spaces:
            heapq.heappush(leaving_h, departures_h[car])
        else:
            found[car] = False
    return found
