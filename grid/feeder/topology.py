"""A feeder's tree as arrays, and which parts have supply during faults.

Nodes and sections are both *elements* of one tree, so that each end of a section is a link
that may hold a switch. Elements are numbered depth first from `SOURCE`, which is 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from .equipment import SOURCE, Section

FED = 0
FAULTY = -1


@dataclass(frozen=True, eq=False)
class SupplyState:
    """The state of a feeder at one moment.

    Attributes:
        piece: For each element: `FED`, `FAULTY` if no open switch isolates it from a fault, or
            else a number shared by the healthy elements that are cut off together.
        isolated: For each element: whether it is healthy and cut off by a fault already isolated.
        dark: 1 for each load point that the grid does not reach, otherwise 0.
        closed_ties: Names of the ties that have been closed.
    """

    piece: Ints
    isolated: Flags
    dark: Floats
    closed_ties: tuple[str, ...]


class TieSwitch(NamedTuple):
    switching_h: float
    name: str
    ends: tuple[int, int]
    protected: bool


class Topology:
    """A feeder's elements, the links to their parents, and the ties between branches."""

    def __init__(self, sections: Sequence[Section], tree: nx.Graph, loads: Sequence[str]) -> None:
        self.tree = tree
        self.nodes = {SOURCE: 0}
        self.sections: dict[str, int] = {}
        links = [(0, False, False)]  # Parent, switch, protection.
        for upper, lower in nx.dfs_edges(tree, SOURCE):
            section = tree.edges[upper, lower]["section"]
            at_from = section.disconnect_at_from, section.protection is not None
            at_to = section.disconnect_at_to, False
            near, far = (at_from, at_to) if section.from_node == upper else (at_to, at_from)
            self.sections[section.name] = len(links)
            self.nodes[lower] = len(links) + 1
            links += [(self.nodes[upper], *near), (len(links), *far)]
        self.parent, switch, protection = (np.array(column) for column in zip(*links, strict=True))
        # Supply busbars never fail, so whatever leaves one has a breaker, listed or not.
        self.protection = protection | (self.parent == 0)
        self.loads = np.array([self.nodes[name] for name in loads], dtype=int)
        self.ties = sorted(self._tie(section) for section in sections if section.normally_open)
        self.zone = self.pieces(switch | self.protection)
        self._tie_ends = np.array([tie.ends for tie in self.ties], dtype=int).reshape(-1, 2)
        self._end = np.arange(1, len(links) + 1)
        for element in range(len(links) - 1, 0, -1):
            parent = self.parent[element]
            self._end[parent] = max(self._end[parent], self._end[element])
        self._alphabetical = np.argsort(np.argsort(loads))
        self._cached_states: dict[object, SupplyState] = {}
        self._nearest: dict[frozenset[str], Ints] = {}

    def _tie(self, section: Section) -> TieSwitch:
        ends = self.nodes[section.from_node], self.nodes[section.to_node]
        return TieSwitch(
            section.switching_h, section.name, ends, bool(section.protection) or 0 in ends
        )

    def zone_of(self, section: str, bus: str | None = None) -> int:
        """Return the first element of the switching zone that contains a section or a busbar.

        A zone is the smallest part of the feeder that switches can isolate.
        """
        return int(self.zone[self.nodes[bus] if bus else self.sections[section]])

    def tie_times_h(self, zone: int) -> set[float]:
        """Return the closing times of the ties that reach `zone` or anything downstream of it."""
        beyond = ((self._tie_ends >= zone) & (self._tie_ends < self._end[zone])).any(axis=1)
        return {self.ties[index].switching_h for index in np.flatnonzero(beyond)}

    def independent_groups(self) -> Ints:
        """Label each element so that faults with different labels never affect each other."""
        return self.pieces(self.parent == 0, [tie for tie in self.ties if 0 not in tie.ends])

    def pieces(self, is_open: Flags, ties: Sequence[TieSwitch] = ()) -> Ints:
        """Label each element with the lowest one it is joined to, with these links open."""
        head = np.where(is_open, np.arange(len(is_open)), self.parent)
        # Each pass doubles how far up the tree an element has looked.
        while ((above := head[head]) != head).any():
            head = above
        for tie in ties:
            low, high = sorted(head[end] for end in tie.ends)
            head[head == high] = low
        return head

    def supply(
        self, tripped: frozenset[int], isolated: frozenset[tuple[int, float]]
    ) -> SupplyState:
        """Return which elements have supply, given the zones that contain a fault.

        Args:
            tripped: Zones whose fault only protection has cleared so far.
            isolated: Zones that switches have cut out, each with the hours since its fault.
        """
        key = tripped, isolated
        if key not in self._cached_states:
            if len(self._cached_states) * len(self.parent) > 2_000_000:
                self._cached_states.clear()
            self._cached_states[key] = self._supply(tripped, isolated)
        return self._cached_states[key]

    def _supply(
        self, tripped: frozenset[int], isolated: frozenset[tuple[int, float]]
    ) -> SupplyState:
        faulty = np.zeros(len(self.parent), dtype=bool)
        for zone, _ in isolated:
            faulty |= self.zone == zone
        piece = self._pieces_around(faulty)
        closed = self._close_ties(piece, isolated)
        separated = piece > FED
        if tripped:
            # A fresh fault spreads to the nearest protection, also across a tie that is closed.
            bounds = self.protection | faulty | faulty[self.parent]
            area = self.pieces(bounds, [tie for tie in closed if not tie.protected])
            for zone in tripped:
                faulty |= area == area[zone]
            piece = self._pieces_around(
                faulty, [t for t in closed if not faulty[list(t.ends)].any()]
            )
        dark = (piece[self.loads] != FED).astype(float)
        return SupplyState(
            piece, separated & (piece > FED), dark, tuple(tie.name for tie in closed)
        )

    def _pieces_around(self, faulty: Flags, ties: Sequence[TieSwitch] = ()) -> Ints:
        return np.where(faulty, FAULTY, self.pieces(faulty | faulty[self.parent], ties))

    def _close_ties(self, piece: Ints, isolated: frozenset[tuple[int, float]]) -> list[TieSwitch]:
        """Feed cut-off pieces, in place, through ties from pieces that are fed by then."""
        closed: list[TieSwitch] = []
        while True:
            sides = piece[self._tie_ends]
            useful = (sides.min(axis=1) == FED) & (sides.max(axis=1) > FED)
            for index in np.flatnonzero(useful):
                tie, cut_off = self.ties[index], sides[index].max()
                if any(
                    zone <= cut_off < self._end[zone] and waited_h >= tie.switching_h
                    for zone, waited_h in isolated
                ):
                    piece[piece == cut_off] = FED
                    closed.append(tie)
                    break
            else:
                return closed

    def tripped(self, before: SupplyState, after: SupplyState) -> list[str]:
        """Return the sections whose breaker or fuse has opened between two states."""
        was_live = (before.piece == FED) & (before.piece[self.parent] == FED)
        here, above = after.piece, after.piece[self.parent]
        parts = (np.minimum(here, above) == FAULTY) & (np.maximum(here, above) == FED)
        opened = self.protection & was_live & parts
        return [name for name, element in self.sections.items() if opened[element]]

    def nearest_loads(self, busbars: Sequence[str]) -> Ints:
        """Return the load points' indices, sorted by sections from `busbars` and then by name."""
        key = frozenset(busbars)
        if key not in self._nearest:
            hops = np.zeros(len(self.parent), dtype=int)
            for distance, layer in enumerate(nx.bfs_layers(self.tree, list(key))):
                hops[[self.nodes[node] for node in layer]] = distance
            self._nearest[key] = np.lexsort((self._alphabetical, hops[self.loads]))
        return self._nearest[key]
