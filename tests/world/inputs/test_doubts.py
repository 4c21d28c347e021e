"""Settings as people type them, and what is said of those that are unlikely or cut."""

import pytest

from parkwatt.world import InputError, Scenario, load_scenario, run

SMALL = Scenario(population={"vehicles": 8, "arrival_h": 8, "stay_h": 9})


def test_clock_times_percent_and_any_letter_case():
    typed = {"population.arrival_h": {"mean": "8:30", "sd": "0:15"}, "population.min_soc": "20%"}
    typed |= {"lots.metering": "Gross", "policy": "LLF", "contract.name": "Jozi"}
    meant = {"population.arrival_h": {"mean": 8.5, "sd": 0.25}, "population.min_soc": 0.2}
    meant |= {"lots.metering": "gross", "policy": "llf", "contract.name": "jozi"}
    assert load_scenario("JOZI", typed) == load_scenario("jozi", meant)
    assert SMALL.changed({"policy_options.MPC.endings": 3}).make_policy("Mpc").options.endings == 3


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("stay_h", -2, "cannot be negative"),
        ("stay_h", {"mean": -2, "sd": 1}, "cannot be negative"),
        ("departure_h", {"kind": "uniform", "min": 5, "max": 7}, "add 24"),
        ("target_soc", {"kind": "choice", "values": [0.8, 90]}, "write 0.9"),
        ("arrival_soc", {"mean": 40, "sd": 10, "min": 0, "max": 1}, "write 0.4"),
        ("arrival_soc", {"mean": 0.4, "sd": 10}, "write 0.1"),
        ("arrival_kwh", {"mean": 20000, "sd": 10}, "does not fit"),
    ],
)
def test_what_cannot_be_meant_is_refused(key, value, message):
    with pytest.raises(InputError, match=message):
        run(SMALL.changed({f"population.{key}": value}))


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"lots.charger_kw": 7400}, "in W?"),
        ({"population.battery_kwh": {"mean": 60000, "sd": 1}}, "in Wh?"),
        ({"prices.per_kwh": [30, 25]}, "in cents"),
        ({"population.stay_h": 480}, "in minutes?"),
        ({"prices.per_kwh": [0.1] * 23}, "repeats every 23 h"),
        ({"prices.per_kwh": [0.1] * 96}, "list_minutes=15"),
    ],
)
def test_what_is_unlikely_is_warned_of_first(changes, warning):
    summary = run(SMALL.changed(changes)).summary
    assert warning in summary["warnings"][0] and summary["notes"][0] == summary["warnings"][0]
    assert not run(SMALL.changed({"prices.per_kwh": 30, "currency": "¥"})).summary["warnings"]


def test_cut_draws_are_counted():
    stay = {"population.stay_h": {"mean": 1, "sd": 2}, "population.vehicles": 60}
    result = run(SMALL.changed(stay | {"population.arrival_h": {"mean": 8, "sd": 1, "min": 7}}))
    cut, said = (
        (result.visits.departure_h == result.visits.arrival_h).sum(),
        result.summary["notes"],
    )
    assert f" {cut} departures before the arrival" in str(said)
    assert "16% of population.arrival_h" in str(said)
