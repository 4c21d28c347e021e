"""Settings that describe how to read a data file. The readers themselves are in `world`."""

import os
from datetime import date
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from .calendar import zone_name
from .settings import Settings, setting


def column(meaning: str) -> Any:
    """Declare a setting that names a column's header."""
    return setting(None, "", f"The header of the column with {meaning}.")


class ColumnNames(Settings):
    """The column headers that the user names."""

    @field_validator("*", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, int) else value


class TimeColumnNames(ColumnNames):
    """The headers of the time columns of a series."""

    start: str | None = column("the interval's start, its date, or its start and end together")
    start_time: str | None = column(
        "the time of day or the number of the hour, if that is separate from the date"
    )
    end: str | None = column("the interval's end")


class LoadColumns(TimeColumnNames):
    """The headers of a series, if they are not recognised. "" means that a column is absent."""

    load: str | None = column("the energy, the mean power or the carbon intensity")


class FileOptions(Settings):
    """The options for reading any table with dates."""

    sheet: str | None = setting(
        None, "", "The sheet or JSON list to read, if the file has several."
    )
    encoding: str | None = setting(None, "", "Text encoding, such as cp1250. Detected if unset.")
    decimal: Literal["point", "comma"] | None = setting(
        None, "", "The decimal mark, which says what 1,234 and 1.234 mean. Detected if unset."
    )
    day_first: bool | None = setting(
        None, "", "Whether 01/02/2024 is 1 February. Detected if unset."
    )
    written_in: str | None = setting(
        None,
        "",
        "The time zone of the files' times, if they name no zone and are not in the site's zone "
        "(tz).",
    )
    first_day: date | None = setting(
        None, "date", "Leave out rows that start before this local day."
    )
    last_day: date | None = setting(None, "date", "Leave out rows that start after this local day.")

    @field_validator("sheet", "site", "series", mode="before", check_fields=False)
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        """Accept a number as the name of a site, a sheet or a series."""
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


class SeriesOptions(FileOptions):
    """The options for reading a time series of load, solar output or carbon intensity."""

    columns: LoadColumns = setting(
        LoadColumns(), "", "The column headers, if they are not recognised automatically."
    )
    channels: tuple[str, ...] = setting(
        (), "", "The meters, registers or columns to read and add up, or `all`. Detected if unset."
    )
    unit: Literal["Wh", "kWh", "MWh", "J", "kJ", "MJ", "GJ", "W", "kW", "MW"] | None = setting(
        None, "", "A unit of energy, or of mean power. Taken from the file if unset."
    )
    running_total: bool | None = setting(
        None, "", "Whether the values are cumulative meter readings. Detected if unset."
    )
    stamps: Literal["start", "end"] | None = setting(
        None,
        "",
        "Whether each timestamp marks the start or the end of its interval. Detected if unset.",
    )

    @field_validator("channels", mode="before")
    @classmethod
    def _as_names(cls, value: Any) -> Any:
        """Take one name or several. Meters are often named by a number."""
        names = value if isinstance(value, list | tuple) else [value]
        return tuple(str(name) if isinstance(name, int | float) else name for name in names)


class SeriesFile(SeriesOptions):
    """A file with a time series that the run uses."""

    file: tuple[str, ...] = setting(
        (), "", "The file, or several files that cover consecutive periods."
    )
    gaps: Literal["error", "zero", "hold", "repeat"] = setting(
        "error",
        "",
        "What to do where the series does not cover the run: stop with an `error`, use `zero`, "
        "`hold` the last value, or `repeat` the series.",
    )

    @field_validator("file", mode="before")
    @classmethod
    def _paths(cls, value: Any) -> Any:
        return as_paths(value)


def as_paths(value: Any) -> Any:
    """Convert one path or several to a tuple of strings."""
    files = [value] if isinstance(value, str | os.PathLike) else value
    if isinstance(files, list | tuple):
        return tuple(os.fspath(f) if isinstance(f, os.PathLike) else f for f in files)
    return files
