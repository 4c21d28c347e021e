"""Which files to read and how: the [sessions], [prices] and [meter] tables of a scenario."""

from typing import Any, Literal

from pydantic import field_validator

from ....grid.basics.file_options import (
    FileOptions,
    Headers,
    IntervalHeaders,
    SeriesOptions,
    as_paths,
    column,
)
from ....grid.basics.settings import setting


class SessionColumns(Headers):
    """Headers of a charging log, for those that are not recognised. "" means there is none."""

    arrival: str | None = column("the plug-in date, with or without its time")
    arrival_time: str | None = column("the plug-in time of day, if it stands apart")
    departure: str | None = column("the plug-out date, with or without its time")
    departure_time: str | None = column("the plug-out time of day, if it stands apart")
    duration: str | None = column("the length of the stay, in place of a departure")
    energy: str | None = column("the energy delivered")
    meter_start: str | None = column("the meter's reading at the start")
    meter_stop: str | None = column("the meter's reading at the end")
    id: str | None = column("the session's name")
    owner: str | None = column("the driver")
    site: str | None = column("the site that the setting `site` chooses from")
    lot: str | None = column("the lot, in a scenario with several")
    declared_departure: str | None = column("the departure that the driver announced")
    declared_energy: str | None = column("the energy that the driver asked for")
    battery_kwh: str | None = column("the battery size")
    arrival_kwh: str | None = column("the energy in the battery on arrival")
    max_kw: str | None = column("the most power that the vehicle takes")
    charger: str | None = column("the charger that the car plugged into")
    charger_kw: str | None = column("that charger's rating")
    plug_type: str | None = column("the kind of plug, which tells AC from DC")
    charging_time: str | None = column("how long the car charged, or when it was done")
    arrival_soc: str | None = column("the state of charge on arrival, in percent or as a share")
    departure_soc: str | None = column("the same on leaving")


class PriceColumns(IntervalHeaders):
    """Headers of a price file, for those that are not recognised. "" means there is none."""

    price: str | None = column("the price")
    series: str | None = column("the names that the setting `series` chooses from")


class TableFiles(FileOptions):
    """Files that are read as one table."""

    files: tuple[str, ...] = setting((), "", "CSV, xlsx, Parquet, JSON or XML; may be compressed.")

    @field_validator("files", mode="before")
    @classmethod
    def _paths(cls, value: Any) -> Any:
        return as_paths(value)


class LogFiles(TableFiles):
    """Charging logs, and how to read them."""

    site: str | None = setting(None, "", "Keep only this site or station. May hold * for any text.")
    columns: SessionColumns = setting(SessionColumns(), "", "Headers that are not recognised.")
    energy_unit: Literal["Wh", "kWh", "MWh"] | None = setting(
        None, "", "Unit of the energy column. Taken from its header if unset."
    )
    duration_unit: Literal["s", "min", "h", "days", "h:mm", "mm:ss"] | None = setting(
        None, "", "Unit of the duration column. Taken from its header if unset."
    )
    swapped_dates: bool | None = setting(
        None, "", "Whether a spreadsheet swapped day and month up to the 12th. Detected if unset."
    )
    longest_stay_h: float | None = setting(None, "h", "Leave out longer stays.", gt=0)


class SessionFiles(LogFiles):
    """Charging logs to replay, or to fit a population to."""

    battery_kwh: float | None = setting(
        None, "kWh", "Battery size where the log gives none. Unset: as big as the need.", gt=0
    )
    lot_knows: Literal["need", "declared"] = setting(
        "need",
        "",
        "Whether policies are told the `need` of each car, or only what its driver `declared`, "
        "and find it full when it stops.",
    )
    car_power: Literal["charger", "estimate"] = setting(
        "charger",
        "",
        "A car's own maximum, where the log gives none: its `charger`'s, or an `estimate` from "
        "its owner's sessions.",
    )
    too_fast: Literal["keep", "skip"] = setting(
        "keep",
        "",
        "Whether to `keep` or `skip` sessions that need over 1.5 times their charger's power.",
    )
    taper: Literal["none", "dc", "all"] = setting(
        "none", "", "Which cars with a logged charge follow `lots.charging_curve`."
    )
    charge_efficiency: float = setting(
        1.0, "share", "The part of the logged energy that is stored.", gt=0, le=1
    )
    discharge_efficiency: float = setting(
        1.0, "share", "The part of a discharge that reaches the plug.", gt=0, le=1
    )
    min_soc: float = setting(0.0, "share", "Never discharge a car below this.", ge=0, le=1)
    scale: float | None = setting(
        None, "", "Draw this many times as many drivers like the log's. Unset: replay it.", gt=0
    )


class LoadFiles(SeriesOptions, TableFiles):
    """A meter's files, and how to read them."""


class PriceFiles(TableFiles):
    """Energy prices over time."""

    series: str | None = setting(None, "", "The zone, node or column, in a file with several.")
    columns: PriceColumns = setting(PriceColumns(), "", "Headers that are not recognised.")
    unit: Literal["per_kwh", "per_mwh", "cents_per_kwh"] | None = setting(
        None, "", "Unit of the prices. Taken from the file if unset."
    )
    currency: str | None = setting(None, "", "The currency to keep, in a file with several.")
    gaps: Literal["error", "hold", "repeat"] = setting(
        "error", "", "Where prices do not cover the run: stop, hold the last, or repeat them."
    )
