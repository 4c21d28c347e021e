from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from parkwatt.grid.feeder.faults import Outage, outage_stages
from parkwatt.grid.feeder.interruptions import count_interruptions
from parkwatt.grid.feeder.island import IslandRule, IslandSource, dispatch_islands
from parkwatt.grid.feeder.published_feeders import abc
from parkwatt.grid.feeder.radial_feeder import Feeder
from parkwatt.grid.reliability.outage_simulation import simulate_episode

# C takes 100 kW (2 kW a customer) and B 50 kW (0.5 kW a customer), at every hour.
LOADS = zip(abc().loads.values(), (500, 50, 100), strict=True)
FLAT = Feeder(abc().sections.values(), [replace(x, average_kw=kw, shape=(1,)) for x, kw in LOADS])
BIG = [(0, 24, 1000, 1000)]


def hours_dark(section, lots, **rule):
    episode = simulate_episode(FLAT, [Outage(section, 10, 3)], lots, IslandRule(**rule))
    return pytest.approx(episode.interruptions.sustained_h.tolist())


@pytest.mark.parametrize(
    ("section", "expected"),
    [
        ("M1", [3, 0.5, 0.5]),
        ("M2", [0.5, 3, 0.5]),  # B hangs on the faulty section.
        ("M3", [0.5, 0.5, 0.5]),
        ("LC", [0, 0, 3]),  # No switch parts the lot from this fault.
    ],
)
def test_an_island_reaches_only_over_healthy_sections(lot_record, section, expected):
    assert hours_dark(section, [lot_record("C", BIG)]) == expected


def test_the_power_limit_serves_the_nearest_customers_first(lot_record):
    lots = [lot_record("C", BIG, limit_kw=110.3)]
    assert hours_dark("M1", lots) == [3, 3 - 2.5 * 20 / 100, 0.5]
    assert hours_dark("M1", lots, shedding=False) == [3, 3, 0.5]
    assert hours_dark("M1", [lot_record("C", BIG, limit_kw=60)], shedding=False) == [3, 0.5, 3]
    assert hours_dark("M1", lots, allowed=False) == [3, 3, 3]


def test_an_island_falls_at_the_reserve_and_its_customers_are_interrupted_again(lot_record):
    lots = [lot_record("C", [(0, 24, 60, 80), (0, 24, 40, 80), (0, 24, -5, 80)])]
    episode = simulate_episode(FLAT, [Outage("M2", 10, 3)], lots, IslandRule())
    assert episode.island_kwh == pytest.approx(100)
    assert episode.interruptions.sustained.tolist() == [1, 1, 2]
    assert episode.ens_kwh == pytest.approx(500 * 0.5 + 50 * 3 + 100 * 2)


def test_cars_come_and_go(lot_record):
    lots = [lot_record("C", [(0, 11, 500, 100), (12, 20, 500, 50)], import_kw=8)]
    assert hours_dark("M2", lots) == [0.5, 3, 0.5 + 1 + 0.5]
    assert simulate_episode(
        FLAT, [Outage("M2", 10, 3)], lots, IslandRule()
    ).lot_ens_kwh == pytest.approx(24)


def test_a_run_longer_than_its_period_wraps_round(lot_record):
    assert hours_dark("M2", [lot_record("C", [(8, 36, 500, 50)])]) == [0.5, 3, 0.5 + 0.5]


def test_a_car_is_found_as_charged_as_it_was(lot_record):
    charging = replace(lot_record("C", [(0, 20, 0, 100)]), knot_kwh=np.array([-20.0, 60.0]))
    episode = simulate_episode(FLAT, [Outage("M2", 24 * 7 + 10, 3)], [charging], IslandRule())
    assert episode.island_kwh == pytest.approx(20)


def test_lots_in_one_island_pool_their_power(lot_record):
    lots = [lot_record("C", BIG, limit_kw=30), lot_record("B", BIG, limit_kw=120)]
    assert hours_dark("M1", lots) == [3, 0.5, 0.5]
    # M3's fault parts them, and B has the grid again.
    assert hours_dark("M3", lots) == [0.5, 0.5, 3 - 2.5 * 0.3]


def test_automatic_transfer_makes_the_interruption_momentary(lot_record):
    rule = IslandRule(transfer_minutes=5)
    counts = simulate_episode(
        FLAT, [Outage("M1", 10, 3)], [lot_record("C", BIG)], rule
    ).interruptions
    assert counts.sustained_h.tolist() == [3, 0.5, 0]  # B lies beyond the uncleared main.
    assert counts.momentary.tolist() == [0, 0, 1]


CARS = st.lists(st.tuples(st.floats(-5, 60), st.sampled_from([0, 3.2, 11, 50])), max_size=12)


@given(CARS, st.floats(0, 200))
def test_no_limit_is_broken_and_power_meets_the_load(cars, limit_kw):
    spare_kwh, max_kw = np.array(cars).reshape(-1, 2).T
    supply = outage_stages(FLAT, [Outage("M1", 0, 3)])[-1].supply
    source = IslandSource("C", limit_kw, 0, spare_kwh, max_kw)
    dark, ((power_kw, *_),), until_h, _ = dispatch_islands(FLAT, IslandRule(), supply, [source], 1)
    assert power_kw.sum() == pytest.approx((1 - dark) @ FLAT.demand.average_kw, abs=1e-6)
    assert power_kw.sum() <= limit_kw + 1e-6
    assert ((power_kw >= 0) & (power_kw <= max_kw)).all()
    assert until_h > 1
    if power_kw.any():
        left_kwh = (spare_kwh - power_kw * (until_h - 1))[power_kw > 0]
        assert left_kwh.min() == pytest.approx(0, abs=1e-6)


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(0, 4)), min_size=1, max_size=10))
def test_counting_by_shares_agrees_with_following_each_customer(spans):
    minutes, dark = np.array(spans).T
    spells = [
        len(spell)
        for customer in range(4)
        for spell in "".join(("x" if d > customer else " ") * m for m, d in spans).split()
    ]
    long = [spell for spell in spells if spell > 5]
    counts = count_interruptions(np.append(0, minutes.cumsum()) / 60, dark[:, None] / 4)
    expected = len(long), sum(long) / 60, len(spells) - len(long)
    assert np.ravel(counts) * 4 == pytest.approx(expected)
