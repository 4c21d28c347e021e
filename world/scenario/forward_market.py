"""The [forward] table of a scenario: energy that the lots buy the day before."""

from typing import Literal

from ...grid.basics.settings import Hourly, Settings, setting

# With fewer draws, the estimate of the standard error is too poor to stop on.
MIN_DRAWS = 30


class ForwardSettings(Settings):
    """A forward market, on which the lots buy energy one day ahead."""

    per_kwh: Hourly = setting(..., "money/kWh", "One forward price, or one for each hour.")
    tolerance: float = setting(
        0.05,
        "share",
        "The purchase is estimated from random draws of the drivers, until the relative standard "
        "error of every step is below this value (ε).",
        gt=0,
    )
    max_draws: int = setting(2000, "", "The largest number of draws.", ge=MIN_DRAWS)
    against: Literal["mean", "each"] = setting(
        "mean",
        "",
        "Whether the forward price is compared with the `mean` spot price, or with `each` outcome "
        "in `prices.spot`, weighting the purchases by their probabilities.",
    )
