import pytest

from parkwatt.world import Scenario, Simulation, run

SHY = {"behaviour.owner": "price-shy", "owner_options.price-shy.spread": 0}


@pytest.mark.parametrize("contract", ["retail", "jozi", "alinejad", "sadati", "askari"])
def test_a_quote_is_the_bill_of_a_car_that_is_charged_at_once(with_cars, contract):
    changes = {"contract.name": contract, "lots.entry_fee": 1.5, "prices.per_kwh": [0.1, 0.3, 0.2]}
    simulation = Simulation(with_cars([{"arrival_h": 0.5, "departure_h": 9}], changes))
    quoted = simulation.lots["main"].quote(next(iter(simulation.drivers)).booking)
    assert quoted == pytest.approx(simulation.run().summary["owners_cost"])


@pytest.mark.parametrize(("fee", "lot"), [(0.4, "near"), (0.6, "far")])
def test_another_lot_must_save_more_than_the_detour(with_cars, fee, lot):
    lots = [{"name": "near", "entry_fee": fee}, {"name": "far"}]
    assert run(with_cars([{}], SHY | {"lots": lots})).visits.lot.tolist() == [lot]


@pytest.mark.parametrize(("price", "outcome"), [(0.49, "served"), (0.51, "stayed_away")])
def test_twenty_kwh_and_a_space_are_worth_ten(with_cars, price, outcome):
    result = run(with_cars([{}], SHY | {"contract.price_per_kwh": price}))
    assert result.visits.outcome.tolist() == [outcome]
    assert ("cost at least 10.20" in result.explain(1).headline) == (outcome == "stayed_away")


def test_half_stay_away_at_the_median_worth_whatever_the_policy():
    options = {"price-shy": {"worth_per_visit": 0, "worth_per_kwh": 0.3}}
    cars = {"vehicles": 400, "stay_h": 9}
    scenario = Scenario(population=cars, behaviour={"owner": "price-shy"}, owner_options=options)
    idle, best = (run(scenario, policy).summary["sessions"] for policy in ("idle", "oracle"))
    assert idle == best
    assert idle["stayed_away"] == pytest.approx(200, abs=30)
