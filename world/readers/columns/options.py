"""Which files to read and how: the [sessions], [prices] and [meter] tables of a scenario."""

from typing import Any, Literal

from pydantic import field_validator

from ....grid.basics.file_options import (
    ColumnNames,
    FileOptions,
    SeriesOptions,
    TimeColumnNames,
    as_paths,
    column,
)
from ....grid.basics.settings import setting


class SessionColumns(ColumnNames):
    """Headers of a charging log that are not recognised. "" means that there is no such column."""

    arrival: str | None = column("the plug-in date, with or without its time")
    arrival_time: str | None = column("the plug-in time of day, if it is separate from the date")
    departure: str | None = column("the plug-out date, with or without its time")
    departure_time: str | None = column("the plug-out time of day, if it is separate from the date")
    duration: str | None = column("the length of the stay, in place of a departure")
    energy: str | None = column("the energy delivered")
    meter_start: str | None = column("the meter's reading at the start")
    meter_stop: str | None = column("the meter's reading at the end")
    id: str | None = column("the session's identifier")
    owner: str | None = column("the driver")
    site: str | None = column("the site names, from which the setting `site` chooses")
    lot: str | None = column("the lot, in a scenario with several")
    declared_departure: str | None = column("the departure time that the driver declared")
    declared_energy: str | None = column("the energy that the driver asked for")
    battery_kwh: str | None = column("the battery size")
    arrival_kwh: str | None = column("the energy in the battery on arrival")
    max_kw: str | None = column("the car's maximum charging power")
    charger: str | None = column("the charger that the car plugged into")
    charger_kw: str | None = column("the charger's rated power")
    plug_type: str | None = column("the type of plug, which shows whether it is AC or DC")
    charging_time: str | None = column("how long the car charged, or when it finished charging")
    arrival_soc: str | None = column("the state of charge on arrival, in percent or as a share")
    departure_soc: str | None = column("the state of charge on departure, in percent or as a share")


class PriceColumns(TimeColumnNames):
    """Headers of a price file that are not recognised. "" means that there is no such column."""

    price: str | None = column("the price")
    series: str | None = column("the series names, from which the setting `series` chooses")


class TableFiles(FileOptions):
    """Files that are read as one table."""

    files: tuple[str, ...] = setting(
        (), "", "The files to read: CSV, xlsx, Parquet, JSON or XML. They may be compressed."
    )

    @field_validator("files", mode="before")
    @classmethod
    def _paths(cls, value: Any) -> Any:
        return as_paths(value)


class LogFiles(TableFiles):
    """Charging logs, and how to read them."""

    site: str | None = setting(None, "", "The only site or station to keep. * matches any text.")
    columns: SessionColumns = setting(SessionColumns(), "", "Headers that are not recognised.")
    energy_unit: Literal["Wh", "kWh", "MWh"] | None = setting(
        None, "", "Unit of the energy column. Taken from its header if unset."
    )
    duration_unit: Literal["s", "min", "h", "days", "h:mm", "mm:ss"] | None = setting(
        None, "", "Unit of the duration column. Taken from its header if unset."
    )
    swapped_dates: bool | None = setting(
        None,
        "",
        "Whether a spreadsheet swapped day and month in dates up to the 12th. Detected if unset.",
    )
    longest_stay_h: float | None = setting(None, "h", "Leave out stays longer than this.", gt=0)


class SessionFiles(LogFiles):
    """Charging logs to replay, or from which to generate similar drivers."""

    battery_kwh: float | None = setting(
        None,
        "kWh",
        "Battery size where the log gives none. If unset, it equals the energy delivered.",
        gt=0,
    )
    lot_knows: Literal["need", "declared"] = setting(
        "need",
        "",
        "What policies know of each car: its true energy `need`, or only what its driver "
        "`declared`. With `declared`, they learn that a car is full when it stops charging.",
    )
    car_power: Literal["charger", "estimate"] = setting(
        "charger",
        "",
        "A car's maximum power where the log gives none: the power of its `charger`, or an "
        "`estimate` from its owner's sessions.",
    )
    too_fast: Literal["keep", "skip"] = setting(
        "keep",
        "",
        "Whether to `keep` or `skip` sessions that need over 1.5 times their charger's power.",
    )
    taper: Literal["none", "dc", "all"] = setting(
        "none",
        "",
        "Which cars follow `lots.charging_curve`: `none`, those on `dc` chargers, or `all`. A car "
        "follows the curve only if its state of charge is logged.",
    )
    charge_efficiency: float = setting(
        1.0, "share", "The share of the logged energy that the battery stores.", gt=0, le=1
    )
    discharge_efficiency: float = setting(
        1.0, "share", "The share of the discharged energy that reaches the plug.", gt=0, le=1
    )
    min_soc: float = setting(
        0.0, "share", "A car is never discharged below this state of charge.", ge=0, le=1
    )
    scale: float | None = setting(
        None,
        "",
        "Generate random sessions like those in the log, and multiply their number by this factor. "
        "Unset: the log is replayed.",
        gt=0,
    )


class LoadFiles(SeriesOptions, TableFiles):
    """A meter's files, and how to read them."""


class PriceFiles(TableFiles):
    """Energy prices over time."""

    series: str | None = setting(
        None, "", "The zone, node or column to read, if there are several."
    )
    columns: PriceColumns = setting(PriceColumns(), "", "Headers that are not recognised.")
    unit: Literal["per_kwh", "per_mwh", "cents_per_kwh"] | None = setting(
        None, "", "Unit of the prices. Taken from the file if unset."
    )
    currency: str | None = setting(None, "", "The currency to keep, in a file with several.")
    gaps: Literal["error", "hold", "repeat"] = setting(
        "error",
        "",
        "What to do where prices do not cover the run: stop with an `error`, `hold` the last "
        "price, or `repeat` the series.",
    )
