"""Vectors of linear expressions, with which the model is written as ordinary equations."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from ....grid.basics.arrays import Flags, Floats, Ints

Numbers = Floats | float


@dataclass(frozen=True)
class LinearExpression:
    """A vector of linear expressions in the variables of a programme.

    Entry `i` is `constant[i]` plus `weight × variable` for each term whose `row` is `i`.
    """

    row: Ints
    variable: Ints
    weight: Floats
    constant: Floats

    __array_ufunc__ = None  # makes `array * linear` come here instead of broadcasting

    @classmethod
    def fixed(cls, values: Floats) -> Self:
        """Return constant expressions."""
        return cls(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0), values)

    @classmethod
    def of(cls, variables: Ints) -> Self:
        """Return expressions that each consist of one variable."""
        size = len(variables)
        return cls(np.arange(size), variables, np.ones(size), np.zeros(size))

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: "LinearExpression | Numbers") -> "LinearExpression":
        if not isinstance(other, LinearExpression):
            return LinearExpression(self.row, self.variable, self.weight, self.constant + other)
        return LinearExpression(
            np.concatenate([self.row, other.row]),
            np.concatenate([self.variable, other.variable]),
            np.concatenate([self.weight, other.weight]),
            self.constant + other.constant,
        )

    def __mul__(self, factor: Numbers) -> "LinearExpression":
        factors = np.broadcast_to(factor, len(self))
        weight = self.weight * factors[self.row]
        return LinearExpression(self.row, self.variable, weight, self.constant * factors)

    def __neg__(self) -> "LinearExpression":
        return self * -1.0

    def __sub__(self, other: "LinearExpression | Numbers") -> "LinearExpression":
        return self + -other

    def __rsub__(self, other: Numbers) -> "LinearExpression":
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def where(self, keep: Flags) -> "LinearExpression":
        """Return only the entries that `keep` marks."""
        terms = keep[self.row]
        row = (keep.cumsum() - 1)[self.row[terms]]
        return LinearExpression(row, self.variable[terms], self.weight[terms], self.constant[keep])

    def placed(self, places: Flags) -> "LinearExpression":
        """Put the entries in the marked places, with 0 elsewhere. This reverses `where`."""
        return self.summed(np.flatnonzero(places), len(places))

    def summed(self, group: Ints, groups: int) -> "LinearExpression":
        """Return the sum of the entries in each group."""
        constant = np.bincount(group, self.constant, groups).astype(float)
        return LinearExpression(group[self.row], self.variable, self.weight, constant)

    def matrix(self, variables: int) -> csr_array:
        """Return the weights, with a row for each entry and a column for each variable."""
        return csr_array((self.weight, (self.row, self.variable)), shape=(len(self), variables))

    def at(self, values: Floats) -> Floats:
        """Evaluate the entries, given the values of all variables."""
        return self.constant + self._totals(self.weight * values[self.variable])

    def range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Return a lower and an upper bound on each entry, given the bounds of all variables."""
        ends = self.weight * lower[self.variable], self.weight * upper[self.variable]
        low, high = self._totals(np.minimum(*ends)), self._totals(np.maximum(*ends))
        return self.constant + low, self.constant + high

    def _totals(self, terms: Floats) -> Floats:
        return np.bincount(self.row, terms, len(self)).astype(float)
