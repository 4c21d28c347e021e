"""Circuit limits in the planning model. A polygon approximates each circular current limit."""

import numpy as np

from ....grid.basics.arrays import Floats, Ints
from ...hardware.circuits import CircuitLoading, Wiring
from .algebra import LinearExpression
from .problem import PlanningProblem
from .programme import LinearProgramme

# Currents lie within 30° either side of their line's voltage. Chords 10° long lose at most 0.4%.
_CHORD = np.radians(10)
_MIDDLES = np.radians(np.arange(-25, 30, 10))


def linear_limits(circuits: CircuitLoading, inside: bool = True) -> tuple[Floats, Floats]:
    """Return linear limits for circuits: the weights (a row a car) and the bound of each limit.

    The polygons lie `inside` the circles, or else around them, which gives a bound for any policy.
    """
    has_angle = (np.abs(circuits.per_kw.imag) > 1e-9).any(axis=0)
    rotated = circuits.per_kw[:, has_angle, None] * np.exp(-1j * _MIDDLES)
    weights = np.hstack(
        [circuits.per_kw[:, ~has_angle].real, rotated.real.reshape(len(rotated), -1)]
    )
    chords = np.repeat(circuits.limits[has_angle], len(_MIDDLES)) * np.cos(_CHORD / 2 * inside)
    return weights, np.append(circuits.limits[~has_angle], chords)


def keep_within_circuits(
    problem: PlanningProblem, programme: LinearProgramme, power: Ints, chance: Floats
) -> None:
    """Add circuit limits for one direction of power, summing cars with the same wiring first."""
    slots, edges = problem.slots, len(problem.edges_h)
    for lot, site in enumerate(problem.sites):
        own = np.flatnonzero((problem.lot[slots.job] == lot) & (programme.upper[power] > 0))
        if not (problem.circuits_can_bind[lot] and len(own)):
            continue
        circuits = Wiring(site).of([visit.booking.charger for visit in problem.visits])
        weights, limits = linear_limits(circuits, inside=not problem.for_bound)
        kinds, kind = np.unique(weights, axis=0, return_inverse=True)
        place = slots.edge[own] * len(kinds) + kind.ravel()[slots.job[own]]
        sums_kw = (LinearExpression.of(power[own]) * chance[own]).summed(place, edges * len(kinds))
        totals = programme.variables(0.0, programme.most(sums_kw))
        programme.require(sums_kw - LinearExpression.of(totals), 0.0, 0.0)
        for column, limit in zip(kinds.T, limits, strict=True):
            weight = np.tile(column, edges)
            used = np.flatnonzero(weight)
            load = (LinearExpression.of(totals[used]) * weight[used]).summed(
                used // len(kinds), edges
            )
            programme.require(load.where(programme.most(load) > limit), high=limit)
