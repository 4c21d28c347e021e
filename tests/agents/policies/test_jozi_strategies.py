"""Scores worked by hand from the equations. Prices are 0.032 until hour 9, 0.073 until 14,
0.062 until 19 and 0.080 until 24; cars have 32 kWh, want 24 and move at 3.2 kW."""

import numpy as np
import pytest

from parkwatt.world import run


@pytest.fixture
def flows(with_cars):
    def of(policy, cars, changes=None):
        plain = {"battery_kwh": 32, "target_kwh": 24, "departure_h": 48}
        inputs = with_cars([plain | car for car in cars], changes, "jozi")
        return run(inputs, policy).flows.set_index(["ev", "start_h"])

    return of


def test_the_emptiest_charge_and_a_top_up_takes_a_whole_place(flows):
    cars = [{"arrival_kwh": kwh} for kwh in (32, 31.5, 31, 10)]
    first = flows("jozi-1", cars, {"lots.import_limit_kw": 6.4}).xs(0, level="start_h")
    assert first.score.tolist() == [0, 0.5, 1, 22]
    assert first.power_kw.tolist() == [0, 0, 1, 3.2]


def test_strategy_1_counts_a_shortfall_only_once(flows):
    found = flows("jozi-1", [{"arrival_h": 9, "arrival_kwh": kwh} for kwh in (30, 22, 16)])
    sale = 3.2 * 0.073
    assert found.score["1"][9] == pytest.approx(sale)
    assert found.score["2"][9] == pytest.approx(sale - 5.2 * 0.03)
    assert found.score["2"][10] == pytest.approx(sale - 3.2 * 0.03)
    assert found.score["3"][9] == pytest.approx(sale - 11.2 * 0.03)
    assert found.power_kw["3"].loc[9:13].tolist() == [0] * 5
    # Car 2 falls to 6 kWh and regains 16, so 2 kWh of its shortfall are already counted.
    assert found.score["2"][19] == pytest.approx(3.2 * 0.08 - (5.2 - 2) * 0.03)


@pytest.mark.parametrize(("reading", "short_kwh"), [("after", 17.2), ("before", 14)])
def test_strategy_2_counts_the_window_from_one(flows, reading, short_kwh):
    changes = {"policy_options.jozi-2.shortfall": reading}
    found = flows("jozi-2", [{"arrival_h": 9, "arrival_kwh": 10}], changes).loc["1"]
    assert found.score[9] == pytest.approx(1 * 3.2 * 0.073 - short_kwh * 0.03)
    assert found.score[10] == pytest.approx(2 * 3.2 * 0.073 - short_kwh * 0.03)


def test_strategy_3_blames_the_lot_only_for_what_was_reachable(flows):
    cars = [{"arrival_h": 9, "arrival_kwh": kwh} for kwh in (30, 25, 10, 3)]
    first = flows("jozi-3", cars).xs(9, level="start_h")
    assert first.score.head(3).tolist() == pytest.approx(
        [0.96 + 0.0030, 0.96 - 2.2 * 0.03 + 0.0025, 0.96 - 3.2 * 0.03 + 0.0010]
    )
    assert first.power_kw.tolist() == [-3.2, -3.2, -3.2, 0]  # never below empty


def test_strategy_4_prefers_a_drained_car_to_an_emptier_newcomer(flows):
    cars = [{"arrival_h": 12, "arrival_kwh": 20}, {"arrival_h": 14, "arrival_kwh": 5}]
    changes = {"lots.import_limit_kw": 3.2}
    fourth = flows("jozi-4", cars, changes).xs(14, level="start_h")
    assert fourth.score.tolist() == pytest.approx([32 - (13.6 - 20) - 0.00136, 32 - 0.0005])
    earlier = flows("jozi-4", cars, changes | {"policy_options.jozi-4.counts_this_step": True})
    assert earlier.xs(14, level="start_h").score.tolist() == pytest.approx(fourth.score + 3.2)
    assert fourth.power_kw.tolist() == [3.2, 0]
    assert flows("jozi-3", cars, changes).xs(14, level="start_h").power_kw.tolist() == [0, 3.2]


def test_strategy_5_charges_first_whoever_cannot_wait(flows):
    cars = [{"arrival_h": 14, "departure_h": 21, "arrival_kwh": kwh} for kwh in (20, 10)]
    first = flows("jozi-5", cars).xs(14, level="start_h")
    # Five charging and two discharging hours are left: SoC_exp is the charge plus 9.6.
    assert first.score.tolist() == pytest.approx([32 + 16 - 29.6, 32 + 16 - 0.1 * 19.6])


def test_strategy_5_discharges_only_what_it_can_put_back(flows):
    stays = [(31, 14), (25, 16), (20, 16), (25, np.nan)]
    cars = [{"arrival_h": 12, "arrival_kwh": kwh, "declared_departure_h": h} for kwh, h in stays]
    first = flows("jozi-5", cars).xs(12, level="start_h")
    assert first.score.tolist() == pytest.approx([1000 * 24.6, 25, 0, 0])
    assert first.power_kw.tolist() == [-3.2, -3.2, 0, 0]


def test_rates_are_multiplied_by_the_step_length(flows):
    found = flows("jozi-1", [{"arrival_h": 9, "arrival_kwh": 24}], {"step_minutes": 15})
    assert found.score["1"][9] == pytest.approx(0.8 * 0.073 - 0.8 * 0.03)


def test_the_conference_papers_trace_while_no_other_car_competes(flows):
    found = flows("jozi-3", [{"arrival_h": 11, "arrival_kwh": 16.919}]).stored_kwh["1"]
    printed = [13.719, 10.519, 7.319, 10.519, 13.719, 16.919, 20.119, 23.319]
    assert found.head(8).tolist() == pytest.approx(printed)


def test_a_lossy_discharge_takes_more_from_the_battery_than_it_sells(flows):
    # 3.2 kWh at the plug take 4 from the battery, which leaves it 3 short of its target.
    car = {"arrival_h": 9, "arrival_kwh": 25, "discharge_efficiency": 0.8}
    assert flows("jozi-1", [car]).score["1"][9] == pytest.approx(3.2 * 0.073 - 3 * 0.03)


def test_strategy_5_expects_of_a_lossy_car_what_it_does_of_a_faster_one(flows):
    # Either loses 4 kWh of charge in an hour of discharging, and gains 3.2 in one of charging.
    car = {"arrival_kwh": 12, "departure_h": 16, "declared_departure_h": 16}
    lossy, faster = {"discharge_efficiency": 0.8, "max_kw": 3.2}, {"charge_efficiency": 0.8}
    changes = {"lots.charger_kw": 4}
    scores = flows("jozi-5", [car | lossy, car | faster], changes).xs(0, level="start_h").score
    assert scores["1"] == pytest.approx(scores["2"])
