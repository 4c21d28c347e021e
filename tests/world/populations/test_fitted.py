from pathlib import Path

import numpy as np
import pytest

from parkwatt.world import InputError, load_scenario
from parkwatt.world.inputs.reading import read_inputs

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
