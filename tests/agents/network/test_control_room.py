from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parkwatt.experiments.reliability.lot_records import lot_records
from parkwatt.grid import Feeder, FeederState, Outage, state_at
from parkwatt.grid.feeder.published_feeders import abc
from parkwatt.grid.reliability.outage_simulation import simulate_episode
from parkwatt.world import Distribution, Result, Scenario, load_scenario, run

LOADS = zip(abc().loads.values(), (500, 50, 100), strict=True)
FLAT = Feeder(abc().sections.values(), [replace(x, average_kw=kw, shape=(1,)) for x, kw in LOADS])


def outage(section, start_h, duration_h):
    return {"section": section, "start_h": start_h, "duration_h": duration_h}


def ten_cars(*outages, **changes):
    """Ten cars on C from 08:00 to 18:00, each with 20 kWh above a reserve of 30."""
    cars = {"vehicles": 10, "arrival_h": 8, "stay_h": 10, "battery_kwh": 100, "arrival_kwh": 50}
    return Scenario(
        horizon_h=24,
        policy="idle",
        lots=[{"bus": "C", "v2g": True, "charger_kw": 10}],
        population=[cars | {"target_kwh": 100}],
        feeder={"equipment": FLAT, "outages": outages},
    ).changed(changes)


def test_the_log_tells_the_course_of_an_outage():
    events = run(ten_cars(outage("M2", 10.25, 3))).events
    told = events[events["time_h"].between(10, 14) & (events["kind"] != "payment")]
    assert list(zip(told["time_h"], told["kind"], told["detail"], strict=True)) == [
        (10.25, "fault", "M2 fails"),
        (10.25, "trip", "the breaker on M1 opens"),
        (10.25, "dark", ""),
        (10.25, "supply", "400 of 400 customers are without supply"),
        (10.75, "isolate", "switches isolate M2"),
        (10.75, "island", "starts at 100.0 kW"),
        (10.75, "supply", "100 of 400 customers are without supply"),
        (12.75, "island", "ends"),
        (12.75, "supply", "150 of 400 customers are without supply"),
        (13.25, "repair", "M2 is repaired"),
        (13.25, "reconnect", ""),
        (13.25, "supply", "0 of 400 customers are without supply"),
    ]


def test_an_island_stops_at_the_reserve_and_is_paid_for():
    result = run(ten_cars(outage("M2", 10.25, 3)))
    assert result.visits["final_kwh"].tolist() == pytest.approx([30] * 10)
    assert result.summary["lines"]["island_support"] == pytest.approx(200 * 0.5)
    assert result.summary["lines"]["owner_energy_purchases"] == pytest.approx(-200 * 0.3)
    assert result.summary["feeder"] == pytest.approx(
        {
            "faults": 1,
            "customer_interruptions": 400 + 50,
            "customer_hours": 250 * 0.5 + 100 * 3 + 50 * 1,
            "momentary_interruptions": 0,
            "ens_kwh": 500 * 0.5 + 50 * 3 + 100 * 1,
        }
    )


@pytest.mark.parametrize(
    ("changes", "island_kwh"),
    [
        ({"lots.v2g": False}, 0),
        ({"feeder.island.allowed": False}, 0),
        ({"feeder.island.reserve": "target"}, 0),
        ({"feeder.island.reserve": 0}, 250),
        ({"lots.export_limit_kw": 40}, 100),
        ({"population.stay_h": 3.5}, 75),
        ({"population.arrival_h": 11.5}, 125),  # From the next step boundary.
        ({"population.discharge_efficiency": 0.8}, 160),
        ({"lots.bus": "B"}, 125),  # Its fuse parts B from the fault.
        ({"lots.bus": "N2"}, 0),
    ],
)
def test_what_bounds_an_island(changes, island_kwh):
    result = run(ten_cars(outage("M2", 10.25, 3), **changes))
    assert result.summary["energy_kwh"]["island"] == pytest.approx(island_kwh)


def test_a_dark_lot_stops_charging_and_resumes_within_the_step():
    meter = run(ten_cars(outage("LC", 8.25, 0.5)), "uncontrolled").meter
    hour = meter[meter["start_h"].between(8, 8.99)]
    assert hour["imported_kwh"].tolist() == pytest.approx([25, 0, 25])


def test_a_fault_elsewhere_leaves_the_lot_alone():
    calm, faulty = (run(ten_cars(*x), "uncontrolled") for x in ([], [outage("LA", 8.25, 2)]))
    assert faulty.flows.equals(calm.flows)
    assert faulty.summary["feeder"]["customer_hours"] == 500


def test_two_lots_hold_up_one_island():
    lots = [{"name": bus, "bus": bus, "v2g": True, "charger_kw": 20} for bus in "BC"]
    state = run(ten_cars(outage("M1", 10, 3), lots=lots)).feeder_state(11)
    assert state.island_kw == pytest.approx({"B": 75, "C": 75})
    assert state.dark_share == {"A": 1, "B": 0, "C": 0}


def test_a_saved_run_knows_its_feeder_and_its_state_at_any_time(tmp_path):
    outages = [Outage("S4", 1, 9), Outage("S10", 3, 3), Outage("S29", 3.5, 40)]
    changes = {"feeder.equipment": None, "feeder.name": "rbts-bus2", "lots.bus": "LP10"}
    run(ten_cars(*(outage(*x[:3]) for x in outages), **changes), out=tmp_path / "run")
    result = Result.load(tmp_path / "run")
    assert result.feeder_state(0.5) == FeederState()
    for time_h in np.arange(0, 24, 0.5):
        assert result.feeder_state(time_h) == state_at(result.feeder, outages, time_h)
    ties = result.events.query("kind == 'tie'")["detail"]
    assert ties.tolist() == [
        f"T{x}" for x in ("1 closes", "1 opens", "2 closes", "1 closes", "1 opens")
    ]


OUTAGES = st.builds(
    Outage,
    st.sampled_from(["M1", "M2", "M3", "LB", "LC"]),
    st.integers(120, 380).map(lambda tenths: tenths / 10),
    st.integers(1, 90).map(lambda tenths: tenths / 10),
    bus=st.none(),
)
RULES = st.fixed_dictionaries(
    {
        "transfer_minutes": st.sampled_from([None, 0, 5]),
        "reserve": st.sampled_from([0, 0.3, "target"]),
        "shedding": st.booleans(),
    }
)
UNTIDY = {
    "lots": [
        {"name": bus, "bus": bus, "v2g": True, "charger_kw": 11, "export_limit_kw": 100}
        for bus in "BC"
    ],
    "population.vehicles": 30,
    "population.arrival_h": Distribution(mean=15, sd=4, min=0),
    "population.stay_h": Distribution(mean=12, sd=5, min=0.1),
    "population.discharge_efficiency": 0.9,
}


def with_outages(scenario, outages):
    return scenario.changed({"feeder.outages": [outage(*x[:3]) for x in outages]})


@settings(max_examples=18)
@given(OUTAGES, RULES, st.integers(0, 99))
def test_a_live_outage_equals_the_monte_carlos_account_of_it(fault, rule, seed):
    scenario = load_scenario("jozi", UNTIDY | {"feeder.island": rule})
    records = lot_records(run(scenario, seed=seed), scenario.feeder.island, 48)
    expected = simulate_episode(abc(), [fault], records, scenario.feeder.island)
    live = run(with_outages(scenario, [fault]), seed=seed).summary
    count, hours, momentary = np.array(expected.interruptions) @ abc().customers
    assert list(live["feeder"].values()) == pytest.approx(
        [1, count, hours, momentary, expected.ens_kwh], abs=0.01
    )
    assert live["energy_kwh"]["island"] == pytest.approx(expected.island_kwh, abs=0.01)


@settings(max_examples=18)
@given(st.lists(OUTAGES, min_size=2, max_size=6), RULES, st.sampled_from([15, 60, 100]))
def test_overlapping_outages_break_no_limit(outages, rule, step_minutes):
    changes = UNTIDY | {"feeder.island": rule, "step_minutes": step_minutes}
    result = run(with_outages(load_scenario("jozi", changes), outages))
    meter, flows, visits = result.meter, result.flows, result.visits.set_index("ev")
    assert sum(result.summary["balances"].values()) == pytest.approx(0, abs=1e-8)
    moved_kwh = visits["charged_kwh"] * visits["charge_efficiency"] - visits["discharged_kwh"] / 0.9
    np.testing.assert_allclose(visits["final_kwh"] - visits["arrival_kwh"], moved_kwh, atol=1e-8)
    for row in meter.itertuples():
        middle_h, hours = (row.start_h + row.end_h) / 2, row.end_h - row.start_h
        if row.lot in state_at(abc(), outages, middle_h).nodes:
            assert row.imported_kwh == row.exported_kwh == 0
            assert row.island_kwh <= 100 * hours + 1e-6
        else:
            assert row.island_kwh == 0
    giving = flows[(flows["limit"] == "outage") & (flows["power_kw"] != 0)]
    assert giving["power_kw"].between(-11, 0).all()
    reserve_kwh = 24 if rule["reserve"] == "target" else 32 * rule["reserve"]
    assert (giving["stored_kwh"] >= reserve_kwh - 1e-8).all()
    # What islands gave is what their customers would otherwise have gone without.
    alone_kwh = simulate_episode(abc(), outages, [], result.scenario.feeder.island).ens_kwh
    saved_kwh = alone_kwh - result.summary["feeder"]["ens_kwh"]
    assert saved_kwh == pytest.approx(meter["island_kwh"].sum(), abs=0.01)
