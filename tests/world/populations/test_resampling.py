from pathlib import Path

import numpy as np
import pytest

from parkwatt.grid.basics.calendar import Calendar
from parkwatt.world import InputError, load_scenario
from parkwatt.world.inputs.reading import read_inputs
from parkwatt.world.populations.drivers import DriverTable
from parkwatt.world.populations.resampling import resample_log

EXAMPLES = Path(__file__).parents[3] / "examples"


def drawn(scale, seed=0, **changes):
    changes |= {"sessions.files": [EXAMPLES / "sessions.csv"], "sessions.scale": scale}
    inputs = read_inputs(load_scenario("replay", changes))
    rng = np.random.default_rng(seed)
    return inputs, inputs.draw_drivers(rng, rng)[0]


def habits(drivers):
    return np.array(
        [
            drivers.arrival_h % 24,
            drivers.departure_h - drivers.arrival_h,
            drivers.target_kwh - drivers.arrival_kwh,
            drivers.declared_departure_h - drivers.departure_h,
        ]
    )


def test_habits_and_their_dependence_are_kept():
    inputs, drivers = drawn(100)
    log = inputs.log
    per_day = [np.bincount((d.arrival_h // 24).astype(int)) for d in (log, drivers)]
    assert per_day[1] == pytest.approx(per_day[0] * 100, rel=0.2)
    assert habits(drivers).mean(1) == pytest.approx(habits(log).mean(1), rel=0.03, abs=0.05)
    assert np.corrcoef(habits(drivers)) == pytest.approx(np.corrcoef(habits(log)), abs=0.04)
    assert len(set(drivers.ev)) == 10_000
    assert drivers.arrival_h.min() >= log.arrival_h.min()
    assert drivers.departure_h.max() <= log.departure_h.max() + 1e-6


def test_a_seed_fixes_the_drivers():
    first, again, other = (drawn(0.5, seed)[1].arrival_h for seed in (1, 1, 2))
    assert len(first) == 50 and list(first) == list(again) != list(other)


def test_days_beyond_the_log_follow_its_week_on_the_local_clock():
    # Four weeks from 10 March, over the change to summer time.
    inputs, drivers = drawn(50, tz="Europe/Oslo", horizon_h=28 * 24 - 1)
    clock_h = inputs.calendar.clock_h(drivers.arrival_h)
    per_day = np.bincount((clock_h // 24).astype(int))
    assert per_day == pytest.approx(([900] * 5 + [250] * 2) * 4, rel=0.2)
    first_week, last_week = (np.median(clock_h[clock_h // 168 == w] % 24) for w in (0, 3))
    assert last_week == pytest.approx(first_week, abs=0.15)


def test_days_beyond_the_log_need_prices():
    with pytest.raises(InputError, match="no prices from 2025-03-17"):
        drawn(1, horizon_h=300, **{"prices.files": [EXAMPLES / "prices.csv"]})


def test_too_many_are_refused():
    with pytest.raises(InputError, match=r"sessions\.scale"):
        drawn(1e12)


def log_of(days, hours=8.0, owner=None):
    """Visits of 6 hours on the given days, from a Monday."""
    names = np.arange(len(days)).astype(str).astype(object)
    arrival_h = 24.0 * np.asarray(days) + hours
    energies = {"battery_kwh": 50, "arrival_kwh": 0, "target_kwh": 10}
    owner = names if owner is None else owner
    return DriverTable.of(
        ev=names, owner=owner, arrival_h=arrival_h, departure_h=arrival_h + 6, **energies
    )


def weeks(count):
    return Calendar(None, "UTC", 168.0 * count, 15)


def daily(drivers):
    return np.bincount((drivers.arrival_h // 24).astype(int))


def test_counting_noise_is_not_multiplied():
    rng = np.random.default_rng(0)
    log = log_of(np.arange(140).repeat(rng.poisson(10, 140)))
    grown = daily(resample_log(log, weeks(20), 10, rng))
    # Poisson counts of mean 100 vary by 10. The log's own counts, times ten, vary by 32.
    assert grown.sum() == pytest.approx(10 * len(log), abs=2) and 8 < grown.std() < 17


def test_real_differences_between_days_are_kept():
    rng = np.random.default_rng(0)
    rates = rng.choice([10, 60], 56)
    grown = daily(resample_log(log_of(np.arange(56).repeat(rng.poisson(rates))), weeks(8), 10, rng))
    assert grown[rates == 10].mean() == pytest.approx(100, rel=0.2)
    assert grown[rates == 60].mean() == pytest.approx(600, rel=0.1)


@pytest.mark.parametrize("scale", [0.5, 1, 2.5, 4])
def test_regular_owners_are_copied_as_regular_owners(scale):
    owner = np.tile(np.array(list("abcdef"), object), 28)
    log = log_of(np.arange(28).repeat(6), np.tile(np.arange(6.0, 12), 28), owner)
    grown = resample_log(log, weeks(4), scale, np.random.default_rng(1))
    names, visits = np.unique(grown.owner, return_counts=True)
    assert len(names) == 6 * scale and set(visits) == {28}
    for name in names:  # each keeps the original's hour
        hour = (grown.arrival_h[grown.owner == name] % 24).mean()
        assert hour == pytest.approx(6 + "abcdef".index(name[0]), abs=0.3)


def test_no_owner_is_parked_twice_at_once():
    rng = np.random.default_rng(2)
    log = log_of(
        np.arange(28).repeat(4), rng.uniform(0, 24, 112), np.array(list("ab") * 56, object)
    )
    grown = resample_log(log, weeks(4), 1.5, rng)
    for name in set(grown.owner):
        own = grown[grown.owner == name]
        assert (own.arrival_h[1:] >= own.departure_h[:-1]).all()


def test_a_year_s_log_gives_its_seasons_to_the_next_year():
    log = log_of(np.arange(364).repeat(np.where(np.arange(364) < 182, 2, 12)))
    second_year = daily(resample_log(log, weeks(104), 1, np.random.default_rng(0)))[364:]
    assert [second_year[:182].mean(), second_year[182:].mean()] == pytest.approx([2, 12], rel=0.1)


@pytest.mark.parametrize("days", [[0], [5], [0, 0, 90], [3, 4, 5]])
@pytest.mark.parametrize("scale", [0.01, 1, 3])
def test_the_smallest_logs_can_be_extended(days, scale):
    grown = resample_log(log_of(days), weeks(20), scale, np.random.default_rng(0))
    assert grown.departure_h - grown.arrival_h == pytest.approx(6)
    assert len(grown) >= int(scale * len(days))
