import math

import pytest

from parkwatt.world import Scenario, Simulation, run

NO_LESSONS = dict.fromkeys(
    ("care_per_fine", "grudge_per_fine", "grudge_per_kwh", "margin_h_per_kwh", "forgetting"), 0
)


def two_days(vehicles, options, **tables):
    cars = {"vehicles": vehicles, "days": 2, "returning": True, "arrival_h": 8, "stay_h": 8}
    scenario = Scenario(population=cars, owner_options={"learning": NO_LESSONS | options}, **tables)
    return scenario.changed({"behaviour.owner": "learning"})


@pytest.mark.parametrize(
    ("option", "outcome"), [("care_per_fine", "served"), ("grudge_per_fine", "stayed_away")]
)
def test_a_fine_changes_the_next_trip_with_the_stated_chance(option, outcome):
    tables = {"behaviour": {"absent_share": 1}, "contract": {"no_show_fee": 10}}
    sessions = run(two_days(1000, {option: 0.07}, **tables)).summary["sessions"]
    assert sessions[outcome] / 1000 == pytest.approx(1 - math.exp(-0.7), abs=0.05)
    assert sessions["no_show"] + sessions[outcome] == 2000


def test_a_shortfall_brings_the_declared_departure_forward_and_lessons_fade():
    options = {"margin_h_per_kwh": 0.25, "forgetting": 0.5}
    simulation = Simulation(two_days(1, options, lots={"charger_kw": 2}))  # 16 of 24 kWh fit
    assert simulation.run().visits.declared_departure_h.tolist() == [16, 38]
    assert simulation.owners["1"].margin_h == 2 * 0.5 + 2


def test_owners_who_learn_nothing_are_plain_ones():
    behaviour = {"absent_share": 0.2, "faulty_share": 0.5}
    scenario = two_days(20, {}, behaviour=behaviour, contract="alinejad")
    assert run(scenario).events.equals(run(scenario.changed({"behaviour.owner": "plain"})).events)
