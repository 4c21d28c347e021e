import mesa
import pytest

from parkwatt.world import Scenario, Simulation, run

pytestmark = pytest.mark.skipif(not mesa.__version__.startswith("3.3."), reason="only Mesa 3.3")
LOT = Scenario(horizon_h=9, population={"vehicles": 3, "arrival_h": 0, "stay_h": 8})
LOT = LOT.changed({"population.arrival_soc": {"kind": "uniform", "min": 0.2, "max": 0.6}})


class Subclass(Simulation):
    def __init__(self, scenario, seed=0):
        super().__init__(scenario, None, seed)


def profits(model, **parameters):
    parameters["scenario"] = [LOT]
    rows = mesa.batch_run(model, parameters, iterations=3, display_progress=False)
    return [row["profit"] for row in rows]


@pytest.mark.parametrize("model", [Simulation, Subclass])
def test_each_iteration_has_its_number_as_its_seed(model):
    expected = [run(LOT, seed=seed).profit for seed in range(3)]
    assert profits(model) == pytest.approx(expected) and len(set(expected)) == 3


def test_a_given_seed_is_kept_with_a_warning():
    with pytest.warns(UserWarning, match="iterations are identical"):
        assert profits(Simulation, seed=0) == pytest.approx([run(LOT).profit] * 3)
