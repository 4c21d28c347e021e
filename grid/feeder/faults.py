"""Outages and their stages: protection trips, switches isolate the fault, and supply returns."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats, Ints
from .radial_feeder import Failure, Feeder
from .topology import FED, SupplyState

YEAR_H = 8760.0
MOMENTARY_H = 5 / 60 + 1e-6
"""IEEE 1366: an interruption of five minutes or less is momentary. The excess absorbs rounding."""


class Outage(NamedTuple):
    """A fault on a section, or on its transformer, that is repaired after `duration_h`.

    With `bus`, the fault is on that busbar, and `section` is the one that feeds it.
    """

    section: str
    start_h: float
    duration_h: float
    transformer: bool = False
    bus: str | None = None

    @property
    def end_h(self) -> float:
        return self.start_h + self.duration_h


class OutageStage(NamedTuple):
    """A period of an outage in which no switch moves."""

    start_h: float
    end_h: float
    supply: SupplyState


class SampledOutages(NamedTuple):
    """Random outages in order of time. `failure` indexes `Feeder.failures`."""

    failure: Ints
    start_h: Floats
    duration_h: Floats

    def outage(self, feeder: Feeder, index: int) -> Outage:
        failure = feeder.failures[self.failure[index]]
        start_h, duration_h = float(self.start_h[index]), float(self.duration_h[index])
        return Outage(failure.section, start_h, duration_h, failure.transformer)


def switching_times_h(feeder: Feeder, section: str, bus: str | None = None) -> list[float]:
    """Return the hours after a fault at which switches may move: isolation first, then ties."""
    isolated_h = feeder.sections[section].switching_h
    ties_h = feeder.topology.tie_times_h(feeder.topology.zone_of(section, bus))
    return [isolated_h, *sorted(time_h for time_h in ties_h if time_h > isolated_h)]


def outage_stages(feeder: Feeder, outages: Sequence[Outage]) -> list[OutageStage]:
    """Return the feeder's stages from the start of the first outage until the last repair."""
    changes: dict[float, list[tuple[int, float | None]]] = {}
    for index, outage in enumerate(outages):
        changes.setdefault(outage.start_h, []).append((index, -inf))
        for waited_h in switching_times_h(feeder, outage.section, outage.bus):
            if waited_h < outage.duration_h:
                changes.setdefault(outage.start_h + waited_h, []).append((index, waited_h))
        changes.setdefault(outage.end_h, []).append((index, None))
    zones = [feeder.topology.zone_of(outage.section, outage.bus) for outage in outages]
    active: dict[int, float] = {}
    result = []
    for start_h, end_h in pairwise(sorted(changes)):
        for index, stage in changes[start_h]:
            if stage is None:
                del active[index]
            else:
                active[index] = stage
        tripped = frozenset(zones[index] for index, hours in active.items() if hours < 0)
        isolated = frozenset((zones[index], hours) for index, hours in active.items() if hours >= 0)
        result.append(OutageStage(start_h, end_h, feeder.topology.supply(tripped, isolated)))
    return result


def restoration_times_h(feeder: Feeder, section: str) -> Floats:
    """Return the hours until switching restores each element after one fault on `section`.

    The time is 0 for an element that the fault does not affect, and infinite for an element that
    must wait for the repair.
    """
    dark_h = np.zeros(len(feeder.topology.parent))
    for stage in outage_stages(feeder, [Outage(section, 0.0, inf)]):
        dark_h[stage.supply.piece != FED] = stage.end_h
    return dark_h


def sample_outages(feeder: Feeder, span_h: float, rng: np.random.Generator) -> SampledOutages:
    """Draw the faults that begin within `span_h`, each component failing as a Poisson process.

    A repair takes the switching time, and then an exponential time that brings its mean to
    `repair_h`. So a repair never ends before the switching, as the analytic indices also assume.
    """
    rates = np.array([failure.rate_per_yr for failure in feeder.failures])
    mean_h = np.array([failure.repair_h for failure in feeder.failures])
    least_h = np.array([_shortest_repair_h(feeder, failure) for failure in feeder.failures])
    failure = np.repeat(np.arange(len(rates)), rng.poisson(rates * span_h / YEAR_H))
    start_h = rng.uniform(0, span_h, len(failure))
    duration_h = least_h[failure] + rng.exponential((mean_h - least_h)[failure])
    order = np.argsort(start_h)
    return SampledOutages(failure[order], start_h[order], duration_h[order])


def _shortest_repair_h(feeder: Feeder, failure: Failure) -> float:
    if failure.repair_h <= MOMENTARY_H:
        return failure.repair_h
    return min(
        failure.repair_h, max(MOMENTARY_H + 1e-6, *switching_times_h(feeder, failure.section))
    )
