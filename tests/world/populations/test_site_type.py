"""Drivers drawn from a type of site."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from parkwatt.experiments.benchmarks import site_types
from parkwatt.experiments.investment.whole_year import whole_year, with_growth
from parkwatt.world import InputError, load_scenario, run
from parkwatt.world.inputs.reading import read_inputs
from parkwatt.world.populations.logged_power import need_kwh
from parkwatt.world.populations.site_distributions import FILE, SiteDistributions

TYPES = ["workplace", "apartments", "public", "fast-charging"]
DAYS = 140


def scenario(name, **population):
    return load_scenario(name, {"population": {"days": DAYS, **population}})


def drawn(source, seed=0):
    rng = np.random.default_rng(seed)
    inputs = read_inputs(source)
    return inputs.draw_drivers(rng, rng)[0], " ".join(inputs.notes)


@pytest.mark.parametrize("name", TYPES)
def test_the_three_means_are_those_asked_for(name):
    stay_h = 0.6 if name == "fast-charging" else 7.0
    drivers, notes = drawn(scenario(name, sessions_per_day=60, mean_kwh=17, mean_stay_h=stay_h))
    assert len(drivers) == pytest.approx(60 * DAYS, abs=1)
    assert need_kwh(drivers).mean() == pytest.approx(17, rel=0.03)
    assert (drivers.departure_h - drivers.arrival_h).mean() == pytest.approx(stay_h, rel=0.04)
    assert "fitted" in notes and "are assumed" not in notes


@pytest.mark.parametrize("name", TYPES)
def test_with_no_limit_every_driver_is_served(name):
    summary = run(scenario(name, days=3).changed(horizon_h=240)).summary
    assert summary["delivered_share"] == pytest.approx(1) and summary["sessions"]["served"] > 10
    assert any("population.sessions_per_day" in text for text in summary["warnings"])


def test_staff_come_on_weekday_mornings_and_residents_in_the_evening():
    staff, residents = (drawn(scenario(name, mean_stay_h=8))[0].arrival_h for name in TYPES[:2])
    assert 6 < np.median(staff % 24) < 11 and 15 < np.median(residents % 24) < 20
    assert ((staff + 24) % 168 > 120).mean() < 0.1  # the run starts on a Tuesday


@pytest.mark.parametrize("more", [{}, {"sessions_per_day": 15}, {"mean_kwh": 20}])
def test_cars_and_their_distance_give_the_energy(more):
    drivers, notes = drawn(scenario("apartments", cars=40, km_per_day=45, **more))
    assert need_kwh(drivers).sum() / DAYS == pytest.approx(40 * 45 * 0.2, rel=0.04)
    assert "It is assumed that 40 cars drive 45 km" in notes
    visits = pd.DataFrame(vars(drivers)).sort_values("arrival_h")
    assert visits["owner"].nunique() == pytest.approx(40, abs=2)
    assert not (visits.groupby("owner")["departure_h"].shift() > visits["arrival_h"]).any()


@pytest.mark.parametrize("given", [{}, {"cars": 4}, {"cars": 3, "sessions_per_day": 2}])
def test_growth_multiplies_the_energy(given):
    before = scenario("workplace", days=1400, **given)
    kwh = [need_kwh(drawn(each)[0]).sum() for each in (before, with_growth(before, 1.5))]
    assert kwh[1] / kwh[0] == pytest.approx(1.5, rel=0.05)


@pytest.mark.parametrize("name", TYPES)
@pytest.mark.parametrize("growth", [0.5, 2])
def test_a_grown_year_has_more_sessions_of_the_same_size(name, growth):
    """This is the year that `plan --growth` simulates."""
    site = scenario(name, sessions_per_day=12, mean_kwh=15)
    drivers, _ = drawn(whole_year(with_growth(site, growth)))
    assert len(drivers) == pytest.approx(growth * 12 * 365, rel=0.01)
    assert need_kwh(drivers).mean() == pytest.approx(15, rel=0.05)


def test_slower_chargers_than_the_sessions_need_are_named():
    assert "population.max_kw=3.7" in drawn(scenario("public").changed({"lots.charger_kw": 3.7}))[1]


def test_a_site_may_have_no_sessions():
    assert len(drawn(scenario("workplace", sessions_per_day=0))[0]) == 0


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"km_per_day": 40}, "needs cars"),
        ({"cars": 4, "km_per_day": 40, "mean_kwh": 9, "sessions_per_day": 3}, "Remove one"),
        ({"mean_kwh": 30, "mean_stay_h": 2}, "does not fit"),
        ({"target_soc": 0.8}, "mean_kwh"),
        ({"sessions_per_day": 1e9}, "limit"),
    ],
)
def test_impossible_settings_are_refused(wrong, cause):
    with pytest.raises(InputError, match=cause):
        drawn(scenario("workplace", **wrong))


def test_a_fit_recovers_a_made_up_site():
    rng = np.random.default_rng(0)
    hours = np.sort(24 * rng.integers(70, size=3000) + rng.normal(23.5, 1, 3000))
    site = pd.DataFrame({"arrival": pd.Timestamp("2030-01-07") + pd.to_timedelta(hours, "h")})
    site = site.assign(stay_h=rng.lognormal(2, 0.2, 3000), energy_kwh=rng.uniform(5, 15, 3000))
    table = tomllib.loads(site_types.as_toml({"night": site_types.fit([site], "")}))["night"]
    hour, stay_h, _ = SiteDistributions.of(table).sessions(np.zeros(5000, bool), rng)
    from_midnight_h = (hour + 12) % 24 - 12
    assert (from_midnight_h.mean(), from_midnight_h.std()) == pytest.approx((-0.5, 1), abs=0.1)
    assert np.median(stay_h) == pytest.approx(np.exp(2), rel=0.03)


def test_the_parameters_are_those_of_the_logs(shared_data):
    sites = [site_types.sessions_of(log, shared_data) for log in site_types.LOGS["fast-charging"]]
    fitted, kept = site_types.fit(sites, ""), tomllib.loads(FILE.read_text("utf-8"))
    for key in ("mean_kwh", "mean_stay_h", "week", "daily_variation"):
        assert fitted[key] == pytest.approx(kept["fast-charging"][key], abs=0.002)


def test_no_more_cars_are_parked_than_exist_and_they_still_get_their_energy():
    drivers, _ = drawn(scenario("workplace", cars=10, km_per_day=30, mean_stay_h=8))
    assert len(set(drivers.owner)) == 10
    assert need_kwh(drivers).sum() / DAYS == pytest.approx(10 * 30 * 0.2, rel=0.04)
