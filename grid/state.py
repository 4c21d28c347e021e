"""A feeder at one moment, by name: what plots and reports draw."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from .faults import Outage, phases
from .feeder import Feeder
from .topology import FAULTY, FED


@dataclass(frozen=True)
class FeederState:
    """Whatever is not listed is healthy and fed by the grid, and a tie not listed is open.

    Attributes:
        failed: Sections that have a fault.
        nodes, sections: `"dark"` or `"islanded"` for each that the grid does not reach.
        dark_share: For each load point off the grid, the share of its customers without supply.
        island_kw: What each lot gives to an island.
    """

    failed: tuple[str, ...] = ()
    closed_ties: tuple[str, ...] = ()
    nodes: Mapping[str, str] = field(default_factory=dict)
    sections: Mapping[str, str] = field(default_factory=dict)
    dark_share: Mapping[str, float] = field(default_factory=dict)
    island_kw: Mapping[str, float] = field(default_factory=dict)


def state_at(
    feeder: Feeder,
    outages: Iterable[Outage],
    time_h: float,
    dark_share: Mapping[str, float] | None = None,
    island_kw: Mapping[str, float] | None = None,
    busbars: Mapping[str, str] | None = None,
) -> FeederState:
    """The state that `outages` leave at `time_h`, and that any islands make of it.

    Args:
        dark_share: The share still dark of load points that islands supply.
        island_kw, busbars: The power that lots give, and where they are.
    """
    active = [outage for outage in outages if outage.start_h <= time_h < outage.end_h]
    for outage in active:
        feeder.section(outage.section)
    if not active:
        return FeederState()
    supply = next(phase.supply for phase in phases(feeder, active) if time_h < phase.end_h)
    topology, shares = feeder.topology, dark_share or {}
    island_kw = {lot: power_kw for lot, power_kw in (island_kw or {}).items() if power_kw > 0}
    lit = {supply.piece[topology.nodes[(busbars or {})[lot]]] for lot in island_kw} - {FAULTY}

    def off_grid(elements: Mapping[str, int]) -> dict[str, str]:
        pieces = {name: supply.piece[element] for name, element in elements.items()}
        return {n: "islanded" if p in lit else "dark" for n, p in pieces.items() if p != FED}

    nodes = off_grid(topology.nodes)
    shares = {name: shares.get(name, 1.0) for name in feeder.loads if name in nodes}
    nodes |= {name: "dark" for name, share in shares.items() if share == 1}
    failed = tuple(dict.fromkeys(outage.section for outage in active))
    return FeederState(
        failed, supply.closed_ties, nodes, off_grid(topology.sections), shares, island_kw
    )
