"""Features must be right together. Each seed draws a scenario and makes every check on it."""

import random
from dataclasses import dataclass, replace

import numpy as np
import pytest
from invariants import assert_same_power, check_run
from random_scenarios import ScenarioGenerator

from parkwatt.agents import Decision, Policy
from parkwatt.agents.hardware.premises import PremisesProfiles
from parkwatt.agents.settings.site import Site
from parkwatt.grid.basics.calendar import to_ticks
from parkwatt.world import Result, Scenario, first_difference, run
from parkwatt.world.inputs.behaviours import reasons_to_refuse_oracle
from parkwatt.world.inputs.reading import read_inputs
from parkwatt.world.inputs.run_inputs import Inputs

MONEY = 1e-3


class RandomPower(Policy):
    """Asks the cars, the battery and other lots for random power, and at times for nonsense."""

    steers_battery = decides_between_steps = True

    def prepare(self, briefing):
        self.rng = briefing.rng
        self.lots = [site.name for site in briefing.sites] + ["nowhere"]

    def numbers(self, count):
        wild = self.rng.choice([np.nan, np.inf, -np.inf, 1e300, -1e300, 1e-12, 0], count)
        return np.where(self.rng.random(count) < 0.2, wild, self.rng.uniform(-12, 12, count))

    def decide(self, lot):
        orders = dict(zip(self.lots, self.numbers(len(self.lots)), strict=True))
        scores = self.numbers(len(lot)) if self.rng.random() < 0.5 else None
        return Decision(self.numbers(len(lot)), scores, orders, battery_kw=self.rng.uniform(-9, 9))


@pytest.fixture(autouse=True)
def few_imagined_runs(monkeypatch):
    """With so few cars, drawing the usual number would take a third of the time."""
    monkeypatch.setattr("parkwatt.world.inputs.prior_visits._MAX_RUNS", 6)


def test_a_random_scenario(mixed_seed, tmp_path):
    seed, rng = mixed_seed, random.Random(mixed_seed)
    scenario = ScenarioGenerator(seed, tmp_path).scenario()
    inputs = read_inputs(scenario)
    has_oracle = not any(reasons_to_refuse_oracle(scenario, inputs.owner_kinds, inputs.price_rules))
    policy = RandomPower if scenario.policy == "oracle" else scenario.policy
    result = run(inputs, policy, seed=seed)
    check_run(result)
    if seed % 4 == 0:
        check_saved_run_explains_itself(result, tmp_path / "run", rng)
    if not stopped_early(result):  # the clock decided, so another run may differ
        check_future_is_secret(inputs, policy, result, rng)
        check_neutral_change(scenario, policy, result, rng)
    if has_oracle:
        best = run(inputs, "oracle", seed=seed)
        check_oracle(best, [result, run(inputs, rng.choice(["llf", RandomPower]), seed=seed)])
        if not stopped_early(best):
            check_more_is_no_worse(scenario, best, rng)
        if scenario.policy == "oracle":
            check_run(best)


def stopped_early(result):
    return any("solver stopped early" in text for text in result.summary["warnings"])


def check_saved_run_explains_itself(result, folder, rng):
    result.save(folder)
    saved, lot = Result.load(folder), rng.choice(result.record["lots"])
    assert first_difference(result, saved) is None
    for ev in rng.sample(list(saved.visits.ev), min(len(saved.visits), 1)):
        assert saved.explain(ev).text() == result.explain(ev).text()
    if result.record["scenario"]["log"] != "events":
        topics = ["price", "level", lot["name"], *["battery"] * 3 * Site(**lot).has_battery]
        answer = saved.why(rng.choice(topics), rng.choice([None, rng.uniform(0, 6)]))
        assert str(answer) and (answer.history.end_h > answer.history.start_h).all()


# The oracle


def is_relaxed(best):
    return any("oracle's model" in text for text in best.summary["warnings"])


def check_oracle(best, others):
    """No policy beats the bound, and the plan is paid unless a warning says otherwise."""
    summary = best.summary
    if "planned_profit" in summary and not (is_relaxed(best) or stopped_early(best)):
        assert best.profit == pytest.approx(summary["planned_profit"], abs=MONEY), "planned"
    for result in (best, *others):
        assert result.profit <= summary.get("profit_bound", np.inf) + MONEY, result.policy


def gap_in_money(best):
    """Convert `solver_gap`, which is a share of the profit on energy, without parking fees."""
    gap, margin = best.summary["solver_gap"], abs(best.summary["energy_margin"])
    return margin * gap / (1 - gap) if gap < 1 else np.inf


def enlargements(scenario, paid_to_import):
    """Changes that leave every earlier plan possible, at no higher cost."""
    for number, site in enumerate(scenario.lots):
        lot = f"lots.{number}"
        # A lot with a higher limit buys more in advance, which no policy can undo.
        if site.import_limit_kw is not None and not scenario.forward:
            yield {f"{lot}.import_limit_kw": site.import_limit_kw + 4}
        if site.export_limit_kw is not None:
            yield {f"{lot}.export_limit_kw": site.export_limit_kw + 4}
        # Solar output is never curtailed to import more, even at a negative price.
        if site.solar and not paid_to_import:
            yield {f"{lot}.solar.scale": site.solar.scale * 1.5}
        if battery := site.battery:
            larger = {"kwh": 2 * battery.kwh, "start_soc": battery.start_soc / 2}
            yield {f"{lot}.battery": larger | {"kw": 2 * battery.power_kw}}
        for place, circuit in enumerate(site.circuits):
            key = "limit_a" if circuit.limit_kw is None else "limit_kw"
            yield {f"{lot}.circuits.{place}.{key}": getattr(circuit, key) + 6}


def check_more_is_no_worse(scenario, best, rng):
    if changes := list(enlargements(scenario, (best.meter.buy_per_kwh < 0).any())):
        change = rng.choice(changes)
        larger = run(scenario.changed(change), "oracle", seed=best.seed)
        summary = larger.summary
        check_oracle(larger, [best])
        if "planned_profit" in summary and not stopped_early(larger):  # it aims for profit
            assert larger.profit + gap_in_money(larger) >= best.profit - MONEY, change


# Changes that must change nothing


def neutral_changes(scenario, rng):
    """Parts of size zero, and limits that never bind."""
    for number, site in enumerate(scenario.lots):
        unused = {
            "building": {"kw": 0},
            "solar": rng.choice([{"kw": 5, "scale": 0}, {"kwp": 0}]),
            "battery": rng.choice([{"kwh": 0}, {"kwh": 0, "kw": 5}, {"kwh": 5, "kw": 0}]),
            "import_limit_kw": 5000,
            "export_limit_kw": 5000,
            "spaces": 500,
            "circuits": [{"name": "roomy", rng.choice(["limit_kw", "limit_a"]): 9000}],
        }
        if scenario.behaviour.other_lots:  # diverted owners choose the lot with most free spaces
            del unused["spaces"]
        for key, value in unused.items():
            if getattr(site, key) in (None, ()):
                yield f"lots.{number}.{key}", value
    for key in ("demand_per_kw", "fixed_per_month", "minimum_per_month", "fee_per_kwh", "vat"):
        if key not in scenario.prices.model_fields_set and not scenario.prices.urdb:
            yield f"prices.{key}", 0


def check_neutral_change(scenario, policy, result, rng):
    changes = list(neutral_changes(scenario, rng))
    change = dict(rng.sample(changes, min(4, len(changes))))
    changed = run(scenario.changed(change), policy, seed=result.seed)
    assert changed.profit == pytest.approx(result.profit, abs=MONEY), change
    energy_kwh = result.summary["energy_kwh"]
    assert changed.summary["energy_kwh"] == pytest.approx(energy_kwh, abs=1e-3), change


# Secrecy


@dataclass(frozen=True)
class OtherFuture(Inputs):
    """Inputs whose true drivers differ after some time. Their bookings so far are the same."""

    after_h: float = 0.0

    def draw_drivers(self, population_rng, behaviour_rng):
        drivers, notes = super().draw_drivers(population_rng, behaviour_rng)
        if population_rng is behaviour_rng:  # these are imagined drivers, and not the true ones
            return drivers, notes
        from_h = np.maximum(drivers.arrival_h, self.after_h)
        sooner_h = to_ticks((from_h + drivers.departure_h) / 2)
        leaves_h = np.where(drivers.departure_h > from_h + 0.1, sooner_h, drivers.departure_h)
        arrival_kwh = drivers.arrival_kwh * np.where(drivers.arrival_h > self.after_h, 0.5, 1)
        return replace(drivers, departure_h=leaves_h, arrival_kwh=arrival_kwh), notes


def with_other_future(inputs, after_h):
    """Other departures, charge on arrival, building load and solar output after some time."""
    later = inputs.calendar.edges_h[:-1] >= after_h
    profiles = {
        name: PremisesProfiles(own.building_kw * (1 - later / 2), own.solar_kw * (1 + 9 * later))
        for name, own in inputs.profiles.items()
    }
    return OtherFuture(**vars(inputs) | {"profiles": profiles}, after_h=after_h)


def check_future_is_secret(inputs, policy, result, rng):
    after_h = rng.uniform(0.2, 0.9) * inputs.calendar.horizon_h
    other = run(with_other_future(inputs, after_h), policy, seed=result.seed)
    assert_same_power(result, other, after_h)


def test_that_check_catches_a_policy_that_sees_the_future():
    cars = {"vehicles": 1, "arrival_h": 0, "stay_h": 8}
    prices = {"per_kwh": [0.25, 0.2, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1]}
    inputs = read_inputs(Scenario(horizon_h=8, population=cars, prices=prices))
    result, other = run(inputs, "oracle"), run(with_other_future(inputs, 2), "oracle")
    with pytest.raises(AssertionError):
        assert_same_power(result, other, 2)


def test_policies_meet_the_same_drivers_and_seeds_do_not():
    def stays(policy, seed):
        visits = run("jozi-booked", policy, seed=seed).visits.sort_values("ev")
        return visits[["arrival_h", "departure_h", "declared_departure_h"]].to_numpy().tolist()

    assert stays("idle", 1) == stays(RandomPower, 1) != stays("idle", 2)
