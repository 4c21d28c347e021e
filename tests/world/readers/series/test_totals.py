"""Random loads, as the energy of each interval and as damaged running totals."""

import numpy as np
import pytest

from parkwatt.world.readers.series.cumulative_readings import (
    energy_between_readings,
    is_running_total,
)


def random_load(rng):
    """A building, solar panels or one charger, over one to ten days."""
    per_hour = rng.choice([1, 2, 4, 12])
    hours = np.arange(24 * per_hour * rng.integers(1, 11)) / per_hour
    daylight = np.sin((hours % 24 - 6) * np.pi / 12).clip(0)
    noise = rng.lognormal(0, rng.choice([0.02, 0.1, 0.3]), len(hours))
    charging = np.repeat(rng.random(len(hours)) < 0.3, per_hour)[: len(hours)] | (hours % 24 < 3)
    shapes = [20 + 60 * daylight, 50 * daylight, 7.0 * charging]
    return hours, (shapes[rng.integers(3)] * noise / per_hour).round(3)


def test_the_energy_of_each_interval_is_never_taken_for_a_total():
    for seed in range(300):
        _, energy = random_load(np.random.default_rng(seed))
        assert not is_running_total(energy, named=False), seed


@pytest.mark.parametrize("damage", ["none", "dip", "dropout", "spike", "reset"])
def test_a_total_is_never_taken_for_intervals_and_keeps_its_energy(damage):
    for seed in range(100):
        rng = np.random.default_rng(seed)
        hours, energy = random_load(rng)
        total = rng.uniform(5e3, 1e5) + energy.cumsum()
        at = rng.integers(2, len(total) - 2)
        if damage == "reset":
            total[at:] -= total[at - 1]
        elif damage != "none":
            total[at] = {"dip": total[at - 1] - 0.001, "dropout": 0, "spike": 1e7}[damage]
        assert is_running_total(total, named=False) is not False, seed
        assert energy_between_readings(total, hours).energy_kwh.sum() == pytest.approx(
            energy[1:].sum()
        ), seed
