import math

import pytest

from parkwatt.experiments import reproduce
from parkwatt.experiments.papers import PAPERS
from parkwatt.experiments.papers.reproduction import Reproduction, Row, mean_row, row_tables
from parkwatt.world import InputError


@pytest.mark.parametrize("paper", PAPERS)
def test_one_run_can_decide_no_claim(paper):
    with pytest.raises(InputError, match="at least 2 runs"):
        reproduce(paper, runs=1)


def test_rows_as_text():
    rows = [
        mean_row("Table 1", "a", "profit", 10, [10, 12]),
        Row("Table 1", "a", "share", None, math.nan, "predicted"),
    ]
    (block,) = row_tables(rows)
    assert block.rows == [
        ["a", "profit", "predicted", "10.00", "11.00", "12.71", "+10.0%"],  # t(0.975, 1) = 12.71
        ["", "share", "predicted", "", "nan", "", ""],
    ]


def test_a_notebook_does_not_take_dollars_for_mathematics():
    outcome = Reproduction("sadati", 0, 2)
    outcome.claim("Owners gain.", False, "They pay $1 < $2.")
    before, found, _ = outcome._repr_html_().partition("FAILS: Owners gain. (They pay $1 &lt; $2.)")
    assert found and "mathjax_ignore" in before
