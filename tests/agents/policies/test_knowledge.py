"""What a policy is told holds nothing of the future, and what it has learnt is used."""

import numpy as np
import pytest

from parkwatt.agents import Policy
from parkwatt.world import Scenario, Simulation, load_scenario, run


class Spy(Policy):
    decides_between_steps = True

    def __init__(self, look=lambda lot: None):
        self.look = look

    def prepare(self, briefing):
        self.briefing, self.seen = briefing, []

    def decide(self, lot):
        self.seen.append((lot.time_h, self.look(lot)))
        return lot.needed_kw


def spied(scenario, look=lambda lot: None, seed=0):
    simulation = Simulation(scenario, Spy(look), seed)
    simulation.run()
    return simulation


def test_imagined_drivers_are_never_the_real_ones():
    simulation = spied(Scenario(population={"vehicles": 10}))
    briefing, real = simulation.policy.briefing, {d.stay.departure_h for d in simulation.drivers}
    for rng in (briefing.rng, np.random.default_rng(0)):
        imagined = {driver.stay.departure_h for driver in briefing.imagine(rng)}
        assert len(imagined) > 5 and len(imagined & real) <= 1  # the end of the run
    assert briefing.truth is None


def test_neither_briefing_nor_view_has_the_spot_outcome():
    spot = [{"factor": 0.5, "probability": 0.5}, {"factor": 1.5, "probability": 0.5}]
    scenario = Scenario(population={"vehicles": 2}, prices={"per_kwh": 0.1, "spot": spot})
    spy = spied(scenario, lambda lot: (lot.market.buy_per_kwh[-1], lot.buy_per_kwh)).policy
    published, charged = spy.seen[0][1]
    assert spy.briefing.market.buy_per_kwh == pytest.approx(0.1)
    assert published == pytest.approx(0.1) and abs(charged - 0.1) == pytest.approx(0.05)


def test_tomorrow_s_prices_are_known_from_their_hour_on():
    prices = {"per_kwh": [hour / 100 for hour in range(48)], "known_at_h": 13}
    car = {"vehicles": 1, "arrival_h": 0, "stay_h": 20}
    scenario = Scenario(horizon_h=48, population=car, prices=prices)
    spy = spied(scenario, lambda lot: lot.market.buy_per_kwh[30]).policy
    seen = dict(spy.seen)
    assert (spy.briefing.market.buy_per_kwh[30], seen[12], seen[13]) == pytest.approx(
        (0.06, 0.06, 0.3)
    )


def replay(tmp_path, rows, **changes):
    path = tmp_path / "log.csv"
    path.write_text("\n".join(["owner,arrival,departure,energy_kwh", *rows]))
    return load_scenario("replay", {"sessions.files": str(path), "lots.charger_kw": 7, **changes})


def test_two_cars_that_said_the_same_look_the_same_until_one_stops(tmp_path):
    def look(lot):
        arrays = [lot.needed_kwh, lot.target_kwh, lot.max_kwh, lot.battery_kwh, lot.can_charge_kw]
        cars = [lot.bookings[0].vehicle, lot.visits[0].vehicle]
        return np.hstack([*arrays, *cars, *map(np.ravel, lot.forecast.outcomes())]).tolist()

    def seen(row, **changes):
        spy = spied(replay(tmp_path, [row], horizon_h=24, **changes), look).policy
        return [entry for entry in spy.seen if entry[0] < 9.9]

    rows = "a,2025-05-05 08:00,2025-05-05 11:00,14", "a,2025-05-05 08:00,2025-05-05 19:00,50"
    assert seen(rows[0]) == seen(rows[1]) != []
    assert seen(rows[0], **{"sessions.lot_knows": "need"}) != seen(rows[0])


def test_the_past_is_the_history_and_the_cars_that_have_left(tmp_path):
    rows = [f"a,2025-05-0{day} 08:00,2025-05-0{day} 16:00,{day}" for day in range(1, 8)]
    scenario = replay(tmp_path, rows, **{"sessions.first_day": "2025-05-05"})
    counts = dict(spied(scenario, lambda lot: len(lot.forecast.past)).policy.seen)
    assert (counts[8], counts[32], counts[56]) == (4, 5, 6)


def test_mpc_waits_for_cheap_hours_only_if_the_owner_usually_stays(tmp_path):
    def cost(usually_leaves):
        rows = [f"a,2025-05-{d:02} 08:00,2025-05-{d:02} {usually_leaves},14" for d in range(1, 15)]
        rows.append("a,2025-05-15 08:00,2025-05-15 18:00,14")
        changes = {"sessions.first_day": "2025-05-15", "prices.per_kwh": [0.2] * 12 + [0.1] * 12}
        summary = run(replay(tmp_path, rows, **changes), "mpc").summary
        assert summary["delivered_share"] == pytest.approx(1)
        return summary["bill"]["total"]

    assert (cost("18:00"), cost("10:30")) == pytest.approx((1.4, 2.8), abs=0.1)


def test_the_lot_learns_how_many_never_come():
    scenario = Scenario(
        population={"vehicles": 10, "notice_h": 24}, behaviour={"absent_share": 0.4}
    )
    assert spied(scenario, lambda lot: lot.forecast.show_rate).policy.seen[0][1] == pytest.approx(
        0.6, abs=0.05
    )


def test_a_car_seems_to_want_what_was_declared_and_then_a_step_more(tmp_path):
    path = tmp_path / "log.csv"
    row = "2025-05-05 08:00,2025-05-05 18:00,21,10"
    path.write_text(f"arrival,departure,energy_kwh,requested_kwh\n{row}")
    changes = {"sessions.files": str(path), "sessions.charge_efficiency": 0.9}
    changes["sessions.min_soc"] = 0.2
    scenario = load_scenario("replay", changes | {"lots.charger_kw": 7})
    spy = spied(scenario, lambda lot: (lot.needed_kwh[0], lot.target_kwh[0], lot.min_kwh[0])).policy
    seen = dict(spy.seen)
    assert seen[8] == pytest.approx((10, 9, 1.8))
    assert [seen[hour][0] for hour in (9, 10, 12)] == pytest.approx([3, 7 / 4, 0])


def test_mpc_shares_a_tight_limit_evenly_among_strangers(tmp_path):
    rows = [f"{owner},2025-05-05 08:00,2025-05-05 10:00,14" for owner in "ab"]
    result = run(replay(tmp_path, rows, **{"lots.import_limit_kw": 6}), "mpc")
    assert result.visits["charged_kwh"].tolist() == pytest.approx([6, 6])


def test_in_a_log_without_owners_nobody_inherits_another_s_history(tmp_path):
    rows = [f"2025-05-0{day} 08:00,2025-05-0{day} 16:00,9" for day in range(1, 7)]
    (tmp_path / "log.csv").write_text("\n".join(["arrival,departure,energy_kwh", *rows]))
    changes = {"sessions.files": str(tmp_path / "log.csv"), "sessions.first_day": "2025-05-04"}

    def known_visits(lot):
        return sum(len(lot.forecast.forecaster.history.of_owner(b.owner)) for b in lot.bookings)

    spy = spied(load_scenario("replay", changes), known_visits).policy
    assert {count for _, count in spy.seen} == {0}
