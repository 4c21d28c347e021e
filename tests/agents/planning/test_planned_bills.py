"""Planners against the bills that are sent, on random tariffs."""

import numpy as np
import pytest

from parkwatt.agents.planning.model.algebra import LinearExpression
from parkwatt.agents.planning.model.bill_arithmetic import LinearArithmetic, linear
from parkwatt.agents.planning.model.programme import LinearProgramme
from parkwatt.agents.planning.model.solver import solve
from parkwatt.grid.market.arithmetic import NUMBERS
from parkwatt.grid.market.monthly_bill import BillCalculator
from parkwatt.world import Scenario, run
from parkwatt.world.inputs.reading import read_inputs

DAYS = {"start": "2025-05-29", "horizon_h": 120}  # three days of May and two of June


def random_prices(rng, exact):
    """Random terms. With `exact`, only those that a plan can state exactly."""

    def pick(*options):
        return options[rng.integers(len(options))]

    def tiers():
        falling = [
            {"above_kwh": 400, "price_per_kwh": 0.08},
            {"above_kwh": 90, "per": "kw", "price_per_kwh": 0.03},
        ]
        rising = [{"above_kwh": 30, "per": "day", "price_per_kwh": 0.5}]
        by_peak = [{"above_kwh": 60, "per": "kw", "price_per_kwh": 0.5}]
        return pick([], falling, rising, [] if exact else by_peak)

    night = {"hours": [20, 7], "price_per_kwh": 0.12, "sell_per_kwh": 0.02, "tiers": tiers()}
    day = {"price_per_kwh": 0.3, "sell_per_kwh": 0.05}
    if exact:
        tariff = pick([night | {"hours": None}], [night | {"tiers": []}, day])
    else:
        tariff = [night, day | {"tiers": tiers()}]
    demand = [
        {
            "per_kw": pick(0, 2, 2 if exact else -0.5),
            "tiers": pick([], [{"above_kw": 6, "per_kw": pick(1, 4)}]),
            "bands": pick([], [{"above_kw": kw, "amount": 3 + 2 * kw} for kw in (0, 5, 9, 14)]),
            "during": pick([], [{"hours": [8, 18]}]),
            "peak_days": pick(1, 2, 3),
            "minimum_kw": pick(0, 7),
            **pick({}, {"ratchet": 0.9}, {"mean_months": 12}, {"per": "year"}),
        }
        for _ in range(rng.integers(3))
    ]
    netting = pick("instant", "interval", "hour", "month", "month")
    return {
        "tariff": tariff,
        "demand": demand,
        "demand_minutes": 30,
        "netting": netting,
        "export_credit": pick("paid", "money", "kwh" if netting == "month" else "paid"),
        "settlement_month": pick(5, 12),
        "fee_per_kwh": pick(0, 0.04, 0.04 if exact else rng.uniform(0, 0.1, 24).tolist()),
        "vat": pick(0, 0.25),
        "fixed_per_day": 1,
        **pick({}, {}, {"minimum_per_day": 25}, {"minimum_per_year": 9000}),
    }


@pytest.mark.parametrize("seed", range(60))
def test_a_fixed_power_profile_costs_the_same_in_a_plan(seed):
    rng, exact = np.random.default_rng(seed), seed % 3 > 0
    market = read_inputs(
        Scenario(prices=random_prices(rng, exact), population={}, **DAYS)
    ).market.with_levies()
    billing, vat = market.billing, market.billing.charges.vat
    net_kw = rng.normal(rng.uniform(-2, 5, 5).repeat(48), 3).clip(-20, 20)
    flows_kwh = net_kw.clip(0) * billing.hours, (-net_kw).clip(0) * billing.hours

    def total(statement, arithmetic, imported_kwh, exported_kwh):
        metered = imported_kwh * 0.2 - exported_kwh * 0.03
        return sum(
            statement.close(due, arithmetic.total(arithmetic.part(metered, m.intervals))).total(vat)
            for due, m in enumerate(billing.months)
        )

    sent = BillCalculator(market, *flows_kwh, lambda window: window.peak_kw(net_kw.clip(0)))
    billed = total(sent, NUMBERS, *flows_kwh).item()

    programme = LinearProgramme()
    arithmetic = LinearArithmetic(programme)
    planned_kwh = [
        LinearExpression.of(programme.variables(0.0, 20 * billing.hours)) for _ in flows_kwh
    ]
    for variables, kwh in zip(planned_kwh, flows_kwh, strict=True):
        programme.require(variables, kwh, kwh)
    mean_kw = planned_kwh[0] * (1 / billing.hours)
    plan = BillCalculator(
        market, *planned_kwh, lambda w: arithmetic.peak(w, mean_kw, 0.0), arithmetic
    )
    programme.maximise(-linear(total(plan, arithmetic, *planned_kwh)))
    planned = -solve(programme, 1e-9, 60).objective
    assert planned <= billed + 1e-4
    if exact:
        assert planned == pytest.approx(billed, abs=1e-4)


def random_site(seed):
    rng = np.random.default_rng(seed)
    sun_kw = np.sin((np.arange(24) - 6) * np.pi / 12).clip(0) * rng.choice([0, 6, 20])
    lot = {"charger_kw": 7, "building": {"kw": rng.uniform(0, 4, 24).tolist()}}
    lot |= {"solar": {"kw": sun_kw.tolist()}, "battery": {"kwh": rng.choice([0.0, 10.0])}}
    cars = [{"vehicles": 2, "arrival_h": 8, "stay_h": 9}, {"vehicles": 1, "arrival_h": 18}]
    forward = {"per_kwh": 0.15, "max_draws": 30} if seed % 4 == 0 else None
    return Scenario(
        lots=lot,
        population=cars,
        prices=random_prices(rng, exact=seed % 3 > 0),
        forward=forward,
        start="2025-05-31",
        horizon_h=48,
    )


@pytest.mark.parametrize("seed", range(16))
def test_oracle_is_paid_what_it_planned_and_bounds_other_policies(seed):
    scenario = random_site(seed).changed({"policy_options.oracle.serve_first": False})
    best = run(scenario, "oracle").summary
    assert best["profit"] <= best["profit_bound"] + 1e-4
    for policy in ("uncontrolled", "llf"):
        assert run(scenario, policy).summary["profit"] <= best["profit_bound"] + 1e-4
    if not any("In oracle's model" in warning for warning in best["warnings"]):
        assert best["profit"] == pytest.approx(best["planned_profit"], abs=1e-3)


CARS = {"vehicles": 3, "arrival_h": 8, "stay_h": 8}  # 72 kWh, which the owners buy for 21.60
NIGHT_TIERS = {"hours": [18, 8], "tiers": [{"above_kwh": 300, "price_per_kwh": 0.6}]}


@pytest.mark.parametrize(
    ("prices", "profit"),
    [
        ({"tariff": [NIGHT_TIERS | {"price_per_kwh": 0.2}, {"price_per_kwh": 0.1}]}, 14.4),
        ({"per_kwh": 0.35, "minimum_per_month": 900}, -8.4),
    ],
)
def test_oracle_by_hand(prices, profit):
    scenario = Scenario(population=CARS, prices=prices, start="2025-06-10", horizon_h=24)
    summary = run(scenario, "oracle").summary
    for figure in ("profit", "planned_profit", "profit_bound"):
        assert summary[figure] == pytest.approx(profit)


def test_oracle_evens_out_the_demand_intervals_inside_a_step():
    car = {"arrival_h": "08:10", "departure_h": "08:50", "arrival_kwh": 10, "target_kwh": 20}
    scenario = Scenario(
        lots={"charger_kw": 50},
        population={"vehicles": 1, **car},
        prices={"demand_per_kw": 10},
        between_steps="charge",
    )
    assert run(scenario, "oracle").summary["bill"]["demand"] == pytest.approx(100)
