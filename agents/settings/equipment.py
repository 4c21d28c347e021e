"""The settings of what stands behind a lot's meter besides its chargers."""

from typing import Literal, Self

from pydantic import model_validator

from ...grid.basics.file_options import SeriesFile
from ...grid.basics.settings import Hourly, Settings, setting
from ...grid.market.tariff import Weekday


class _Profile(SeriesFile):
    scale: float = setting(1.0, "", "Multiplies it.", ge=0)
    kw: Hourly | None = setting(
        None, "kW", "In place of a file: one power, or one for each hour from midnight, repeated."
    )


class Building(_Profile):
    """The other load behind the meter. It is always served first, and cannot be steered."""

    weekend_kw: Hourly | None = setting(None, "kW", "What `kw` is on Saturdays and Sundays.")
    year_starts_on: Weekday | Literal["same date"] | None = setting(
        None,
        "",
        "The weekday on which a typical year begins, so that weekdays line up. Unset: found from "
        "its load. `same date` matches days by their date alone.",
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.file) == (self.kw is not None):
            raise ValueError("give either a file or kw.")
        if self.file and self.weekend_kw is not None:
            raise ValueError("weekend_kw goes with kw, and not with a file.")
        return self


class Solar(_Profile):
    """Panels behind the meter. What can be neither used, stored nor exported is curtailed."""

    kwp: float | None = setting(
        None, "kW", "In place of both: the array's rating, under a sun with no weather.", ge=0
    )
    rated_kw: float | None = setting(
        None,
        "kW",
        "The rating of the array that `file` or `kw` describes, for `plan` and `size`. Unset: its "
        "highest output.",
        gt=0,
    )
    latitude: float = setting(
        45.0, "degrees", "Where `kwp` stands; south is negative.", ge=-66, le=66
    )
    kwh_per_kwp: float = setting(1200.0, "kWh/kW", "What `kwp` yields in a year.", gt=0, le=2500)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.file) + (self.kw is not None) + (self.kwp is not None) != 1:
            raise ValueError("give one of file, kw and kwp.")
        return self


class Battery(Settings):
    """A stationary battery. Power is measured on its AC side."""

    kwh: float = setting(..., "kWh", "What it can hold and give.", ge=0)
    kw: float | None = setting(None, "kW", "Its power each way. Unset: half of `kwh`.", ge=0)
    charge_efficiency: float = setting(1.0, "share", "The part that is stored.", gt=0, le=1)
    discharge_efficiency: float = setting(1.0, "share", "The part that comes out.", gt=0, le=1)
    start_soc: float = setting(0.5, "share", "Its charge as the run starts.", ge=0, le=1)

    @property
    def power_kw(self) -> float:
        """`kw`, or its default."""
        return self.kwh / 2 if self.kw is None else self.kw

    @property
    def start_kwh(self) -> float:
        """What it holds as the run starts."""
        return self.kwh * self.start_soc
