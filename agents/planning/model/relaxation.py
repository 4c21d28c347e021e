"""The linear relaxation of a programme, as the arrays that a solver takes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array, vstack

from ....grid.basics.arrays import Flags, Floats, Ints
from .algebra import LinearExpression
from .programme import Hinge, LinearProgramme

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Relaxation:
    """Maximise `weights` × values + `constant`, with `matrix` × values between `low` and `high`.

    Attributes:
        harmless: The exclusive pairs that never gain from being used both ways. Taking the same
            amount from both sides breaks no constraint and loses nothing, so they need no binary.
            A lossless battery's charging and discharging are such a pair.
    """

    weights: Floats
    constant: float
    matrix: csr_array
    low: Floats
    high: Floats
    harmless: Flags

    @classmethod
    def of(cls, programme: LinearProgramme) -> Self:
        """Replace each either-or that matters by x / max(x) + y / max(y) ≤ 1, its convex hull."""
        weights, constant = programme.objective()
        matrix, low, high = programme.constraints(_hinge_cuts(programme))
        if not programme.pairs.size:
            return cls(weights, constant, matrix, low, high, np.zeros(0, bool))
        both = _by_pair(programme.pairs, np.ones(len(weights)))
        effect = (both @ matrix.T).tocoo()  # on each constraint, of raising both sides of a pair
        breaks = (effect.data > _ROUNDING) & np.isfinite(low)[effect.col]
        breaks |= (effect.data < -_ROUNDING) & np.isfinite(high)[effect.col]
        harmless = (both @ weights <= _ROUNDING) & ~programme.is_tolerance
        harmless[effect.row[breaks]] = False
        # A variable that is in two pairs could be cancelled twice.
        harmless &= both @ both.sum(axis=0) == 2
        hull = _by_pair(programme.pairs[:, ~harmless], 1 / programme.upper.clip(_ROUNDING))
        count = hull.shape[0]
        low, high = np.append(low, np.full(count, -np.inf)), np.append(high, np.ones(count))
        return cls(weights, constant, csr_array(vstack([matrix, hull])), low, high, harmless)


def _by_pair(pairs: Ints, weights: Floats) -> csr_array:
    """Return a matrix with a row for each pair, which holds the weights of its two variables."""
    count, variables = pairs.shape[1], pairs.ravel()
    places = np.tile(np.arange(count), 2), variables
    return csr_array((weights[variables], places), shape=(count, len(weights)))


def _hinge_cuts(programme: LinearProgramme) -> Iterator[LinearExpression]:
    """Yield cuts: expressions that are at least 0 in every solution but not in the relaxation.

    A contract often has several kinks in one quantity, such as a car's final charge. Let
    u = max(f, 0) ≤ U and s ≥ max(a × f + b, 0), with a > 0 and b ≥ 0. If u is positive then
    s ≥ a × u + b, so always s ≥ (a + b / U) × u. Without this, the relaxation could be rewarded
    for a car that ends below its arrival charge, and pay nothing for missing its target.
    """
    simple = [_of_one_variable(hinge) for hinge in programme.hinges]
    for u in (hinge for hinge in simple if hinge.exactly and len(hinge.variables)):
        for s in (hinge for hinge in simple if not hinge.exactly):
            _, i, j = np.intersect1d(u.values.variable, s.values.variable, return_indices=True)
            a = s.values.weight[j] / u.values.weight[i]
            b = s.values.constant[j] - a * u.values.constant[i]
            most = programme.upper[u.variables[i]]
            cut = LinearExpression.of(s.variables[j]) * most - LinearExpression.of(
                u.variables[i]
            ) * (a * most + b)
            yield cut.where((a > 0) & (b >= 0))


def _of_one_variable(hinge: Hinge) -> Hinge:
    """Keep the entries that have one term, and put the terms in the order of the entries."""
    values = hinge.values
    single = np.bincount(values.row, minlength=len(values)) == 1
    single[values.row[values.weight == 0]] = False
    values = values.where(single)
    order = values.row.argsort()
    values = LinearExpression(
        values.row[order], values.variable[order], values.weight[order], values.constant
    )
    return Hinge(hinge.variables[single], values, hinge.exactly)
