"""A radial distribution feeder."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ..basics.errors import InputError, WarningNote, did_you_mean
from .customer_load import CustomerLoad
from .equipment import SOURCE, LoadPoint, Section
from .topology import Topology


class Failure(NamedTuple):
    """The failure data of one component: a section's line, or its transformer."""

    section: str
    transformer: bool
    rate_per_yr: float
    repair_h: float


class Feeder:
    """A radial feeder: a tree of sections from `SOURCE`, and the load points on them.

    A feeder does not change; `rebuilt`, `scaled` and `with_spares` return a new one.

    Attributes:
        graph: A frozen networkx multigraph. Each edge is keyed by its section's name, and edges
            and load points carry the fields of `Section` and `LoadPoint`.
        failures: The failure data of each component that can fail.
        replace_transformers: Whether a failed transformer is replaced by a spare, not repaired.
        source_pu: The voltage at `SOURCE`, for power flow.
        warnings: What was assumed or left out when the feeder was built. Studies repeat them.
    """

    def __init__(
        self,
        sections: Iterable[Section],
        loads: Iterable[LoadPoint],
        *,
        name: str = "feeder",
        replace_transformers: bool = False,
        source_pu: float = 1.0,
        warnings: Iterable[str] = (),
    ) -> None:
        sections, loads = list(sections), list(loads)
        _check_unique("section", [section.name for section in sections])
        _check_unique("load point", [load.name for load in loads])
        if not (isinstance(source_pu, int | float) and 0.5 <= source_pu <= 1.5):
            raise InputError(
                f"source_pu is {source_pu!r}. Give the source voltage per unit, from 0.5 to 1.5."
            )
        self.name, self.source_pu = name, source_pu
        self.replace_transformers = replace_transformers
        self.warnings = [WarningNote(text) for text in warnings]
        self.sections = {section.name: section for section in sections}
        self.loads = {load.name: load for load in loads}
        self.graph = _graph(sections, loads)
        self.topology = Topology(sections, _radial_tree(sections, loads), list(self.loads))
        self.demand = CustomerLoad(loads)
        self.customers = np.array([load.customers for load in loads], dtype=float)
        self.failures = [
            Failure(section.name, transformer, rate, self.repair_h(section.name, transformer))
            for section in sections
            for transformer, rate in [
                (False, section.failure_rate_per_yr),
                (True, section.transformer_rate_per_yr),
            ]
            if rate and not section.normally_open
        ]
        self.faults_per_yr = sum(failure.rate_per_yr for failure in self.failures)
        if not self.customers.sum() and (self.failures or not self.has_impedances):
            raise InputError(
                "the feeder has no customers. Set customers to 1 or more for at least one load "
                "point."
            )

    @classmethod
    def from_graph(cls, graph: nx.Graph, **options: Any) -> "Feeder":
        """Build from a networkx graph whose edges and nodes carry the fields of the equipment.

        Nodes with `customers` are load points. An edge of an undirected graph runs away from
        `SOURCE`, unless it gives `from_node` and `to_node`. Other attributes are left alone.
        """
        closed = nx.Graph(
            (a, b) for a, b, d in graph.edges(data=True) if not d.get("normally_open")
        )
        depth = nx.shortest_path_length(closed, SOURCE) if SOURCE in closed else {}
        sections = []
        for a, b, data in graph.edges(data=True):
            if not graph.is_directed() and depth.get(a, 0) > depth.get(b, 0):
                a, b = b, a
            ends: dict[str, Any] = {"name": f"{a}-{b}", "from_node": str(a), "to_node": str(b)}
            sections.append(Section(**ends | _fields_in(data, Section)))
        needed: dict[str, Any] = {"customers": None, "average_kw": None}
        loads = [
            LoadPoint(**needed | _fields_in({**data, "name": str(node)}, LoadPoint))
            for node, data in graph.nodes(data=True)
            if needed.keys() & data.keys()
        ]
        return cls(sections, loads, **options)

    def to_dict(self) -> dict[str, Any]:
        """Return the feeder as plain values. Load points with no `shape` use the top-level one."""
        shapes = Counter(load.shape for load in self.loads.values())
        usual = max(shapes, key=shapes.__getitem__, default=(1.0,))
        return {
            "name": self.name,
            "replace_transformers": self.replace_transformers,
            **({} if self.source_pu == 1 else {"source_pu": self.source_pu}),
            **({"warnings": list(map(str, self.warnings))} if self.warnings else {}),
            "sections": [_plain(section) for section in self.sections.values()],
            "loads": [_plain(load, usual) for load in self.loads.values()],
            "shape": [float(value) for value in usual],
        }

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Feeder":
        """Build a feeder from the values that `to_dict` returns."""
        options = dict(values)
        shape = tuple(options.pop("shape", (1.0,)))
        try:
            sections = [Section(**section) for section in options.pop("sections", ())]
            loads = [LoadPoint(**{"shape": shape, **load}) for load in options.pop("loads", ())]
            return cls(sections, loads, **options)
        except TypeError as error:
            raise InputError(f"the feeder's sections and loads cannot be read: {error}.") from None

    def section(self, name: str) -> Section:
        """Return the section called `name`."""
        if name not in self.sections:
            hint = did_you_mean(name, self.sections)
            raise InputError(f"feeder {self.name!r} has no section {name!r}. {hint}")
        return self.sections[name]

    @property
    def busbars(self) -> list[str]:
        """Every node but `SOURCE`: the places where a lot can connect."""
        return [node for node in self.topology.nodes if node != SOURCE]

    @property
    def has_impedances(self) -> bool:
        """Whether the feeder has the electrical data for a power flow."""
        return any(section.kv for section in self.sections.values())

    def check_failure_rates(self) -> None:
        """Raise `InputError` if the feeder has data for a power flow but no failure rates."""
        if self.has_impedances and not self.failures:
            raise InputError(
                f"the feeder {self.name!r} has impedances but no failure rates. Give its sections "
                "failure_rate_per_yr, repair_h and switching_h, or assume uniform ones with "
                "--set feeder.assumed=true, or use parkwatt powerflow."
            )

    def check_busbar(self, name: str) -> None:
        """Raise `InputError` if a name is not one of `busbars`."""
        if name == SOURCE or name not in self.topology.nodes:
            hint = did_you_mean(name, self.busbars)
            raise InputError(f"feeder {self.name!r} has no busbar {name!r}. {hint}")

    def section_feeding(self, busbar: str) -> str:
        """Return the name of the section that normally supplies a busbar."""
        self.check_busbar(busbar)
        element = self.topology.parent[self.topology.nodes[busbar]]
        return next(name for name, at in self.topology.sections.items() if at == element)

    def check_can_fail(self, name: str) -> None:
        """Raise `InputError` if no section has this name, or if the section is a tie."""
        if self.section(name).normally_open:
            raise InputError(
                f"{name!r} is a tie (a normally open section), and ties never fail. Choose a "
                "closed section."
            )

    def repair_h(self, section: str, transformer: bool = False) -> float:
        """Return the mean time until a failed section, or its transformer, is back in service."""
        item = self.section(section)
        if not transformer:
            return item.repair_h
        field = "transformer_replace_h" if self.replace_transformers else "transformer_repair_h"
        if item.transformer_rate_per_yr and not getattr(item, field):
            other = str(not self.replace_transformers).lower()
            raise InputError(
                f"section {section!r} has a transformer that can fail, but no {field}. Give that "
                f"time, or set replace_transformers to {other}."
            )
        return getattr(item, field)

    def with_spares(self) -> "Feeder":
        """Return a copy in which failed transformers are replaced, in `transformer_replace_h`."""
        return self._with(self.sections.values(), spares=True)

    def scaled(self, factor: float) -> "Feeder":
        """Return a copy with every failure rate multiplied by `factor`."""
        return self._with(
            replace(
                section,
                failure_rate_per_yr=section.failure_rate_per_yr * factor,
                transformer_rate_per_yr=section.transformer_rate_per_yr * factor,
            )
            for section in self.sections.values()
        )

    def rebuilt(self, *, rate_per_km_yr: float, repair_h: float, switching_h: float) -> "Feeder":
        """Return a copy with other failure data per km, such as cables for overhead lines."""
        for section in self.sections.values():
            if section.failure_rate_per_yr and not (section.length_km or section.normally_open):
                raise InputError(
                    f"section {section.name!r} needs a length_km, because the new failure rate is "
                    "given per km."
                )
        return self._with(
            replace(
                section,
                failure_rate_per_yr=rate_per_km_yr * section.length_km,
                repair_h=repair_h,
                switching_h=switching_h,
            )
            for section in self.sections.values()
        )

    def _with(self, sections: Iterable[Section], spares: bool = False) -> "Feeder":
        return Feeder(
            sections,
            self.loads.values(),
            name=self.name,
            replace_transformers=spares or self.replace_transformers,
            source_pu=self.source_pu,
            warnings=self.warnings,
        )

    def __repr__(self) -> str:
        return (
            f"<Feeder {self.name!r}: {len(self.sections)} sections, {len(self.loads)} load points, "
            f"{self.customers.sum():.0f} customers>"
        )


def listed(names: Sequence[str], most: int = 5) -> str:
    """Join the first few names of a feeder's parts, and count the others."""
    others = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + others


def _fields_in(data: Mapping[str, Any], kind: type) -> dict[str, Any]:
    return {field.name: data[field.name] for field in fields(kind) if field.name in data}


def _plain(item: Section | LoadPoint, implied: object = None) -> dict[str, Any]:
    """Return the fields of `item` in built-in types, omitting a shape that equals `implied`."""
    return {
        key: value if type(value) in (str, bool, int, float) else np.asarray(value).tolist()
        for key, value in vars(item).items()
        if value is not None and not (key == "shape" and value == implied)
    }


def _check_unique(kind: str, names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{kind} {name!r} appears {count} times. Give each its own name.")


def _graph(sections: list[Section], loads: list[LoadPoint]) -> nx.MultiGraph:
    graph = nx.MultiGraph()
    graph.add_edges_from((s.from_node, s.to_node, s.name, dict(vars(s))) for s in sections)
    graph.add_nodes_from((load.name, dict(vars(load))) for load in loads)
    return nx.freeze(graph)


def _radial_tree(sections: list[Section], loads: list[LoadPoint]) -> nx.Graph:
    """Return the tree of closed sections, and check that one path leads to every node."""
    tree, joined = nx.Graph(), nx.utils.UnionFind()
    for section in sections:
        if section.normally_open:
            continue
        ends = section.from_node, section.to_node
        if joined[ends[0]] == joined[ends[1]]:
            path = nx.utils.pairwise(nx.shortest_path(tree, *ends))
            others = ", ".join(repr(tree.edges[edge]["section"].name) for edge in path)
            raise InputError(
                f"section {section.name!r} closes a loop with {others}. "
                "A feeder is radial: remove one of them, or make it normally_open."
            )
        joined.union(*ends)
        tree.add_edge(*ends, section=section)
    if SOURCE not in tree:
        raise InputError(
            f"no closed section starts at {SOURCE}. Call every supply busbar {SOURCE}."
        )
    reached = nx.node_connected_component(tree, SOURCE)
    for load in loads:
        if load.name not in reached:
            advice = "Connect it with a section that is not normally open."
            if load.name not in tree:
                advice = f"No closed section ends there. {did_you_mean(load.name, tree)}"
            raise InputError(f"load point {load.name!r} cannot be reached from {SOURCE}. {advice}")
    for section in sections:
        for node in (section.from_node, section.to_node):
            if node not in reached:
                raise InputError(
                    f"section {section.name!r}: node {node!r} cannot be reached from {SOURCE}. "
                    f"Connect it, or call it {SOURCE} if it is a supply busbar."
                )
    _check_protection(tree)
    return tree


def _check_protection(tree: nx.Graph) -> None:
    for upper, lower in nx.bfs_edges(tree, SOURCE):
        section = tree.edges[upper, lower]["section"]
        if section.protection and section.from_node != upper:
            raise InputError(
                f"section {section.name!r} is fed from {upper!r}, so the {section.protection} at "
                "its from end cannot protect it. Swap its from_node and to_node."
            )
