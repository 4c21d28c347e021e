"""Search for the smallest limit or number of spaces that delivers a share of the energy."""

import math
from functools import cache
from typing import Any

import numpy as np

from .delivery_bound import EnergyRequests, max_delivered_share, why_no_bound
from .searches import SearchGrid, smallest
from .seasons import building_peak_kw
from .trials import ROUNDING, Trials, delivered_share

_STEEPNESS = 7.0  # a first guess: a size 1% larger misses 7% less


class SmallestSize:
    """A search that starts from the size that perfect foresight would need."""

    def __init__(self, trials: Trials, deliver: float, notes: list[str]) -> None:
        self._trials, self._deliver, self._notes = trials, deliver, notes
        self._scale = SearchGrid(whole=trials.what == "spaces")
        self._is_limit = trials.what == "limit"
        self._no_bound = why_no_bound(trials.inputs)
        self._most = cache(self._most_share)
        self._requests: list[Any] = []
        self._ceiling = 1.0  # the most that any size delivers
        self.searched = trials  # without the sizes that are run only to draw a page
        self._top = 0.0  # a size that never binds
        self._bound: float | None = None

    def value(self) -> float | None:
        """Return the smallest size that is enough, or None if there is none."""
        trials, scale, floor = self._trials, self._scale, self._floor()
        # Owners who react to the charging would stay away from a lot that gave none.
        ample = trials.run(trials.sized(None), None if self._no_bound else "idle", requests=True)
        self._requests = [trial.requests for trial in ample]
        self._top = top = scale.up(max(map(self._most_used, self._requests)))
        if self._no_bound:
            self._notes.append(f"There is no perfect-foresight bound, as {self._no_bound}.")
            return self._least(0, floor, top)
        self._ceiling = self._most(top)
        if self._ceiling < self._deliver:
            return None
        self._bound = smallest(lambda value: self._most(value) - self._deliver, floor, top, scale)
        return self._least(0, self._bound, top)

    def best(self, page: bool) -> tuple[dict[str, Any], float | None]:
        """Return the size with its interval, and the bound."""
        value = self.value()
        best, trials, top = {"value": value}, self._trials, self._top
        if value is None:
            trials.at(top)
        elif len(self._requests) > 1:
            best |= {"low": self._crossing(1, value, top), "high": self._crossing(-1, value, top)}
        self.searched = trials.on(trials.inputs)
        for share in (0.4, 0.6, 0.8, 1.25, 1.6) if page else ():
            trials.at(min(self._scale.up(max(share * (value or top), self._floor())), top))
        return best, self._bound

    def _most_used(self, requests: EnergyRequests) -> float:
        """Return a size that never binds: the size needed by the most cars present at once."""
        inputs = self._trials.inputs
        sizes = requests.rating_kw if self._is_limit else np.ones(len(requests.lot))
        order = np.append(requests.arrival_h, requests.end_h).argsort(kind="stable")
        most = float(np.append(sizes, -sizes)[order].cumsum().max(initial=0))
        if not self._is_limit:
            return round(most)
        return most + max((own.building_kw.max() for own in inputs.profiles.values()), default=0.0)

    def _floor(self) -> float:
        """Return the lowest possible size. No limit can be below the building's own peak."""
        inputs = self._trials.inputs
        return building_peak_kw(inputs.sites, inputs.profiles) if self._is_limit else 0.0

    def _least(self, side: int, low: float, top: float) -> float | None:
        """Return the smallest size at which the mean share, or an end of its interval, suffices."""
        known = [(value, self._surplus(value, side) >= 0) for value in self._trials.done]
        high = min([top, *(value for value, enough in known if enough)])
        low = max([low, *(self._scale.after(v) for v, enough in known if not enough and v < high)])
        found = smallest(
            lambda value: self._surplus(value, side), low, high, self._scale, _STEEPNESS
        )
        return found if self._surplus(found, side) >= 0 else None

    def _crossing(self, side: int, best: float, top: float) -> float | None:
        """Return one end of the size's confidence interval, from the other end of the share's."""
        if not self._is_limit:
            return self._least(side, *((0, best) if side > 0 else (best, top)))
        near, floor = best, self._floor()
        for factor in (1.05, 1.15, 1.4, 2.0, math.inf):
            far = self._scale.up(min(max(best * factor**-side, floor), top))
            gaps = [delivered_share(self._trials.at(x), side) - self._deliver for x in (near, far)]
            if (gaps[1] >= 0) != (gaps[0] >= 0):
                return self._scale.up(near + (far - near) * gaps[0] / (gaps[0] - gaps[1]))
            if side < 0 and gaps[0] >= 0:
                return near
            near = far
        return floor if side > 0 else None

    def _surplus(self, value: float, side: int) -> float:
        """Return log(allowed shortfall / actual shortfall), which is nearly linear in the size."""
        runs = self._trials.at(value)
        if self._is_limit and any(run.summary["energy_kwh"]["over_limit"] for run in runs):
            return -math.inf
        missed, allowed = (
            max(self._ceiling - x, 0.0) + 1e-4 for x in (delivered_share(runs, side), self._deliver)
        )
        return math.log(allowed / missed)

    def _most_share(self, value: float) -> float:
        trials, requests = self._trials, self._requests
        if not self._is_limit:
            runs = trials.done.get(value) or trials.run(trials.sized(value), "idle", requests=True)
            requests = [run.requests for run in runs]
        return (
            float(np.mean([max_delivered_share(each, trials.sized(value)) for each in requests]))
            + ROUNDING
        )

    def figures(self, value: float) -> dict[str, float]:
        return {} if self._no_bound else {"bound_share": min(self._most(value), 1.0)}
