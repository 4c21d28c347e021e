"""The SimPy timeline, with a fixed order for things that happen at one instant."""

from collections.abc import Callable, Generator
from enum import IntEnum
from heapq import heappush

import simpy

Process = Generator[simpy.Event, None, None]

# SimPy's clock counts whole milliseconds. In floating-point hours, `now + (t - now)` need not
# equal `t`, and a departure at 18:00 could land on the wrong side of the 18:00 decision.
TICKS_PER_H = 3_600_000


class Phase(IntEnum):
    """What comes first at one instant. Within a phase, whatever was scheduled first."""

    DEPART = 2  # 0 and 1 are SimPy's own
    FEEDER = 3
    BOOK = 4
    ARRIVE = 5
    DECIDE = 6


class _Moment(simpy.Event):
    """Like simpy.Timeout, which takes no priority, it is triggered from the start."""

    _ok, _value = True, None


class Timeline(simpy.Environment):
    """A SimPy environment that keeps time in hours from the start of the run."""

    @property
    def now_h(self) -> float:
        """The present moment."""
        return self._now / TICKS_PER_H

    def at(self, time_h: float, phase: Phase) -> simpy.Event:
        """An event for a process to wait on."""
        event = _Moment(self)
        entry = (round(time_h * TICKS_PER_H), phase, next(self._eid), event)
        heappush(self._queue, entry)  # type: ignore[misc]  # as `schedule`, at an absolute time
        return event

    def call_at(self, time_h: float, phase: Phase, action: Callable[[], None]) -> None:
        """Call `action` later. Unlike a process, it leaves tracebacks short and as raised."""
        self.at(time_h, phase).callbacks.append(lambda _: action())
