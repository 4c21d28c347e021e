"""The [forward] table of a scenario: energy that the lots buy the day before."""

from typing import TYPE_CHECKING

import numpy as np

from ..agents.forward import Forward
from ..grid.prices import Market
from ..grid.settings import Settings, setting
from .prices import Hourly

if TYPE_CHECKING:
    from .inputs import Inputs


class ForwardSettings(Settings):
    """A forward market."""

    per_kwh: Hourly = setting(..., "money/kWh", "One forward price, or one for each hour.")

    def purchase(self, inputs: "Inputs", published: Market, rng: np.random.Generator) -> Forward:
        """What each lot buys in advance, knowing its population but not the day's drivers."""
        raise NotImplementedError
