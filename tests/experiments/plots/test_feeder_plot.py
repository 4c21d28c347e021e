import random
from itertools import combinations, pairwise

import matplotlib.pyplot as plt
import pytest

from parkwatt.experiments.plots.feeder import plot_feeder
from parkwatt.experiments.plots.feeder_layout import feeder_layout, section_path
from parkwatt.grid.feeder.equipment import LoadPoint, Section
from parkwatt.grid.feeder.published_feeders import FEEDERS, abc
from parkwatt.grid.feeder.radial_feeder import Feeder
from parkwatt.grid.feeder.state import FeederState


@pytest.mark.parametrize("seed", range(10))
def test_no_node_sits_on_another_or_on_a_line(seed):
    rng, nodes = random.Random(seed), ["SOURCE", *(f"N{n}" for n in range(40))]
    sections = [Section(f"S{n}", rng.choice(nodes[: n + 1]), nodes[n + 1]) for n in range(40)]
    places = feeder_layout(Feeder(sections, [LoadPoint("N0", 1, 1)]))
    assert len(set(places.values())) == len(nodes)
    for section in sections:
        for (x0, y0), (x1, y1) in pairwise(section_path(section, places)):
            for node, (x, y) in places.items():
                on = min(x0, x1) <= x <= max(x0, x1) and min(y0, y1) <= y <= max(y0, y1)
                assert not on or node in (section.from_node, section.to_node)


def test_the_drawing_marks_who_is_dark_and_who_is_islanded():
    feeder, lots = abc(), {r"$\oops$": "C"}
    nodes = {"B": "dark", "C": "islanded"}
    state = FeederState(("M2",), (), nodes, {}, {"C": 0.25}, {r"$\oops$": 90})
    ax = plot_feeder(feeder, state, lots=lots)
    ax.figure.canvas.draw()  # A name taken for mathtext would fail here.
    marked = {line.get_label(): tuple(line.get_xydata()[0]) for line in ax.lines}
    places = feeder_layout(feeder)
    labels = "grid supply", "without supply", "island supply"
    assert [marked[label] for label in labels] == [places[n] for n in "ABC"]
    assert {"C (75% supplied)", "lot $\\oops$\nsupplies 90 kW"} <= {t.get_text() for t in ax.texts}
    plt.close(ax.figure)


def test_no_label_covers_another_in_a_papers_column():
    lots = {"offices": "A", "shops": "B", "homes": "C"}
    nodes, dark = dict.fromkeys("BC", "islanded"), {"B": 0.32, "C": 0.64}
    state = FeederState(("M2",), (), nodes, {}, dark, {"shops": 98, "homes": 104})
    figure, ax = plt.subplots(figsize=(3.5, 2.6), layout="constrained")
    plot_feeder(abc(), state, lots=lots, ax=ax)
    figure.canvas.draw()
    for one, other in combinations(ax.texts, 2):
        assert not one.get_window_extent().overlaps(other.get_window_extent()), (one, other)
    plt.close(figure)


@pytest.mark.parametrize(("height", "named"), [(2.6, False), (8, True)])
def test_nodes_are_named_only_where_the_rows_have_room(height, named):
    figure, ax = plt.subplots(figsize=(3.5, height), layout="constrained")
    plot_feeder(FEEDERS["rbts-bus2"](), ax=ax)
    assert ("LP7" in {text.get_text() for text in ax.texts}) == named
    plt.close(figure)
