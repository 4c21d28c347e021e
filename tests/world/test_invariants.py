"""What must hold in any scenario under any policy, checked from the log alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from parkwatt.agents import Decision, Policy
from parkwatt.agents.hardware.curve import curve_of
from parkwatt.agents.policies import POLICIES
from parkwatt.agents.policies.planner import Planner
from parkwatt.grid.basics.calendar import snapped
from parkwatt.world import Simulation, run, stories
from parkwatt.world.inputs.reading import read_inputs

EPS = 1e-6
SEARCHES = ("alinejad", "askari")


class Nonsense(Policy):
    decides_between_steps = True

    def prepare(self, briefing):
        self.rng = briefing.rng
        self.lots = [site.name for site in briefing.sites] + ["nowhere"]

    def decide(self, lot):
        wild = [np.nan, np.inf, -np.inf, 1e300, -1e300, 1e-12, 0, 2.5, -2.5, 50, -50]
        orders = {name: self.rng.choice(wild) for name in self.lots}
        scores = self.rng.choice(wild, len(lot)) if self.rng.random() < 0.5 else None
        return Decision(self.rng.choice(wild, len(lot)), scores, orders)


def cases(quick, slow):
    """More seeds for the rules than for the searches, which take far longer."""
    counts = {name: slow if name in SEARCHES else quick for name in POLICIES.names}
    return [
        (policy, 100 * place + number)
        for place, (policy, count) in enumerate({**counts, Nonsense: 6 * quick}.items())
        for number in range(count)
    ]


def check_batteries(result):
    visits = result.visits.query("outcome == 'served'").set_index("ev")
    gain = visits.charged_kwh * visits.charge_efficiency
    gain -= visits.discharged_kwh / visits.discharge_efficiency
    assert np.allclose(visits.final_kwh, visits.arrival_kwh + gain, atol=EPS)
    assert (visits.charged_kwh <= visits.max_intake_kwh + EPS).all()
    lots = pd.DataFrame(result.record["lots"]).set_index("name")[["v2g"]]
    flows = result.flows.join(visits.drop(columns="lot"), on="ev").join(lots, on="lot")
    assert (flows.start_h >= flows.arrival_h).all() and (flows.end_h <= flows.departure_h).all()
    rating_kw = np.minimum(flows.charger_kw, flows.max_kw) * ~flows.parking_only
    assert (flows.power_kw <= rating_kw + EPS).all()
    assert (-flows.power_kw <= rating_kw * flows.v2g + EPS).all()
    into, out_of = flows.energy_kwh.clip(lower=0), (-flows.energy_kwh).clip(lower=0)
    change = into * flows.charge_efficiency - out_of / flows.discharge_efficiency
    stored = flows.arrival_kwh + change.groupby(flows.ev).cumsum()
    assert np.allclose(flows.stored_kwh, stored, atol=EPS)
    assert (stored <= np.minimum(flows.max_kwh, flows.battery_kwh) + EPS)[into > 0].all()
    assert (stored >= flows.min_kwh - EPS)[out_of > 0].all()


def check_sites(result):
    """At every moment at which a flow starts or ends, not only at step boundaries."""
    flows, meter = result.flows, result.meter
    for site in result.record["lots"]:
        own, readings = flows[flows.lot == site["name"]], meter[meter.lot == site["name"]]
        moments = np.union1d(own.start_h, own.end_h)[:-1, None]
        power_kw = own.power_kw.to_numpy() * (
            (own.start_h.to_numpy() <= moments) & (moments < own.end_h.to_numpy())
        )
        drawn, sent = power_kw.clip(0).sum(axis=1), (-power_kw).clip(0).sum(axis=1)
        if site["metering"] == "net" or site["v2v"]:
            drawn, sent = drawn - sent, sent - drawn
        now = readings.iloc[readings.start_h.searchsorted(moments[:, 0], "right") - 1]
        hours = now.end_h - now.start_h
        assert (drawn - now.bought_kwh / hours <= now.import_limit_kw + EPS).all()
        assert (sent - (now.sold_kwh + now.island_kwh) / hours <= now.export_limit_kw + EPS).all()
        for way in ("import", "export"):
            if site[f"{way}_limit_kw"] is not None:
                assert (readings[f"{way}_limit_kw"] <= site[f"{way}_limit_kw"]).all()
        total = readings.sum(numeric_only=True)
        sources = total.imported_kwh + total.v2v_kwh + total.bought_kwh
        uses = total.exported_kwh + total.v2v_kwh + total.sold_kwh + total.island_kwh
        assert own.energy_kwh.clip(lower=0).sum() == pytest.approx(sources, abs=EPS)
        assert -own.energy_kwh.clip(upper=0).sum() == pytest.approx(uses, abs=EPS)
        if site["v2v"]:
            pairs = result.events.query("kind == 'v2v' and lot == @site['name']")
            assert pairs.energy_kwh.sum() == pytest.approx(total.v2v_kwh, abs=EPS)
        comings = result.events.query("lot == @site['name']").kind.map({"arrive": 1, "depart": -1})
        assert (comings.fillna(0).cumsum() <= (site["spaces"] or np.inf)).all()
    assert meter.bought_kwh.sum() == pytest.approx(meter.sold_kwh.sum(), abs=EPS)


def check_money(result):
    summary, payments = result.summary, result.payments
    assert np.isfinite(payments.amount).all()
    assert sum(summary["balances"].values()) == pytest.approx(0, abs=EPS)
    for role, prefix in (("owners", "owner:"), ("lots", "lot:"), ("grid", "grid")):
        side = payments.payee.str.startswith(prefix) * 1 - payments.payer.str.startswith(prefix)
        assert summary["balances"][role] == pytest.approx(payments.amount @ side, abs=EPS)
    for parts in (summary["lines"].values(), [lot["profit"] for lot in summary["lots"].values()]):
        assert sum(parts) == pytest.approx(summary["balances"]["lots"], abs=EPS)
    bought = result.meter.imported_kwh @ result.meter.buy_per_kwh
    assert summary["lines"]["grid_purchases"] == pytest.approx(-bought, abs=EPS)


@pytest.mark.parametrize(("policy", "seed"), cases(8, 3))
def test_energy_and_money_are_conserved_and_no_limit_is_broken(random_scenario, policy, seed):
    simulation = Simulation(random_scenario(seed), policy, seed)
    result = simulation.run()
    assert result.summary["sessions"]["total"] == len(simulation.drivers)
    assert result.events.time_h.is_monotonic_increasing
    check_batteries(result)
    check_sites(result)
    check_money(result)


@pytest.mark.parametrize(("policy", "seed"), [case for case in cases(2, 1) if case[0] != "oracle"])
def test_so_too_with_owners_who_queue_move_and_learn(random_scenario, policy, seed):
    owners = {"owner": ("learning", "price-shy")[seed % 2], "patience_h": 1.5, "other_lots": True}
    cars = {"vehicles": 7, "days": 2, "returning": True}
    changes = {"behaviour": owners, "population": cars, "lots.spaces": 2, "horizon_h": 30}
    result = run(random_scenario(seed).changed(changes), policy, seed=seed)
    assert result.visits.ev.nunique() == len(result.visits) == 14
    check_batteries(result)
    check_sites(result)
    check_money(result)
    assert all(repr(result.explain(ev)) for ev in result.visits.ev[::5])


def lifelike(scenario, policy, seed):
    """Power between steps, on mixed chargers, with tapering cars, wear, and perhaps an outage."""
    changes = {
        "between_steps": "charge" if seed % 4 else "wait",
        "lots.chargers": [{"names": ["a", "b"], "kw": 22, "phases": "ABC"}],
        "lots.wear_per_kwh": 0.02,
        "population.taper_kw": {"kind": "uniform", "min": 3, "max": 30} if seed % 2 else None,
    }
    if not issubclass(POLICIES[policy], Planner) and seed % 3 == 0:
        changes |= {"lots.min_a": 6, "prices.between_lots_per_kwh": None}
    if policy != "oracle" and seed % 3 != 1:
        outages = [{"section": "M3", "start_h": 2.3, "duration_h": 2}]
        changes |= {"feeder.outages": outages, "lots.bus": "A", "lots.0.bus": "C"}
    return scenario.changed(changes)


def check_curves_and_peaks(result):
    flows = result.flows.join(result.visits.set_index("ev").drop(columns="lot"), on="ev")
    soc = (flows.stored_kwh - flows.energy_kwh * flows.charge_efficiency) / flows.battery_kwh
    curve = curve_of(None)
    for row, charge in zip(flows.itertuples(), soc, strict=True):
        stairs = curve.shares[min(int(20 * charge + EPS), 19) :]
        share = stairs[0] if result.between_steps else stairs.max()
        assert row.power_kw <= row.taper_kw * share + EPS
    if result.between_steps:
        meter = result.meter
        at_once_kw = [
            meter.import_kw[(meter.start_h <= t) & (t < meter.end_h)].sum() for t in meter.start_h
        ]
        assert result.summary["peak_import_kw"] == pytest.approx(max(at_once_kw), abs=EPS)
        covered_h = (meter.end_h - meter.start_h).groupby(meter.lot).sum()
        assert np.allclose(covered_h, result.calendar.horizon_h)


@pytest.mark.parametrize(("policy", "seed"), cases(4, 1))
def test_so_too_between_steps_with_curves_chargers_and_outages(random_scenario, policy, seed):
    scenario = lifelike(random_scenario(seed), policy, seed)
    hurried = {"policy_options.oracle.time_limit_s": 3}  # whatever the plan, all this must hold
    result = run(scenario.changed(hurried), policy, seed=seed)
    assert result.events.time_h.is_monotonic_increasing
    check_batteries(result)
    check_sites(result)
    check_money(result)
    check_curves_and_peaks(result)
    for story in stories(result).values():
        assert sum(cause.energy_kwh for cause in story.causes) == pytest.approx(
            story.shortfall_kwh, abs=1e-5
        )
        assert all(cause.name != "not_logged" or cause.energy_kwh < 1e-5 for cause in story.causes)


@pytest.mark.parametrize("seed", range(12))
def test_between_steps_no_rule_beats_oracles_bound(random_scenario, seed):
    scenario = lifelike(random_scenario(seed, "retail"), "oracle", 4 * seed + 1 + seed % 2)
    best = run(scenario, "oracle", seed=seed).summary
    assert best["profit"] == pytest.approx(best["planned_profit"], abs=1e-3)
    for policy in ("uncontrolled", "llf", "jozi-3"):
        assert run(scenario, policy, seed=seed).profit <= best["profit_bound"] + 1e-4


@pytest.mark.parametrize(("policy", "seed"), cases(1, 1))
def test_a_seed_gives_the_same_log(random_scenario, policy, seed):
    first, second = (run(random_scenario(seed), policy, seed=seed) for _ in range(2))
    for table in ("events", "flows", "meter", "visits"):
        pd.testing.assert_frame_equal(getattr(first, table), getattr(second, table))


def test_policies_meet_the_same_drivers_and_seeds_do_not():
    def stays(policy, seed):
        visits = run("jozi-booked", policy, seed=seed).visits.sort_values("ev")
        return visits[["arrival_h", "departure_h", "declared_departure_h"]].to_numpy().tolist()

    assert stays("idle", 1) == stays(Nonsense, 1) != stays("idle", 2)


def decisions_until_they_may_differ(scenario, policy, seed):
    """The requests in two runs that differ only in when the last car to leave really does."""
    scenario = scenario.changed({"lots.spaces": None, "population.vehicles": 5})
    drivers = Simulation(scenario, "idle", seed).drivers
    inputs = read_inputs(scenario.changed(behaviour=None))
    leaves_h = drivers.departure_h.copy()
    car = np.argmax((leaves_h - drivers.arrival_h) * ~drivers.no_show)
    leaves_h[car] = snapped(0.6 * leaves_h[car] + 0.4 * drivers.arrival_h[car])
    return [
        run(replace(inputs, log=log), policy, seed=seed)
        .flows.query("start_h < @leaves_h[@car]", local_dict={"leaves_h": leaves_h, "car": car})
        .loc[:, ["start_h", "ev", "score", "requested_kw", "power_kw"]]
        for log in (drivers, replace(drivers, departure_h=leaves_h))
    ]


@pytest.mark.parametrize(("policy", "seed"), [case for case in cases(3, 2) if case[0] != "oracle"])
def test_a_true_departure_changes_no_decision_before_it(random_scenario, policy, seed):
    pd.testing.assert_frame_equal(
        *decisions_until_they_may_differ(random_scenario(seed), policy, seed)
    )


def test_that_check_catches_a_policy_that_sees_the_future(random_scenario):
    pairs = (decisions_until_they_may_differ(random_scenario(s), "oracle", s) for s in range(10))
    assert not all(one.equals(other) for one, other in pairs)
