"""A genetic algorithm whose genes say whether each car charges, rests or discharges in a step."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation

from ....grid.basics.arrays import Floats, Ints
from .decoder import ScheduleDecoder

# Each child has this many cars' genes changed, on average.
MUTATED_CARS = 5


def schedules(decoder: ScheduleDecoder, genes: Floats) -> Floats:
    """Return the power for rows of genes of −1, 0 and +1 (Askari and Khoshkholgh, eq. 4).

    A step runs at full power, but stops where the car's later genes could no longer bring the car
    back to its target. The decoder then adds any charging that is still needed.
    """
    later, target_kwh = decoder.problem.slots.later, decoder.problem.slot_cars.target_kwh
    charges, discharges = genes > 0, genes < 0
    up_to_kwh = np.where(charges, target_kwh + later(discharges * decoder.down_kwh), -np.inf)
    down_to_kwh = np.where(discharges, target_kwh - later(charges * decoder.up_kwh), np.inf)
    return decoder.steer(up_to_kwh, down_to_kwh)


class _SwapCars(Crossover):
    """A crossover in which a child takes all the genes of each car from one parent."""

    def __init__(self, car: Ints) -> None:
        super().__init__(n_parents=2, n_offsprings=2)
        self._car = car

    def _do(self, _: Any, parents: Floats, *args: Any, random_state: Any, **kwargs: Any) -> Floats:
        swap = random_state.random((parents.shape[1], self._car[-1] + 1)) < 0.5
        return np.where(swap[:, self._car], parents[::-1], parents)


class _RedrawGenes(Mutation):
    """A mutation of about two genes of a few cars, as moving an hour takes two changes."""

    def __init__(self, car: Ints) -> None:
        super().__init__()
        self._car, self._gene_chance = car, 2 / np.bincount(car)[car]

    def _do(self, _: Any, genes: Floats, *args: Any, random_state: Any, **kwargs: Any) -> Floats:
        cars = self._car[-1] + 1
        chosen = random_state.random((len(genes), cars)) < min(MUTATED_CARS / cars, 0.5)
        child, slot = np.nonzero(chosen[:, self._car])
        redrawn = random_state.random(len(slot)) < self._gene_chance[slot]
        genes[child[redrawn], slot[redrawn]] = random_state.integers(-1, 2, redrawn.sum())
        return genes


def genetic_algorithm(
    decoder: ScheduleDecoder,
    first_generation: Floats,
    patience: int,
    enough: Callable[[float], bool],
) -> GA:
    """Return a genetic algorithm with tournament selection, crossover by car and mutation.

    It stops early after `patience` generations without a gain, or when its best result is `enough`.
    """
    car = np.unique(decoder.problem.slots.job, return_inverse=True)[1]
    best: list[float] = []

    def stop_once_converged(algorithm: GA) -> None:
        best.append(-float(algorithm.opt[0].F[0]))
        if enough(best[-1]) or (len(best) > patience and best[-1] < best[-1 - patience] + 1e-9):
            algorithm.termination.terminate()
            algorithm.termination.update(algorithm)

    return GA(
        pop_size=len(first_generation),
        sampling=first_generation,
        crossover=_SwapCars(car),
        mutation=_RedrawGenes(car),
        eliminate_duplicates=False,
        callback=stop_once_converged,
    )
