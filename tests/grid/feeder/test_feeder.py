from dataclasses import replace

import networkx as nx
import pytest

from parkwatt.grid.basics.errors import InputError
from parkwatt.grid.feeder.equipment import LoadPoint, Section
from parkwatt.grid.feeder.published_feeders import abc, rbts_bus2
from parkwatt.grid.feeder.radial_feeder import Feeder
from parkwatt.grid.reliability.indices import analyse


def extended(sections=(), loads=()):
    return Feeder([*abc().sections.values(), *sections], [*abc().loads.values(), *loads])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: extended([Section("X", "C", "N2")]), "'X' closes a loop with 'LC', 'M3'"),
        (lambda: extended([Section("X", "N1", "N2")]), "'X' closes a loop with 'M2'"),
        (lambda: extended([Section("X", "SOURCE", "C")]), "'X' closes a loop"),
        (lambda: Section("X", "A", "A"), "'X' is a loop"),
        (lambda: extended(loads=[LoadPoint("D", 1, 1)]), "load point 'D' cannot be reached"),
        (lambda: extended([Section("X", "P", "D")], [LoadPoint("D", 1, 1)]), "point 'D' cannot"),
        (lambda: extended([Section("T", "C", "S2", normally_open=True)]), "'T': node 'S2'"),
        (lambda: extended([Section("M1", "C", "D")]), "section 'M1' appears 2 times"),
        (lambda: extended(loads=[LoadPoint("A", 1, 1)]), "load point 'A' appears 2 times"),
        (lambda: extended([Section("X", "D", "C", protection="fuse")]), "'X' is fed from 'C'"),
        (lambda: Section("X", "A", "B", failure_rate_per_yr=-1), "'X': failure_rate_per_yr is neg"),
        (lambda: Section("X", "A", "B", repair_h=float("nan")), "'X': repair_h is nan"),
        (lambda: Section("X", "A", "B", failure_rate_per_yr=1), "'X' has a failure rate but no"),
        (lambda: Section("X", "A", "B", protection="relay"), "'X': protection is 'relay'"),
        (lambda: Section("X", "A", "B", disconnect_at_to="no"), "'X': disconnect_at_to is 'no'"),
        (lambda: LoadPoint("A", 1.5, 1), "'A': customers is 1.5"),
        (lambda: LoadPoint("A", 1, 1, (0, 0)), "'A': its hourly load"),
        (lambda: Feeder([Section("X", "P", "Q")], []), "no closed section starts at SOURCE"),
        (lambda: Feeder([Section("X", "SOURCE", "Q")], []), "no customers"),
        (lambda: abc().section("M22"), "no section 'M22'. Did you mean 'M2'"),
        (lambda: abc().check_busbar("SOURCE"), "no busbar 'SOURCE'"),
    ],
)
def test_faults_in_a_feeder_are_refused_by_name(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_spares_need_a_replacement_time():
    sections = [replace(s, transformer_replace_h=0) for s in rbts_bus2().sections.values()]
    with pytest.raises(InputError, match=r"'S2' has .* no transformer_replace_h"):
        Feeder(sections, rbts_bus2().loads.values()).with_spares()


def test_a_feeder_survives_the_trip_through_its_graph():
    feeder = rbts_bus2()
    again = Feeder.from_graph(feeder.graph)
    assert (again.sections, again.loads) == (feeder.sections, feeder.loads)


def test_edges_of_an_undirected_graph_run_away_from_the_source():
    graph = nx.Graph()
    graph.add_edge("home", "pole", failure_rate_per_yr=2, repair_h=4, protection="fuse")
    graph.add_edge("pole", "SOURCE", failure_rate_per_yr=1, repair_h=3, colour="red")
    graph.add_node("home", customers=3, average_kw=10)
    assert analyse(Feeder.from_graph(graph)).at("home") == (3, 11)


def test_hourly_load_keeps_its_average_and_integrates_across_midnight():
    demand = abc().demand
    assert demand.load_kw(24 + 10.5).tolist() == pytest.approx([550, 150, 300])
    everyone = demand.average_kw * 0 + 1
    assert demand.energy_kwh(everyone, 23.5, 25.25) == pytest.approx(350 + 630 + 155)
