"""The [carbon] table of a scenario."""

from typing import Literal, Self

from pydantic import model_validator

from ...grid.basics.file_options import SeriesFile
from ...grid.basics.settings import Hourly, setting


class CarbonSettings(SeriesFile):
    """The CO₂ of the grid's energy. Imports are charged with it, and exports earn no credit."""

    unit: Literal["g/kWh", "kg/kWh", "kg/MWh", "t/MWh", "lb/MWh"] | None = setting(  # type: ignore[assignment]
        None, "", "The file's unit. Taken from its header if unset."
    )
    g_per_kwh: Hourly | None = setting(
        None,
        "g/kWh",
        "In place of a file: one value, or one for each hour from midnight, repeated.",
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.file) == (self.g_per_kwh is not None):
            raise ValueError("give either a file or g_per_kwh.")
        return self
