"""The SimPy timeline, with a fixed order for things that happen at one instant."""

from collections.abc import Callable, Iterator
from heapq import heappush

import simpy

# A generator that yields each moment it waits for: a time in hours, and a `Phase`.
Process = Iterator[tuple[float, int]]

# SimPy's clock counts whole milliseconds. In floating-point hours, `now + (t - now)` need not
# equal `t`, and a departure at 18:00 could land on the wrong side of the 18:00 decision.
TICKS_PER_H = 3_600_000.0


class Phase:
    """What comes first at one instant. Within a phase, whatever was scheduled first."""

    DEPART = 2  # 0 and 1 are SimPy's own
    FEEDER = 3
    BOOK = 4
    ARRIVE = 5
    DECIDE = 6


class Timeline(simpy.Environment):
    """A SimPy environment that keeps time in hours from the start of the run."""

    @property
    def now_h(self) -> float:
        """The present moment."""
        return self._now / TICKS_PER_H

    def start(self, process: Process) -> None:
        """Run a process up to its first wait, and from then on whenever its moment comes."""
        _Alarm(self, process).resume(None)

    def call_at(self, time_h: float, phase: int, action: Callable[[], None]) -> None:
        """Call `action` later."""

        def once() -> Process:
            yield time_h, phase
            action()

        self.start(once())


class _Alarm(simpy.Event):
    """The one SimPy event of a process, which is queued again for each moment it waits for.

    A simpy.Process of timeouts would need an event for each wait and two more, could not be given
    a phase or an absolute time, and would raise a copy of any exception, away from its frames.
    """

    _ok, _value = True, None  # like a timeout, it is triggered from the start

    def __init__(self, timeline: Timeline, process: Process) -> None:
        self.env, self._process = timeline, process

    def resume(self, _: object) -> None:
        for time_h, phase in self._process:
            self.callbacks, env = [self.resume], self.env
            entry = ((time_h * TICKS_PER_H + 0.5) // 1.0, phase, next(env._eid), self)
            heappush(env._queue, entry)  # type: ignore[misc]  # a phase is a priority
            return
