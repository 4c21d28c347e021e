import math
import sys
import threading
import traceback
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parkwatt.agents import Owner, Policy, PriorityPolicy
from parkwatt.world import InputError, Stepper, load_scenario, run

# Two cars from 8:30 to 12:00 that want 20 kWh each, at 4 kW a charger and 6 kW in all.
PAIR = load_scenario(
    "jozi",
    {
        "policy": "edf",
        "horizon_h": 24,
        "population.vehicles": 2,
        "population.arrival_h": 8.5,
        "population.stay_h": 3.5,
        "population.arrival_kwh": 4,
        "population.interactions": [0, 0, 1],
        "lots.charger_kw": 4,
        "lots.import_limit_kw": 6,
    },
)
BUSY = load_scenario(
    "jozi",
    {
        "horizon_h": 24,
        "population.vehicles": 8,
        "population.arrival_h": {"kind": "uniform", "min": 0, "max": 12},
        "population.stay_h": {"kind": "uniform", "min": 0.2, "max": 14},
        "behaviour.absent_share": 0.15,
        "lots.spaces": 5,
        "lots.v2v": True,
        "lots.import_limit_kw": 5,
        "feeder.outages": [{"section": "M1", "start_h": 9.5, "duration_h": 3}],
    },
)


class Moody(Policy):
    """Its state is made in the constructor, so only a copy can be replayed."""

    def __init__(self):
        super().__init__()
        self.seen = []

    def decide(self, lot):
        self.seen.append(lot.step)
        return (lot.stored_kwh + len(self.seen)) % 7 - 3


MOVES = st.one_of(
    st.tuples(st.sampled_from(["step", "back"]), st.integers(0, 9)),
    st.tuples(st.just("to"), st.floats(0, 25)),
    st.tuples(st.just("next_event")),
    st.tuples(st.just("until"), st.just(lambda s: s.event.kind == "depart")),
)


@settings(max_examples=15)
@given(st.integers(0, 99), st.lists(MOVES, max_size=6))
def test_any_walk_gives_the_log_of_a_straight_run(seed, moves):
    stepper = Stepper(BUSY, Moody(), seed)
    for name, *arguments in moves:
        getattr(stepper, name)(*arguments)
        stepper.car(1)
    repr(stepper)
    if stepper.car(2).status != "not_booked":
        repr(stepper.explain(2))
    walked, straight = stepper.run(), run(BUSY, Moody(), seed=seed)
    for table in ("events", "flows", "meter", "visits", "supply"):
        pd.testing.assert_frame_equal(getattr(walked, table), getattr(straight, table))


def test_events_come_one_at_a_time_as_logged():
    stepper = Stepper(BUSY)
    told = [(e.time_h, e.kind, e.detail) for e in iter(stepper.next_event, None)]
    assert told == [(e.time_h, e.kind, e.detail) for e in run(BUSY).events.itertuples()]
    assert stepper.finished


def test_a_car_through_its_visit():
    stepper = Stepper(PAIR)
    states = [stepper.to(time_h).car(2) for time_h in (8.49, 8.5, 9, 10.25, 12)]
    assert [car.status for car in states] == ["not_booked", "waiting", "plugged", "plugged", "left"]
    assert [car.stored_kwh for car in states[1:]] == [4, 4, 6.5, 10]
    assert [car.power_kw for car in states] == [0, 0, 2, 2, 0]
    assert repr(states[3]) == (
        "<Car '2' at 'main': plugged, 6.50 kWh of 24.00 kWh wanted, at 2.00 kW>"
    )


def test_the_table_and_agents_in_mid_step():
    stepper = Stepper(PAIR).to(10.25)
    columns = ["stored_kwh", "rank", "requested_kw", "power_kw", "limit"]
    assert stepper.cars()[columns].T.to_dict("list") == {
        "1": [9, 1, 4, 4, "charger"],
        "2": [6.5, 2, 4, 2, "site"],
    }
    assert stepper.owner(2).stay.departure_h == stepper.owner(2).booking.departure_h == 12
    assert list(stepper.lot().parked) == ["1", "2"]
    assert stepper.grid.offer.buy_per_kwh == 0.073
    assert "cut by the import limit" in repr(stepper)
    assert "<table" in stepper._repr_html_()


def test_explaining_before_the_meter_is_read():
    stepper = Stepper(PAIR).to(10.25)
    assert "still parked, with 6.50 kWh" in stepper.explain(2).headline
    assert stepper.explain(2).steps["start_h"].tolist() == [9, 10]
    stepper, straight = Stepper(BUSY), run(BUSY)
    while event := stepper.until(kind="depart"):
        now, later = stepper.explain(event.ev), straight.explain(event.ev)
        assert (now.headline, now.bill) == (later.headline, later.bill)
        assert now.steps["why"].tolist() == later.steps["why"].tolist()


def test_steps_forwards_and_back():
    stepper = Stepper(PAIR)
    assert (stepper.step().time_h, stepper.step(10).time_h, stepper.back(2).time_h) == (0, 10, 8)
    assert stepper.to(10.5).back().time_h == 10
    assert stepper.step(99).finished
    assert stepper.back().time_h == 23
    assert stepper.back(99).event.kind == "start"


def test_until():
    stepper = Stepper(PAIR)
    assert stepper.until(kind="depart", by=9.5) is None
    assert stepper.time_h == 9.5
    assert stepper.until(lambda s: s.car(1).stored_kwh >= 12).time_h == 11
    assert stepper.until(ev=2).kind == "depart"
    assert stepper.until(lambda s: False) is None
    assert stepper.finished
    with pytest.raises(InputError, match="Did you mean 'depart'"):
        stepper.until(kind="departs")


@pytest.mark.parametrize(
    ("when", "time_h"),
    [
        ("2025-03-30 09:00", 8),  # the clocks go forward at 2:00
        (datetime(2025, 3, 30, 9, tzinfo=UTC), 10),
        ("9:30", 8.5),
        ("00:30", 23.5),  # the next one
        (timedelta(minutes=90), 1.5),
        ("2.5 h", 2.5),
        (1e30, 24),
    ],
)
def test_times_on_a_dated_run(when, time_h):
    stepper = Stepper(PAIR.changed(start="2025-03-30", tz="Europe/Oslo")).to(1)
    assert stepper.to(when).time_h == time_h


@pytest.mark.parametrize("when", ["noon", "25:61", -1, math.nan, None, "2025-03-30 09:00"])
def test_what_is_no_time_in_this_run(when):
    with pytest.raises(InputError):
        Stepper(PAIR).to(when)


def test_a_breakpoint_has_a_short_stack_and_is_silent_in_replays(monkeypatch):
    class Curious(PriorityPolicy):
        def charge_priority(self, lot):
            breakpoint()
            return lot.stored_kwh

    stacks = []
    monkeypatch.setattr(sys, "breakpointhook", lambda: stacks.append(traceback.extract_stack()))
    stepper = Stepper(PAIR, Curious).to(10).back()
    assert len(stacks) == 2
    assert len(stacks[0]) - len(traceback.extract_stack()) <= 12
    stepper.step()
    assert len(stacks) == 3


def test_the_run_survives_an_exception_in_the_policy():
    faults = [ZeroDivisionError]

    class Fragile(Policy):
        def decide(self, lot):
            if lot.time_h == 10 and faults:
                raise faults.pop()
            return lot.needed_kw

    stepper = Stepper(PAIR, Fragile)
    with pytest.raises(ZeroDivisionError):
        stepper.run()
    assert stepper.cars()["stored_kwh"].tolist() == [7, 7]
    pd.testing.assert_frame_equal(stepper.run().flows, run(PAIR, "uncontrolled").flows)


def test_policies_that_cannot_be_replayed_say_so():
    outside = iter(range(99))

    class Unseeded(Policy):
        def decide(self, lot):
            return next(outside)

    with pytest.warns(UserWarning, match="At 09:00 the policy decided differently"):
        Stepper(PAIR, Unseeded).to(11).back()
    policy = Moody()
    policy.lock = threading.Lock()
    stepper = Stepper(PAIR, policy).to(11)
    with pytest.raises(InputError, match="cannot be copied"):
        stepper.back()
    assert stepper.time_h == 11


def test_a_lot_with_no_car_plugged_in_can_be_looked_at(with_cars):
    stepper = Stepper(with_cars([{"arrival_h": 1.5}]))
    assert stepper.to(0.5).cars().empty
    assert stepper.to(1.75).cars().why.tolist() == ["waiting for a decision"]


def test_a_breakpoint_in_an_owner_stops_in_its_own_frame(monkeypatch):
    class Curious(Owner):
        def declare(self, trip):
            breakpoint()
            return trip.booking()

    stops = []
    monkeypatch.setattr(sys, "breakpointhook", lambda: stops.append(sys._getframe(1).f_locals))
    stepper = Stepper(PAIR.changed({"behaviour.owner": Curious})).to(10).back()
    assert [stop["trip"].ev for stop in stops] == ["1", "2"]
    assert repr(stepper.owner(1)) == "<Curious '1': parked>"
