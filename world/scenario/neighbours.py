"""The [neighbours] table of a scenario: which owners can see each other."""

from typing import Any, Literal, Self, get_args

from pydantic import ConfigDict, field_validator, model_validator

from ...grid.basics.errors import did_you_mean
from ...grid.basics.settings import Settings, setting

GeneratorName = Literal["watts_strogatz", "erdos_renyi", "barabasi_albert", "complete"]


class OwnerGraph(Settings):
    """A graph of your own. In Python, give a networkx graph in place of this table."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: str = setting("", "", "The graph's label in the results of a sweep.")
    nodes: tuple[str, ...] = setting((), "", "Owners' names. Those in `edges` need not be listed.")
    edges: tuple[tuple[str, str] | tuple[str, str, float], ...] = setting(
        (), "", "Pairs of owners' names, each with an optional weight."
    )
    directed: bool = setting(False, "", "Whether only the first owner of a pair sees the second.")

    @classmethod
    def from_networkx(cls, graph: Any) -> Self:
        """Copy the nodes, edges and edge weights of a networkx graph."""
        edges = [
            (str(one), str(other)) if weight is None else (str(one), str(other), weight)
            for one, other, weight in graph.edges(data="weight")
        ]
        nodes = list(map(str, graph))
        return cls(name=str(graph.name), nodes=nodes, edges=edges, directed=graph.is_directed())

    def to_networkx(self) -> Any:
        """Convert to a networkx `Graph` or `DiGraph`."""
        import networkx as nx

        graph = (nx.DiGraph if self.directed else nx.Graph)(name=self.name)
        graph.add_nodes_from(self.nodes)
        for one, other, *weight in self.edges:
            graph.add_edge(one, other, **({"weight": weight[0]} if weight else {}))
        return graph


def is_networkx(value: Any) -> bool:
    """Return whether a value is a networkx graph, without importing networkx."""
    return hasattr(value, "is_directed") and not isinstance(value, type)


class Neighbours(Settings):
    """The graph of owners who see each other's visits. A generated graph is an assumption."""

    graph: GeneratorName | OwnerGraph | None = setting(
        None,
        "",
        "A networkx generator: `watts_strogatz` (small world, the default), `erdos_renyi` "
        "(random), `barabasi_albert` (scale-free) or `complete`. Or a graph of your own.",
    )
    file: str | None = setting(
        None,
        "",
        "A table of edges, instead of `graph`. Its columns are source, target and optionally "
        "weight.",
    )
    degree: int = setting(
        4, "", "The mean number of neighbours in a generated graph: an even number.", ge=0
    )
    rewiring: float = setting(
        0.1,
        "share",
        "The share of the edges that `watts_strogatz` moves at random. 0 gives a ring.",
        ge=0,
        le=1,
    )

    @model_validator(mode="before")
    @classmethod
    def _graph_alone(cls, value: Any) -> Any:
        alone = isinstance(value, str | OwnerGraph) or is_networkx(value)
        return {"graph": value} if alone else value

    @field_validator("graph", mode="before")
    @classmethod
    def _graph(cls, graph: Any) -> Any:
        if not isinstance(graph, str):
            return OwnerGraph.from_networkx(graph) if is_networkx(graph) else graph
        names = get_args(GeneratorName)
        if (name := graph.lower().removesuffix("_graph")) not in names:
            hint = did_you_mean(name, names)
            raise ValueError(f"unknown generator {graph!r}. {hint} A file goes in neighbours.file.")
        return name

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.file and self.graph:
            raise ValueError("give graph or file, not both.")
        if self.degree % 2 and self.generator in ("watts_strogatz", "barabasi_albert"):
            raise ValueError(f"{self.generator} needs an even degree, not {self.degree}.")
        return self

    @property
    def generator(self) -> str | None:
        """The name of the generator, or None if the graph is the user's own."""
        if self.file or isinstance(self.graph, OwnerGraph):
            return None
        return self.graph or "watts_strogatz"
