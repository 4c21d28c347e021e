"""The island rule: which customers a cut-off lot supplies, and from which batteries.

Simulated outages and the Monte Carlo study both call `dispatch_islands`. They call it again when
a switch moves, when a car arrives or leaves, and at the result's `until_h`.
"""

from collections.abc import Sequence
from math import floor, inf
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from ..basics.arrays import Floats
from ..basics.settings import Settings, setting
from .radial_feeder import Feeder
from .topology import FED, SupplyState

# A battery this close in time to its reserve counts as at its reserve, so that time advances.
INSTANT_H = 1e-6


class IslandRule(Settings):
    """The conditions under which a lot that is cut off supplies nearby customers as an island."""

    allowed: bool = setting(True, "", "Whether lots may supply islands.")
    transfer_minutes: float | None = setting(
        None,
        "min",
        "Time for automatic switchgear to form an island behind the nearest breaker or fuse. "
        "If unset, an island waits until the fault is isolated.",
        ge=0,
    )
    reserve: Annotated[float, Field(ge=0, le=1)] | Literal["target"] = setting(
        0.3,
        "share",
        "The charge that an island must leave in each battery: this share of its capacity, or the "
        "owner's `target`. The reserve is never less than the car's own minimum.",
    )
    shedding: bool = setting(
        True, "", "Whether some customers of a load point can be supplied without the others."
    )

    def reserve_kwh(self, battery_kwh: Floats, min_kwh: Floats, target_kwh: Floats) -> Floats:
        """Return the charge below which each car does not discharge."""
        kept_kwh = target_kwh if self.reserve == "target" else self.reserve * battery_kwh
        return np.maximum(kept_kwh, min_kwh)


class IslandSource(NamedTuple):
    """A cut-off lot. Energy and power are at the busbar, with an entry for each battery."""

    busbar: str
    limit_kw: float
    dark_since_h: float
    spare_kwh: Floats
    max_kw: Floats
    building_kw: float = 0.0
    solar_kw: float = 0.0


class SourceOutput(NamedTuple):
    """The power from a cut-off lot's batteries and solar array, to its building and an island."""

    power_kw: Floats
    solar_kw: float = 0.0
    building_kw: float = 0.0
    island_kw: float = 0.0


class IslandDispatch(NamedTuple):
    """The power of all islands from now until `until_h`.

    Attributes:
        dark: The share of each load point's customers left without supply.
        outputs: The output of each source.
        until_h: When a car reaches its reserve, the load changes or an island may form.
        offered_kw: The available power of each source that may supply an island now, by index.
    """

    dark: Floats
    outputs: list[SourceOutput]
    until_h: float
    offered_kw: dict[int, float]


def dispatch_islands(
    feeder: Feeder,
    rule: IslandRule,
    supply: SupplyState,
    sources: Sequence[IslandSource],
    time_h: float,
) -> IslandDispatch:
    """Supply each lot's own building, and then the nearest customers over healthy sections.

    Solar output is used before any battery.
    """
    dark = supply.dark.copy()
    ready_kw = [_ready_kw(source) for source in sources]
    available_kw = [
        (source.solar_kw + float(kw.sum())) * rule.allowed
        for source, kw in zip(sources, ready_kw, strict=True)
    ]
    own_kw = [min(source.building_kw, kw) for source, kw in zip(sources, available_kw, strict=True)]
    island_kw = [0.0] * len(sources)
    islands, until_h = _islands(feeder, rule, supply, sources, time_h)
    offers_kw: dict[int, float] = {}
    for piece, members in islands.items():
        for member in members:
            offers_kw[member] = min(sources[member].limit_kw, available_kw[member] - own_kw[member])
        if (offer_kw := sum(offers_kw[member] for member in members)) <= 0:
            continue
        nearest = feeder.topology.nearest_loads([sources[member].busbar for member in members])
        inside = nearest[supply.piece[feeder.topology.loads[nearest]] == piece]
        taken_kw = _serve_loads(feeder, rule, inside.tolist(), offer_kw, time_h, dark)
        if feeder.demand.period_h > 1:
            until_h = min(until_h, floor(time_h) + 1.0)
        for member in members:
            island_kw[member] = offers_kw[member] * min(1.0, taken_kw / offer_kw)
    outputs = []
    for source, max_kw, building_kw, out_kw in zip(
        sources, ready_kw, own_kw, island_kw, strict=True
    ):
        solar_kw = min(source.solar_kw, building_kw + out_kw)
        power_kw = np.zeros(len(max_kw))
        if (wanted_kw := building_kw + out_kw - solar_kw) > 0 and max_kw.any():
            power_kw, lasts_h = _allocate_discharge(wanted_kw, source.spare_kwh, max_kw)
            until_h = min(until_h, time_h + lasts_h)
        outputs.append(SourceOutput(power_kw, solar_kw, building_kw, out_kw))
    return IslandDispatch(dark, outputs, until_h, offers_kw)


def _islands(
    feeder: Feeder,
    rule: IslandRule,
    supply: SupplyState,
    sources: Sequence[IslandSource],
    time_h: float,
) -> tuple[dict[int, list[int]], float]:
    """Return the sources that may supply each cut-off piece, and when the next one may start."""
    islands: dict[int, list[int]] = {}
    next_h = inf
    transfer_h = inf if rule.transfer_minutes is None else rule.transfer_minutes / 60
    for index, source in enumerate(sources):
        element = feeder.topology.nodes[source.busbar]
        if not rule.allowed or supply.piece[element] <= FED:
            continue
        if supply.isolated[element] or time_h >= source.dark_since_h + transfer_h:
            islands.setdefault(int(supply.piece[element]), []).append(index)
        else:
            next_h = min(next_h, source.dark_since_h + transfer_h)
    return islands, next_h


def _ready_kw(source: IslandSource) -> Floats:
    return np.where(source.spare_kwh > source.max_kw * INSTANT_H, source.max_kw, 0.0)


def _serve_loads(
    feeder: Feeder, rule: IslandRule, loads: list[int], offer_kw: float, time_h: float, dark: Floats
) -> float:
    """Supply `loads` in order, skipping any that is too large, and update `dark`.

    Return the power that the loads take.
    """
    load_kw = feeder.demand.load_kw(time_h)
    taken_kw = 0.0
    for load in loads:
        left_kw = max(0.0, offer_kw - taken_kw) + 1e-9
        if load_kw[load] <= left_kw:
            dark[load] = 0.0
            taken_kw += load_kw[load]
        elif rule.shedding and (served := floor(left_kw / load_kw[load] * feeder.customers[load])):
            dark[load] = 1 - served / feeder.customers[load]
            return taken_kw + load_kw[load] * served / feeder.customers[load]
    return taken_kw


def _allocate_discharge(
    wanted_kw: float, spare_kwh: Floats, max_kw: Floats
) -> tuple[Floats, float]:
    """Share `wanted_kw` so that it lasts longest. Return each battery's power, and the duration.

    Each battery discharges in proportion to its spare energy, up to its power limit:
    power = min(max_kw, spare_kwh / duration). All that are below their limit reach their reserve
    together.
    """
    cars = np.flatnonzero(max_kw)
    full_power_h = spare_kwh[cars] / max_kw[cars]
    order = np.argsort(full_power_h)
    cars, full_power_h = cars[order], full_power_h[order]
    # With the first k cars drained together and the rest at full power, the duration is
    # (their energy) / (wanted_kw − the rest's power). The true k gives the shortest time.
    rest_kw = max_kw[cars].sum() - np.cumsum(max_kw[cars])
    short_kw = wanted_kw - rest_kw
    possible = short_kw > 0
    lasts_h = float((np.cumsum(spare_kwh[cars])[possible] / short_kw[possible]).min())
    power_kw = np.zeros(len(max_kw))
    power_kw[cars] = np.minimum(max_kw[cars], spare_kwh[cars] / lasts_h)
    return power_kw, lasts_h
