"""One-dimensional searches for functions that are expensive to evaluate."""

import itertools
import math
from collections.abc import Callable

_GOLDEN = (3 - 5**0.5) / 2


class SearchGrid:
    """The values that a search may try: whole numbers, or three significant digits."""

    def __init__(self, whole: bool) -> None:
        self._whole = whole

    def grain(self, value: float) -> float:
        """Return the distance from a value to the next one on the grid."""
        return 1 if self._whole else 10.0 ** (math.floor(math.log10(max(value, 1.0))) - 2)

    def up(self, value: float) -> float:
        """Round a value up to the grid."""
        grain = self.grain(value)
        return round(math.ceil(value / grain - 1e-9) * grain, 6)

    def after(self, value: float) -> float:
        return self.up(value + self.grain(value) / 2)

    def before(self, value: float) -> float:
        return round(value - self.grain(value - 1e-6), 6)


def smallest(
    surplus: Callable[[float], float],
    low: float,
    high: float,
    scale: SearchGrid,
    steepness: float = 0.0,
) -> float:
    """Return the smallest value at which a rising `surplus` is not negative, or else `high`.

    With a `steepness`, which is its expected rise for each relative rise of the value, the search
    starts at `low` and goes by the secant. It halves the range without one, or when that is slow.
    """
    low, high = scale.up(low), scale.up(high)
    guess, last = low if steepness and low else math.nan, None
    for count in itertools.count():
        if low >= high:
            break
        value = guess if math.isfinite(guess) and (count < 5 or count % 2) else (low + high) / 2
        value = min(max(scale.up(value), low), scale.before(high))
        gap = surplus(value)
        low, high = (low, value) if gap >= 0 else (scale.after(value), high)
        slope = (gap - last[1]) / (value - last[0]) if last else steepness / max(value, 1e-9)
        guess = value - gap / slope if steepness and 0 < slope < math.inf else math.nan
        last = value, gap
    return high


def cheapest(cost: Callable[[float], float], first: float, scale: SearchGrid) -> float:
    """Return the value from 0 up with the lowest cost, by doubling and then golden section.

    The cost should have one minimum. It is found to within 3% of the range that holds it.
    """
    low, best, high = 0.0, 0.0, scale.up(first)
    for _ in range(12):
        if cost(high) >= cost(best) and cost(best) < math.inf:
            break
        low, best, high = best, high, scale.up(2 * high)
    close = 0.03 * high
    while high - low > close:
        right = high - best >= best - low
        value = scale.up(best + _GOLDEN * (high - best) if right else best - _GOLDEN * (best - low))
        if value in (low, best, high):
            break
        if cost(value) < cost(best) or (cost(best) == math.inf and right):
            low, best, high = (best, value, high) if right else (low, value, best)
        else:
            low, high = (low, value) if right else (value, high)
    return best
