"""Charging curves, chargers of several kinds, the least current, and wear."""

import json
from math import exp

import numpy as np
import pytest

from parkwatt.agents import PriorityPolicy, wear_per_kwh
from parkwatt.agents.hardware.degradation import cycle_loss
from parkwatt.agents.settings.charging_curve import ChargingCurve, curve_of
from parkwatt.world import InputError, Scenario, run

CHARGE = {"between_steps": "charge"}
# Power falls in a straight line from 100 kW when empty to nothing at 125 kWh, so that the charge
# is 125 × (1 − exp(−0.8 t)).
SLOPE = {"lots.charger_kw": 150, "lots.charging_curve": [[0, 1], [1, 0.2]]}
DC_CAR = {
    "battery_kwh": 100,
    "arrival_kwh": 0,
    "target_kwh": 100,
    "taper_kw": 100,
    "departure_h": 1,
}


@pytest.mark.parametrize("between_steps", ["wait", "charge"])
def test_a_curve_gives_the_closed_form_at_any_step(with_cars, between_steps):
    changes = SLOPE | {"between_steps": between_steps}
    results = [run(with_cars([DC_CAR], changes | {"step_minutes": m})) for m in (1, 15, 60)]
    final_kwh = [result.visits.final_kwh[0] for result in results]
    assert final_kwh == pytest.approx([125 * (1 - exp(-0.8))] * 3, rel=1e-3)
    assert np.ptp(final_kwh) < 1e-6
    why = results[1].explain(1)
    assert [cause.name for cause in why.causes] == ["taper"]
    assert set(why.steps.why) == {"all that its charging curve allows"}


def test_a_policy_sees_what_the_car_can_take_now(with_cars):
    class Watching(PriorityPolicy):
        def charge_priority(self, lot):
            seen.append((lot.stored_kwh[0], lot.can_charge_kw[0]))
            return lot.stored_kwh

    seen = []
    run(with_cars([DC_CAR], SLOPE | CHARGE), Watching)
    assert np.allclose(seen[:3], [(0, 98), (5, 94), (10, 90)])


@pytest.mark.parametrize("policy", ["oracle", "sadati", "askari"])
def test_planners_ask_for_no_more_than_the_curve_allows(with_cars, policy):
    result = run(with_cars([DC_CAR], SLOPE | CHARGE), policy)
    assert set(result.flows.limit) == {""}
    assert result.visits.final_kwh[0] > 0.93 * 125 * (1 - exp(-0.8))


@pytest.mark.parametrize("seed", range(20))
def test_the_planners_bound_lies_under_any_curve(seed):
    rng = np.random.default_rng(seed)
    curve = ChargingCurve(list(zip(np.linspace(0, 1, 6), rng.uniform(0.05, 1, 6), strict=True)))
    line, soc = curve.lower_bound, np.linspace(0, 1, 2001)[:-1]
    bound = np.minimum(line.top, line.start + line.slope * soc)
    assert (bound > 0).all() and (bound <= curve.shares[(20 * soc).astype(int)] + 1e-12).all()


def test_the_built_in_curve_is_the_published_median(shared_data):
    soc_pct, share = np.loadtxt(
        shared_data / "vehicles/median_dc_shape.csv", delimiter=",", skiprows=1
    ).T
    assert curve_of(None).shares == pytest.approx(np.interp(np.arange(2.5, 100, 5), soc_pct, share))


def test_a_car_takes_its_own_charger_or_the_first_that_is_free(with_cars):
    chargers = [{"names": "fast", "kw": 50, "dc": True}, {"names": ["AG-*", 7], "kw": 11}]
    cars = [{"charger": "ag-12"}, {}, {}, {}, {"charger": "elsewhere"}]
    result = run(with_cars(cars, {"lots.chargers": chargers}))
    assert result.visits.charger.tolist() == ["ag-12", "fast", "7", "", "elsewhere"]
    assert result.visits.charger_kw.tolist() == [11, 50, 11, 7, 7]
    assert result.flows.query("start_h == 0").power_kw.tolist() == [11, 20, 11, 7, 7]


@pytest.mark.parametrize(
    ("policy", "powers_kw"), [("uncontrolled", [3.75, 3.75, 0, 0]), ("edf", [7, 0, 0, 0])]
)
def test_no_car_gets_less_than_the_least_current(with_cars, policy, powers_kw):
    changes = {"lots.min_a": 13, "lots.import_limit_kw": 7.5}  # 3 kW at 230 V
    flows = run(with_cars([{}] * 4, changes), policy).flows.query("start_h == 0")
    assert flows.power_kw.tolist() == powers_kw
    assert flows.limit.iloc[-1] == "minimum"


def test_the_last_top_up_may_be_under_it(with_cars):
    inputs = with_cars([{"target_kwh": 17.5}], {"lots.min_a": 6})
    assert run(inputs).visits.final_kwh[0] == 17.5


@pytest.mark.parametrize(("wear", "discharged_kwh"), [(0.1, 7), (0.3, 0)])
def test_oracle_cycles_a_battery_only_if_that_pays_for_losses_and_wear(
    with_cars, wear, discharged_kwh
):
    car = {"departure_h": 3, "target_kwh": 10, "discharge_efficiency": 0.8}
    changes = {"lots.v2g": True, "lots.wear_per_kwh": wear, "prices.per_kwh": [0.4, 0.1, 0.1]}
    result = run(with_cars([car], changes), "oracle")
    net = discharged_kwh * (0.4 - 0.1 / 0.8 - wear)
    assert result.visits.wear_cost[0] == pytest.approx(wear * discharged_kwh)
    assert result.summary["v2g"]["net_worth"] == pytest.approx(net, abs=1e-6)
    assert [result.profit, result.summary["planned_profit"]] == pytest.approx([net, net], abs=1e-6)


def test_the_wear_rate_wears_the_pack_out_for_its_price():
    rate = wear_per_kwh(100, depth=0.4, volts=3.667)
    cycles = 100 / rate  # full ones, of a 2.15 Ah cell
    assert (7.6e-4 + 0.4 * 4.081e-3) * (2 * 2.15 * cycles) ** 0.5 == pytest.approx(0.2)
    with pytest.raises(InputError, match="as shares"):
        wear_per_kwh(100, depth=40)


def test_the_ageing_model_gives_the_published_loss(shared_data):
    cases = json.loads((shared_data / "vehicles/wear_expected.json").read_text())
    case = cases["365 daily cycles 30-70%, 25 C, 2.15 Ah cell"]
    assert cycle_loss(case["ah"], 0.4, case["v_rms"]) == pytest.approx(case["cycle"])


@pytest.mark.parametrize(
    ("lot", "message"),
    [
        ({"charging_curve": [[0, 100], [80, 50]]}, "less than or equal to 1"),
        ({"charging_curve": [[0.5, 1], [0.2, 0.5]]}, "must rise from each pair"),
        ({"charger_kw": "fast"}, "charger_kw"),
        ({"import_hours": [[0.5, 4.5]]}, "--step-minutes 30"),
    ],
)
def test_settings_that_cannot_be_kept_are_named(lot, message):
    with pytest.raises(InputError, match=message):
        run(Scenario(lots=lot, population={}))


def test_a_window_is_kept_to_the_minute_on_the_steps_that_the_error_names(with_cars):
    changes = {"lots.import_hours": [[0.5, 4.5]], "step_minutes": 30}
    result = run(with_cars([{"arrival_h": 4, "departure_h": 6}], changes))
    assert result.summary["energy_kwh"]["imported"] == 3.5
