import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from parkwatt.grid.market.prices import above_median, step_means
from parkwatt.world.inputs.reading import read_inputs


def test_the_median_rule_gives_jozis_windows_on_both_days():
    hours = np.flatnonzero(read_inputs("jozi").market.discharge_window) + 1
    assert hours.tolist() == [*range(10, 15), *range(20, 25), *range(34, 39), *range(44, 49)]


@pytest.mark.parametrize(
    ("prices", "discharging"),
    [([5] * 24, 0), (range(24), 11), ([1] * 12 + [2] * 12, 0), ([1] * 13 + [2] * 11, 11), ([3], 0)],
)
def test_ties_charge(prices, discharging):
    assert above_median(np.array(prices, float)).sum() == discharging


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=30))
def test_most_steps_charge_and_none_at_a_higher_price_than_a_discharge(prices):
    prices = np.array(prices, float)
    discharging = above_median(prices)
    assert discharging.sum() < len(prices) / 2
    assert prices[~discharging].max() < prices[discharging].min(initial=np.inf)


def test_steps_take_the_time_weighted_mean():
    edges_h, prices = np.array([0, 1, 2, 3.0]), np.array([0.1, 0.4, 0.7])
    means = step_means(edges_h, prices, np.array([0, 0.5, 2, 3]))
    assert means.tolist() == pytest.approx([0.1, (0.05 + 0.4) / 1.5, 0.7])
