import json

import numpy as np
import pytest

from parkwatt.experiments.papers.askari import claims as askari_claims
from parkwatt.experiments.papers.askari import days as askari_days
from parkwatt.experiments.papers.askari import reproduce as askari
from parkwatt.world import load_scenario, run

QUICK = {"forward.max_draws": 30, "policy_options.askari.generations": 3}


@pytest.fixture(scope="module")
def outcome():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            askari_days,
            "load_scenario",
            lambda name, more=None: load_scenario(name, QUICK | (more or {})),
        )
        return askari.reproduce(runs=2, workers=1)


def test_every_section_has_verdicts_and_only_inputs_are_called_comparable(outcome):
    sections = {claim.claim.partition(":")[0] for claim in outcome.claims}
    assert sections == {"3.2", "4", "5", "5.1", "5.2", "5.3", "6"}
    for row in outcome.rows:
        if row.status != "not comparable":
            assert row.status == "given" and row.ours == pytest.approx(row.paper, rel=1e-3)
    json.dumps(outcome.to_dict(), allow_nan=False)


def test_a_search_of_three_generations_is_feasible_but_not_optimal(outcome):
    verdicts = {claim.claim.partition(":")[0]: claim.holds for claim in outcome.claims}
    assert verdicts["3.2"] and not verdicts["4"]


def test_the_figures_are_drawn(outcome, tmp_path):
    outcome.save(tmp_path / "out")
    assert len(list((tmp_path / "out").glob("*.png"))) == 5


def test_a_days_figures_do_not_depend_on_the_spot_outcome():
    def figures(factor, chance):
        spot = [
            {"factor": factor, "probability": chance},
            {"factor": 1, "probability": 1 - 2 * chance},
            {"factor": 2 - factor, "probability": chance},
        ]
        day = load_scenario("askari-weekday", QUICK | {"prices.spot": spot})
        result = run(day.changed({"policy_options.askari.method": "exact"}))
        return result, askari_days.read_day(result)

    (sure, expected), (lucky, found) = figures(1, 0.5), figures(1.01, 0.5)
    assert abs(sure.profit - lucky.profit) > 0.01
    assert expected["total"] - expected["share"] == pytest.approx(sure.profit)
    assert expected["forward_kwh"] == pytest.approx(sure.summary["forward"]["bought_kwh"])
    for key in ("total", "storage", "forward_kwh"):
        assert found[key] == pytest.approx(expected[key], rel=1e-4)


def test_a_rise_must_stand_clear_of_the_noise():
    runs = {"low": [1, 5, 9], "clear": [2, 6.1, 10], "noisy": [9, 5, 8]}
    days = {case: {"total": np.array(values)} for case, values in runs.items()}
    assert askari_claims._rises(days, ["low", "clear"], "total")[0]
    assert not askari_claims._rises(days, ["clear", "low"], "total")[0]
    assert not askari_claims._rises(days, ["low", "noisy"], "total")[0]
