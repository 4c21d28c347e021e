from dataclasses import replace
from math import exp

import numpy as np
import pytest
from scipy import stats

from parkwatt.grid.basics.errors import InputError
from parkwatt.grid.feeder.equipment import LoadPoint, Section
from parkwatt.grid.feeder.published_feeders import abc, rbts_bus2, rbts_bus2_cables
from parkwatt.grid.feeder.radial_feeder import Feeder
from parkwatt.grid.reliability.indices import analyse
from parkwatt.grid.reliability.monte_carlo import SimulatedYears, simulate_years


def automated_abc():
    sections = [replace(section, switching_h=0.02) for section in abc().sections.values()]
    return Feeder(sections, abc().loads.values())


@pytest.mark.parametrize("build", [abc, automated_abc, rbts_bus2, rbts_bus2_cables])
def test_with_no_lot_it_agrees_with_the_analytic_indices(build):
    simulated = simulate_years(build(), 50_000)
    for index, exact in analyse(build()).as_dict().items():
        mean, ci95 = simulated[index]
        assert abs(mean - exact) <= ci95 <= 0.03 * exact, index


@pytest.mark.parametrize("index", ["saidi", "caidi"])
def test_intervals_cover_the_truth_about_95_times_in_100(index):
    feeder, exact = abc(), getattr(analyse(abc()), index)
    estimates = [simulate_years(feeder, 400, seed=seed)[index] for seed in range(200)]
    assert 180 <= sum(abs(mean - exact) <= ci95 for mean, ci95 in estimates) <= 198


def test_overlapping_faults_are_one_interruption():
    # An M/G/∞ queue: it is idle for a share exp(-λr) of the time, and only then can it go dark.
    line = Section("L", "SOURCE", "A", failure_rate_per_yr=20, repair_h=219)
    result = simulate_years(Feeder([line], [LoadPoint("A", 1, 1)]), 500)
    assert result["saifi"].mean == pytest.approx(20 * exp(-0.5), rel=0.03)
    assert result["asai"].mean == pytest.approx(exp(-0.5), rel=0.03)


def test_the_spread_between_years_is_poisson_for_one_line():
    line = Section("L", "SOURCE", "A", failure_rate_per_yr=4, repair_h=2)
    result = simulate_years(Feeder([line], [LoadPoint("A", 1, 1)]), 20_000)
    spread = result.spread("saifi")
    assert (spread["p5"], spread["p50"], spread["p95"]) == (1, 4, 8)
    assert spread["std"] == pytest.approx(2, rel=0.02)
    assert result.by_year["caidi"].isna().mean() == pytest.approx(exp(-4), rel=0.2)


def test_an_empty_lot_changes_no_year(lot_record):
    alone = simulate_years(abc(), 300, seed=3).by_year
    with_lot = simulate_years(abc(), 300, seed=3, lot_runs=[[lot_record("C", [])]]).by_year
    np.testing.assert_allclose(with_lot, alone, rtol=1e-6)


def test_a_boundless_lot_saves_what_the_topology_allows(lot_record):
    lots = [[lot_record("C", [(0, 24, 1e6, 1e4)])]]
    with_lot = simulate_years(abc(), 2000, lot_runs=lots)
    mean, ci95 = with_lot.change_from(simulate_years(abc(), 2000), "saidi")
    # 2.5 h for B and C after M1 (0.2 a year), and for C after M2 and M3 (0.4).
    assert abs(mean + 2.5 * (0.2 * 150 + 0.4 * 50) / 400) <= ci95 < 0.04


def test_the_interval_admits_that_few_runs_of_the_lot_were_seen(lot_record):
    full, empty = ([lot_record("C", cars)] for cars in ([(0, 24, 1e6, 1e4)], []))
    mean, ci95 = simulate_years(abc(), 600, lot_runs=[full, empty])["island_kwh"]
    # Two runs leave little more than one degree of freedom, where t is 12.7.
    assert 11 * mean < ci95 < 12.71 * mean


def two_runs(saidi):
    return SimulatedYears({"saidi": np.array(saidi, float), "saifi": np.ones(6)}, 6, lot_runs=2)


def test_a_widened_interval_has_the_welch_satterthwaite_degrees_of_freedom():
    # The years give the mean a variance of (20 / 5) / 6 = 2/3. The runs' means, 2 and 4, give it
    # 2 / 2 = 1, which is 1/3 more. So ν = 1² / ((2/3)² / 5 + (1/3)² / 1) = 5.
    assert two_runs([0, 3, 2, 3, 4, 6])["saidi"] == pytest.approx((3, 2.5706), rel=1e-4)
    # With no spread within a run the years give 1/5, and the runs 4/5 more: ν = 125/81.
    assert two_runs([2, 4] * 3)["saidi"] == pytest.approx((3, stats.t.ppf(0.975, 125 / 81)))


def test_runs_that_differ_no_more_than_their_years_explain_widen_nothing():
    # The variance is (16 / 5) / 6, and t is 2.5706 at five degrees of freedom.
    assert two_runs([1, 1, 3, 3, 5, 5])["saidi"].ci95 == pytest.approx(
        2.5706 * (8 / 15) ** 0.5, 1e-4
    )


def test_a_feeder_that_never_fails():
    result = simulate_years(abc().scaled(0), 10).as_dict()
    assert (result["asai"]["mean"], result["caidi"]["max"]) == (1, 0)


@pytest.mark.parametrize("years", [1, 2.5, 10**12])
def test_years_too_few_for_an_interval_or_too_many_to_keep_are_refused(years):
    with pytest.raises(InputError, match="a whole number from 2 to"):
        simulate_years(abc(), years)
