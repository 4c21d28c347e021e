"""Yearly cash flows, with their net present value, payback time and internal rate of return.

The conventions are those of the Cashloan model of NREL's System Advisor Model, with no tax or
loan: capital is paid at the start, other amounts at each year's end, and growth starts in year 2.
An array of flows has an entry for the start and one for each year. Payments are negative.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ...grid.basics.arrays import Floats

_RATES = np.geomspace(0.01, 101, 200) - 1  # the rates of return that are searched


class Purchase(NamedTuple):
    """Something that is bought at the start, and again whenever its life ends.

    Attributes:
        upkeep: The cost of keeping it in its first year.
        grant_share: The part of the first purchase that is paid back at the end of year 1.
    """

    capital: float
    life_years: int
    upkeep: float = 0.0
    grant_share: float = 0.0

    def scaled(self, factor: float) -> "Purchase":
        """Return the same purchase at another price."""
        return self._replace(capital=self.capital * factor, upkeep=self.upkeep * factor)

    def flows(self, years: int, discount_rate: float, upkeep_growth: float = 0.0) -> Floats:
        """Return its flows. Life that is left at the end is credited, as the annuities it saves."""
        flows = -growing(self.upkeep, years, upkeep_growth)
        flows[: years : self.life_years] -= self.capital
        flows[1] += self.capital * self.grant_share
        if years_left := -years % self.life_years:
            yearly = self.capital * annuity_factor(discount_rate, self.life_years)
            flows[-1] += yearly / annuity_factor(discount_rate, years_left)
        return flows


def growing(first_year: float, years: int, growth: float, loss: float = 0.0) -> Floats:
    """Return a yearly amount whose price grows, and whose quantity shrinks by `loss` a year."""
    return np.append(0.0, first_year * ((1 + growth) * (1 - loss)) ** np.arange(years))


def annuity_factor(rate: float, years: float) -> float:
    """Return the equal yearly payment that repays a capital of 1: r / (1 − (1 + r)^−n)."""
    return rate / (1 - (1 + rate) ** -years) if rate else 1 / years


def net_present_value(flows: Floats, rate: float) -> float:
    """Return Σ flow(n) / (1 + rate)^n."""
    return float((flows / (1 + rate) ** np.arange(len(flows))).sum())


def equivalent_yearly_cost(flows: Floats, rate: float) -> float:
    """Return the equal yearly payment that has the same present value as some flows."""
    return -net_present_value(flows, rate) * annuity_factor(rate, len(flows) - 1)


def payback_years(flows: Floats) -> float | None:
    """Return when the undiscounted total stops being negative for good, or None if it never does.

    A year's flow is taken to come in evenly over that year.
    """
    totals = flows.cumsum()
    if totals[-1] < 0:
        return None
    behind = np.flatnonzero(totals < 0)
    return float(behind[-1] - totals[behind[-1]] / flows[behind[-1] + 1]) if len(behind) else 0.0


def internal_rate_of_return(flows: Floats) -> float | None:
    """Return the highest rate at which the net present value is 0.

    There is none if nothing is invested at the start, or if nothing comes back.
    """
    gains = np.flatnonzero([net_present_value(flows, rate) > 0 for rate in _RATES])
    if flows[0] >= 0 or not len(gains) or gains[-1] == len(_RATES) - 1:
        return None
    low, high = _RATES[gains[-1] : gains[-1] + 2]
    return float(brentq(lambda rate: net_present_value(flows, rate), low, high))
