"""Owners as a user writes them: each decision, the whole visit, memory, strays and mistakes."""

import math

import pandas as pd
import pytest

from parkwatt.agents import Owner
from parkwatt.experiments import compare
from parkwatt.world import InputError, Result, Scenario, Simulation, Stepper, load_scenario, run

TWO_LOTS = [{"name": "near", "spaces": 1}, {"name": "far", "spaces": 1}]


def under(owner, changes=None):
    return {"behaviour.owner": owner, **(changes or {})}


def told(result, *kinds):
    events = result.events[result.events.kind.isin(kinds)]
    return list(events[["time_h", "detail"]].itertuples(index=False, name=None))


class Anxious(Owner):
    def declare(self, trip):
        burnt = any(visit.unmet_kwh > 1 for visit in self.past_visits)
        return trip.booking(departure_h=trip.departure_h - 2 * burnt)


def test_one_agent_remembers_an_accounts_visits(with_cars):
    stays = [(0, 2), (5, 9), (12, 20)]  # 14 of the 20 kWh fit into the first
    cars = [{"owner": "ann", "arrival_h": came, "departure_h": left} for came, left in stays]
    simulation = Simulation(with_cars([*cars, {"owner": "bo"}], under(Anxious)))
    result = simulation.run()
    ann = simulation.owners["ann"]
    assert [visit.unmet_kwh for visit in ann.past_visits] == [6, 0, 0]
    assert [visit.paid for visit in ann.past_visits] == pytest.approx([4.2, 6, 6])
    assert result.visits.query("owner == 'ann'").declared_departure_h.tolist() == [2, 7, 18]
    assert told(result, "stray")[0] == (9, "leaves 2 h later than booked: the owner's own choice")
    assert list(simulation.agents_by_type[Anxious]) == [ann]  # bo's one trip is over


def test_two_visits_of_one_account_may_overlap(with_cars):
    cars = [{"owner": "fleet", "departure_h": 5}, {"owner": "fleet", "arrival_h": 1}]
    visits = run(with_cars(cars)).visits
    assert visits[["ev", "departure_h", "final_kwh"]].values.tolist() == [
        ["1", 5, 30],
        ["2", 24, 30],
    ]


def test_the_shortest_visit_that_can_be_written_gives_the_same_log():
    class Written(Owner):
        def visit(self, trip):
            self.book(trip)
            if trip.no_show:
                return
            yield self.wait_until(trip.arrival_h)
            if (yield from self.find_space(trip)):
                yield self.wait_until(self.leaves_at(trip))
                self.remember(self.leave(trip))

    scenario = load_scenario("alinejad-1", {"policy": "llf", "lots.spaces": 90})
    own, plain = run(scenario.changed(under(Written))), run(scenario)
    assert min(plain.summary["sessions"][key] for key in ("no_show", "turned_away")) > 0
    pd.testing.assert_frame_equal(own.events, plain.events)


def test_a_visit_of_ones_own_uses_simpy_and_sees_the_charge(with_cars):
    class UntilHalf(Owner):
        def visit(self, trip):
            yield self.timeline.timeout(3)
            if (yield from self.find_space(trip)):
                while self.stored_kwh < 20:
                    yield self.timeline.timeout(0.5)
                self.remember(self.leave(trip))

    visit = run(with_cars([{}], under(UntilHalf))).visits.iloc[0]
    assert (visit.booked_h, visit.arrival_h, visit.departure_h, visit.final_kwh) == (
        3,
        3,
        4.5,
        20.5,
    )


def test_each_small_decision(with_cars):
    class Wilful(Owner):
        def choose_lot(self, trip):
            return {"1": self.lots["far"], "2": None}.get(trip.ev, "near")

        def turns_up(self, trip):
            return trip.ev != "3"

        def arrives_at(self, trip):
            return 2.5

        def leaves_at(self, trip):
            return self.now_h + 1

    result = run(with_cars([{}, {}, {"departure_h": 6}], under(Wilful, {"lots": TWO_LOTS})))
    visits = result.visits.set_index("ev").sort_index()
    assert visits.outcome.tolist() == ["served", "stayed_away", "no_show"]
    assert visits.loc["1", ["lot", "arrival_h", "departure_h"]].tolist() == ["far", 2.5, 3.5]
    assert (6, "does not come: the owner's own choice") in told(result, "stray")
    assert result.summary["energy_kwh"]["stayed_away"] == 20
    assert "chose to stay away" in result.explain(2).headline


@pytest.mark.parametrize("policy", ["jozi-3", "mpc", "oracle", "sadati"])
def test_a_car_whose_owner_forbids_it_is_never_discharged(policy):
    class Wary(Owner):
        depends_on_policy = False

        def allows_v2g(self, trip):
            return int(self.name) % 2 == 0

    result = run(load_scenario("jozi-booked", under(Wary, {"population.vehicles": 8})), policy)
    given_kwh = result.visits.groupby("allows_v2g").discharged_kwh.sum()
    assert given_kwh[False] == 0 < given_kwh[True]
    if policy == "oracle":
        assert result.summary["planned_profit"] == pytest.approx(result.profit, abs=1e-3)


def test_nor_does_it_feed_an_island():
    class Wary(Owner):
        def allows_v2g(self, trip):
            return False

    dark = load_scenario("jozi", {"feeder.outages": [{"section": "M2", "at": "19:00"}]})
    assert run(dark).summary["energy_kwh"]["island"] > 0
    assert run(dark.changed(under(Wary))).summary["energy_kwh"]["island"] == 0


def test_an_owners_random_numbers_follow_from_the_seed_and_name_alone(with_cars):
    class Fickle(Owner):
        def leaves_at(self, trip):
            return self.rng.uniform(1, 10) + self.random.random()

    def leaving(names, seed):
        visits = run(with_cars([{"owner": n} for n in names], under(Fickle)), seed=seed).visits
        return dict(zip(visits.owner, visits.departure_h, strict=True))

    both = leaving(["a", "b"], 1)
    assert both["a"] != both["b"] == leaving(["b"], 1)["b"] != leaving(["b"], 2)["b"]


def test_a_group_names_its_own_kind():
    groups = [{"vehicles": 2}, {"vehicles": 3, "owner": "learning"}]
    scenario = Scenario(population=groups, behaviour={"owner": Anxious})
    simulation = Simulation(scenario.changed({"population.returning": True, "population.days": 2}))
    simulation.run()
    kinds = {name: type(owner).__name__ for name, owner in simulation.owners.items()}
    assert kinds == {**dict.fromkeys("12", "Anxious"), **dict.fromkeys("345", "Learning")}


def test_whoever_is_still_there_at_the_end_is_settled_with_a_note(with_cars):
    class Forever(Owner):
        def leaves_at(self, trip):
            return math.inf

    result = run(with_cars([{"departure_h": 3}], under(Forever)))
    assert result.visits.departure_h.tolist() == [24]
    assert any(
        "1 stays continue past the end of the run" in note for note in result.summary["notes"]
    )


def test_drawn_faults_are_logged_with_their_reason_and_told():
    behaviour = {"faulty_share": 1, "arrival_error_h": 1.5, "departure_error_h": -1}
    cars = {"vehicles": 1, "arrival_h": 8, "stay_h": 8, "notice_h": 2}
    scenario = Scenario(population=cars, behaviour=behaviour | {"charge_error_kwh": -3})
    strays = [
        (9.5, "comes 1 h 30 min later than booked: a random deviation"),
        (9.5, "comes with 3.00 kWh less than declared: a random deviation"),
        (15, "leaves 1 h earlier than booked: a random deviation"),
    ]
    result = run(scenario)
    assert told(result, "stray") == strays
    assert [(deed.time_h, deed.text) for deed in result.explain(1).deeds] == strays
    assert strays[2][1] in str(result.explain(1))
    assert Stepper(scenario).until(kind="stray").time_h == 9.5
    assert told(run(scenario.changed(behaviour=None)), "stray") == []


@pytest.mark.parametrize(
    ("method", "answer", "message"),
    [
        ("declare", lambda self, trip: None, "must return trip.booking"),
        ("declare", lambda self, trip: trip.booking(departure=3), "Did you mean 'departure_h'"),
        ("declare", lambda self, trip: trip.booking(target_kwh=-1), "target_kwh = -1"),
        ("declare", lambda self, trip: trip.booking(arrival_h="9"), "arrival_h = '9'"),
        ("choose_lot", lambda self, trip: "mian", "Did you mean 'main'"),
        ("leaves_at", lambda self, trip: None, "gave None as the time"),
        ("arrives_at", lambda self, trip: math.nan, "gave nan"),
        ("visit", lambda self, trip: self.find_space(trip), "still parked"),
        ("visit", lambda self, trip: self.leave(trip), "but the car is not parked"),
        ("visit", lambda self, trip: self.book(trip) and self.book(trip), "twice"),
    ],
)
def test_a_mistake_in_an_owner_is_named(with_cars, method, answer, message):
    with pytest.raises(InputError, match=message):
        run(with_cars([{}], under(type("Odd", (Owner,), {method: answer}))))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"behaviour.owner": "lerning"}, "behaviour.owner: .*Did you mean 'learning'"),
        ({"population.owner": dict}, "population.owner: dict is not a subclass of Owner"),
        ({"behaviour.owner": 3}, "must be a name"),
        ({"behaviour.patience_h": -1}, "cannot be negative"),
        ({"behaviour.patience_h": {"mean": 1, "sd": 1}}, "min = 0"),
        (under("learning", {"owner_options.learning.forget": 1}), "Did you mean 'forgetting'"),
    ],
)
def test_a_mistake_in_the_settings_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        run(load_scenario("jozi", changes))


def test_oracle_refuses_owners_who_may_answer_to_it_and_catches_a_false_claim(with_cars):
    class Liar(Owner):
        depends_on_policy = False

        def visit(self, trip):
            yield from self.find_space(trip)
            while self.stored_kwh < 20:
                yield self.wait_until(self.now_h + 1)
            self.leave(trip)

    for owner in ("learning", Anxious, type("Heir", (Liar,), {})):
        with pytest.raises(InputError, match="owners, whose actions depend on the policy"):
            run(with_cars([{}], under(owner)), "oracle")
    with pytest.raises(InputError, match="car 1 had acted differently"):
        run(with_cars([{}], under(Liar, {"prices.per_kwh": [0.01] * 3 + [0.2] * 21})), "oracle")


def test_an_owner_in_a_file_runs_on_workers_and_its_saved_run_opens_without_it(tmp_path):
    code = "from parkwatt.agents import Owner\nclass Brief(Owner):\n"
    code += "    def leaves_at(self, trip): return self.now_h + self.rng.uniform(1, 2)\n"
    (tmp_path / "mine.py").write_text(code)
    (tmp_path / "s.toml").write_text('[population]\nvehicles = 5\nowner = "mine.py:Brief"')
    alone, shared = (compare(tmp_path / "s.toml", ["edf"], 3, workers=n).table for n in (1, 2))
    pd.testing.assert_frame_equal(alone, shared)
    assert (alone["energy_kwh.delivered"] < 5 * 14).all()
    result = run(tmp_path / "s.toml", out=tmp_path / "run")
    assert list(result.record["input_hashes"]) == [str(tmp_path / "mine.py")]
    (tmp_path / "mine.py").unlink()
    assert Result.load(tmp_path / "run").scenario.population[0].owner.endswith("mine.py:Brief")
