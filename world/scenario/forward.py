"""The [forward] table of a scenario: energy that the lots buy the day before."""

from typing import Literal

from ...grid.basics.settings import Hourly, Settings, setting

# Fewer draws than this say too little about their own spread to stop on.
MIN_DRAWS = 30


class ForwardSettings(Settings):
    """A forward market."""

    per_kwh: Hourly = setting(..., "money/kWh", "One forward price, or one for each hour.")
    tolerance: float = setting(
        0.05, "share", "Draw until every step's relative standard error is under this (ε).", gt=0
    )
    max_draws: int = setting(2000, "", "Stop after this many draws in any case.", ge=MIN_DRAWS)
    against: Literal["mean", "each"] = setting(
        "mean",
        "",
        "Compare the forward price with the `mean` spot price, or with `each` outcome in "
        "prices.spot and weight the purchases by their chances.",
    )
