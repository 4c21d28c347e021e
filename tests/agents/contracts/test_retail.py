import pytest

from parkwatt.world import run


def test_an_owner_pays_for_the_stay_and_the_losses_and_the_oracle_expects_it(with_cars):
    car = {"arrival_h": 3, "departure_h": 8, "charge_efficiency": 0.8}  # 25 kWh at the plug
    terms = {"contract.parking_per_h": 2, "contract.price_per_kwh": 0.4, "prices.per_kwh": 0.1}
    summary = run(with_cars([car], terms), "oracle").summary
    assert summary["lines"]["parking_fees"] == pytest.approx(10)
    assert summary["lines"]["owner_energy_sales"] == pytest.approx(10)
    assert summary["planned_profit"] == pytest.approx(17.5)
