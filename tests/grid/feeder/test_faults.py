import numpy as np
import pytest

from parkwatt.grid.basics.errors import InputError
from parkwatt.grid.feeder.faults import YEAR_H, Outage, outage_stages, sample_outages
from parkwatt.grid.feeder.published_feeders import abc, rbts_bus2
from parkwatt.grid.feeder.state import state_at


def course(feeder, *outages):
    names = np.array(list(feeder.loads))
    return [
        (start_h, " ".join(names[supply.dark > 0]), *supply.closed_ties)
        for start_h, _, supply in outage_stages(feeder, outages)
    ]


def test_protection_trips_and_then_switches_isolate():
    assert course(abc(), Outage("M2", 19, 3)) == [(19, "A B C"), (19.5, "B C")]
    assert course(abc(), Outage("LB", 19, 0.25)) == [(19, "B")]


def test_supply_waits_for_the_last_of_two_faults():
    assert course(abc(), Outage("M2", 0, 3), Outage("M3", 2, 3)) == [
        (0, "A B C"),
        (0.5, "B C"),
        (2, "B C"),  # The second fault is behind an open switch, so A does not feel it.
        (2.5, "B C"),
        (3, "C"),
    ]


def test_a_fault_on_a_transferred_section_trips_the_feeder_that_carries_it():
    steps = course(rbts_bus2(), Outage("S4", 0, 9), Outage("S10", 2, 3))
    assert steps[1:] == [
        (1, "LP3 LP4", "T1"),
        (2, "LP3 LP4 LP5 LP6 LP7 LP8 LP9", "T1"),
        (3, "LP3 LP4 LP5 LP6 LP7"),
        (5, "LP3 LP4", "T1"),
    ]


def test_a_tie_is_no_use_while_its_other_side_is_out():
    steps = course(rbts_bus2(), Outage("S12", 0, 4), Outage("S7", 0, 9))
    assert steps[1:] == [(1, "LP5 LP6 LP7 LP8 LP9"), (4, "LP5 LP6", "T1")]


def test_sampled_faults_have_the_given_rates_and_mean_repair():
    feeder = abc()
    sample = sample_outages(feeder, 50_000 * YEAR_H, np.random.default_rng(0))
    assert (np.diff(sample.start_h) >= 0).all()
    for kind, failure in enumerate(feeder.failures):
        hours = sample.duration_h[sample.failure == kind]
        assert len(hours) / 50_000 == pytest.approx(failure.rate_per_yr, rel=0.04)
        assert hours.mean() == pytest.approx(failure.repair_h, rel=0.04)
        assert hours.min() >= 0.5


def test_the_state_names_what_is_dark():
    outages = [Outage("M3", 19, 3)]
    assert set(state_at(abc(), outages, 19).dark_share) == {"A", "B", "C"}
    state = state_at(abc(), outages, 19.5)
    assert (state.failed, state.nodes) == (("M3",), {"N3": "dark", "C": "dark"})
    assert state_at(abc(), outages, 22).nodes == {}


@pytest.mark.parametrize(("section", "message"), [("T1", "ties never fail"), ("S44", "no section")])
@pytest.mark.parametrize("time_h", [1, 9])
def test_an_outage_of_what_cannot_fail_is_refused(section, message, time_h):
    with pytest.raises(InputError, match=message):
        state_at(rbts_bus2(), [Outage(section, 0, 3)], time_h)
