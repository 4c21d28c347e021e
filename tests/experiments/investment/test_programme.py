"""The sizing programme against independent programmes, and against answers found by hand."""

import json
from pathlib import Path

import numpy as np
import pytest

from parkwatt.agents.settings.equipment import Battery
from parkwatt.experiments.costs.cash_flow import annuity_factor
from parkwatt.experiments.costs.equipment import EquipmentSizes
from parkwatt.experiments.investment.programme import LotLoads, SizeChoice, Visits, optimise
from parkwatt.world import Scenario, load_scenario
from parkwatt.world.inputs.reading import read_inputs

DATA = Path(__file__).parents[4] / "shared" / "data"
NO_CARS = Visits(*np.empty((4, 0)))


@pytest.fixture(scope="module")
def jpl():
    if not DATA.exists():
        pytest.skip("the reference data is absent")
    tariff = [
        {"price_per_kwh": 0.0869, "weekdays": "mon-fri", "hours": [12, 18]},
        {"price_per_kwh": 0.07492, "weekdays": "mon-fri", "hours": [8, 23]},
        {"price_per_kwh": 0.06087},
    ]
    changes = {
        "sessions.files": [str(DATA / f"sessions/acn_jpl_2019-03{half}.json") for half in "ab"],
        "lots.solar.file": str(DATA / "site/solar/sam_jpl_220kwdc_30min.csv"),
        "prices": {"tariff": tariff, "sell_per_kwh": 0, "demand_per_kw": 15.51},
        "between_steps": "wait",
        "horizon_h": 743,
    }
    return read_inputs(load_scenario("replay", changes))


@pytest.mark.parametrize("charging", ["uncontrolled", "optimal"])
@pytest.mark.parametrize("equipment", ["nothing", "joint"])
def test_the_jpl_month_agrees_with_a_programme_that_has_every_car(jpl, charging, equipment):
    reference = json.loads((DATA / "site/expected_investment.json").read_text())["joint_sizing"]
    expected, log = reference["cases"][f"{charging}, {equipment}"], jpl.log
    start_h, need_kwh = jpl.market.next_boundary_h(log.arrival_h), log.target_kwh - log.arrival_kwh
    end_h = np.minimum(log.departure_h, start_h + need_kwh / 7 if charging != "optimal" else 743)
    building_kw, solar_kw = jpl.profiles["main"]
    visits = Visits(start_h, end_h, np.full(len(log), 7.0), need_kwh)
    lots = [LotLoads(jpl.sites[0], visits, building_kw, solar_kw / 220)]
    solar, battery = annuity_factor(0.05, 25), annuity_factor(0.05, 12)
    most = EquipmentSizes(1000, 1000, 3000, 1000) if equipment == "joint" else EquipmentSizes(1000)
    choice = SizeChoice(
        EquipmentSizes(), most, EquipmentSizes(0, 1200 * solar, 250 * battery, 300 * battery)
    )
    lossy = Battery(kwh=1, charge_efficiency=0.95, discharge_efficiency=0.95)
    found = optimise(lots, jpl.market.with_levies(), choice, lossy, slot_h=0.25)
    assert found.yearly_cost == pytest.approx(expected["yearly"], rel=1e-3)
    sizes = [expected[key] for key in EquipmentSizes._fields[1:]]
    assert found.sizes[1:] == pytest.approx(sizes, rel=0.01, abs=1e-6)


@pytest.mark.parametrize(("per_kwh", "cut_kw"), [(20.0, 27.5), (1000.0, 0.0)])
def test_a_battery_flattens_a_daily_peak_if_that_pays(per_kwh, cut_kw):
    # 10 kW with two hours of 40 kW is 12.5 kW on average, which takes 27.5 kW and 55 kWh.
    lots = [{"building": {"kw": [10] * 12 + [40] * 2 + [10] * 10}}]
    prices = {"per_kwh": 0.1, "demand_per_kw": 10, "vat": 0.2}
    inputs = read_inputs(Scenario(start="2030-04-01", horizon_h=720, lots=lots, prices=prices))
    loads = [LotLoads(inputs.sites[0], NO_CARS, *inputs.profiles["main"])]
    choice = SizeChoice(
        EquipmentSizes(), EquipmentSizes(100, 0, 500, 100), EquipmentSizes(0, 0, per_kwh, 5)
    )
    found = optimise(loads, inputs.market.with_levies(), choice, Battery(kwh=1))
    assert found.sizes[2:] == pytest.approx((2 * cut_kw, cut_kw), abs=1e-6)
    bill = 1.2 * (12.5 * 720 * 0.1 + 10 * (40 - cut_kw)) * 8760 / 720
    assert found.yearly_cost == pytest.approx(bill + cut_kw * (2 * per_kwh + 5))
