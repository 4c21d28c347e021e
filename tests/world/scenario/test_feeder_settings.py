import tomllib

import pytest

from parkwatt.grid import Feeder, LoadPoint, Section
from parkwatt.grid.feeder.published_feeders import rbts_bus2
from parkwatt.world import InputError, Scenario, load_scenario, run

SMALL = load_scenario("jozi", {"population.vehicles": 5})


def faults(result):
    return result.events.query("kind == 'fault'")[["time_h", "peer"]].to_numpy().tolist()


def test_random_outages_have_a_stream_of_their_own():
    stormy = SMALL.changed({"feeder.random_outages": True, "feeder.rate_factor": 500})
    first = run(stormy, "jozi-3", seed=1)
    assert len(faults(first)) > 1
    assert faults(run(stormy.changed({"population.vehicles": 9}), "idle", seed=1)) == faults(first)
    assert faults(run(stormy, seed=2)) != faults(first)
    assert first.visits["departure_h"].equals(run(SMALL, seed=1).visits["departure_h"])


@pytest.mark.parametrize(
    ("start", "at", "time_h"),
    [
        (None, "9:30", 9.5),
        ("2025-01-06T20:00", "19:00", 23),
        ("2025-01-06", "2025-01-07 01:15", 25.25),
        ("2025-03-30", "19:00", 18),  # The clocks go forward that night.
    ],
)
def test_an_outage_by_the_clock_lasts_its_mean_repair_time(start, at, time_h):
    outages = [{"section": "M2", "at": at}]
    result = run(SMALL.changed({"feeder.outages": outages}, start=start, tz="Europe/Oslo"))
    assert faults(result) == [[time_h, "M2"]]
    assert result.events.query("kind == 'repair'")["time_h"].tolist() == [time_h + 3]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"feeder.outages": [{"section": "M22", "start_h": 1}]}, "outages.0: .*Did you mean 'M2'"),
        ({"feeder.outages": [{"section": "M2", "start_h": 48}]}, "outside the run"),
        ({"feeder.outages": [{"section": "M2"}]}, "either start_h"),
        ({"feeder.outages": [{"section": "M2", "at": "7pm"}]}, "'7pm' is not a time"),
        ({"feeder.outages": [{"section": "M2", "at": "2025-01-06 19:00"}]}, "the run has none"),
        ({"feeder.outages": [{"section": "M2", "at": "1:00", "transformer": True}]}, "duration_h"),
        ({"feeder.name": "rbts-bus2"}, "lots.bus of 'main'.*no busbar 'C'"),
        ({"feeder.outages": [{"bus": "D", "start_h": 1}]}, "no busbar 'D'"),
        ({"feeder.outages": [{"section": "B", "start_h": 1}]}, 'Write bus = "B"'),
        ({"feeder.outages": [{"bus": "B", "section": "LB", "start_h": 1}]}, "either section"),
        ({"feeder.name": "abd"}, "Did you mean 'abc'"),
        (
            {"lots.bus": None, "feeder.random_outages": True},
            "'main' is not connected to the feeder",
        ),
        ({"feeder.rate_factor": 1e9, "feeder.random_outages": True}, "Lower feeder.rate_factor"),
        ({"feeder.equipment": {"sections": [{"nam": "x"}]}}, "cannot be read"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        run(SMALL.changed(changes))


def test_a_feeder_built_in_python_survives_a_scenario_file():
    feeder = rbts_bus2().with_spares()
    scenario = SMALL.changed({"lots.bus": "LP1"}, feeder=feeder)
    again = Scenario(**tomllib.loads(scenario.to_toml())).feeder.read()
    assert (again.sections, again.loads) == (feeder.sections, feeder.loads)
    assert again.failures == feeder.failures


@pytest.mark.parametrize(("bus", "dark"), [("B", {"B"}), ("N2", {"N2", "N3", "B", "C"})])
def test_an_outage_by_busbar_darkens_it_and_what_it_feeds(bus, dark):
    outage = {"bus": bus, "at": "19:00", "duration_h": 3}
    result = run(SMALL.changed({"feeder.outages": [outage], "lots.v2g": False}))
    assert [set(result.feeder_state(h).nodes) for h in (18.9, 21.9, 22)] == [set(), dark, set()]


def test_a_tie_cannot_bring_back_a_busbar_that_has_failed():
    line = Section("M", "SOURCE", "C", disconnect_at_to=True, repair_h=4)
    tie = Section("T", "SOURCE", "C", normally_open=True)
    scenario = SMALL.changed(feeder=Feeder([line, tie], [LoadPoint("C", 1, 1)]))
    for place, hours in ({"section": "M"}, 1), ({"bus": "C"}, 4):
        result = run(scenario.changed({"feeder.outages": [place | {"start_h": 1}]}))
        assert result.summary["feeder"]["customer_hours"] == hours
