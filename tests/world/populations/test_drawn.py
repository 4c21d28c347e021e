import numpy as np
import pytest

from parkwatt.world import Distribution, Scenario, run

RNG = np.random.default_rng


def test_clipping_piles_up_at_the_ends_and_truncating_does_not():
    # Sadati's departures: P(N(16, 3) < 19) = 0.841, and the paper counts 594 of 700 at 18:00.
    shape = {"mean": 16, "sd": 3, "min": 18, "max": 22, "round_to": 1, "round_down": True}
    clipped = Distribution(**shape).draw(RNG(0), 50_000)
    truncated = Distribution(**shape, truncate=True).draw(RNG(0), 50_000)
    assert (clipped == 18).mean() == pytest.approx(0.8413, abs=0.01)
    assert (truncated == 18).mean() == pytest.approx((0.8413 - 0.7475) / 0.2297, abs=0.01)


@pytest.mark.parametrize(
    ("shape", "mean"),
    [
        ({"kind": "lognormal", "median": 10, "sigma": 0.5}, 10 * np.exp(0.125)),
        ({"kind": "uniform", "min": 2, "max": 4}, 3),
        ({"kind": "choice", "values": [1, 5], "weights": [3, 1]}, 2),
        ({"mean": 0, "sd": 1, "min": 0, "truncate": True}, np.sqrt(2 / np.pi)),
    ],
)
def test_means_match_their_closed_forms(shape, mean):
    assert Distribution(**shape).draw(RNG(0), 50_000).mean() == pytest.approx(mean, rel=0.015)


def test_returning_owners_keep_their_car_and_their_lot():
    group = {"vehicles": 5, "days": 3, "returning": True, "battery_kwh": {"mean": 50, "sd": 5}}
    visits = run(Scenario(population=group, lots=[{"name": "A"}, {"name": "B"}])).visits
    assert visits.ev.is_unique and (visits.arrival_h // 24).value_counts().tolist() == [5, 5, 5]
    assert len(visits[["owner", "battery_kwh", "lot"]].drop_duplicates()) == 5


def test_stays_that_do_not_fit_the_run_are_counted():
    groups = [{"vehicles": 2, "arrival_h": 30}, {"vehicles": 1, "arrival_h": 20, "stay_h": 9}]
    result = run(Scenario(population=groups, horizon_h=24))
    assert result.visits.departure_h.tolist() == [24]
    assert "2 of 3 stays fall outside the run and are left out." in result.summary["notes"]
    assert "1 of 3 stays continue past the end of the run" in " ".join(result.summary["notes"])
