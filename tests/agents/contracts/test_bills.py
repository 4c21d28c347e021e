"""The retail, Jozi and Sadati contracts, on bills worked by hand."""

import math

import pytest

from parkwatt.agents import Booking, Site, Usage, Vehicle, Visit
from parkwatt.agents.contracts import CONTRACTS
from parkwatt.world import load_scenario, run
from parkwatt.world.inputs.reading import read_inputs

MARKET = read_inputs("jozi").market
CAR = Vehicle(battery_kwh=32, arrival_kwh=20, target_kwh=24)


def bill(contract, final_kwh, stay=(0, 5), booked_h=math.nan, car=CAR, usage=None, **terms):
    """Each line, from the lot's side."""
    booking = Booking("1", "1", "main", 0, stay[0], booked_h, car)
    visit = Visit(booking, car, "served", *stay, final_kwh, usage or Usage())
    lines = {}
    for payment in CONTRACTS[contract](**terms).settle(visit, Site(charger_kw=3.2), MARKET):
        if payment.amount:
            signed = payment.amount if payment.payee == "lot" else -payment.amount
            lines[payment.line] = lines.get(payment.line, 0) + signed
    return pytest.approx(lines)


def test_retail_bills_losses_in_charging_but_nothing_past_the_target():
    lossy = CAR._replace(charge_efficiency=0.8)
    assert bill("retail", 30, car=lossy) == {"owner_energy_sales": 4 / 0.8 * 0.3}


def test_retail_pays_for_a_drained_battery():
    assert bill("retail", 18, parking_per_h=2, shortfall_per_kwh=0.1) == {
        "parking_fees": 10,
        "owner_energy_purchases": -0.6,
        "shortfall_compensation": -0.6,
    }


def test_jozi_fee_rises_after_d0_and_the_owner_shares_the_profit():
    usage = Usage(grid_cost=0.5, grid_value=0.8)
    assert bill("jozi", 30, (0, 13), usage=usage) == {
        "parking_fees": 0.0658 * (10 + 1.2 + 1.4 + 1.6),
        "owner_energy_sales": 10 * 0.073,
        "profit_share": -0.03,
    }


def test_jozi_owner_shares_no_loss():
    assert bill("jozi", 15, usage=Usage(grid_cost=0.8, grid_value=0.5)) == {
        "parking_fees": 5 * 0.0658,
        "owner_energy_purchases": -5 * 0.03,
        "shortfall_compensation": -9 * 0.03,
    }


@pytest.mark.parametrize(
    ("booked_h", "fine"),
    [(12, 0), (15, 3 * 3.2 * 0.08), (9, (70 / 65 - 1) * 0.0611 * (1 + 1.2 + 1.4))],
)
def test_jozi_fines_for_leaving_early_and_late(booked_h, fine):
    owed = {"parking_fees": 0.0611 * 12.6, "owner_energy_sales": 4 * 0.073}
    assert bill("jozi", 24, (0, 12), booked_h) == owed | ({"schedule_fines": fine} if fine else {})


def test_the_conference_paper_promises_only_what_was_reachable():
    # From 12:30 to 16:00 the car sees two charging hours, so 10 kWh could have become 16.4.
    car = CAR._replace(arrival_kwh=10)
    assert bill("jozi", 10, (12.5, 16), car=car, promise_reachable=True) == {
        "parking_fees": 3.5 * 0.0658,
        "shortfall_compensation": -6.4 * 0.03,
    }


def test_the_three_interactions_mix_in_one_lot():
    changes = {"population.interactions": (0.2, 0.3, 0.5), "population.stay_h": 8}
    result = run(load_scenario("jozi", changes), "jozi-5")
    visits = result.visits
    assert visits.declared_departure_h.notna().sum() == 50
    parked = visits[visits.parking_only]
    assert len(parked) == 20 and not (parked.charged_kwh + parked.discharged_kwh).any()
    assert set(result.payments.query("ev in @parked.ev").line) == {"parking_fees"}
    assert result.summary["lines"]["parking_fees"] == pytest.approx(400 * 0.0658 + 400 * 0.0611)


def test_sadati_owner_pays_for_all_that_is_cycled():
    usage = Usage(30, 20, grid_cost=2, trade_cost=1, grid_value=1.5, trade_value=0.5)
    assert bill("sadati", 24, usage=usage, grid_share=0.4) == {
        "owner_energy_sales": 1.15 * 3,
        "profit_share": -(0.4 * 1.5 + 0.5 * 0.5),
        "battery_depreciation": -20 * 0.02,
    }
