"""The reasons why a lot does not help, each beside the simulated change that it explains."""

import pytest

from parkwatt.experiments import assess
from parkwatt.grid import Feeder, LoadPoint, Section
from parkwatt.world import Scenario

CARS = {"vehicles": 2, "battery_kwh": 1e4, "arrival_kwh": 1e4, "target_kwh": 1e4}


def study(changes=(), switch=True, load=("B", 10, 10), bus="B", rate=1, tie=False):
    """Faults on M1 cut off A and B. A switch on M2 lets a lot on B supply B."""
    sections = [
        Section("M1", "SOURCE", "A", failure_rate_per_yr=rate, repair_h=4),
        Section("M2", "A", "B", disconnect_at_from=switch),
        Section("M3", "SOURCE", "C"),
    ]
    sections += [Section("T", "B", "C", normally_open=True)] * tie
    scenario = Scenario(
        horizon_h=24,
        lots=[{"bus": bus, "v2g": True, "charger_kw": 10}],
        population=[CARS | {"arrival_h": 0, "stay_h": 24}],
        feeder=Feeder(sections, [LoadPoint(*load)]),
    )
    found = assess(scenario.changed(dict(changes)), years=20, runs=1).to_dict()
    return found["change"], " ".join(found["reasons"])


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"switch": False}, "No switch isolates the lot"),
        ({"tie": True}, "a tie restores supply"),
        ({"bus": "C"}, "No fault interrupts the lot's busbar"),
        ({"load": ("A", 10, 10)}, "has no customers"),
        ({"load": ("B", 1, 50)}, "at most 20.0 kW"),
        ({"rate": 1e-6}, "no fault in the 20 simulated years"),
        ({"changes": {"population.vehicles": 0}}, "No cars were parked"),
        ({"changes": {"lots.v2g": False}}, "None of the lot's cars can discharge"),
        ({"changes": {"lots.export_limit_kw": 0}}, "export_limit_kw is 0"),
        ({"changes": {"feeder.island.reserve": 1}}, "never store more energy than the reserve"),
        ({"changes": {"feeder.island.allowed": False}}, "Islands are not allowed"),
    ],
)
def test_why_nothing_changes(options, reason):
    change, reasons = study(**options)
    assert change["saidi"]["mean"] == pytest.approx(0, abs=1e-9)
    assert reason in reasons


def test_a_late_island_shortens_interruptions_and_prevents_none():
    change, reasons = study({"population.vehicles": 3})
    assert change["saidi"]["mean"] < -1 and change["saifi"]["mean"] == pytest.approx(0, abs=1e-9)
    assert "SAIFI does not change" in reasons and "supplies no customer" not in reasons


def test_cars_that_leave_interrupt_customers_twice():
    change, reasons = study({"population.stay_h": 3}, rate=5)
    assert change["saifi"]["mean"] > 0 and "interrupted twice" in reasons
