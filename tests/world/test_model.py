"""The simulation as a Mesa model, and what it spares itself."""

import gc
import subprocess
import sys
import weakref

import mesa
import pandas as pd
import pytest

from parkwatt.agents import Contract, Owner, Policy
from parkwatt.agents.hardware.switchboard import Switchboard
from parkwatt.world import Scenario, Simulation, load_scenario, run

PAIR = Scenario(population={"vehicles": 2, "arrival_h": 1, "stay_h": 3}, horizon_h=5)


def test_ids_are_unique_at_once_and_a_held_set_stays_current():
    ids = []

    class Counted(Owner):
        def book(self, trip):
            ids.append(self.unique_id)
            return super().book(trip)

    simulation = Simulation(PAIR.changed({"behaviour.owner": Counted}))
    held, guest, sizes = simulation.agents, mesa.Agent(simulation), []
    while simulation.running:
        simulation.step()
        sizes.append(len(held))
    assert sizes == [3, 5, 5, 5, 3, 3]
    assert [simulation.grid.unique_id, simulation.lots["main"].unique_id, guest.unique_id] == [
        1,
        2,
        3,
    ]
    assert ids == [4, 5]


def test_run_calls_an_overridden_step_so_that_a_collector_sees_the_charge():
    class Watched(Simulation):
        def step(self):
            super().step()
            self.datacollector.collect(self)

    model = Watched(PAIR)
    model.datacollector = mesa.DataCollector(agenttype_reporters={Owner: {"kwh": "stored_kwh"}})
    model.run()
    charge = model.datacollector.get_agenttype_vars_dataframe(Owner).kwh
    assert charge.tolist() == [24, 24, 31, 31, 38, 38]


def test_batch_run():
    parameters = {"scenario": [PAIR], "policy": ["idle", "edf"]}
    rows = mesa.batch_run(Simulation, parameters, display_progress=False)
    assert [row["unmet_kwh"] for row in rows] == [48, 6]
    assert [row["profit"] for row in rows] == pytest.approx([0, 42 * 0.2])


@pytest.mark.filterwarnings("ignore:.*use_state")
def test_solaras_step_and_reset():
    solara = pytest.importorskip("solara")
    import ipyvuetify
    from mesa.visualization import SolaraViz, make_plot_component

    model = solara.reactive(Simulation("jozi", "edf"))
    first, parameters = model.value, {"scenario": "jozi", "policy": "edf"}
    page = SolaraViz(model, components=[make_plot_component("parked")], model_params=parameters)
    _, shown = solara.render(solara.AppLayout(children=[page]), handle_error=False)
    shown.find(ipyvuetify.Btn, children=["Step"]).widget.click()
    assert model.value.decisions == 1
    shown.find(ipyvuetify.Btn, children=["Reset"]).widget.click()
    assert model.value is not first and model.value.decisions == 0
    assert model.value.run().profit == run("jozi", "edf").profit
    shown.close()


@pytest.mark.parametrize("method", [None, "forkserver"])
def test_importing_leaves_the_start_method_alone(method):
    code = f"import multiprocessing as m; m.set_start_method({method!r}, force=True); "
    code += "from parkwatt.world import Simulation; print(m.get_start_method(allow_none=True))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == str(method)


def test_a_model_that_is_dropped_is_freed():
    simulation = Simulation(PAIR)
    simulation.step()
    watcher = weakref.ref(simulation)
    del simulation
    gc.collect()
    gc.collect()  # closing its generators takes the first
    assert watcher() is None


def test_a_lot_without_cars_is_never_touched_and_still_has_its_rows(monkeypatch):
    touched, prepare = [], Switchboard.prepare
    monkeypatch.setattr(
        Switchboard, "prepare", lambda self, *a: (touched.append(self.name), prepare(self, *a))
    )
    lots = [{"name": "empty", "import_limit_kw": 9}, {"name": "busy"}]
    meter = run(PAIR.changed({"lots": lots, "population.lot": "busy"})).meter
    assert touched == ["busy"] * 3
    assert meter.lot.tolist() == ["empty", "busy"] * 5
    assert set(meter.query("lot == 'empty'").import_limit_kw) == {9}


@pytest.mark.parametrize("seed", range(12))
def test_the_rows_of_idle_lots_are_those_that_reading_them_gives(random_scenario, seed):
    class Nosy(Contract):
        def on_reading(self, reading):  # which has every meter read
            return ()

    outages = [{"section": "M3", "start_h": 2.5, "duration_h": 2}]
    scenario = random_scenario(seed).changed({"lots.bus": "A", "lots.0.bus": "C"})
    scenario = scenario.changed({"feeder.outages": outages})
    passed, read = (run(scenario.changed(contract=c), "jozi-3") for c in (Contract(), Nosy()))
    pd.testing.assert_frame_equal(passed.meter, read.meter)


def test_a_policy_that_coordinates_is_shown_the_empty_lots_too():
    class Counting(Policy):
        def decide_all(self, lots):
            sizes.append([len(lot) for lot in lots])
            return [lot.needed_kw for lot in lots]

    sizes = []
    run(PAIR.changed({"lots": [{"name": "a"}, {"name": "b"}], "population.lot": "b"}), Counting)
    assert sizes == [[0, 0], [0, 2], [0, 2], [0, 2], [0, 0]]


def test_the_built_in_scenario_has_a_lot_on_each_busbar_and_b_goes_dark():
    result = run(load_scenario("three-lots"))
    assert [lot["bus"] for lot in result.record["lots"]] == ["A", "B", "C"]
    assert result.events.query("kind == 'dark'")[["time_h", "lot"]].values.tolist() == [
        [19, "shops"]
    ]
