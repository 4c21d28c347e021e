"""Building the graph of neighbours among the owners of a run."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...grid.basics.errors import InputError, WarningNote
from ..readers.files.table_kind import TableKind
from ..readers.files.tables import read_table
from ..scenario.neighbours import Neighbours, OwnerGraph

if TYPE_CHECKING:
    import networkx as nx

MAX_EDGES = 1_000_000
_COLUMNS = ("source", "target", "weight")


def read_own_graph(settings: Neighbours | None) -> OwnerGraph | None:
    """Read the user's graph from the scenario or a file of edges. None if there is neither."""
    if settings is None or settings.generator:
        return None
    if isinstance(settings.graph, OwnerGraph):
        return settings.graph
    wanted = TableKind(known=lambda header: header.lower() in _COLUMNS)
    cells = read_table(str(settings.file), wanted).cells.rename(columns=str.lower)
    if not ({"source", "target"} <= set(cells) and cells.columns.is_unique):
        raise InputError(
            f"{settings.file} needs one column named source and one named target, with the names "
            "of owners."
        )
    edges = []
    for row, source, target, weight in cells.reindex(columns=_COLUMNS, fill_value="").itertuples():
        if not (source and target):
            raise InputError(f"{settings.file}, row {row}: the edge has no source or no target.")
        edges.append((source, target, weight) if weight else (source, target))
    try:
        return OwnerGraph(edges=edges)
    except InputError:
        raise InputError(f"{settings.file}: each weight must be a number, such as 0.5.") from None


def owner_graph(
    settings: Neighbours, own: OwnerGraph | None, owners: Sequence[str], rng: np.random.Generator
) -> tuple["nx.Graph", list[str]]:
    """Build a frozen graph with a node for each owner, and notes on how it was made."""
    import networkx as nx

    if own is None:
        # Shuffled, so that an owner's group and lot do not decide their place in the graph.
        names = [owners[position] for position in rng.permutation(len(owners))]
        graph = nx.relabel_nodes(
            _generate_graph(settings, len(owners), rng), dict(enumerate(names))
        )
        notes = [
            f"The network of neighbours is an assumption: it is a generated {settings.generator} "
            "graph."
        ]
    else:
        graph, notes = _match_to_owners(own.to_networkx(), owners)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return nx.freeze(graph), notes


def _generate_graph(settings: Neighbours, size: int, rng: np.random.Generator) -> "nx.Graph":
    import networkx as nx

    degree = size - 1 if settings.generator == "complete" else min(settings.degree, size - 1)
    if size * degree / 2 > MAX_EDGES:
        raise InputError(
            f"neighbours: {size:,} owners with {degree:,} neighbours each make more than "
            f"{MAX_EDGES:,} edges. Choose a graph with a smaller degree."
        )
    seed = int(rng.integers(2**32))
    if degree <= 0:
        return nx.empty_graph(size)
    if degree == size - 1:
        return nx.complete_graph(size)
    if settings.generator == "erdos_renyi":
        return nx.fast_gnp_random_graph(size, degree / (size - 1), seed)
    if settings.generator == "barabasi_albert":
        return nx.barabasi_albert_graph(size, degree // 2, seed)
    return nx.watts_strogatz_graph(size, degree, settings.rewiring, seed)


def _match_to_owners(graph: "nx.Graph", owners: Sequence[str]) -> tuple["nx.Graph", list[str]]:
    """Match the nodes of a user's graph to the owners: by name, or else by position."""
    import networkx as nx

    notes: list[str] = []
    nodes, known = set(graph), set(owners)
    if nodes == set(map(str, range(len(nodes)))) and nodes and "0" not in known:
        spare = (f"node {position}" for position in range(len(owners), len(nodes)))
        graph = nx.relabel_nodes(
            graph, {str(at): name for at, name in enumerate([*owners, *spare])}
        )
        notes.append(
            "The nodes of the neighbours' graph are numbered from 0, so node 0 is the first owner, "
            "node 1 the second, and so on."
        )
    unknown = [node for node in graph if node not in known]
    if owners and unknown and len(unknown) == len(graph):
        raise InputError(
            f"neighbours: no node of the graph is an owner. The nodes have names such as "
            f"{unknown[0]!r}, and the owners such as {owners[0]!r}."
        )
    if unknown:
        text = f"{len(unknown):,} of the graph's {len(graph):,} nodes, such as {unknown[0]!r},"
        notes.append(WarningNote(f"{text} are not owners in this run, and are left out."))
    if missing := [name for name in owners if name not in graph]:
        text = f"{len(missing):,} of {len(owners):,} owners, such as {missing[0]!r},"
        notes.append(WarningNote(f"{text} are not in the graph, so they have no neighbours."))
    graph.remove_nodes_from(unknown)
    graph.add_nodes_from(missing)
    return graph, notes
