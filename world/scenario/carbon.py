"""The [carbon] table of a scenario."""

from typing import Literal, Self

from pydantic import model_validator

from ...grid.basics.file_options import SeriesFile
from ...grid.basics.settings import Hourly, setting


class CarbonSettings(SeriesFile):
    """The carbon intensity of the grid. Imports count as emissions, and exports earn no credit."""

    unit: Literal["g/kWh", "kg/kWh", "kg/MWh", "t/MWh", "lb/MWh"] | None = setting(  # type: ignore[assignment]
        None, "", "The unit of the values in the file. Unset: taken from the file's header."
    )
    g_per_kwh: Hourly | None = setting(
        None,
        "g/kWh",
        "The intensity, instead of a file: one value, or a repeating list with one value for each "
        "hour from midnight.",
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.file) == (self.g_per_kwh is not None):
            raise ValueError("give either a file or g_per_kwh.")
        return self
