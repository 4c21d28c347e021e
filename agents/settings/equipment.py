"""The settings of a lot's building, solar panels and stationary battery."""

from typing import Literal, Self

from pydantic import model_validator

from ...grid.basics.file_options import SeriesFile
from ...grid.basics.settings import Hourly, Settings, setting
from ...grid.market.tariff import Weekday


class _Profile(SeriesFile):
    scale: float = setting(1.0, "", "A factor that multiplies the power.", ge=0)
    kw: Hourly | None = setting(
        None,
        "kW",
        "The power, if there is no file: one value, or one for each hour from midnight, repeated.",
    )


class Building(_Profile):
    """Other load behind the meter. It is always served first, and cannot be controlled."""

    weekend_kw: Hourly | None = setting(None, "kW", "Replaces `kw` on Saturdays and Sundays.")
    year_starts_on: Weekday | Literal["same date"] | None = setting(
        None,
        "",
        "The weekday on which a typical year begins, so that weekdays line up. Unset: detected "
        "from the load. `same date` matches days by their date alone.",
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.file) == (self.kw is not None):
            raise ValueError("give the building load as either a file or kw.")
        if self.file and self.weekend_kw is not None:
            raise ValueError("weekend_kw cannot be used with a file. Remove it, or give kw.")
        return self


class Solar(_Profile):
    """Solar panels behind the meter. Output that is not used, stored or exported is curtailed."""

    kwp: float | None = setting(
        None,
        "kW",
        "The array's rating, if there is no `file` or `kw`. The model has no weather.",
        ge=0,
    )
    rated_kw: float | None = setting(
        None,
        "kW",
        "The rating of the array that `file` or `kw` describes, for `plan` and `size`. Unset: its "
        "highest output.",
        gt=0,
    )
    latitude: float = setting(
        45.0, "degrees", "The latitude of the `kwp` array. South is negative.", ge=-66, le=66
    )
    kwh_per_kwp: float = setting(
        1200.0, "kWh/kW", "The yearly yield of the `kwp` array.", gt=0, le=2500
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.file) + (self.kw is not None) + (self.kwp is not None) != 1:
            raise ValueError("give the solar output as exactly one of file, kw and kwp.")
        return self


class Battery(Settings):
    """A stationary battery. Power is measured on its AC side."""

    kwh: float = setting(..., "kWh", "The usable capacity.", ge=0)
    kw: float | None = setting(
        None, "kW", "The power rating for charging and discharging. Unset: half of `kwh`.", ge=0
    )
    charge_efficiency: float = setting(
        1.0, "share", "The share of the charged energy that is stored.", gt=0, le=1
    )
    discharge_efficiency: float = setting(
        1.0, "share", "The share of the energy taken from storage that is delivered.", gt=0, le=1
    )
    start_soc: float = setting(
        0.5, "share", "The state of charge at the start of the run.", ge=0, le=1
    )

    @property
    def power_kw(self) -> float:
        """The power rating: `kw`, or half of `kwh` if that is unset."""
        return self.kwh / 2 if self.kw is None else self.kw

    @property
    def start_kwh(self) -> float:
        """The stored energy at the start of the run."""
        return self.kwh * self.start_soc
