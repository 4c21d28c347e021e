import mesa
import pytest

from parkwatt.world import Scenario, Simulation, run

pytestmark = pytest.mark.skipif(not mesa.__version__.startswith("3.3."), reason="only Mesa 3.3")
LOT = Scenario(horizon_h=9, population={"vehicles": 3, "arrival_h": 0, "stay_h": 8})
LOT = LOT.changed({"population.arrival_soc": {"kind": "uniform", "min": 0.2, "max": 0.6}})


def profits(iterations, **parameters):
    parameters["scenario"] = [LOT]
    rows = mesa.batch_run(Simulation, parameters, iterations=iterations, display_progress=False)
    return [row["profit"] for row in rows]


def test_identical_iterations_get_a_warning():
    with pytest.warns(UserWarning, match="iterations are identical"):
        assert profits(3) == pytest.approx([run(LOT).profit] * 3)


@pytest.mark.filterwarnings("error")
def test_different_seeds_and_repeats_by_run_get_no_warning():
    expected = [run(LOT, seed=seed).profit for seed in (1, 2, 3, 1)][:3]
    assert profits(1, seed=range(1, 4)) == pytest.approx(expected) and len(set(expected)) == 3
    assert len(set(profits(3, seed=[None]))) == 3


@pytest.mark.filterwarnings("error")
def test_stepping_the_same_run_twice_by_hand_gets_no_warning():
    for _ in range(2):
        (simulation := Simulation(LOT)).step()
        assert simulation.decisions == 1
