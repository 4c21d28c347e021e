"""The non-linear operations of a bill, which a planner replaces with constraints."""

from typing import Any

import numpy as np

from ..basics.arrays import Floats, Ints

Amounts = Any
"""Numbers when a bill is sent, and linear expressions of the decisions when it is planned."""

ROUNDING_KW = 1e-6


class BillArithmetic:
    """The operations of a bill, on numbers.

    The rules of the bill use only sums, constant factors and these methods. A planner overrides
    the methods to build constraints, so it optimises the same rules that the grid bills by.
    """

    def split(self, values: Amounts) -> tuple[Amounts, Amounts]:
        """Return max(value, 0) and max(−value, 0) for each value."""
        return np.maximum(values, 0.0), np.maximum(-values, 0.0)

    def positive(self, values: Amounts) -> Amounts:
        """Return max(value, 0) for each value."""
        return self.split(values)[0]

    def greater(self, one: Amounts, other: Amounts) -> Amounts:
        """Return the greater of each pair of values."""
        return np.maximum(one, other)

    def lesser(self, one: Amounts, other: Amounts) -> Amounts:
        """Return the lesser of each pair of values."""
        return one - self.positive(one - other)

    def exceeds(self, power_kw: Amounts, limit_kw: float) -> Amounts:
        """Return 1 where a power is above a limit by more than a rounding error, and else 0."""
        return (power_kw > limit_kw + ROUNDING_KW) * 1.0

    def part(self, values: Amounts, span: slice) -> Amounts:
        """Return a slice of the values."""
        return values[span]

    def totals(self, values: Amounts, group: Ints, groups: int) -> Amounts:
        """Return the sum of the values in each group."""
        return np.bincount(group, values, groups)

    def total(self, values: Amounts) -> Amounts:
        """Return the sum of all values, as an array with one entry."""
        return self.totals(values, np.zeros(len(values), np.intp), 1)

    def priced(self, kwh: Amounts, per_kwh: Floats, weights: Amounts, group: Ints) -> Amounts:
        """Return the value of each group's `kwh` at its weighted mean price, summed over groups."""
        weight = self.totals(weights, group, len(kwh))
        value = self.totals(weights * per_kwh, group, len(kwh))
        return self.total(kwh * value / np.where(weight > 0, weight, 1.0))

    def shared_excess(self, kwh: Amounts, start_kwh: Amounts, per_kwh: Floats) -> Amounts:
        """Return the cost of the energy above `start_kwh`, which the entries share pro rata."""
        excess_kwh = self.positive(self.total(kwh) - start_kwh)
        return self.priced(excess_kwh, per_kwh, kwh, np.zeros(len(kwh), np.intp))


NUMBERS = BillArithmetic()
