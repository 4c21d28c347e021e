"""Which files to read and how: the [sessions], [prices] and [meter] tables of a scenario."""

import os
from datetime import date
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from ....grid.basics.settings import Settings, setting
from ..values.zones import zone_name


def _column(meaning: str) -> Any:
    return setting(None, "", f"Header of the column that holds {meaning}.")


class _Columns(Settings):
    @field_validator("*", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, int) else value


class SessionColumns(_Columns):
    """Headers of a charging log, for those that are not recognised. "" means there is none."""

    arrival: str | None = _column("the plug-in date, with or without its time")
    arrival_time: str | None = _column("the plug-in time of day, if it stands apart")
    departure: str | None = _column("the plug-out date, with or without its time")
    departure_time: str | None = _column("the plug-out time of day, if it stands apart")
    duration: str | None = _column("the length of the stay, in place of a departure")
    energy: str | None = _column("the energy delivered")
    meter_start: str | None = _column("the meter's reading at the start")
    meter_stop: str | None = _column("the meter's reading at the end")
    id: str | None = _column("the session's name")
    owner: str | None = _column("the driver")
    site: str | None = _column("the site that the setting `site` chooses from")
    lot: str | None = _column("the lot, in a scenario with several")
    declared_departure: str | None = _column("the departure that the driver announced")
    declared_energy: str | None = _column("the energy that the driver asked for")
    battery_kwh: str | None = _column("the battery size")
    arrival_kwh: str | None = _column("the energy in the battery on arrival")
    max_kw: str | None = _column("the most power that the vehicle takes")
    charger: str | None = _column("the charger that the car plugged into")
    charger_kw: str | None = _column("that charger's rating")
    plug_type: str | None = _column("the kind of plug, which tells AC from DC")
    charging_time: str | None = _column("how long the car charged, or when it was done")
    arrival_soc: str | None = _column("the state of charge on arrival, in percent or as a share")
    departure_soc: str | None = _column("the same on leaving")


class _IntervalColumns(_Columns):
    start: str | None = _column("the interval's start, its date, or both its ends")
    start_time: str | None = _column("the time of day or the hour's number, if it stands apart")
    end: str | None = _column("the interval's end")


class PriceColumns(_IntervalColumns):
    """Headers of a price file, for those that are not recognised. "" means there is none."""

    price: str | None = _column("the price")
    series: str | None = _column("the names that the setting `series` chooses from")


class LoadColumns(_IntervalColumns):
    """Headers of a meter's file, for those that are not recognised. "" means there is none."""

    load: str | None = _column("the energy or the mean power")


class TableFiles(Settings):
    """What any dated table may need said about it."""

    files: tuple[str, ...] = setting((), "", "CSV, xlsx, Parquet, JSON or XML; may be compressed.")
    sheet: str | None = setting(None, "", "The sheet, or the JSON list, to read of several.")
    encoding: str | None = setting(None, "", "Text encoding, such as cp1250. Detected if unset.")
    decimal: Literal["point", "comma"] | None = setting(
        None, "", "The decimal mark, which says what 1,234 and 1.234 mean. Detected if unset."
    )
    day_first: bool | None = setting(
        None, "", "Whether 01/02/2024 is 1 February. Detected if unset."
    )
    written_in: str | None = setting(
        None, "", "Zone of the files' times where they name none and it is not the site's (tz)."
    )
    first_day: date | None = setting(None, "date", "Leave out what starts before this local day.")
    last_day: date | None = setting(None, "date", "Leave out what starts after this local day.")

    @field_validator("files", mode="before")
    @classmethod
    def _paths(cls, value: Any) -> Any:
        files = [value] if isinstance(value, str | os.PathLike) else value
        if isinstance(files, list | tuple):
            return tuple(os.fspath(f) if isinstance(f, os.PathLike) else f for f in files)
        return files

    @field_validator("sheet", "site", "series", mode="before", check_fields=False)
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        """Sites, sheets and nodes are often named by a number."""
        return str(value) if isinstance(value, int) else value

    @field_validator("written_in")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        return None if name is None else zone_name(name)

    @model_validator(mode="after")
    def _days_in_order(self) -> Self:
        if self.first_day and self.last_day and self.last_day < self.first_day:
            raise ValueError(f"last_day {self.last_day} is before first_day {self.first_day}.")
        return self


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
    car_power: Literal["charger", "estimate"] = setting(
        "charger",
        "",
        "A car's own maximum, where the log gives none: its `charger`'s, or an `estimate` from "
        "its owner's sessions.",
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


class LoadFiles(TableFiles):
    """A meter's files, and how to read them."""

    columns: LoadColumns = setting(LoadColumns(), "", "Headers that are not recognised.")
    unit: Literal["Wh", "kWh", "MWh", "W", "kW", "MW"] | None = setting(
        None, "", "Energy in each interval, or mean power. Taken from the header if unset."
    )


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
