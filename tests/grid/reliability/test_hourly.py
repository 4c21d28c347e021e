import numpy as np
import pytest

from parkwatt.grid.feeder.published_feeders import abc, rbts_bus2
from parkwatt.grid.reliability.hourly_indices import LotPower, hourly_indices


def at_eleven(*samples):
    """SAIFI, SAIDI and ENS in the peak hour, when A, B and C take 550, 150 and 300 kW."""
    power_kw, charging = np.array(samples).T[:, :, None].repeat(24, axis=2)
    hourly = hourly_indices(abc(), [LotPower("C", power_kw, charging)])
    return np.array([hourly.saifi[10], hourly.saidi[10], hourly.ens_kwh[10]])


def test_an_idle_lot_leaves_the_analytic_indices():
    mean = hourly_indices(abc(), [LotPower("C", np.zeros(24), np.zeros(24))]).mean()
    assert (mean.saifi, mean.saidi, mean.ens_kwh) == pytest.approx((1.225, 1.7375, 1473.25))


def test_charging_cars_are_customers_eqs_77_to_80():
    expected = (490 + 0.85 * 60) / 460, (695 + 2.05 * 60) / 460, 1775 + 192 * 2.05
    assert at_eleven((192, 60)) == pytest.approx(expected)


def test_a_small_export_feeds_part_of_c_eqs_83_91_99():
    expected = (490 - 0.85 * 20) / 400, (695 - 2.05 * 20) / 400, 1775 - 120 * 2.05
    assert at_eleven((-120, 0)) == pytest.approx(expected)


def test_a_large_export_reaches_b_eqs_84_92_100():
    in_service = (1 - 0.25 / 8760) * (1 - 0.3 / 8760) * (1 - 0.5 / 8760)
    b = 1 - in_service * 60 / 150
    expected = (337.5 + 110 * b) / 400, (387.5 + 205 * b) / 400, 852.5 + 307.5 * b
    assert at_eleven((-360, 0)) == pytest.approx(expected, rel=1e-9)


def test_indices_are_averaged_over_the_distribution_not_taken_at_its_mean():
    both = (at_eleven((192, 60)) + at_eleven((-120, 0))) / 2
    assert at_eleven((192, 60), (-120, 0)) == pytest.approx(both)


def test_a_lot_feeds_no_other_feeder_through_the_supply():
    feeder, idle = rbts_bus2(), np.zeros(24)
    none, vast = (
        hourly_indices(feeder, [LotPower("N12", idle - kw, idle)]).mean() for kw in (0, 1e6)
    )
    assert none.ens_kwh - vast.ens_kwh == pytest.approx(0.54275 * 1000 + 0.50375 * 1150, rel=1e-3)


def test_two_lots_do_not_feed_the_same_customers_twice():
    half, whole = (LotPower("C", np.full(24, -kw), np.zeros(24)) for kw in (150, 300))
    assert hourly_indices(abc(), [half, half]).saidi == pytest.approx(
        hourly_indices(abc(), [whole]).saidi
    )
