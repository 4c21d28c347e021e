"""The positions of a feeder's nodes and sections in a single-line diagram."""

from collections.abc import Mapping

import networkx as nx

from ...grid.feeder.equipment import SOURCE, Section
from ...grid.feeder.radial_feeder import Feeder

Point = tuple[float, float]


def feeder_layout(feeder: Feeder) -> dict[str, Point]:
    """Place the nodes: `SOURCE` at (0, 0), main lines to the right, and branches below."""
    tree = nx.dfs_tree(feeder.topology.tree, SOURCE)
    height: dict[str, int] = {}
    for node in nx.dfs_postorder_nodes(tree, SOURCE):
        height[node] = 1 + max((height[child] for child in tree[node]), default=0)
    places: dict[str, Point] = {}
    lowest: dict[int, int] = {}  # The last row taken in each column.
    # Place a whole main line first, then its branches from the far end back, so that none cross.
    waiting = [(child, 0, 0) for child in reversed(list(tree[SOURCE]))]
    while waiting:
        node, column, row = waiting.pop()
        span = range(column + 1, column + height[node] + 1)
        # A new feeder starts below all of the previous one. A branch starts below any obstacle.
        row = max([row, *(lowest.get(at, -1) + 1 for at in (span if column else lowest))])
        for at in span:
            places[node], lowest[at] = (float(at), float(-row)), row
            children = sorted(tree[node], key=height.__getitem__, reverse=True)[::-1]
            if children:
                node = children.pop()
                waiting += [(child, at, row + 1) for child in children]
    return {SOURCE: (0.0, 0.0)} | places


def section_path(section: Section, places: Mapping[str, Point]) -> list[Point]:
    """Return the corners of a section's line, starting at its `from_node`. A tie is straight."""
    start, end = places[section.from_node], places[section.to_node]
    if section.normally_open or start[1] == end[1]:
        return [start, end]
    upper, lower = sorted([start, end])
    # A branch leaves at an angle, to avoid any label below its upstream node.
    bend = 0.0 if upper == places[SOURCE] else 0.3
    corners = [(upper[0] + bend, upper[1] - bend), (upper[0] + bend, lower[1])]
    return [start, *(corners if start == upper else corners[::-1]), end]


def figure_size(feeder: Feeder) -> tuple[float, float]:
    """Return a suitable width and height for the diagram, in inches."""
    width, depth = extent(feeder_layout(feeder))
    return min(3.5 + 1.3 * width, 14), min(2 + 0.6 * depth, 14)


def extent(places: Mapping[str, Point]) -> tuple[float, float]:
    """Return the number of columns to the right of `SOURCE`, and of rows below it."""
    return max(x for x, _ in places.values()), -min(y for _, y in places.values())
