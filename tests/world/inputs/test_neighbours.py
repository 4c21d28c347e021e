import networkx as nx
import pytest

from parkwatt.agents import Owner
from parkwatt.experiments import replicate
from parkwatt.world import InputError, Result, Scenario, Simulation, load_scenario, run

CARS = {"vehicles": 12, "arrival_h": 1, "stay_h": 2}
LOT = Scenario(population=CARS, horizon_h=4)


def seen(scenario, seed=0):
    owners = Simulation(scenario, seed=seed).owners
    return {name: {other.name for other in owner.neighbours} for name, owner in owners.items()}


@pytest.mark.parametrize(
    ("graph", "edges"), [("watts_strogatz", 24), ("barabasi_albert_graph", 20), ("Complete", 66)]
)
def test_a_generator_gives_the_edges_of_its_formula(graph, edges):
    assert Simulation(LOT.changed(neighbours=graph)).owner_graph.number_of_edges() == edges


@pytest.mark.parametrize("graph", ["watts_strogatz", "erdos_renyi", "barabasi_albert"])
def test_a_graph_follows_from_the_seed_and_changes_no_driver(graph):
    plain = LOT.changed({"population.stay_h": {"mean": 2, "sd": 0.3}})
    scenario = plain.changed({"neighbours.graph": graph})
    assert seen(scenario, 1) == seen(scenario, 1) != seen(scenario, 2)
    assert run(scenario, seed=1).visits.equals(run(plain, seed=1).visits)
    for vehicles in range(1, 7):
        assert len(seen(scenario.changed({"population.vehicles": vehicles}))) == vehicles


def test_nodes_are_names_or_else_positions_from_zero():
    by_name = seen(LOT.changed(neighbours=nx.DiGraph([(1, 2), (2, 2)])))
    assert (by_name["1"], by_name["2"]) == ({"2"}, set())
    assert seen(LOT.changed(neighbours=nx.star_graph(11)))["12"] == {"1"}


def test_a_graph_that_does_not_fit_the_owners_is_reported():
    warnings = " ".join(run(LOT.changed(neighbours=nx.path_graph([1, 2, "x"]))).summary["warnings"])
    assert "1 of the graph's 3 nodes, such as 'x'" in warnings and "10 of 12 owners" in warnings
    with pytest.raises(InputError, match="no node of the graph is an owner"):
        run(LOT.changed(neighbours=nx.path_graph("ab")))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"graph": "watts"}, "Did you mean 'watts_strogatz'"),
        ({"degree": 3}, "even degree"),
        ({"graph": "complete", "file": "a.csv"}, "not both"),
    ],
)
def test_bad_settings_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        LOT.changed(neighbours=table)


def test_a_file_of_edges_replaces_a_generator(tmp_path):
    file = tmp_path / "edges.csv"
    scenario = LOT.changed(neighbours="complete").changed({"neighbours.file": str(file)})
    file.write_text("\ufeffSource;Target;Weight\r\n1;2;0.5\r\n2;3;\r\n", "utf-8")
    result = run(scenario)
    assert list(result.owner_graph.edges(data="weight")) == [("1", "2", 0.5), ("2", "3", None)]
    assert str(file) in result.record["input_hashes"]
    for text, message in [("source,target\n1,2\n3,\n", "row 3"), ("a,b\nx,y\n", "source and")]:
        file.write_text(text)
        with pytest.raises(InputError, match=message):
            run(scenario)


@pytest.mark.parametrize("graph", ["erdos_renyi", nx.karate_club_graph()], ids=["named", "own"])
def test_the_graph_is_saved_and_is_the_same_on_workers(graph, tmp_path):
    scenario = LOT.changed({"neighbours.graph": graph, "population.vehicles": 34})
    simulation = Simulation(scenario, seed=1)
    simulation.run(tmp_path / "run")
    saved, edges = Result.load(tmp_path / "run"), list(simulation.owner_graph.edges(data=True))
    assert list(saved.owner_graph.edges(data=True)) == edges
    (tmp_path / "again.toml").write_text(saved.scenario.to_toml(), "utf-8")
    cases = {"again": (load_scenario(tmp_path / "again.toml"), None)}
    found = replicate(cases, 2, measure=lambda result: result.owner_graph, workers=2)
    assert list(found["again"][1].edges(data=True)) == edges


class Curious(Owner):
    def declare(self, trip):
        visits = sum(len(other.past_visits) for other in self.neighbours)
        self.note(trip, f"{visits} at {self.contract.price_per_kwh}")
        return trip.booking()


def test_an_owner_sees_the_contract_and_neighbours_who_have_left():
    groups = [CARS | {"vehicles": 2}, {"vehicles": 1, "arrival_h": 3.5, "stay_h": 0.5}]
    changes = {"population": groups, "behaviour.owner": Curious, "contract.price_per_kwh": 0.7}
    events = run(LOT.changed(changes, neighbours="complete")).events
    assert events.query("kind == 'reason'")["detail"].tolist() == ["0 at 0.7"] * 2 + ["2 at 0.7"]
    assert "defines no neighbours" in run(LOT.changed(changes)).summary["warnings"][-1]
