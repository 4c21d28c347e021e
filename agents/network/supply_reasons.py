"""Explain why an island does or does not supply each busbar and lot that is cut off."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...grid.feeder.faults import Outage
from ...grid.feeder.island import INSTANT_H, IslandDispatch, IslandRule, IslandSource
from ...grid.feeder.radial_feeder import Feeder
from ...grid.feeder.topology import FAULTY, FED, SupplyState
from ..records.reasons import Reason, reason

_CUT_OFF = "The fault on {faults} has cut it off from the grid"
# Why no island can supply a node, by cause. Each follows a sentence that names the node.
_NODE_OBSTACLES = {
    "faulted zone": "No switch lies between {name} and the fault on {faults}, so neither the grid "
    "nor an island can supply it until the repair.",
    "not isolated": "A breaker or fuse has disconnected it together with the fault on {faults}. "
    "Neither the grid nor an island can supply it until switches isolate the fault.",
    "no lot": _CUT_OFF + ", and no lot is connected to it through healthy sections.",
    "islands off": _CUT_OFF + ", and the scenario allows no islands (feeder.island.allowed).",
    "awaits switching": _CUT_OFF + ". The lot {lots} can form an island only after switches have "
    "isolated the fault, or after feeder.island.transfer_minutes if that is set.",
    "no power": _CUT_OFF + ", and the lot {lots} has no power to supply an island.",
}
# The same from the lot's side, since an answer about a busbar also shows the lots at it.
_LOT_OBSTACLES = {
    "faulted zone": "The lot is in the same switching zone as the fault on {faults}, and a lot can "
    "supply an island only if a switch isolates it from the fault.",
    "not isolated": "The lot is still connected to the fault on {faults}, because no switch has "
    "opened yet.",
    "islands off": "The setting feeder.island.allowed is false.",
    "awaits switching": "The lot is waiting for switches to isolate the fault on {faults}.",
}
_ISLAND = (
    _CUT_OFF + ". The island of {lots} has {offered_kw:.1f} kW available, and supplies "
    "{island_kw:.1f} kW to the nearest customers first."
)
_STATES = {
    "island": "{name} is supplied by an island, with {load_kw:.1f} kW. ",
    "part supplied": "An island supplies {supplied_share:.0%} of the customers of {name}, whose "
    "whole load is {load_kw:.1f} kW. ",
    "too little power": "{name} has no supply, because its load of {load_kw:.1f} kW exceeds the "
    "island's remaining power. ",
    "energised": "{name} is energised by an island. ",
    "no load served": "{name} has no supply, because the island cannot carry any of its loads. ",
}
_BATTERIES = (
    " Its batteries have {spare_kwh:.1f} kWh above their reserve, and can discharge at "
    "{ready_kw:.1f} kW."
)


@dataclass(frozen=True)
class SupplyReasons:
    """The reasons for one dispatch of the islands.

    Attributes:
        faults: The current outages, each with the name of the failed part.
        lots: The cut-off lots as island sources, by name.
    """

    feeder: Feeder
    rule: IslandRule
    supply: SupplyState
    faults: Mapping[Outage, str]
    lots: Mapping[str, IslandSource]
    dispatch: IslandDispatch

    def all(self, clock_h: float) -> Iterator[Reason]:
        """Yield a reason for every node and lot that the grid does not reach."""
        loads_kw = self.feeder.demand.load_kw(clock_h).tolist()
        dark = self.dispatch.dark.tolist()
        loads = dict(zip(self.feeder.loads, zip(loads_kw, dark, strict=True), strict=True))
        for name, element in self.feeder.topology.nodes.items():
            if self.supply.piece[element] != FED:
                yield self._of_node(name, loads.get(name))._replace(source="grid", name=name)
        for position, lot in enumerate(self.lots):
            yield self._of_lot(position, lot)._replace(source="grid", lot=lot)

    def _of_node(self, name: str, load: tuple[float, float] | None) -> Reason:
        """Explain one node. `load` is its power and its share of customers without supply."""
        obstacle, figures = self._situation(name)
        figures["name"] = name
        if obstacle:
            text = "{name} has no supply. " + _NODE_OBSTACLES[obstacle]
            return reason("supply", obstacle, text, figures, 0.0)
        if load is None:
            cause = "energised" if figures["island_kw"] else "no load served"
            return reason("supply", cause, _STATES[cause] + _ISLAND, figures, 0.0)
        load_kw, dark = load
        cause = {0.0: "island", 1.0: "too little power"}.get(dark, "part supplied")
        figures |= {"load_kw": load_kw, "supplied_share": 1 - dark}
        return reason("supply", cause, _STATES[cause] + _ISLAND, figures, load_kw * (1 - dark))

    def _of_lot(self, position: int, lot: str) -> Reason:
        source, given_kw = self.lots[lot], self.dispatch.outputs[position].island_kw
        obstacle, figures = self._situation(source.busbar)
        figures |= {"lot": lot, "busbar": source.busbar, "given_kw": given_kw}
        power = "{given_kw:.1f} kW" if given_kw else "no power"
        text = "The lot {lot}, at {busbar}, is cut off and supplies " + power + " to an island."
        if position not in self.dispatch.offered_kw:
            cause = obstacle or "awaits switching"
            # Another lot may have formed an island with no power here, while this one waits.
            why = _LOT_OBSTACLES.get(cause, _LOT_OBSTACLES["awaits switching"])
            return reason("supply", cause, f"{text} {why}", figures, 0.0)
        ready = source.spare_kwh > source.max_kw * INSTANT_H
        ready &= source.max_kw > 0
        figures |= {
            "batteries": int(ready.sum()),
            "spare_kwh": source.spare_kwh[ready].sum(),
            "ready_kw": source.max_kw[ready].sum(),
            "solar_kw": source.solar_kw,
            "building_kw": source.building_kw,
            "limit_kw": source.limit_kw,
        }
        if ready.any():
            text += _BATTERIES
        else:
            text += " It has no battery that is above its reserve and allowed to discharge."
        if source.solar_kw or source.building_kw:
            text += " Its solar output is {solar_kw:.1f} kW, and its own building's load of"
            text += " {building_kw:.1f} kW is supplied first."
        if self.dispatch.offered_kw[position] == source.limit_kw:
            text += " Its export limit is {limit_kw:g} kW."
        cause = "island" if given_kw else obstacle or "no load served"
        return reason("supply", cause, text, figures, given_kw)

    def _situation(self, node: str) -> tuple[str, dict[str, Any]]:
        """Return the cause that prevents an island at a node ("" if none), and the figures."""
        topology, dispatch = self.feeder.topology, self.dispatch
        element = topology.nodes[node]
        piece = int(self.supply.piece[element])
        if broken := self._faults_by_zone.get(int(topology.zone[element])):
            return "faulted zone", {"faults": " and ".join(broken)}
        figures: dict[str, Any] = {"faults": self._faults_near(element)}
        if piece == FAULTY:
            return "not isolated", figures
        if not (members := self._lots_by_piece.get(piece)):
            return "no lot", figures
        figures["lots"] = " and ".join(members.values())
        offers_kw = [dispatch.offered_kw[m] for m in members if m in dispatch.offered_kw]
        if not offers_kw:
            return "awaits switching" if self.rule.allowed else "islands off", figures
        figures["offered_kw"] = sum(offers_kw)
        figures["island_kw"] = sum(dispatch.outputs[member].island_kw for member in members)
        return "" if sum(offers_kw) > 0 else "no power", figures

    def _faults_near(self, element: int) -> str:
        """Name the faults in an element's part of the feeder. Others cannot have cut it off."""
        groups = self._groups
        zones = self._faults_by_zone
        near = [zone for zone in zones if groups[zone] == groups[element]] or list(zones)
        return " and ".join(broken for zone in near for broken in zones[zone])

    @cached_property
    def _groups(self) -> list[int]:
        return self.feeder.topology.independent_groups().tolist()

    @cached_property
    def _faults_by_zone(self) -> dict[int, list[str]]:
        zones: dict[int, list[str]] = {}
        for outage, broken in self.faults.items():
            zone = self.feeder.topology.zone_of(outage.section, outage.bus)
            zones.setdefault(zone, []).append(broken)
        return zones

    @cached_property
    def _lots_by_piece(self) -> dict[int, dict[int, str]]:
        """The lots in each cut-off piece, by their positions."""
        pieces: dict[int, dict[int, str]] = {}
        for position, (lot, source) in enumerate(self.lots.items()):
            piece = int(self.supply.piece[self.feeder.topology.nodes[source.busbar]])
            pieces.setdefault(piece, {})[position] = lot
        return pieces
