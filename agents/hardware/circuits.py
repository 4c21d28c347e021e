"""A lot's circuits, modelled as sums of current phasors that must each stay within a limit."""

from cmath import rect
from collections.abc import Sequence
from math import inf, radians, sqrt
from typing import Any, NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats, Ints
from ..settings.site import Site
from .car_batteries import NEGLIGIBLE_KW

LINES = "ABC"
NO_CIRCUIT = -1
"""Stands in place of a circuit's position, for a car that no circuit limits."""


class CircuitLimit(NamedTuple):
    """A limit on a circuit's power in kW, or on the current of one of its lines in A."""

    circuit: int
    line: str
    limit: float


class Wiring:
    """The load that 1 kW at each charger puts on each limited wire, at unity power factor.

    Each current is given against its own line's voltage. A charger between two lines leads the
    first by 30° and lags the second by 30°. No two are more than 60° apart, so taking a car away
    never raises a current. Charging and discharging are limited separately, so their sum
    also stays within the limit, whichever car leaves.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        self.wires: list[CircuitLimit] = []
        for number, circuit in enumerate(site.circuits):
            if circuit.limit_kw is not None:
                self.wires.append(CircuitLimit(number, "", circuit.limit_kw))
            if circuit.limit_a is not None:
                self.wires += [CircuitLimit(number, line, circuit.limit_a) for line in LINES]
        self._limits = np.array([wire.limit for wire in self.wires])
        self._circuit = np.array([wire.circuit for wire in self.wires])
        self._known: dict[str, list[complex]] = {}

    def of(self, chargers: Sequence[str]) -> "CircuitLoading":
        """Return the circuits with one car on each of the named chargers."""
        for charger in set(chargers) - self._known.keys():
            self._known[charger] = [self._per_kw(charger, wire) for wire in self.wires]
        per_kw = np.array([self._known[name] for name in chargers], complex)
        return CircuitLoading(per_kw.reshape(-1, len(self.wires)), self._limits, self._circuit)

    def _per_kw(self, charger: str, wire: CircuitLimit) -> complex:
        site, phases = self._site, self._site.phases_of(charger)
        if not site.circuits[wire.circuit].has(charger) or wire.line not in phases:
            return 0j
        if not wire.line:
            return 1 + 0j
        amps = 1000 / site.volts * {1: sqrt(3), 2: 1.0, 3: 1 / sqrt(3)}[len(phases)]
        return rect(amps, radians((30 if phases[0] == wire.line else -30) * (len(phases) == 2)))


class CircuitLoading(NamedTuple):
    """A lot's limited wires, and the load that each car puts on them for each kW.

    Attributes:
        per_kw: Complex numbers, with a row for each car and a column for each wire.
        limits: The limit of each wire, in kW or A.
        circuit: The position of each wire's circuit among the lot's.
    """

    per_kw: Any
    limits: Floats
    circuit: Ints

    def loads(self, power_kw: Floats) -> Floats:
        """Return the load on each wire, in kW or A."""
        return np.abs((self.per_kw * power_kw[:, None]).sum(axis=0))

    def cut(self, power_kw: Floats, scores: Floats | None) -> tuple[Floats, Ints]:
        """Cut power to the circuits' limits. Also return the circuit that limited each car."""
        granted_kw, held_by = power_kw.copy(), np.full(len(power_kw), NO_CIRCUIT)
        for sign in (1.0, -1.0):
            wanted_kw = np.maximum(sign * power_kw, 0.0)
            if (over := self.loads(wanted_kw) > self.limits + NEGLIGIBLE_KW).any():
                cars, share_out = np.flatnonzero(wanted_kw), _share_proportionally
                if scores is not None:
                    cars, share_out = (
                        cars[(-scores[cars]).argsort(kind="stable")],
                        _share_by_priority,
                    )
                got_kw, wire = share_out(
                    wanted_kw[cars], self.per_kw[cars][:, over], self.limits[over]
                )
                granted_kw[cars] = sign * got_kw
                held_by[cars] = np.append(self.circuit[over], NO_CIRCUIT)[wire]
        return granted_kw, held_by


def _room(load: complex, each: complex, limit: float) -> float:
    """Return the largest x for which |load + x × each| is within the limit."""
    size, along = abs(each) ** 2, (load * each.conjugate()).real
    return max((sqrt(max(along**2 + size * (limit**2 - abs(load) ** 2), 0.0)) - along) / size, 0.0)


def _share_by_priority(wanted_kw: Floats, per_kw: Any, limits: Floats) -> tuple[Floats, Ints]:
    """Give each car in turn as much power as the cars before it have left."""
    loads = [0j] * len(limits)
    most = limits.tolist()
    granted_kw = []
    held_by = []
    for power_kw, row in zip(wanted_kw.tolist(), per_kw.tolist(), strict=True):
        tightest, used = NO_CIRCUIT, [(wire, each) for wire, each in enumerate(row) if each]
        for wire, each in used:
            if (room_kw := _room(loads[wire], each, most[wire])) < power_kw - NEGLIGIBLE_KW:
                power_kw, tightest = room_kw if room_kw > NEGLIGIBLE_KW else 0.0, wire
        for wire, each in used:
            loads[wire] += each * power_kw
        granted_kw.append(power_kw)
        held_by.append(tightest)
    return np.array(granted_kw), np.array(held_by)


def _share_proportionally(wanted_kw: Floats, per_kw: Any, limits: Floats) -> tuple[Floats, Ints]:
    """Raise all cars' share of their requests equally. Stop a car when its wire is full."""
    share, held_by = np.zeros(len(wanted_kw)), np.full(len(wanted_kw), NO_CIRCUIT)
    full = per_kw * wanted_kw[:, None]
    while (rising := held_by == NO_CIRCUIT).any():
        loads = (full[~rising] * share[~rising, None]).sum(axis=0)
        more = full[rising].sum(axis=0)
        rooms = [_room(*x) if x[1] else inf for x in zip(loads, more, limits, strict=True)]
        wire = int(np.argmin(rooms))
        share[rising] = min(rooms[wire], 1.0)
        if rooms[wire] >= 1:
            break
        held_by[rising & (full[:, wire] != 0)] = wire
    return wanted_kw * share, held_by
