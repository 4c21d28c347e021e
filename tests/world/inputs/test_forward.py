import itertools

import numpy as np
import pytest

from parkwatt.world import Scenario, Simulation, load_scenario, run
from parkwatt.world.inputs.forward_purchase import converged_mean
from parkwatt.world.scenario.forward_market import MIN_DRAWS

SPOT, FORWARD = [0.05, 0.02, 0.09, 0.04], [0.06, 0.03, 0.01, 0.035]


def scenario(changes=None, **car):
    """Two cars that each need 12 kWh from 5 kW chargers in four hours."""
    cars = {"vehicles": 2, "arrival_h": 0, "stay_h": 4, "arrival_kwh": 10, "target_kwh": 19.6}
    return Scenario(
        horizon_h=4,
        lots=[{"charger_kw": 5}],
        population=[cars | {"charge_efficiency": 0.8} | car],
        prices={"per_kwh": SPOT},
        forward={"per_kwh": FORWARD},
    ).changed(changes)


def bought_kw(scenario, policy="idle", seed=0, lot="main"):
    return Simulation(scenario, policy, seed).grid.forward.power_kw[lot].tolist()


def test_only_load_that_is_cheapest_on_the_forward_market_is_bought_there():
    # The best hours are 2 (forward), 1 (spot), and then 3 (forward) for the last 2 kWh.
    assert bought_kw(scenario()) == pytest.approx([0, 0, 10, 4])


def test_short_steps_buy_the_same_energy():
    quarters = np.reshape(bought_kw(scenario({"step_minutes": 15})), (4, 4))
    assert quarters.mean(axis=1) == pytest.approx([0, 0, 10, 4])


@pytest.mark.parametrize(
    ("changes", "expected_kw"),
    [
        ({"lots.spaces": 1}, [0, 0, 5, 2]),
        ({"behaviour.absent_share": 0.5}, [0, 0, 5, 2]),
        ({"lots.import_limit_kw": 6}, [0, 0, 6, 4]),
        ({"population.target_kwh": 5}, [0, 0, 0, 0]),
        ({"lots": [{"charger_kw": 5}, {"name": "other"}]}, [0, 0, 5, 2]),
    ],
)
def test_nothing_is_bought_for_load_that_cannot_come(changes, expected_kw):
    assert bought_kw(scenario(changes)) == pytest.approx(expected_kw)


def test_the_imbalance_is_settled_on_the_spot():
    lines = run(scenario(), "uncontrolled").summary["lines"]  # draws 10, 10, 4 and 0 kWh
    assert lines["forward_purchases"] == pytest.approx(-(10 * 0.01 + 4 * 0.035))
    assert lines["grid_purchases"] == pytest.approx(-(10 * 0.05 + 10 * 0.02))
    assert lines["grid_sales"] == pytest.approx(6 * 0.09 + 4 * 0.04)


def test_the_estimate_nears_the_closed_form():
    # A car comes for hour 2 with chance 1/4, so each draw's mean is 2 × 5 / 4 kWh.
    hours = {"kind": "choice", "values": [0, 1, 2, 3]}
    summary = run(scenario({"forward.tolerance": 0.1}, arrival_h=hours, stay_h=1), "idle").summary
    assert summary["forward"]["bought_kwh"] == pytest.approx(2 * 2.5, rel=0.2)
    # Its variance over its squared mean is 3/2, so eq. 1 needs about 1.5 / 0.1² draws.
    assert 110 < summary["forward"]["draws"] < 230


def test_the_draws_stop_as_soon_as_equation_1_holds():
    draws = np.random.default_rng(0).exponential([1, 5, 0], (2000, 3))
    mean, count, error = converged_mean(draws, 0.1)

    def worst(n):
        return (draws[:n, :2].std(axis=0, ddof=1) / np.sqrt(n) / draws[:n, :2].mean(axis=0)).max()

    assert count == next(n for n in itertools.count(MIN_DRAWS) if worst(n) < 0.1)
    assert error == pytest.approx(worst(count))
    assert mean == pytest.approx(draws[:count].mean(axis=0))


def test_running_out_of_draws_is_noted():
    summary = run(load_scenario("askari-weekend", {"forward.max_draws": 30}), "idle").summary
    assert summary["forward"]["draws"] == 30
    assert any("forward.max_draws" in note for note in summary["notes"])


def test_the_purchase_sees_neither_the_spot_outcome_nor_the_days_drivers():
    spot = [{"factor": 0.1, "probability": 0.5}, {"factor": 1.9, "probability": 0.5}]
    runs = [Simulation(scenario({"prices.spot": spot}), "idle", seed) for seed in range(6)]
    assert len({each.grid.market.buy_per_kwh[0] for each in runs}) == 2
    for each in runs:
        assert each.grid.forward.power_kw["main"] == pytest.approx([0, 0, 10, 4])

    either = scenario(vehicles=1, stay_h=1, arrival_h={"kind": "choice", "values": [2, 3]})
    assert bought_kw(either.changed({"forward.tolerance": 0.1}))[2:] == pytest.approx(
        [2.5, 2.5], rel=0.3
    )


def test_every_policy_has_the_same_purchase():
    day = load_scenario("askari-weekend", {"forward.max_draws": 30})
    assert bought_kw(day, "oracle", 4) == bought_kw(day, "edf", 4) != bought_kw(day, "edf", 5)


def test_against_each_outcome_the_purchases_are_weighted():
    spot = [{"factor": 0.1, "probability": 0.25}, {"factor": 2, "probability": 0.75}]
    each = scenario({"prices.spot": spot, "forward.against": "each"})
    # At a tenth of the price the spot always wins, and at double the forward market does.
    assert bought_kw(each) == pytest.approx(0.75 * np.array([0, 10, 10, 4]))


def test_a_replayed_log_is_not_peeked_at(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("arrival,departure,energy_kwh\n2025-01-06 00:00,2025-01-06 04:00,12\n")
    summary = run(scenario({"sessions.files": [str(log)]})).summary
    assert "forward_purchases" not in summary["lines"]
    assert any("Nothing was bought on the forward market" in note for note in summary["notes"])


def test_the_purchase_for_a_log_heeds_its_chargers(tmp_path):
    stay = "2025-01-06 00:30,2025-01-06 06:00,3,slow"
    (log := tmp_path / "log.csv").write_text(f"arrival,departure,kWh,charger\n{stay}")
    changes = {"sessions.files": str(log), "sessions.scale": 1, "step_minutes": 60}
    changes |= {"lots.charger_kw": 11, "lots.chargers": [{"names": "slow", "kw": 2}]}
    changes |= {"prices.per_kwh": 1, "forward.per_kwh": [0.1, 0.2, 0.3] + [0.4] * 21}
    assert max(bought_kw(load_scenario("replay", changes))) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("policy", ["uncontrolled", "oracle"])
def test_the_imbalance_is_that_of_the_whole_step(policy):
    changes = {"prices.sell_per_kwh": 0, "forward.per_kwh": 0.01, "prices.per_kwh": 0.1}
    changes |= {"lots.building.kw": 1e-7}  # so that the meter is read as the cars leave
    summary = run(scenario(changes, stay_h=0.5), policy).summary
    # The 5 kWh that were bought for the first hour are all drawn, though in half of it.
    assert summary["bill"]["total"] == pytest.approx(5 * 0.01, abs=1e-6)
    assert summary.get("planned_profit", summary["profit"]) == pytest.approx(summary["profit"])
