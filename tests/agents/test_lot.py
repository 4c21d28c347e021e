"""The engine on cases small enough to work by hand."""

import numpy as np
import pytest

from parkwatt.agents import Decision, Policy, PriorityPolicy
from parkwatt.world import InputError, Simulation, run


def asking(*power_kw, scores=None, orders=None):
    """A policy that asks the same for car 1, 2, … in every step."""

    class Fixed(Policy):
        def decide(self, lot):
            cars = [int(ev) - 1 for ev in lot.ev]
            return Decision(np.take(power_kw, cars), scores and np.take(scores, cars), orders)

    return Fixed


def test_a_car_waits_for_the_boundary_and_stops_when_it_leaves(with_cars):
    inputs = with_cars([{"arrival_h": 0.25, "departure_h": 2.5}], {"prices.per_kwh": [1, 2, 4]})
    result = run(inputs)
    assert result.flows[["start_h", "end_h", "energy_kwh"]].to_numpy().tolist() == [
        [1, 2, 7],
        [2, 2.5, 3.5],
    ]
    assert result.summary["lines"]["grid_purchases"] == pytest.approx(-(7 * 2 + 3.5 * 4))
    assert result.summary["lines"]["owner_energy_sales"] == pytest.approx(10.5 * 0.30)
    assert result.summary["energy_kwh"]["unmet"] == pytest.approx(9.5)


def test_a_visit_between_two_boundaries_gets_nothing(with_cars):
    summary = run(with_cars([{"arrival_h": 1.1, "departure_h": 1.9}])).summary
    assert (summary["sessions"]["served"], summary["energy_kwh"]["imported"]) == (1, 0)


@pytest.mark.parametrize("minutes", [1, 7, 15, 50, 60, 180, 5000])
def test_any_step_length_delivers_the_same_energy(with_cars, minutes):
    summary = run(with_cars([{"charge_efficiency": 0.8}], {"step_minutes": minutes})).summary
    assert summary["energy_kwh"]["imported"] == pytest.approx(25)
    assert summary["energy_kwh"]["delivered"] == pytest.approx(20)


def test_a_full_lot_turns_cars_away_but_a_freed_space_is_free_at_once(with_cars):
    cars = [{"departure_h": 0.7}, {"arrival_h": 0.3}, {"arrival_h": 0.1 + 0.2 + 0.4}]
    result = run(with_cars(cars, {"lots.spaces": 1}))
    outcomes = result.visits.set_index("ev").outcome.to_dict()
    assert outcomes == {"1": "served", "2": "turned_away", "3": "served"}
    assert result.summary["energy_kwh"]["turned_away"] == 20


def test_the_order_of_events_at_one_instant(with_cars):
    inputs = with_cars([{"arrival_h": 1}, {"departure_h": 1}], {"prices.per_kwh": [1, 2]})
    events = run(inputs).events.query("time_h == 1 and kind != 'payment'")
    assert events.kind.tolist() == ["depart", "book", "arrive", "price"]


def test_a_no_show_pays_when_the_booking_runs_out(with_cars):
    result = run(with_cars([{"no_show": True, "departure_h": 5}], {"contract.no_show_fee": 3}))
    payment = result.payments.iloc[0]
    assert (payment.time_h, payment.payer, payment.payee) == (5, "owner:1", "lot:main")
    assert result.summary["balances"] == {"owners": -3, "lots": 3, "grid": 0}


def test_each_cut_is_logged_with_its_reason(with_cars):
    cars = [{}, {"arrival_kwh": 38}, {}, {}, {}, {"max_kw": 1}]
    policy = asking(99, 5, np.nan, 4, -3, 1, scores=[9, 8, 7, 1, 5, 6])
    first = run(with_cars(cars, {"lots.import_limit_kw": 12}), policy).flows.head(6)
    assert first.power_kw.tolist() == [7, 2, 0, 2, 0, 1]
    assert first.limit.tolist() == ["charger", "battery", "invalid", "site", "charger", ""]


def test_without_scores_a_limit_slows_all_alike(with_cars):
    flows = run(with_cars([{}, {}], {"lots.import_limit_kw": 4}), asking(6, 2)).flows
    assert flows.power_kw.head(2).tolist() == [3, 1]


@pytest.mark.parametrize(
    ("site", "powers", "metered"),
    [
        ({"metering": "gross"}, [3, -3], [3, 3, 0]),
        ({"metering": "net"}, [7, -4], [3, 0, 4]),
        ({"metering": "gross", "v2v": True}, [7, -4], [3, 0, 4]),
    ],
)
def test_what_the_limits_bind(with_cars, site, powers, metered):
    site = {**site, "v2g": True, "import_limit_kw": 3, "export_limit_kw": 3}
    result = run(with_cars([{}, {}], {"lots": site, "horizon_h": 1}), asking(7, -4))
    assert result.flows.power_kw.tolist() == powers
    assert result.meter.loc[0, ["imported_kwh", "exported_kwh", "v2v_kwh"]].tolist() == metered
    pairs = result.events.query("kind == 'v2v'")[["ev", "peer", "energy_kwh"]]
    assert pairs.to_numpy().tolist() == ([["2", "1", 4]] if site.get("v2v") else [])


def test_the_limit_holds_when_the_car_that_was_supplying_leaves(with_cars):
    changes = {"lots": {"v2g": True, "import_limit_kw": 3}, "horizon_h": 1}
    result = run(with_cars([{}, {"departure_h": 0.25}], changes), asking(7, -4))
    assert result.flows.query("ev == '1'").energy_kwh.tolist() == [7 * 0.25, 3 * 0.75]
    assert result.summary["peak_import_kw"] == 3


def test_lots_trade_no_more_than_the_seller_gives(with_cars):
    lots = [{"name": name, "v2g": True, "import_limit_kw": 1} for name in "AB"]
    changes = {"lots": lots, "prices.between_lots_per_kwh": 0.5, "horizon_h": 1}
    result = run(with_cars([{}, {"lot": "B"}], changes), asking(7, -4, orders={"B": 6}))
    assert result.flows.power_kw.tolist() == [5, -4]
    trade = result.events.query("kind == 'trade'").iloc[0]
    assert (trade.lot, trade.peer, trade.energy_kwh) == ("B", "A", 4)
    lines = {name: lot["lines"]["lot_trade"] for name, lot in result.summary["lots"].items()}
    assert lines == {"A": -2, "B": 2}


def test_edf_and_llf_serve_different_cars_first(with_cars):
    cars = [
        {"declared_departure_h": np.nan},
        {"declared_departure_h": 3, "target_kwh": 17},  # 2 h to spare
        {"declared_departure_h": 4, "target_kwh": 31},  # 1 h to spare
    ]
    inputs = with_cars(cars, {"lots.import_limit_kw": 7})
    assert run(inputs, "edf").flows.power_kw.head(3).tolist() == [0, 7, 0]
    assert run(inputs, "llf").flows.power_kw.head(3).tolist() == [0, 0, 7]


def test_a_policy_cannot_write_to_its_view(with_cars):
    class Cheat(PriorityPolicy):
        def charge_priority(self, lot):
            lot.stored_kwh[:] = 40

    with pytest.raises(ValueError, match="read-only"):
        run(with_cars([{}]), Cheat)


@pytest.mark.parametrize("answer", [None, [1, 2, 3], "fast", [[1], [2]]])
def test_an_answer_of_the_wrong_shape_names_the_policy(with_cars, answer):
    class Odd(Policy):
        def decide(self, lot):
            return answer

    with pytest.raises(InputError, match=r"the policy Odd returned .* each of the 2 plugged"):
        run(with_cars([{}, {}]), Odd)


def test_owners_are_mesa_agents_that_live_from_booking_to_leaving(with_cars):
    simulation = Simulation(with_cars([{"arrival_h": 1, "departure_h": 2}]))
    counts = []
    for _ in range(3):
        simulation.step()
        counts.append(len(simulation.agents))
    assert counts == [2, 3, 2]


def test_asking_for_nan_gets_a_note(with_cars):
    notes = run(with_cars([{}, {}]), asking(1, np.nan)).summary["notes"]
    assert any("asked for NaN" in note for note in notes)


def test_a_priority_rule_that_forgets_to_return_is_refused(with_cars):
    class Forgetful(PriorityPolicy):
        def charge_priority(self, lot):
            pass

    with pytest.raises(InputError, match="returned None"):
        run(with_cars([{}]), Forgetful)


@pytest.mark.parametrize("figures", [{"profit": 1e6}, {"curve": np.ones(3)}])
def test_a_policy_reports_only_new_numbers(with_cars, figures):
    class Boastful(asking(1)):
        def report(self, summary):
            return figures

    with pytest.raises(InputError, match="Each figure must be one number"):
        run(with_cars([{}]), Boastful)


def test_a_request_built_on_needed_kw_is_still_cut(with_cars):
    class Greedy(Policy):
        def decide(self, lot):
            power_kw = lot.needed_kw
            power_kw *= 2
            return power_kw

    first = run(with_cars([{}]), Greedy).flows.iloc[0]
    assert (first.requested_kw, first.power_kw, first.limit) == (14, 7, "charger")


def test_a_view_that_is_kept_stays_as_it_was(with_cars):
    views = []

    class Hoarder(Policy):
        def decide(self, lot):
            views.append(lot)
            return 1.0

    run(with_cars([{"departure_h": 1}, {"departure_h": 3, "arrival_kwh": 36}]), Hoarder)
    assert [view.stored_kwh[-1] for view in views] == [36, 37, 38]
    assert [view.can_charge_kw[-1] for view in views] == [4, 3, 2]
    assert [list(view.ev) for view in views] == [["1", "2"], ["2"], ["2"]]


@pytest.mark.parametrize(
    ("car", "final_kwh"),
    [
        ({"charge_efficiency": 0.5}, 17),
        ({"max_intake_kwh": 9}, 19),
        ({"max_kwh": 8}, 10),
        ({"max_kwh": 12}, 12),
    ],
)
def test_a_late_car_with_losses_or_caps_keeps_them(with_cars, car, final_kwh):
    late = {"arrival_h": 1, "departure_h": 3, "arrival_kwh": 10, "target_kwh": 40} | car
    visits = run(with_cars([{"target_kwh": 40}, late]), "uncontrolled").visits.set_index("ev")
    assert visits.final_kwh["2"] == final_kwh
