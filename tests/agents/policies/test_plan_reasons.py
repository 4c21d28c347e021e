"""The reasons that planners log: their figures, and that they agree with the logged power."""

import numpy as np
import pytest

from parkwatt.world import Scenario, run

approx = pytest.approx
DAY = {"start": "2025-06-10 00:00", "horizon_h": 24}


def planned(result):
    return result.reasons[result.reasons.source == "policy"]


@pytest.mark.parametrize("policy", ["oracle", "sadati"])
def test_a_waiting_car_is_told_when_it_will_charge_and_at_what_price(with_cars, policy):
    prices = {"prices.per_kwh": [0.25] * 3 + [0.1] * 2 + [0.2] * 19, "lots.charger_kw": 10}
    car = {"departure_h": 8, "charge_efficiency": 1}
    reasons = planned(run(with_cars([car], prices), policy))
    assert reasons[["start_h", "end_h", "cause"]].to_numpy().tolist() == [
        [0, 3, "planned to wait"],
        [3, 5, "planned to charge"],
        [5, 8, "nothing more planned"],
    ]
    assert reasons.text.iloc[0] == (
        "The plan leaves the car idle from 00:00 to 03:00 (3.0 h), at a mean grid price of 0.25 "
        "per kWh. It then charges 20.0 kWh at a mean grid price of 0.1. The car should leave with "
        "30.0 kWh, for a target of 30.0."
    )


def test_a_battery_that_shaves_a_peak_names_the_planned_demand():
    battery = {"kwh": 20, "kw": 10, "charge_efficiency": 1, "discharge_efficiency": 1}
    lots = {"building": {"kw": [10] * 12 + [50] + [10] * 11}, "battery": battery}
    scenario = Scenario(**DAY, lots=lots, prices={"per_kwh": 0.1, "demand_per_kw": 15})
    reasons = planned(run(scenario, "oracle"))
    (noon,) = reasons[(reasons.start_h <= 12) & (reasons.end_h > 12)].itertuples()
    assert (noon.subject, noon.cause) == ("battery", "planned to discharge")
    assert noon.figures["demand_kw"] == approx(50 - 10)


@pytest.mark.parametrize("seed", range(4))
def test_the_energy_in_each_reason_is_the_energy_that_flowed(with_cars, seed):
    rng = np.random.default_rng(seed)
    cars = [{"arrival_h": rng.uniform(0, 6), "departure_h": rng.uniform(9, 23)} for _ in range(3)]
    changes = {"prices.per_kwh": rng.uniform(0.05, 0.3, 24).tolist(), "lots.v2g": True}
    changes |= {"lots.import_limit_kw": 15, "between_steps": "charge"}
    result = run(with_cars(cars, changes), "oracle")
    reasons, totals = planned(result), result.summary["energy_kwh"]
    for cause, total in (("planned to charge", "charged"), ("planned to discharge", "discharged")):
        figures = reasons.figures[reasons.cause == cause]
        assert sum(each["energy_kwh"] for each in figures) == approx(totals[total])
        assert totals[total] > 0
