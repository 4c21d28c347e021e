"""The logged reasons: that they agree with the logged power, and that users can reach them."""

import numpy as np
import pytest

from parkwatt.agents import Decision, Policy, PriceRule, Terms
from parkwatt.world import InputError, Result, Stepper, load_scenario, run, why
from parkwatt.world.explanations.formatting import period

approx = pytest.approx


def holding(reasons, time_h):
    return reasons[(reasons.start_h <= time_h) & (time_h < reasons.end_h)]


def random_site(seed):
    """A small site with a battery, on a feeder that fails."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    changes = {
        "horizon_h": 48,
        "start": "2025-06-02",
        "step_minutes": 60,
        "between_steps": pick("charge", "wait"),
        "population.vehicles": int(rng.integers(2, 8)),
        "population.days": 2,
        "lots.bus": pick("B", "C"),
        "lots.v2g": pick(True, False),
        "lots.import_limit_kw": pick(50, 70, 150),
        "lots.export_limit_kw": pick(0, 10, 300),
        "lots.solar.kwp": pick(40, 300),
        "lots.battery.kwh": pick(15, 200),
        "lots.battery.kw": pick(10, 150),
        "prices.demand_response": [{"start_h": 10, "duration_h": 2, "limit_kw": pick(20, 60)}],
        "feeder.name": "abc",
        "feeder.island.shedding": pick(True, False),
        "feeder.outages": [
            {"section": pick("M1", "M2", "M3", "LB"), "start_h": start_h, "duration_h": 3}
            for start_h in rng.uniform(5, 40, 2).tolist()
        ],
    }
    return load_scenario("office", changes)


class Erratic(Policy):
    steers_battery = decides_between_steps = True

    def prepare(self, briefing):
        self.rng = briefing.rng

    def decide(self, lot):
        return Decision(lot.needed_kw, battery_kw=self.rng.uniform(-200, 200))


# What each cause claims of the power that flowed or was asked for, and of its figures.
BATTERY_CLAIMS = {
    "as asked": lambda kw, f: kw == approx(f["asked_kw"], abs=1e-5),
    "rating": lambda kw, f: abs(kw) == approx(f["rating_kw"]),
    "full": lambda kw, f: 0 <= kw < f["asked_kw"] and f["end_kwh"] == approx(f["capacity_kwh"]),
    "empty": lambda kw, f: kw <= 0 and f["end_kwh"] == approx(0, abs=1e-6),
    "no room": lambda kw, f: kw < f["asked_kw"] and f["import_kw"] >= f["import_limit_kw"] - 1e-6,
    "no load": lambda kw, f: kw > f["asked_kw"] and f["import_kw"] == approx(0, abs=1e-6),
    "import limit": lambda kw, f: kw < 0 and f["import_kw"] >= f["import_limit_kw"] - 1e-6,
    "outage": lambda kw, f: (
        -kw == approx(f["building_kw"] + f["island_kw"] - f["solar_kw"] - f["cars_kw"], abs=1e-6)
    ),
    "holds the level": lambda kw, f: kw < 0 and f["load_kw"] + kw == approx(f["ceiling_kw"]),
    "saves on energy": lambda kw, f: -f["load_kw"] <= kw < 0 and f["stored_kwh"] > f["floor_kwh"],
    "charges for later": lambda kw, f: kw > 0 and f["stored_kwh"] < f["from_grid_kwh"],
    "charges within the level": lambda kw, f: f["load_kw"] + kw == approx(f["ceiling_kw"]),
    "stores solar": lambda kw, f: 0 < kw <= -f["load_kw"] and f["stored_kwh"] < f["from_solar_kwh"],
    "avoids curtailment": lambda kw, f: 0 < kw <= -f["load_kw"],
    "no load to serve": lambda kw, f: kw == approx(0, abs=1e-6) and f["load_kw"] <= 0,
    "no import headroom": lambda kw, f: f["load_kw"] == approx(f["ceiling_kw"]),
    "keeps its charge": lambda kw, f: (
        kw == approx(0, abs=1e-6) and f["stored_kwh"] <= f["floor_kwh"] + 1e-6
    ),
    "not worth charging": lambda kw, f: kw == approx(0, abs=1e-6) and f["stored_kwh"] < 1e-6,
}


@pytest.mark.parametrize("seed", range(8))
def test_reasons_agree_with_the_logged_power(seed):
    result = run(random_site(seed), ("llf", Erratic)[seed % 2], seed=seed)
    flows = result.flows
    for reading in result.meter.itertuples():
        hours = reading.end_h - reading.start_h
        now = list(holding(result.reasons, reading.start_h).itertuples())
        (battery,) = [r for r in now if (r.subject, r.source) == ("battery", "lot")]
        assert battery.value == approx(reading.battery_kwh / hours, abs=1e-6)
        step_h = np.floor(reading.start_h) + 1 - reading.start_h
        gain_kwh = battery.value * step_h * (0.95 if battery.value > 0 else 1 / 0.95)
        measured = {
            "stored_kwh": battery.figures["stored_kwh"],
            "end_kwh": battery.figures["stored_kwh"] + gain_kwh,
            "import_kw": reading.import_kw,
            "cars_kw": -flows.power_kw[flows.start_h == reading.start_h].sum(),
        }
        for given in (r for r in now if r.subject == "battery"):
            assert BATTERY_CLAIMS[given.cause](given.value, given.figures | measured), given
            if given.source == "battery rule":
                assert given.value == battery.figures["asked_kw"]
        (price,) = [r.value for r in now if r.cause == "price"]
        assert price == reading.buy_per_kwh
        assert all(reading.import_limit_kw <= r.value for r in now if r.cause == "cap")

        state = result.feeder_state(reading.start_h)
        nodes = {r.name: r for r in now if r.subject == "supply" and isinstance(r.name, str)}
        assert nodes.keys() == state.nodes.keys()
        for name, dark in state.dark_share.items():
            assert nodes[name].figures.get("supplied_share", 0) == approx(1 - dark)
        assert sum(r.value for r in nodes.values()) == approx(reading.island_kwh / hours, abs=1e-6)


def test_mpc_holds_its_level_and_says_why_each_car_gets_less():
    changes = {"horizon_h": 120, "start": "2025-06-02", "population.days": 5}
    changes |= {"population.stay_h": 20, "population.vehicles": 12, "step_minutes": 30}
    result = run(load_scenario("office", changes | {"between_steps": "wait"}), "mpc")
    reasons, flows = result.reasons, result.flows
    levels = reasons[(reasons.subject == "level") & (reasons.source == "policy")]
    of_cars = reasons[reasons.name.notna()]
    assert {"waits for lower price"} <= set(of_cars.cause)
    for given in of_cars.itertuples():
        own = flows[
            (flows.ev == given.name) & flows.start_h.between(given.start_h, given.end_h, "left")
        ]
        assert len(own)
        if given.cause == "waits for lower price":
            assert (own.power_kw == 0).all()
            assert given.figures["saving_per_kwh"] > given.figures["risk_per_kwh"]
        assert (own.power_kw < 11).all()
    assert len(levels)
    for reading in result.meter.itertuples():
        now = holding(reasons, reading.start_h)
        if (now.cause == "holds the level").any() and (now.cause == "as asked").any():
            assert reading.import_kw == approx(now.value[now.subject == "level"].item())
    ev = of_cars.name[of_cars.cause == "waits for lower price"].iloc[0]
    assert "waits for cheaper hours" in " ".join(str(result.explain(ev)).split())


@pytest.fixture(scope="module")
def three_lots():
    return run("three-lots")


def test_why_a_price_rose_and_a_busbar_had_no_supply(three_lots):
    price = three_lots.why("price", "18:00")
    assert price.reasons.figures[1]["load_kw"] == 960
    assert price.reasons.value[0] == approx(0.12 * (960 / 830) ** 2)
    assert price.remarks[0].startswith("The price rose from 0.14744 to 0.16053 at day 1 18:00.")
    assert list(three_lots.why("B", "day 1 19:37").reasons.cause) == ["faulted zone"] * 2
    assert three_lots.why("B").history[["start_h", "end_h"]].to_numpy().tolist() == [[19, 22]]
    assert "The grid supplies it" in three_lots.why("A", 19.5).headline
    assert "full power (7)" in three_lots.why("homes", 19.62).remarks[1]


@pytest.mark.parametrize(
    ("about", "at", "words"),
    [("battery", 1, "no stationary"), ("prise", 1, "price"), ("B", 99, "after the run")],
)
def test_a_question_with_no_answer_is_refused(three_lots, about, at, words):
    with pytest.raises(InputError, match=words):
        three_lots.why(about, at)


def test_a_saved_run_answers_and_one_with_no_reasons_says_so(three_lots, tmp_path):
    run("three-lots", out=tmp_path / "a")
    assert Result.load(tmp_path / "a").reasons.text.equals(three_lots.reasons.text)
    assert str(why(tmp_path / "a", "B", 20)) == str(three_lots.why("B", 20))
    quiet = run(load_scenario("three-lots", {"log": "events"}))
    assert quiet.reasons.empty
    assert quiet.events.equals(three_lots.events)
    with pytest.raises(InputError, match="only events"):
        quiet.why("price")


class Thrifty(Policy):
    def decide(self, lot):
        if lot.time_h < 12:
            lot.note("It is only {hour:g}.", ev=lot.ev[0], cause="too early", hour=lot.time_h)
            lot.note("plain {text}")
        return lot.needed_kw * (lot.time_h >= 12)


class Evening(PriceRule):
    def post(self, grid):
        if grid.time_h == 18:
            grid.note("The load is {kw:.0f} kW.", kw=grid.feeder_load_kw)
        return Terms(buy_per_kwh=1.0) if grid.time_h in (18, 19) else None


def test_users_add_reasons_and_the_stepper_stops_where_they_change():
    sim = Stepper(load_scenario("jozi", {"prices.rule": Evening}), Thrifty).to(11)
    assert "plain {text}" in list(sim.why("main").reasons.text)
    assert sim.cars().note.iloc[0] == "too early"
    assert sim.why(sim.cars().index[0]).decisions[-1].end_h == 12
    assert "plain" not in " ".join(sim.to(12).why("main").reasons.text)
    assert sim.until(why="price").time_h == 18
    assert "The load is 960 kW." in sim.event.detail
    assert "The rule Evening set the buying price" in sim.until(why="price").detail
    assert sim.why("price", "18:00").time_h == 18
    assert sim.back().time_h == 18
    with pytest.raises(InputError, match="has not reached"):
        sim.why("price", 20)


def test_a_note_that_does_not_fit_its_figures_is_refused():
    class Careless(Policy):
        def decide(self, lot):
            lot.note("{kw} kW", power=1)

    with pytest.raises(InputError, match="does not fit its figures"):
        run("jozi", Careless)


def test_a_period_within_one_minute_shows_its_seconds(day):
    calendar = day([{"arrival": 8, "departure": 9, "energy_kwh": 1}]).calendar
    assert period(calendar, 9.085, 9.09, "%a") == ("Mon 09:05:06", "Mon 09:05:24")
    assert period(calendar, 9.085, 9.1, "%a") == ("Mon 09:05", "Mon 09:06")
