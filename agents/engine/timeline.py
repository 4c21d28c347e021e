"""The SimPy timeline, in hours, with a fixed order for events that occur at the same time."""

from collections.abc import Generator
from math import inf
from typing import Any

import simpy
from simpy.core import SimTime
from simpy.events import NORMAL, EventPriority

from ...grid.basics.calendar import TICKS_PER_H, to_tick

Process = Generator[simpy.Event, Any, Any]

# SimPy schedules an event at `now + delay`. For most hours `now + (t - now)` is not quite `t`, so
# a departure at 18:20 could land on the wrong side of the 18:20 decision. Sums of binary fractions
# are exact, so the queue holds each millisecond as the nearest multiple of 2⁻²⁶ h.
_GRAINS_PER_H = 2.0**26


class EventPhase:
    """The order of events at the same time. Within a phase, they occur in the order scheduled.

    The phases are SimPy priorities. SimPy's own events, such as a `timeout`, come before them all.
    """

    DEPART, FEEDER, ISLANDS, BOOK, ARRIVE, DECIDE, AFTERWARDS = range(NORMAL + 1, NORMAL + 8)


class PhasedTimeout(simpy.Timeout):
    """A timeout whose value is the phase in which it ends."""


class Timeline(simpy.Environment):
    """A SimPy environment whose time is hours from the start of the run, to the millisecond.

    Attributes:
        now_h: The current time, which is the same as `now`.
        past: An event that has occurred already. A process that yields it does not wait.
    """

    def __init__(self) -> None:
        super().__init__()
        self.now_h = self._queue_h = 0.0  # `_queue_h` is `now_h` as SimPy's queue stores it
        self.past = self.event().succeed()
        self.step()

    @property
    def now(self) -> float:
        return self.now_h

    def at(self, time_h: float, phase: float) -> simpy.Event:
        """Return an event in the given phase at `time_h`, or now if that time has passed."""
        return PhasedTimeout(
            self, max(time_h - self._queue_h, 0) if time_h > self.now_h else 0, phase
        )

    def exactly_at(self, time_h: float) -> simpy.Event:
        """Return an event at a time between two milliseconds, such as when a battery is full.

        It comes after all other events of the earlier millisecond, and sets `now_h` to `time_h`.
        """
        if time_h == to_tick(time_h):
            return self.at(time_h, EventPhase.DECIDE)
        ticks, part = divmod(time_h * TICKS_PER_H, 1)
        event = self.at(ticks / TICKS_PER_H, EventPhase.AFTERWARDS + part)
        event.callbacks.append(lambda _: setattr(self, "now_h", max(time_h, self.now_h)))
        return event

    def start(self, process: Process) -> None:
        """Start a process. Unlike `process`, this passes on an exception itself and not a copy."""
        self.process(process).callbacks.append(_raise_failure)

    def schedule(self, event: Any, priority: EventPriority = NORMAL, delay: SimTime = 0) -> None:
        if delay and delay < inf:
            time_h = to_tick(self._queue_h + delay)
            delay = round(time_h * _GRAINS_PER_H) / _GRAINS_PER_H - self._queue_h
        phase: Any = event.value if type(event) is PhasedTimeout else priority
        simpy.Environment.schedule(self, event, phase, delay)

    def step(self) -> None:
        if self._queue_h < (next_h := self.peek()) < inf:
            self._queue_h, self.now_h = next_h, to_tick(next_h)
        simpy.Environment.step(self)


def _raise_failure(process: simpy.Event) -> None:
    if not process.ok:
        raise process.value  # type: ignore[misc]
