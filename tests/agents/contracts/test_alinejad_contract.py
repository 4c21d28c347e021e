import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from parkwatt.agents import Booking, Policy, Site, Usage, Vehicle, Visit
from parkwatt.agents.contracts.alinejad import Alinejad
from parkwatt.agents.contracts.cheapest_charging import least_payment
from parkwatt.grid.basics.errors import InputError
from parkwatt.grid.market.prices import Market
from parkwatt.world import load_scenario, run

SITE = Site(charger_kw=10, v2g=True, metering="gross")
CAR = Vehicle(50, 20, 40, min_kwh=10)


def market(prices=None):
    """By default 0.1, but 0.2 at 11 h and 0.5 at 20 h. Exports earn 0.8 of that."""
    buy = np.full(24, 0.1)
    buy[[11, 20]] = 0.2, 0.5
    buy = buy if prices is None else np.resize(np.array(prices, float), 24)
    hours = np.arange(25.0)
    return Market(hours, hours[:-1], buy, buy * 0.8, np.full(24, np.inf), np.zeros(24))


def visit(arrival_h=8, departure_h=16, final_kwh=40, usage=None, said_h=16, earlier_kwh=0, **car):
    booking = Booking("1", "ann", "main", 0, 8, said_h, CAR)
    real = CAR._replace(**car)
    usage = usage or Usage()
    return Visit(booking, real, "served", arrival_h, departure_h, final_kwh, usage, earlier_kwh)


def bill(visit, site=SITE, prices=None, **terms):
    """What the owner receives on each line, negative if they pay."""
    contract, lines = Alinejad(**terms), Counter()
    for p in (*contract.on_booking(visit.booking), *contract.settle(visit, site, market(prices))):
        assert p.working.format(*p.figures)
        lines[p.line] += p.amount * ((p.payee == "owner") - (p.payer == "owner"))
    return lines


@pytest.mark.parametrize(("outcome", "fee"), [("served", 0), ("turned_away", 0), ("no_show", 100)])
def test_only_the_absent_lose_the_fee(outcome, fee):
    assert bill(visit()._replace(outcome=outcome))["no_show_fees"] == -fee


def test_an_owner_who_is_turned_away_is_not_fined():
    assert not any(bill(visit(13, 13, 10, arrival_kwh=10)._replace(outcome="turned_away")).values())


HOUR = 1.05 * 10 * 0.16  # the margin, the charger and the best selling price of the stay


@pytest.mark.parametrize(
    ("arrival_h", "departure_h", "late_only", "any_way"),
    [
        (8, 16, 0, 0),
        (8, 18, 0, 0),
        (9, 17, 0, 0),
        (7, 15, 0, 0),
        (8, 18.01, 2.01 * HOUR, 2.01 * HOUR),
        (9, 17.5, 2.5 * HOUR, 2.5 * HOUR),
        (6.5, 17, 1 * HOUR, 2.5 * HOUR),
        (8, 13.99, 0, 2.01 * HOUR),
        (8, 20, 4 * HOUR, 4 * HOUR),  # the dear hour starts as the car leaves
        (8, 20.5, 4.5 * 1.05 * 10 * 0.4, 4.5 * 1.05 * 10 * 0.4),
        (12, 16, 4 * 1.05 * 10 * 0.08, 4 * 1.05 * 10 * 0.08),
    ],
)
def test_time_fine(arrival_h, departure_h, late_only, any_way):
    stay = visit(arrival_h, departure_h)
    assert bill(stay)["schedule_fines"] == pytest.approx(-late_only)
    assert bill(stay, fined_times="any")["schedule_fines"] == pytest.approx(-any_way)


def test_time_fine_takes_the_slower_of_car_and_charger_even_without_v2g():
    fine = bill(visit(8, 19, max_kw=4), Site(charger_kw=10))["schedule_fines"]
    assert fine == pytest.approx(-3 * 4 * 0.16 * 1.05)


def test_an_undeclared_departure_cannot_be_missed():
    lines = bill(visit(8, 19, final_kwh=30, said_h=math.nan))
    assert lines["schedule_fines"] == 0
    assert lines["shortfall_compensation"] == pytest.approx(10 * 0.21)


@pytest.mark.parametrize(
    ("arrival_kwh", "less_only", "any_way"),
    [(18, 0, 0), (22, 0, 0), (17.99, 2.01, 2.01), (12, 8, 8), (22.01, 0, 2.01)],
)
def test_initial_charge_fine(arrival_kwh, less_only, any_way):
    stay, line = visit(arrival_kwh=arrival_kwh), "initial_charge_fines"
    assert bill(stay)[line] == pytest.approx(-less_only * 1.05 * 0.2)
    assert bill(stay, fined_charge="any")[line] == pytest.approx(-any_way * 1.05 * 0.2)


@pytest.mark.parametrize(("final_kwh", "owed_kwh"), [(45, 0), (38, 0), (37.99, 2.01), (20, 20)])
def test_shortfall_is_paid_in_full_past_its_tolerance(final_kwh, owed_kwh):
    owed = bill(visit(final_kwh=final_kwh))["shortfall_compensation"]
    assert owed == pytest.approx(owed_kwh * 1.05 * 0.2)


@pytest.mark.parametrize(("target_kwh", "owed_kwh"), [(50, 10), (35, 5)])
def test_the_promise_is_the_lesser_of_the_booked_and_the_set_target(target_kwh, owed_kwh):
    owed = bill(visit(final_kwh=30, target_kwh=target_kwh))["shortfall_compensation"]
    assert owed == pytest.approx(owed_kwh * 0.21)


def test_negative_prices_turn_no_fine_into_a_reward():
    assert bill(visit(8, 20, arrival_kwh=10), prices=[-0.1])["schedule_fines"] == 0
    assert bill(visit(final_kwh=20), prices=[-0.1])["shortfall_compensation"] == 0


def test_lost_opportunity():
    # Alone, the owner would sell 10 kWh at 0.16 and buy 30 at 0.105, and so pay 1.55.
    assert bill(visit(usage=Usage(20, grid_cost=3)))["lost_opportunity"] == pytest.approx(1.6)
    assert bill(visit(usage=Usage(30, 10, 3, grid_value=1.6)))["lost_opportunity"] == 0
    assert bill(visit(final_kwh=20))["lost_opportunity"] == 0


def test_the_owners_own_schedule_starts_at_a_boundary_and_ends_with_the_stay():
    least = Alinejad().least_payment(visit(9.5, 11.5, charge_efficiency=0.9), SITE, market())
    assert least == pytest.approx(1.05 * (10 * 0.1 + 5 * 0.2))
    assert Alinejad().least_payment(visit(9.2, 9.8), SITE, market()) == 0


@pytest.mark.parametrize(
    ("within", "beyond"),
    [
        ({"departure_h": 14}, {"departure_h": 13.99}),
        ({"arrival_kwh": 22}, {"arrival_kwh": 22.01}),
        ({"battery_kwh": 48}, {"battery_kwh": 47.99}),
        ({"max_kw": 9}, {"max_kw": 8.99}),
    ],
)
def test_a_faulty_owner_gets_no_compensation(within, beyond):
    def owed(change, **terms):
        lines = bill(visit(final_kwh=30, usage=Usage(20, grid_cost=4), **change), **terms)
        return [lines["shortfall_compensation"], lines["lost_opportunity"]]

    assert min(owed(within)) > 0
    assert owed(beyond) == [0, 0]
    assert min(owed(beyond, secondary_penalty=False)) > 0


def test_an_owner_who_only_parks_owes_and_is_owed_nothing():
    stay = visit(8, 22, final_kwh=10, arrival_kwh=10)
    stay = stay._replace(booking=stay.booking._replace(parking_only=True))
    assert not any(bill(stay).values())


@pytest.mark.parametrize(("v2v", "inside"), [(True, 1.2), (False, 1.05)])
def test_margins_follow_the_source(v2v, inside):
    usage = Usage(30, 10, grid_cost=2, v2v_cost=1, grid_value=0.5, v2v_value=0.25)
    lines = bill(visit(usage=usage), Site(v2g=True, v2v=v2v), v2v_margin=0.2)
    assert lines["owner_energy_sales"] == pytest.approx(-2 * 1.05 - inside)
    assert lines["owner_energy_purchases"] == 0.75


def test_energy_given_in_an_outage_is_paid_for():
    lines = bill(visit(usage=Usage(0, 5, island_kwh=5)))
    assert lines["owner_energy_purchases"] == pytest.approx(5 * 0.16)


@pytest.mark.parametrize(
    ("given_kwh", "share"), [(100, 0), (100.1, 0.025), (200, 0.025), (450, 0.1), (9000, 0.15)]
)
def test_discount_ladder(given_kwh, share):
    stay = visit(usage=Usage(20, grid_cost=2), earlier_kwh=given_kwh - 30)
    assert bill(stay, discounts=True, history_kwh=[30])["v2v_discounts"] == pytest.approx(2 * share)
    assert bill(stay, history_kwh=[30])["v2v_discounts"] == 0


def test_a_ladder_in_percent_is_refused():
    with pytest.raises(InputError, match="a discount is a share"):
        Alinejad(ladder=[[100, 2.5]])


def small(number, changes=None):
    limits = {"lots.import_limit_kw": 25, "lots.export_limit_kw": 25, "population.vehicles": 10}
    solvers = {"alinejad": {"particles": 6, "iterations": 4}, "oracle": {"gap": 2}}
    changes = {**limits, "policy_options": solvers, **(changes or {})}
    return load_scenario(f"alinejad-{number}", changes)


def test_returning_owners_climb_the_ladder():
    terms = {"contract.history_kwh": [0], "contract.ladder": [[1, 0.5]], "population.days": 3}
    result = run(small(3, terms), "oracle")
    visits = result.visits.sort_values("departure_h").set_index("ev")
    before_kwh = visits.groupby("owner")["v2v_out_kwh"].cumsum() - visits["v2v_out_kwh"]
    expected = (visits["grid_cost"] * 0.5 * (before_kwh > 1)).sum()
    discounts = result.payments.query("line == 'v2v_discounts'")
    assert discounts["amount"].sum() == pytest.approx(expected) != 0
    assert set(discounts["payer"]) == {"grid"}


def test_the_lot_earns_eq_1_and_the_margin_that_the_grid_was_spared():
    result = run(small(3), "oracle")
    meter, lines = result.meter, result.summary["lines"]
    bought, sold, inside = (
        (meter[f"{flow}_kwh"] * meter["buy_per_kwh"]).sum()
        for flow in ("imported", "exported", "v2v")
    )
    trading = ("grid_sales", "grid_purchases", "owner_energy_sales", "owner_energy_purchases")
    assert sum(lines[line] for line in trading) == pytest.approx(0.05 * (bought + inside))
    assert lines["export_margin"] == pytest.approx(0.05 * sold) != 0
    assert lines["grid_reward"] == pytest.approx(0.05 * inside) != 0


@given(st.integers(0, 10_000))
def test_least_payment_matches_a_linear_programme(seed):
    rng = np.random.default_rng(seed)
    steps, (stored_kwh, target_kwh) = rng.integers(1, 9), rng.uniform(5, 30, 2)
    buy = rng.uniform(-0.1, 0.4, steps).round(1)
    sell, (up_kwh, down_kwh) = buy - rng.uniform(0, 0.1, steps), rng.uniform(0, 12, (2, steps))
    gain = np.hstack([np.tri(steps), -np.tri(steps)])
    lowest_kwh = np.append(np.full(steps - 1, 5), min(target_kwh, stored_kwh + up_kwh.sum()))
    best = linprog(
        np.concatenate([buy, -sell]),
        np.vstack([gain, -gain]),
        np.concatenate([np.full(steps, 30 - stored_kwh), stored_kwh - lowest_kwh]),
        bounds=[(0, most) for most in (*up_kwh, *down_kwh)],
    )
    offers = zip(buy, up_kwh, sell, down_kwh, strict=True)
    assert least_payment(offers, stored_kwh, target_kwh, 5, 30) == pytest.approx(best.fun, abs=1e-7)


VARIANTS = {
    "as built": {},
    "starved": {"lots.import_limit_kw": 4},
    "net": {"lots.metering": "net"},
    "no tolerance": {"contract.shortfall_tolerance_kwh": 0},
    "negative prices": {"prices.per_kwh": [0.1, -0.05, 0.2, 0.15]},
    "off the hour": {"population.stay_h.round_to": None, "population.arrival_h.round_to": None},
    "mixed owners": {"population.interactions": [0.3, 0.3, 0.4], "lots.spaces": 4},
}


@settings(max_examples=25)
@given(st.integers(0, 1000), st.integers(1, 3), st.sampled_from(list(VARIANTS)))
def test_oracle_earns_what_it_planned_and_no_policy_beats_it(seed, number, variant):
    fewer = {"population.vehicles": 5, "lots.import_limit_kw": 15}
    scenario = small(number, fewer | VARIANTS[variant])
    best = run(scenario, "oracle", seed=seed).summary
    assert best["planned_profit"] == pytest.approx(best["profit"], abs=1e-4)
    for policy in ("idle", "uncontrolled", "jozi-3", "alinejad"):
        assert run(scenario, policy, seed=seed).profit <= best["profit_bound"] + 1e-4


@pytest.mark.parametrize("number", [1, 3])
def test_oracle_matches_brute_force_at_the_edge_of_the_tolerance(number):
    # Two cars want 3 kWh each in two hours, and only 4 kWh can be had.
    car = {"vehicles": 2, "arrival_h": 0, "stay_h": 2, "arrival_kwh": 11, "target_kwh": 14}
    changes = {"population": [car | {"battery_kwh": 14, "min_soc": 0.75}], "behaviour": None}
    changes |= {"lots.charger_kw": 2, "lots.import_limit_kw": 2, "prices.per_kwh": [0.1, 0.3]}
    changes |= {"contract.shortfall_tolerance_kwh": 0.5, "horizon_h": 2, "log": "events"}
    scenario = small(number, changes | {"policy_options.oracle.gap": 0})

    class Fixed(Policy):
        def decide(self, lot):
            return self.power_kw[lot.step]

    def profit(*power_kw):
        policy = Fixed()
        policy.power_kw = np.reshape(power_kw, (2, 2))
        return run(scenario, policy).profit

    shares = np.arange(0, 2.5, 0.5)
    best = max(profit(a, 2 - a, b, c) for a in shares for b in shares for c in (-0.5, 0, 2 - b))
    assert run(scenario, "oracle").profit == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("change", [{"contract.v2v_margin": 0.2}, {"prices.sell_per_kwh": 0.05}])
def test_a_relaxed_term_is_named_and_still_bounds(change):
    best = run(small(2, change), "oracle").summary
    assert best["profit"] <= best["planned_profit"] + 1e-6
    assert any("each owner's best price" in note for note in best["notes"])
    assert run(small(2, change)).profit <= best["profit_bound"]


@pytest.mark.parametrize(
    ("forgiven_kwh", "arrival_forgiven_kwh", "owed"), [(1, 5, True), (5, 1, False)]
)
def test_a_shortfall_has_a_tolerance_of_its_own(forgiven_kwh, arrival_forgiven_kwh, owed):
    terms = {"shortfall_tolerance_kwh": forgiven_kwh, "tolerance_kwh": arrival_forgiven_kwh}
    assert (bill(visit(final_kwh=37), **terms)["shortfall_compensation"] > 0) == owed


def test_between_steps_the_owners_own_schedule_starts_on_arrival():
    prices = replace(market(), between_steps=True)
    least = Alinejad().least_payment(visit(9.5, 11.5, charge_efficiency=0.9), SITE, prices)
    assert least == pytest.approx(1.05 * (15 * 0.1 + 5 * 0.2))
