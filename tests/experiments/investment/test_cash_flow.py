"""Cash flows against NREL's System Advisor Model, and against closed forms."""

import numpy as np
import pytest

from parkwatt.experiments.costs import cash_flow as cf

# From SAM's Cashloan model: capital, first saving, years, discount rate, price growth, output loss,
# first upkeep, its growth and grant; then the net present value, payback and rate of return.
SAM = [
    (40_000, 6000, 12, 0.05, 0, 0, 0, 0, 0, 13179.51, 6.667, 0.10448),
    (120_000, 15_000, 25, 0.05, 0.02, 0.005, 1600, 0.025, 0, 95733.22, 8.504, 0.11497),
    (120_000, 15_000, 25, 0.08, 0.02, 0.005, 1600, 0.025, 0.3, 73835.85, 6.055, 0.159),
    (40_000, 2500, 12, 0.05, 0, 0, 0, 0, 0, -17841.87, None, -0.0417),
]


@pytest.mark.parametrize("case", SAM)
def test_cash_flows_agree_with_sam_to_the_cent(case):
    capital, saving, years, rate, growth, loss, upkeep, upkeep_growth, grant, *expected = case
    flows = cf.Purchase(capital, years, upkeep, grant).flows(years, rate, upkeep_growth)
    flows += cf.growing(saving, years, growth, loss)
    assert round(cf.net_present_value(flows, rate), 2) == expected[0]
    assert cf.payback_years(flows) == pytest.approx(expected[1], abs=5e-4)
    assert cf.internal_rate_of_return(flows) == pytest.approx(expected[2], abs=5e-6)


def test_a_purchase_costs_its_annuity_whatever_the_span():
    rng = np.random.default_rng(0)
    for life, years in rng.integers(1, 40, (50, 2)).tolist():
        rate = rng.choice([0.0, 0.03, 0.12])
        yearly = 1000 / sum((1 + rate) ** -year for year in range(1, life + 1))
        flows = cf.Purchase(1000.0, life).flows(years, rate)
        assert cf.equivalent_yearly_cost(flows, rate) == pytest.approx(yearly)


def test_a_replacement_can_undo_a_payback():
    assert cf.payback_years(np.array([-100.0, 60, 60, -40, 40])) == 3.5
    assert cf.payback_years(np.array([-100.0, 60, 60, -40])) is None


def test_a_gain_with_no_outlay_pays_back_at_once_and_has_no_rate():
    flows = np.array([5.0, 10, 10])
    assert (cf.payback_years(flows), cf.internal_rate_of_return(flows)) == (0.0, None)
    assert cf.internal_rate_of_return(np.array([-5.0, -1, -1])) is None
