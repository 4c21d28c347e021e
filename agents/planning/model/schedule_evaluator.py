"""Evaluate the planning model's objective for given schedules, without a solver."""

import numpy as np
from scipy.sparse import csr_array

from ....grid.basics.arrays import Floats
from .cars import CarVariables
from .programme import LinearProgramme


class ScheduleEvaluator:
    """The objective as a function of schedules, which are rows with a power for each slot."""

    def __init__(self, programme: LinearProgramme, car_variables: CarVariables, cars: int) -> None:
        self._car_variables, self._owner = car_variables, car_variables.owners()
        self._weights, self._constant = programme.objective()
        self._implied = [
            (variables, values.matrix(len(self._weights)), values.constant[:, None], threshold)
            for variables, values, threshold in programme.implied
            if len(variables)
        ]
        for variables, values, _ in programme.implied:
            # A term that depends on only one car belongs to that car.
            least, most = np.full(len(values), cars), np.full(len(values), -1)
            np.minimum.at(least, values.row, self._owner[values.variable])
            np.maximum.at(most, values.row, self._owner[values.variable])
            self._owner[variables] = np.where(least == most, most, -1)
        self._shared = [(v, m.T) for v, m, _, _ in self._implied if (self._owner[v] < 0).any()]
        own = np.flatnonzero(self._owner >= 0)
        places = self._owner[own], own
        self._by_owner = csr_array((np.ones(len(own)), places), (cars, len(self._weights)))

    def _values(self, power_kw: Floats) -> Floats:
        values = self._car_variables.values(power_kw.T)
        for variables, matrix, offset, threshold in self._implied:
            found = matrix @ values + offset  # sparse, so not BLAS: see grid/basics/arrays.py
            values[variables] = found * (found > threshold)
        return values

    def __call__(self, power_kw: Floats) -> Floats:
        """Return the objective of each schedule."""
        return np.einsum("v,vs->s", self._weights, self._values(power_kw)) + self._constant

    def by_car(self, power_kw: Floats) -> Floats:
        """Return each car's part (columns) of each schedule's objective, apart from a constant.

        Joint income, as from netting, is allocated by its marginal value in the first schedule.
        """
        values, weights = self._values(power_kw), self._weights.copy()
        for variables, transposed in reversed(self._shared):
            shared = (self._owner[variables] < 0) & (values[variables, 0] > 0)
            weights += transposed @ (weights[variables] * shared)
        values *= weights[:, None]
        return (self._by_owner @ values).T
