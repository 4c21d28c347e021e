"""A linear programme in which some pairs of variables may not both be positive."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ....grid.basics.arrays import Flags, Floats, Ints
from .algebra import LinearExpression, Numbers


class Hinge(NamedTuple):
    """Variables that are at least max(values, 0), or `exactly` that if they are rewarded."""

    variables: Ints
    values: LinearExpression
    exactly: bool


class LinearProgramme:
    """The variables, the constraints and the objective, which is maximised.

    Every either-or choice (charge or discharge, import or export, gain or loss) is an exclusive
    pair of variables, so the solver adds a binary variable only where one is needed. A `smooth`
    programme replaces each rewarded max(x, 0) by its chord, which needs no such pair.
    """

    def __init__(self, smooth: bool = False) -> None:
        self._smooth = smooth
        self.lower, self.upper = np.empty(0), np.empty(0)
        self.pairs: Ints = np.empty((2, 0), np.intp)
        self.is_split = np.empty(0, bool)  # pairs that are the two signs of a rewarded value
        self.is_tolerance = np.empty(0, bool)  # pairs that are one value, forgiven or charged
        self.band_indicators: Ints = np.empty(0, np.intp)  # each is 1 above a band's limit
        self.implied: list[tuple[Ints, LinearExpression, float]] = []
        self.unbounded: Ints = np.empty(0, np.intp)  # the variables whose bounds need no enforcing
        self.hinges: list[Hinge] = []
        self._rows: list[tuple[LinearExpression, Floats, Floats]] = []
        self._objective: list[LinearExpression] = []

    def variables(self, lower: Numbers, upper: Floats) -> Ints:
        """Add variables with finite bounds, and return their indices."""
        first = len(self.lower)
        self.lower = np.concatenate([self.lower, np.broadcast_to(lower, len(upper))])
        self.upper = np.concatenate([self.upper, upper])
        return np.arange(first, len(self.lower))

    def named(self, values: LinearExpression, low: Numbers, high: Floats) -> Ints:
        """Return variables that equal some expressions, which are known to lie between bounds.

        The bounds only help to build the model. The solver does not get them, so its presolve can
        remove the variables and their constraints. A sum over a month would slow every iteration.
        """
        variables = self.variables(low, high)
        self.require(values - LinearExpression.of(variables), 0.0, 0.0)
        self.unbounded = np.append(self.unbounded, variables)
        return variables

    def require(
        self, values: LinearExpression, low: Numbers = -np.inf, high: Numbers = np.inf
    ) -> None:
        """Constrain expressions to lie between bounds."""
        lows, highs = low - values.constant, high - values.constant
        least, most = values.range(self.lower, self.upper)
        lows[least >= low], highs[most <= high] = -np.inf, np.inf  # these can never bind
        binds = np.isfinite(lows) | np.isfinite(highs)
        self._rows.append((values.where(binds), lows[binds], highs[binds]))

    def maximise(self, values: LinearExpression) -> None:
        """Add the sum of expressions to the objective."""
        self._objective.append(values)

    def exclude(
        self, one: Ints, other: Ints, *, is_split: bool = False, is_tolerance: bool = False
    ) -> None:
        """Let at most one of each pair of non-negative variables be positive."""
        matter = (self.upper[one] > 0) & (self.upper[other] > 0)
        one, other = one[matter], other[matter]
        self.pairs = np.concatenate([self.pairs, [one, other]], axis=1)
        self.is_split = np.append(self.is_split, np.full(len(one), is_split))
        self.is_tolerance = np.append(self.is_tolerance, np.full(len(one), is_tolerance))

    def exclude_values(self, one: LinearExpression, other: LinearExpression) -> None:
        """Let at most one of each pair of expressions be positive. Neither may be negative."""
        matter = (self.most(one) > 0) & (self.most(other) > 0)
        self.exclude(self._non_negative(one.where(matter)), self._non_negative(other.where(matter)))

    def _non_negative(self, values: LinearExpression) -> Ints:
        """Return variables that equal some expressions, which must not be negative."""
        variables = self.variables(0.0, self.most(values))
        self.require(values - LinearExpression.of(variables), 0.0, 0.0)
        return variables

    def split(self, values: LinearExpression) -> tuple[LinearExpression, LinearExpression]:
        """Return max(values, 0) and max(−values, 0). Only an unknown sign needs variables."""
        low, high = values.range(self.lower, self.upper)
        positive, negative = low >= 0, (low < 0) & (high <= 0)
        either = ~(positive | negative)
        above, below = self.variables(0.0, high[either]), self.variables(0.0, -low[either])
        self.require(
            values.where(either) - LinearExpression.of(above) + LinearExpression.of(below), 0.0, 0.0
        )
        self.exclude(above, below)
        return (
            values.where(positive).placed(positive) + LinearExpression.of(above).placed(either),
            LinearExpression.of(below).placed(either) - values.where(negative).placed(negative),
        )

    def most(self, values: LinearExpression) -> Floats:
        """Return an upper bound on each expression."""
        return values.range(self.lower, self.upper)[1]

    def lesser(
        self, one: LinearExpression, other: LinearExpression, where: Flags
    ) -> LinearExpression:
        """Return min(one, other) of non-negative expressions in the marked entries, and else 0."""
        most_one, most_other = self.most(one), self.most(other)
        both = where & (most_one > 0) & (most_other > 0)
        least = LinearExpression.of(self.variables(0.0, np.minimum(most_one, most_other)[both]))
        above, below = self.variables(0.0, most_one[both]), self.variables(0.0, most_other[both])
        self.require(one.where(both) - least - LinearExpression.of(above), 0.0, 0.0)
        self.require(other.where(both) - least - LinearExpression.of(below), 0.0, 0.0)
        self.exclude(above, below)
        self.imply(above, (one - other).where(both))
        self.imply(least.variable, one.where(both) - LinearExpression.of(above))
        return least.placed(both)

    def imply(self, variables: Ints, values: LinearExpression, threshold: float = 0.0) -> None:
        """Record that variables equal `values` where those exceed `threshold`, and else 0.

        The constraints already imply this. The record lets a search evaluate a schedule without a
        solver.
        """
        self.implied.append((variables, values, threshold))

    def charge_beyond(self, values: LinearExpression, tolerance: float, rate: Floats) -> None:
        """Subtract `rate × values` from the objective where values exceed `tolerance`.

        The rates must not be negative.
        """
        low, high = values.range(self.lower, self.upper)
        threshold = tolerance + 1e-6  # optimal plans lie exactly on the tolerance
        self.maximise((values * -rate).where(low > threshold))
        jumps = (low <= threshold) & (high > threshold) & (rate > 0)
        values, rate, high = values.where(jumps), rate[jumps], high[jumps]
        forgiven = self.variables(0.0, np.full(len(high), tolerance))
        charged = self.variables(0.0, high)
        self.require(LinearExpression.of(forgiven) + LinearExpression.of(charged) - values, low=0.0)
        self.exclude(forgiven, charged, is_tolerance=True)
        self.maximise(LinearExpression.of(charged) * -rate)
        self.imply(charged, values, threshold)

    def reward_positive(self, values: LinearExpression, rate: Floats) -> None:
        """Add `rate × max(values, 0)` to the objective. The rate may have either sign."""
        low, high = values.range(self.lower, self.upper)
        self.maximise((values * rate).where((low >= 0) & (rate != 0)))
        bends = (low < 0) & (high > 0) & (rate != 0)
        if self._smooth:
            chord = bends & (rate > 0)
            slope = high[chord] / (high - low)[chord]
            self.maximise((values - low).where(chord) * (slope * rate[chord]))
            bends &= ~chord
        values, rate, low, high = values.where(bends), rate[bends], low[bends], high[bends]
        above = self.variables(0.0, high)
        self.maximise(LinearExpression.of(above) * rate)
        self.imply(above, values)
        # A cost keeps `above` at its minimum. A reward would inflate it, so it needs an equality.
        excess, pinned = LinearExpression.of(above) - values, rate > 0
        self.require(excess.where(~pinned), low=0.0)
        below = self.variables(0.0, -low[pinned])
        self.require(excess.where(pinned) - LinearExpression.of(below), 0.0, 0.0)
        self.exclude(above[pinned], below, is_split=True)
        self.hinges += [
            Hinge(above[~pinned], values.where(~pinned), exactly=False),
            Hinge(above[pinned], values.where(pinned), exactly=True),
            Hinge(below, -values.where(pinned), exactly=True),
        ]

    def objective(self) -> tuple[Floats, float]:
        """Return the weight of each variable in the objective, and the constant term."""
        weights = np.zeros(len(self.lower))
        for part in self._objective:
            weights += np.bincount(part.variable, part.weight, len(weights))
        return weights, float(sum(part.constant.sum() for part in self._objective))

    def constraints(
        self, cuts: Iterable[LinearExpression] = ()
    ) -> tuple[csr_array, Floats, Floats]:
        """Return the constraint matrix and the bounds of its rows, with the rows `cuts` ≥ 0."""
        more = [(cut, -cut.constant, np.full(len(cut), np.inf)) for cut in cuts]
        parts, lows, highs = zip(*self._rows, *more, strict=True)
        firsts = np.cumsum([0, *map(len, parts)])
        rows = np.concatenate([part.row + at for part, at in zip(parts, firsts, strict=False)])
        columns = np.concatenate([part.variable for part in parts])
        weights = np.concatenate([part.weight for part in parts])
        matrix = csr_array((weights, (rows, columns)), shape=(firsts[-1], len(self.lower)))
        matrix.eliminate_zeros()
        return matrix, np.concatenate(lows), np.concatenate(highs)
