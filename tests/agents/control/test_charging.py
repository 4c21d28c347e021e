"""The charging rule, and the replay that calibrates it."""

import numpy as np
import pytest
from scipy.optimize import brentq

from parkwatt.agents.control.charging_rule import share, value_deferral
from parkwatt.agents.control.past_days import PastDays, replay
from parkwatt.agents.forecasts.outcomes import VisitOutcomes
from parkwatt.agents.forecasts.similar_visits import VisitTable, unmanaged_kw
from parkwatt.agents.settings.equipment import Battery


@pytest.mark.parametrize("seed", range(10))
def test_sharing_finds_the_multiple_that_fills_the_room(seed):
    rng = np.random.default_rng(seed)
    asked_kw, weight = rng.uniform(0, 11, 8), rng.uniform(0.01, 1, 8)
    room_kw = rng.uniform(0.05, 0.95) * asked_kw.sum()
    multiple = brentq(lambda m: (asked_kw * np.minimum(m * weight, 1)).sum() - room_kw, 0, 100)
    assert share(asked_kw, weight, room_kw) == pytest.approx(
        asked_kw * np.minimum(multiple * weight, 1)
    )


def test_an_appraisal_weighs_only_the_outcomes_that_are_still_possible():
    # At 1 h, the first outcome has left and the second is full. The others have 0 and 4 h of slack.
    visits = VisitOutcomes(
        np.array([[0.5, 9, 2, 6]]), np.array([[9, 2, 10, 10.0]]), np.full((1, 4), 0.25)
    )
    cheaper = np.array([[0, 5, 0, 2.0]]), np.full((1, 4), 0.1)
    urgency, saving = value_deferral(
        visits, np.array([7.0]), np.array([[3.0]]), np.ones(1), 0.0, cheaper
    )
    assert (urgency.item(), saving.item()) == pytest.approx(((1 + 1 / 11**2) / 2, 0.05))


def two_cars(own_kw):
    """Each needs 10 kWh at 10 kW. One leaves after 1 h and one after 2 h, as is forecast."""
    departure_h, ten = np.array([1.0, 2.0]), np.full(2, 10.0)
    visits = VisitTable(np.zeros(2), departure_h, departure_h, ten, ten, ten, *np.zeros((4, 2)))
    forecasts = VisitOutcomes(departure_h[:, None], ten[:, None], np.ones((2, 1)))
    prices = np.full((2, 8), 0.1)
    start_h = np.arange(8) / 4
    return PastDays(start_h, 0.25, visits, np.zeros(2), forecasts, np.full(8, own_kw), *prices, 20)


@pytest.mark.parametrize(
    ("own_kw", "battery_kwh", "unmet_kwh"), [(0, 0, [12, 0]), (2, 0, [16, 4]), (0, 5, [7, 0])]
)
def test_a_replay_loses_what_does_not_fit_under_each_level(own_kw, battery_kwh, unmet_kwh):
    ceilings_kw, battery = np.array([[4.0] * 8, [10.0] * 8]), Battery(kwh=battery_kwh, kw=10)
    missing_kwh, _ = replay(two_cars(own_kw), ceilings_kw, np.full(2, 9.0), battery, 48)
    assert missing_kwh.sum(axis=1) == pytest.approx(unmet_kwh, abs=0.7)


def test_unmanaged_cars_charge_as_they_arrive():
    assert unmanaged_kw(two_cars(0).visits, np.array([0, 0.8]), 0.8) == pytest.approx([20, 5])
