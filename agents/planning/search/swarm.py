"""Particle swarm optimisation from pymoo, adapted to many genes."""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.pso import PSO, pso_equation
from pymoo.core.population import Population


class Swarm(PSO):
    """A swarm with Clerc and Kennedy's constriction weights, whose particles stop at the bounds.

    pymoo's own swarm redraws a whole move, up to 20 times, if any gene leaves its range. With many
    genes, one always does. To avoid stalling, the worst quarter of the particles try small changes
    to the best position in place of their usual move.
    """

    def __init__(self, particles: int) -> None:
        super().__init__(
            particles, w=0.7298, c1=1.49618, c2=1.49618, adaptive=False, initial_velocity="zero"
        )

    def _infill(self) -> Any:
        positions, velocities = self.particles.get("X", "V")
        own_best, best, rng = self.pop.get("X"), self.opt[0].X, self.random_state
        positions, velocities = pso_equation(
            positions,
            own_best,
            best,
            velocities,
            self.V_max,
            self.w,
            self.c1,
            self.c2,
            random_state=rng,
        )
        genes = positions.shape[1]
        worst = self.pop.get("F")[:, 0].argsort(kind="stable")[::-1][: len(positions) // 4]
        changed = rng.random((len(worst), genes)) < 4 / genes
        positions[worst] = best + changed * rng.normal(0.0, 0.15, changed.shape)
        return Population.new(X=np.clip(positions, *self.problem.bounds()), V=velocities)
