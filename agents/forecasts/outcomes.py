"""The possible departure times and energy needs of cars, with their probabilities."""

from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats

OVERSTAY_H = 0.25  # a car that has outlasted every outcome is expected to leave this soon


class VisitOutcomes(NamedTuple):
    """Forecast scenarios: a row for each car, and a column for each possible outcome.

    Attributes:
        departure_h: When it leaves.
        needed_kwh: What it would still take at the plug.
        chance: Each row sums to 1.
    """

    departure_h: Floats
    needed_kwh: Floats
    chance: Floats

    def rows(self, which: object) -> "VisitOutcomes":
        """Return the outcomes of some of the cars."""
        return VisitOutcomes(*(column[which] for column in self))  # type: ignore[call-overload]

    def given(
        self, now_h: Floats | float, taken_kwh: Floats, at_least_kwh: Floats
    ) -> "VisitOutcomes":
        """Condition the outcomes on the cars still being here, with the energy that they took.

        One more outcome, with almost no chance, stands in when no other is left: the car leaves
        soon, and needs `at_least_kwh`, which is 0 for a car that is full.
        """
        now_h = np.broadcast_to(now_h, taken_kwh.shape)[..., None]
        rest_kwh = self.needed_kwh - taken_kwh[..., None]
        here, needs_more = self.departure_h > now_h + 1e-9, rest_kwh > 1e-9
        needs_more &= at_least_kwh[..., None] > 0
        # If a car takes more than expected, the outcomes still say something about its departure.
        chance = self.chance * here * np.where(needs_more, 1.0, 1e-6)
        chance = np.concatenate([chance, np.full(now_h.shape, 1e-12)], axis=-1)
        soon_h, least_kwh = now_h + OVERSTAY_H, at_least_kwh[..., None]
        return VisitOutcomes(
            np.concatenate([np.where(here, self.departure_h, soon_h), soon_h], axis=-1),
            np.concatenate([np.where(needs_more, rest_kwh, least_kwh), least_kwh], axis=-1),
            chance / chance.sum(axis=-1, keepdims=True),
        )

    def reduced(self, count: int) -> "VisitOutcomes":
        """Summarise each car's outcomes by `count` quantiles of its departure.

        Leaving early costs far more than leaving late, so the early quantiles are closer together.
        """
        edges = np.linspace(0, 1, count + 1) ** 1.5
        order = self.departure_h.argsort(axis=1, kind="stable")
        below = np.take_along_axis(self.chance, order, axis=1).cumsum(axis=1)
        quantiles = (edges[:-1] + edges[1:]) / 2
        picked = np.take_along_axis(order, (below[:, :-1, None] < quantiles).sum(axis=1), axis=1)
        return VisitOutcomes(
            np.take_along_axis(self.departure_h, picked, axis=1),
            np.take_along_axis(self.needed_kwh, picked, axis=1),
            np.tile(np.diff(edges), (len(order), 1)),
        )
