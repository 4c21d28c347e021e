"""Build a feeder from the part of a pandapower network that has supply."""

import cmath
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx

from ....grid.basics.errors import InputError
from ....grid.feeder.electrical_model import BASE_KVA, series_impedance
from ....grid.feeder.equipment import SOURCE, LoadPoint, Section
from ....grid.feeder.radial_feeder import Feeder, listed
from .branches import Branch, read_branches
from .elements import Network
from .loads import NodeTotals, add_shunt, read_loads
from .supported_fields import check_supported_fields


def from_pandapower(tables: Mapping[str, Any]) -> Feeder:
    """Convert a radial network. Whatever affects its power flow is modelled or refused by name."""
    net = Network(tables)
    check_supported_fields(net)
    source_pu = {supply.number("vm_pu") for supply in net.supplies}
    if len(source_pu) != 1:
        raise InputError(
            "the network needs an ext_grid in service. If it has several, all must have the same "
            "vm_pu."
        )
    branches, totals = list(read_branches(net)), read_loads(net)
    graph = nx.Graph(_ends(branch.section) for branch in branches if all(branch.connected))
    if SOURCE not in graph:
        raise InputError("the ext_grid supplies no other bus. Check the switches and in_service.")
    supplied = nx.node_connected_component(graph, SOURCE)
    _warn_of_dead_buses(net, supplied, totals)
    kept = []
    for branch in branches:
        ends = _ends(branch.section)
        if supplied.issuperset(ends):
            kept.append(branch)
            continue
        for node, connected in zip(ends, branch.connected, strict=True):
            if connected and node in supplied and (kva := _no_load_kva(branch.section, node)):
                add_shunt(totals, node, kva)
    loads = [_load_point(node, total) for node, total in totals.items() if node in supplied]
    return Feeder(
        _radial_sections(kept),
        loads,
        name=str(tables.get("name") or "pandapower"),
        source_pu=source_pu.pop(),
        warnings=net.warnings,
    )


def _ends(section: Section) -> tuple[str, str]:
    return section.from_node, section.to_node


def _load_point(node: str, total: Mapping[str, Any]) -> LoadPoint:
    return LoadPoint(node, **{"customers": 0, "average_kw": 0.0, **total})


def _warn_of_dead_buses(net: Network, supplied: set[str], totals: NodeTotals) -> None:
    nodes = [net.node(bus) for bus in net.rows("bus") if bus.in_service]
    if dead := [node for node in nodes if node not in supplied]:
        kw = sum(totals[node].get("average_kw", 0.0) for node in dead if node in totals)
        load = f" with their {kw:,.1f} kW of load" if kw else ""
        net.warnings.append(f"These buses have no supply, and are left out{load}: {listed(dead)}.")


def _no_load_kva(section: Section, live_node: str) -> complex:
    """Find what a section draws at 1 pu from one end while its other end is open."""
    half = complex(section.shunt_kw or 0, -(section.shunt_kvar or 0)) / BASE_KVA / 2
    admittance = half + half / (1 + series_impedance(section) * half)
    ratio = (section.ratio or 1.0) if live_node == section.from_node else 1.0
    kva = BASE_KVA * admittance.conjugate() / ratio**2
    return complex(max(kva.real, 0.0), kva.imag)


def _radial_sections(branches: list[Branch]) -> Iterator[Section]:
    """Merge branches in parallel, and open each ideal switch that only closes a ring of them."""
    joined = nx.utils.UnionFind()
    groups: dict[object, list[Branch]] = defaultdict(list)
    for position, branch in enumerate(branches):
        section, ends = branch.section, _ends(branch.section)
        if section.normally_open:
            groups[position].append(branch)
        elif series_impedance(section):
            groups[frozenset(ends)].append(branch)
        else:
            section = replace(section, normally_open=joined[ends[0]] == joined[ends[1]])
            joined.union(*ends)
            groups[position].append(branch._replace(section=section))
    for group in groups.values():
        yield group[0].section if len(group) == 1 else _in_parallel(group)


def _in_parallel(branches: list[Branch]) -> Section:
    """Make one section of several. It is fully loaded when the first of them is."""
    first, sections = branches[0].section, [branch.section for branch in branches]
    name = " + ".join(section.name for section in sections)
    ratios = [cmath.rect(branch.section.ratio or 1.0, branch.shift) for branch in branches]
    for section, ratio in zip(sections, ratios, strict=True):
        is_reversed = section.from_node != first.from_node
        if abs(ratio - ratios[0]) > 1e-9 or (is_reversed and abs(ratio - 1) > 1e-9):
            raise InputError(
                f"{name} are in parallel, but their ratios, taps or shift_degree differ. The "
                "current that circulates between them is not modelled. Make them equal."
            )
    impedance = 1 / sum(1 / series_impedance(section) for section in sections)
    from_kva, to_kva = [], []
    for section in sections:
        share = abs(impedance / series_impedance(section))
        ratings_kva = [section.from_rating_kva or section.rating_kva, section.rating_kva]
        at_from, at_to = ratings_kva if section.from_node == first.from_node else ratings_kva[::-1]
        from_kva += [at_from / share] if at_from else []
        to_kva += [at_to / share] if at_to else []
    ohm = impedance * (first.kv or 1.0) ** 2
    return replace(
        first,
        name=name,
        r_ohm=ohm.real,
        x_ohm=ohm.imag,
        shunt_kw=sum(section.shunt_kw or 0 for section in sections),
        shunt_kvar=sum(section.shunt_kvar or 0 for section in sections),
        rating_kva=min(to_kva, default=None),
        from_rating_kva=None if from_kva == to_kva else min(from_kva, default=None),
    )
