import numpy as np
import pytest
import simpy

from parkwatt.agents.engine.timeline import EventPhase, Timeline


def waiter(timeline, seen, name, *moments):
    for moment in moments:
        yield timeline.at(*moment)
        seen.append((timeline.now, name))


def test_one_instant_goes_by_phase_and_then_by_who_waited_first():
    timeline, seen = Timeline(), []
    timeline.start(
        waiter(timeline, seen, "a", (0.1, EventPhase.BOOK), (0.1 + 0.2, EventPhase.ARRIVE))
    )
    timeline.start(waiter(timeline, seen, "b", (0.3, EventPhase.DECIDE)))
    timeline.start(waiter(timeline, seen, "c", (0.3, EventPhase.ARRIVE)))
    timeline.start(waiter(timeline, seen, "d", (0.3, EventPhase.DEPART)))
    timeline.run()
    assert seen == [(0.1, "a"), (0.3, "d"), (0.3, "c"), (0.3, "a"), (0.3, "b")]


@pytest.mark.parametrize("seed", range(10))
def test_an_instant_is_the_same_from_wherever_it_is_awaited(seed):
    rng, timeline, seen = np.random.default_rng(seed), Timeline(), []
    meeting_h = rng.integers(60, 10**6) / 60
    for number, start_h in enumerate(np.sort(rng.uniform(0, meeting_h, 50))):
        moments = (start_h, EventPhase.BOOK), (meeting_h, EventPhase.ARRIVE)
        timeline.start(waiter(timeline, seen, number, *moments))
    timeline.run()
    assert seen[50:] == [(meeting_h, number) for number in range(50)]


def test_simpys_own_events_count_hours_and_come_first():
    timeline, seen = Timeline(), []
    gate = simpy.Resource(timeline)

    def guest():
        with gate.request() as turn:
            yield turn
            yield timeline.timeout(3)
        seen.append((timeline.now, "guest"))

    timeline.start(waiter(timeline, seen, "car", (3, EventPhase.DEPART)))
    timeline.process(guest())
    timeline.process(guest())
    timeline.run(until=10)
    assert seen == [(3, "guest"), (3, "car"), (6, "guest")]
    assert timeline.now == 10


def test_an_exception_comes_out_as_it_was_raised():
    timeline, error = Timeline(), KeyError("fee")

    def process():
        yield timeline.timeout(1)
        raise error

    timeline.start(process())
    with pytest.raises(KeyError) as raised:
        timeline.run()
    assert raised.value is error
