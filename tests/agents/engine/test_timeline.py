import pytest

from parkwatt.agents.engine.timeline import Phase, Timeline
from parkwatt.grid.basics.calendar import TICKS_PER_H


def test_one_instant_goes_by_phase_and_then_by_who_waited_first():
    timeline, seen = Timeline(), []

    def process(name, *waits):
        for wait in waits:
            yield wait
            seen.append((timeline.now_h, name))

    timeline.start(process("a", (0.1, Phase.BOOK), (0.1 + 0.2, Phase.ARRIVE)))
    timeline.start(process("b", (0.3, Phase.DECIDE)))
    timeline.start(process("c", (0.3, Phase.ARRIVE)))
    timeline.call_at(0.3, Phase.DEPART, lambda: seen.append((timeline.now_h, "d")))
    timeline.run()
    assert seen == [(0.1, "a"), (0.3, "d"), (0.3, "c"), (0.3, "a"), (0.3, "b")]


def test_ordinary_simpy_processes_share_the_timeline():
    timeline, seen = Timeline(), []

    def guest():
        yield timeline.timeout(2 * TICKS_PER_H)
        seen.append("guest")

    timeline.process(guest())
    for time_h in (1, 3):
        timeline.call_at(time_h, Phase.BOOK, lambda: seen.append(timeline.now_h))
    timeline.run()
    assert seen == [1, "guest", 3]


def test_an_exception_comes_out_as_it_was_raised():
    timeline, error = Timeline(), KeyError("fee")

    def process():
        yield 1, Phase.DEPART
        raise error

    timeline.start(process())
    with pytest.raises(KeyError) as raised:
        timeline.run()
    assert raised.value is error
