from pathlib import Path

import numpy as np
import pytest

from parkwatt.world import Scenario, Simulation, load_scenario, run


def test_with_honest_owners_it_comes_within_5_per_cent_of_the_optimum():
    scenario = load_scenario("jozi-booked", {"behaviour.faulty_share": 0})
    mpc, oracle = (run(scenario, policy, seed=200).summary for policy in ("mpc", "oracle"))
    assert 0.95 * oracle["energy_margin"] < mpc["energy_margin"] <= oracle["energy_margin"]


def test_knowing_no_departure_it_beats_jozis_strategies_and_leaves_no_more_unmet():
    def means(policy):
        runs = [run("jozi", policy, seed=seed).metrics for seed in (200, 201)]
        return np.mean([(r["energy_margin"], r["energy_kwh.unmet"]) for r in runs], axis=0)

    best_margin, its_unmet = max(map(tuple, map(means, ["jozi-1", "jozi-2", "jozi-3", "jozi-4"])))
    margin, unmet = means("mpc")
    assert margin > 1.05 * best_margin and unmet <= its_unmet


@pytest.mark.parametrize(("early_share", "charges_at"), [(0.0, 7), (0.3, 0)])
def test_it_waits_for_a_cheap_last_hour_only_if_owners_stay_for_it(early_share, charges_at):
    # Waiting saves 0.05 a kWh, and loses a margin of 0.20 with the chance of an early departure.
    changes = {
        "population": {"vehicles": 10, "arrival_h": 0, "stay_h": 8, "arrival_kwh": 41},
        "behaviour": {"faulty_share": early_share, "departure_error_h": -7},
        "prices.per_kwh": [0.10] + [0.2] * 6 + [0.05] * 17,
        "step_minutes": 60,
    }
    flows = run(load_scenario("replay", changes), "mpc").flows
    assert set(flows.query("power_kw > 1e-6").start_h) == {charges_at}


@pytest.mark.parametrize(("stays_h", "last_cost"), [(2, 0.84), (12, 0.7)])
def test_it_waits_only_once_the_log_shows_that_owners_stay(with_cars, stays_h, last_cost):
    def car(day):
        times = {"arrival_h": 0, "departure_h": stays_h, "declared_departure_h": 12}
        return {"target_kwh": 17, **{name: 24 * day + h for name, h in times.items()}}

    changes = {"horizon_h": 24 * 25, "prices.per_kwh": [0.12] * 4 + [0.1] * 20}
    result = run(with_cars(map(car, range(25)), changes), "mpc")
    meter = result.meter
    daily = (meter.imported_kwh * meter.buy_per_kwh).groupby(meter.start_h // 24).sum()
    assert result.summary["delivered_share"] == pytest.approx(1)
    assert (daily.iloc[0], daily.iloc[-1]) == pytest.approx((0.84, last_cost))


@pytest.mark.parametrize(("absent_share", "first_hour_kw"), [(0.0, 10), (0.95, 0)])
def test_it_keeps_the_cheap_hour_for_a_booking_only_if_it_is_likely(absent_share, first_hour_kw):
    # The second hour is cheaper, and has room for one car: this one, or one that is booked.
    car = {"vehicles": 1, "notice_h": 24, "arrival_kwh": 10, "target_kwh": 20}
    simulation = Simulation(
        Scenario(
            horizon_h=2,
            lots={"charger_kw": 10, "import_limit_kw": 10},
            population=[car | {"arrival_h": 0, "stay_h": 2}, car | {"arrival_h": 1, "stay_h": 1}],
            behaviour={"absent_share": 0},
            prices={"per_kwh": [0.2, 0.1]},
            policy_options={"mpc": {"method": "solver"}},
        ),
        "mpc",
    )
    history = simulation.lots["main"].forecaster.history
    history.prior = history.prior._replace(show_rate=1 - absent_share)
    assert simulation.run().meter["imported_kwh"][0] == pytest.approx(first_hour_kw, abs=0.6)


@pytest.mark.parametrize(
    ("changes", "share", "most"),
    [({"lots.import_limit_kw": 150}, 0.99, 26.5), ({"lots.import_limit_kw": 100}, 0.982, 32.4)],
)
def test_a_real_month(shared_data, changes, share, most):
    files = [
        str(shared_data / f"sessions/acn_jpl_2019-{part}.json") for part in ("02", "03a", "03b")
    ]
    changes = changes | {"sessions.files": files, "sessions.first_day": "2019-03-01"}
    changes |= {"prices.files": str(shared_data / "prices/caiso_dam_lmp_sp26_2019-03.csv")}
    changes |= {"prices.gaps": "repeat", "lots.charger_kw": 7, "log": "events"}
    summary = run(load_scenario("replay", changes), "mpc").summary
    assert summary["delivered_share"] >= share
    assert 1000 * summary["bill"]["total"] / summary["energy_kwh"]["imported"] <= most


CASES = Path(__file__).parents[2] / "cases" / "controller"


def case(name, **changes):
    changes |= {"sessions.files": str(CASES / f"{name}.csv"), "sessions.first_day": "2030-01-21"}
    return load_scenario(CASES / "tou.toml", changes)


def test_it_learns_that_the_cars_on_one_charger_leave_long_before_they_said():
    summary = run(case("fast-charger"), "mpc").summary
    assert summary["delivered_share"] >= 0.99 and summary["warnings"] == []


def test_under_a_tight_limit_it_delivers_as_much_as_even_sharing_and_says_what_is_missing():
    scenario = case("waits", **{"lots.import_limit_kw": 22})
    summary, even = (run(scenario, policy).summary for policy in ("mpc", "uncontrolled"))
    assert even["delivered_share"] - 0.002 <= summary["delivered_share"] < 0.99
    (warning,) = summary["warnings"]
    assert f"{100 * (0.99 - summary['delivered_share']):.2f} percentage points" in warning
    assert "the import limit" in warning


def test_a_lower_goal_is_met_for_a_lower_bill():
    def outcome(deliver):
        changes = {"prices.demand_per_kw": 15, "policy_options.mpc.deliver": deliver}
        summary = run(case("waits", **changes), "mpc").summary
        assert summary["delivered_share"] >= deliver
        return summary["bill"]["total"]

    unmanaged = run(case("waits", **{"prices.demand_per_kw": 15}), "uncontrolled")
    assert outcome(0.9) < outcome(0.99) < 0.8 * unmanaged.summary["bill"]["total"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"lots.charger_kw": 1}, "too short for the chargers"), ({"lots.spaces": 2}, "no free space")],
)
def test_a_missed_goal_names_a_cause_that_is_not_the_controller_s(changes, cause):
    assert cause in " ".join(run(case("waits", **changes), "mpc").summary["warnings"])


def test_with_no_history_it_shares_evenly(with_cars):
    cars = [{"departure_h": 2, "declared_departure_h": said_h} for said_h in (2, 20)]
    inputs = with_cars(cars, {"lots.import_limit_kw": 6, "prices.per_kwh": [0.3] + [0.1] * 23})
    result = run(inputs, "mpc")
    assert result.visits.charged_kwh.tolist() == pytest.approx([6, 6])
    assert "too few past visits" in " ".join(result.summary["warnings"])


def test_solar_panels_and_a_battery_each_lower_its_peak():
    def demand(**parts):
        changes = {f"lots.{name}": part for name, part in parts.items()}
        summary = run(case("waits", **changes, **{"prices.demand_per_kw": 15}), "mpc").summary
        assert summary["delivered_share"] >= 0.99
        return summary["bill"]["demand"] / 15

    plain_kw = demand()
    assert demand(solar={"kw": [0] * 7 + [10] * 11 + [0] * 6}) < plain_kw - 5
    assert demand(battery={"kwh": 60, "kw": 15}) < plain_kw - 5
    assert demand(battery={"kwh": 0}) == plain_kw
