"""A feeder's state at one moment, by the names of its parts, for logs, plots and reports."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ..basics.arrays import Floats
from .faults import Outage, outage_stages
from .radial_feeder import Feeder
from .topology import FED, SupplyState

Change = tuple[str, str, str, float, float]
"""A part's kind, name, new status, share of customers without supply, and power in kW."""
_NORMAL_STATUS = {"fault": "repaired", "tie": "open"}


@dataclass(frozen=True)
class FeederState:
    """The faults, closed ties and cut-off parts of a feeder at one moment.

    A part that is not listed is healthy and supplied by the grid. A tie that is not listed is open.

    Attributes:
        failed: Sections that have a fault.
        nodes, sections: `"dark"` or `"islanded"` for each that the grid does not reach.
        dark_share: For each load point off the grid, the share of its customers without supply.
        island_kw: For each lot off the grid, the power that it supplies to an island.
    """

    failed: tuple[str, ...] = ()
    closed_ties: tuple[str, ...] = ()
    nodes: Mapping[str, str] = field(default_factory=dict)
    sections: Mapping[str, str] = field(default_factory=dict)
    dark_share: Mapping[str, float] = field(default_factory=dict)
    island_kw: Mapping[str, float] = field(default_factory=dict)

    def _abnormal_parts(self) -> dict[tuple[str, str], tuple[str, float, float]]:
        rows = {("fault", name): ("failed", 0.0, 0.0) for name in self.failed}
        rows |= {("tie", name): ("closed", 0.0, 0.0) for name in self.closed_ties}
        rows |= {("section", name): (status, 0.0, 0.0) for name, status in self.sections.items()}
        for name, status in self.nodes.items():
            kind = "load_point" if name in self.dark_share else "node"
            rows[kind, name] = status, self.dark_share.get(name, 0.0), 0.0
        for name, power_kw in self.island_kw.items():
            rows["lot", name] = "islanded" if power_kw else "dark", 0.0, power_kw
        return rows

    def changes_since(self, before: "FeederState") -> list[Change]:
        """Return the differences from `before`, as rows of the log's `supply` table."""
        old, new = before._abnormal_parts(), self._abnormal_parts()
        ended = {key: (_NORMAL_STATUS.get(key[0], "fed"), 0.0, 0.0) for key in old}
        return [(*key, *row) for key, row in (ended | new).items() if row != old.get(key)]

    @classmethod
    def after(cls, changes: Iterable[Change]) -> "FeederState":
        """Return the state of a healthy feeder after `changes`."""
        now: dict[str, dict[str, Change]] = defaultdict(dict)
        for change in changes:
            kind, name, status, _, _ = change
            now[kind][name] = change
            if status == _NORMAL_STATUS.get(kind, "fed"):
                del now[kind][name]
        return cls(
            failed=tuple(sorted(now["fault"])),
            closed_ties=tuple(sorted(now["tie"])),
            nodes={name: row[2] for name, row in (now["node"] | now["load_point"]).items()},
            sections={name: row[2] for name, row in now["section"].items()},
            dark_share={name: row[3] for name, row in now["load_point"].items()},
            island_kw={name: row[4] for name, row in now["lot"].items()},
        )


def state_at(feeder: Feeder, outages: Iterable[Outage], time_h: float) -> FeederState:
    """Return the state of a feeder with no lots at `time_h`, under the given outages."""
    active = []
    for outage in outages:
        feeder.check_can_fail(outage.section)
        if outage.bus is not None:
            feeder.check_busbar(outage.bus)
        if outage.start_h <= time_h < outage.end_h:
            active.append(outage)
    if not active:
        return FeederState()
    failed = [outage.section for outage in active]
    supply = next(stage.supply for stage in outage_stages(feeder, active) if time_h < stage.end_h)
    return build_feeder_state(feeder, supply, failed, supply.dark, {}, ())


def build_feeder_state(
    feeder: Feeder,
    supply: SupplyState,
    failed: Iterable[str],
    dark: Floats,
    island_kw: Mapping[str, float],
    feeding: Iterable[str],
) -> FeederState:
    """Convert `supply` to a `FeederState`, with lots supplying islands at the busbars `feeding`."""
    topology, piece = feeder.topology, supply.piece.tolist()
    energised = {piece[topology.nodes[busbar]] for busbar in feeding}

    def off_grid(elements: Mapping[str, int]) -> dict[str, str]:
        pieces = {name: piece[element] for name, element in elements.items()}
        return {n: "islanded" if p in energised else "dark" for n, p in pieces.items() if p != FED}

    nodes = off_grid(topology.nodes)
    shares = {name: x for name, x in zip(feeder.loads, dark.tolist(), strict=True) if name in nodes}
    nodes |= {name: "dark" for name, share in shares.items() if share == 1}
    failed, ties = tuple(sorted(set(failed))), tuple(sorted(supply.closed_ties))
    return FeederState(failed, ties, nodes, off_grid(topology.sections), shares, dict(island_kw))
