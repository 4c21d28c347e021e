import csv
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from parkwatt.grid.feeder.equipment import LoadPoint, Section
from parkwatt.grid.feeder.published_feeders import abc, rbts_bus2, rbts_bus2_cables
from parkwatt.grid.feeder.radial_feeder import Feeder
from parkwatt.grid.reliability.indices import analyse


def test_abc_gives_the_textbook_values():
    result = analyse(abc())
    assert (result.saifi, result.saidi, result.ens_kwh) == pytest.approx((1.225, 1.7375, 1473.25))
    assert result.load_points["rate_per_yr"].tolist() == pytest.approx([1.35, 1.1, 0.85])
    assert result.load_points["outage_h_per_yr"].tolist() == pytest.approx([1.55, 2.05, 2.05])


def test_abc_with_a_tie_which_never_fails_whatever_its_rates():
    tie = Section("T", "N3", "SOURCE", normally_open=True, failure_rate_per_yr=9, repair_h=9)
    feeder = Feeder([*abc().sections.values(), tie], abc().loads.values())
    assert analyse(feeder).saidi == pytest.approx(1.5125)


def bus2(case, construction):
    feeder = rbts_bus2() if construction == "lines" else rbts_bus2_cables()
    return analyse(feeder if case == "A" else feeder.with_spares())


@pytest.mark.parametrize(
    ("case", "construction", "published"),
    [
        ("A", "lines", (0.248, 3.61, 14.55, 0.999588, 37746)),
        ("A", "cables", (0.159, 5.02, 31.65, 0.999427, 54655)),
        ("E", "lines", (0.248, 0.77, 3.08, 0.999913, 8844)),
        ("E", "cables", (0.159, 2.17, 13.69, 0.999752, 25753)),
    ],
)
def test_rbts_bus2_matches_allan_to_the_printed_digits(case, construction, published):
    ours = bus2(case, construction).as_dict().values()
    assert tuple(map(round, ours, [3, 2, 2, 6, 0])) == published


def test_rbts_bus2_matches_every_published_row(shared_data):
    with (shared_data / "feeders/rbts-bus2/expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    results = {(c, k): bus2(c, k) for c in "AE" for k in ("lines", "cables")}
    columns = {"lambda": ("rate_per_yr", 0.001), "U": ("outage_h_per_yr", 0.007)}
    assert len(rows) > 150
    for row in rows:
        result, value = results[row["case"], row["construction"]], float(row["value"])
        if row["scope"] == "system":
            digits = len(row["value"].partition(".")[2])
            assert round(getattr(result, row["index"].lower()), digits) == value, row
        else:
            # The published r is a ratio of values already rounded.
            column, tolerance = columns.get(row["index"], ("duration_h", 0.005 * value))
            assert result.load_points[column][row["scope"]] == pytest.approx(value, abs=tolerance)


def test_a_chain_of_ties_takes_as_long_as_its_slowest_link():
    both = {"disconnect_at_from": True, "disconnect_at_to": True}
    sections = [
        Section("M", "SOURCE", "N", failure_rate_per_yr=1, repair_h=10, switching_h=0.5),
        *(Section(f"to {end}", "N", end, **both) for end in "PQR"),
        Section("T1", "P", "SOURCE", normally_open=True, switching_h=2),
        Section("T2", "Q", "P", normally_open=True, switching_h=1),
        Section("T3", "Q", "R", normally_open=True, switching_h=4),
        Section("T4", "N", "SOURCE", normally_open=True, switching_h=1),
    ]
    result = analyse(Feeder(sections, [LoadPoint(name, 1, 1) for name in "NPQR"]))
    assert result.load_points["outage_h_per_yr"].tolist() == [10, 2, 2, 4]


def test_five_minutes_is_momentary():
    def with_switching(hours):
        sections = [replace(s, switching_h=hours) for s in abc().sections.values()]
        return analyse(Feeder(sections, abc().loads.values()))

    # A is switched back after M2 and M3 (0.4 a year), and B after M3 (0.1).
    momentary = (0.4 * 250 + 0.1 * 100) / 400
    quick, slow = with_switching(5 / 60), with_switching(5.1 / 60)
    assert (quick.saifi, quick.maifi) == pytest.approx((1.225 - momentary, momentary))
    assert (slow.saifi, slow.maifi) == pytest.approx((1.225, 0))


def random_feeder(seed):
    rng = random.Random(seed)
    nodes, sections = ["SOURCE"], []
    for number in range(rng.randint(2, 14)):
        ends = [rng.choice(nodes[-4:]), f"N{number}"]
        protection = "breaker" if ends[0] == "SOURCE" else rng.choice([None, None, "fuse"])
        section = Section(
            f"S{number}",
            *(ends if protection or rng.random() < 0.7 else ends[::-1]),
            failure_rate_per_yr=rng.random(),
            repair_h=rng.choice([1, 3, 8]),
            switching_h=rng.choice([0.5, 1, 2]),
            protection=protection,
            disconnect_at_from=rng.random() < 0.5,
            disconnect_at_to=rng.random() < 0.5,
        )
        nodes.append(ends[1])
        sections.append(section)
    for number in range(rng.randint(0, 4)):
        hours = rng.choice([0.25, 1.5, 4])
        ends = rng.sample(nodes, 2)
        sections.append(Section(f"T{number}", *ends, normally_open=True, switching_h=hours))
    rng.shuffle(sections)
    return Feeder(sections, [LoadPoint(node, 1, 1) for node in nodes[1:]])


def brute_force_hours(feeder, failed):
    """Take equipment out of a plain graph, and try every time at which a switch could move."""
    graph, ties = nx.Graph(), []
    for s in feeder.sections.values():
        if s.normally_open:
            ties.append(s)
        else:
            switch = s.disconnect_at_from or s.protection
            graph.add_edge(s.from_node, s.name, switch=switch, protection=s.protection)
            graph.add_edge(s.name, s.to_node, switch=s.disconnect_at_to, protection=None)
    path = nx.utils.pairwise(nx.shortest_path(graph, failed.name, "SOURCE"))
    trips = next(edge for edge in path if graph.edges[edge]["protection"])
    spared = nx.node_connected_component(nx.restricted_view(graph, [], [trips]), "SOURCE")
    switches = [(a, b) for a, b, switch in graph.edges(data="switch") if switch]
    zone = nx.node_connected_component(nx.restricted_view(graph, [], switches), failed.name)
    hours = {load: 0 if load in spared else failed.repair_h for load in feeder.loads}
    for time_h in [failed.switching_h, *(max(t.switching_h, failed.switching_h) for t in ties)]:
        switched = graph.copy()
        switched.add_edges_from((t.from_node, t.to_node) for t in ties if t.switching_h <= time_h)
        switched.remove_nodes_from(zone)
        for load in nx.node_connected_component(switched, "SOURCE") & hours.keys():
            hours[load] = min(hours[load], time_h)
    return np.array(list(hours.values()))


@pytest.mark.parametrize("seed", range(60))
def test_random_feeders_agree_with_brute_force(seed):
    feeder = random_feeder(seed)
    lines = [section for section in feeder.sections.values() if not section.normally_open]
    hours = np.array([brute_force_hours(feeder, section) for section in lines])
    rates = np.array([section.failure_rate_per_yr for section in lines])
    points = analyse(feeder).load_points
    assert points["rate_per_yr"].tolist() == pytest.approx(rates @ (hours > 0))
    assert points["outage_h_per_yr"].tolist() == pytest.approx(rates @ hours)
