"""What a user may say about a file, for the settings of any layer. The readers are in `world`."""

import os
from datetime import date
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from .calendar import zone_name
from .settings import Settings, setting


def column(meaning: str) -> Any:
    """A setting that names a header."""
    return setting(None, "", f"Header of the column that holds {meaning}.")


class Headers(Settings):
    """Headers that the user names."""

    @field_validator("*", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, int) else value


class IntervalHeaders(Headers):
    """Those of the times of a series."""

    start: str | None = column("the interval's start, its date, or both its ends")
    start_time: str | None = column("the time of day or the hour's number, if it stands apart")
    end: str | None = column("the interval's end")


class LoadColumns(IntervalHeaders):
    """Headers of a series, for those that are not recognised. "" means there is none."""

    load: str | None = column("the energy, the mean power or the carbon intensity")


class FileOptions(Settings):
    """What any dated table may need said about it."""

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


class SeriesOptions(FileOptions):
    """What a series of loads may need said about it."""

    columns: LoadColumns = setting(LoadColumns(), "", "Headers that are not recognised.")
    channels: tuple[str, ...] = setting(
        (), "", "The meters, registers or columns to read and add up, or `all`. Detected if unset."
    )
    unit: Literal["Wh", "kWh", "MWh", "J", "kJ", "MJ", "GJ", "W", "kW", "MW"] | None = setting(
        None, "", "A unit of energy, or of mean power. Taken from the file if unset."
    )
    running_total: bool | None = setting(
        None, "", "Whether the energy is a running total, like a meter's dial. Detected if unset."
    )
    stamps: Literal["start", "end"] | None = setting(
        None, "", "Which end of its interval each time marks. Detected if unset."
    )

    @field_validator("channels", mode="before")
    @classmethod
    def _as_names(cls, value: Any) -> Any:
        """Take one name or several. Meters are often named by a number."""
        names = value if isinstance(value, list | tuple) else [value]
        return tuple(str(name) if isinstance(name, int | float) else name for name in names)


class SeriesFile(SeriesOptions):
    """A series that is laid onto the run."""

    file: tuple[str, ...] = setting((), "", "The file, or several that follow on.")
    gaps: Literal["error", "zero", "hold", "repeat"] = setting(
        "error",
        "",
        "Where it does not cover the run: stop, take nothing, hold the last value, or repeat it.",
    )

    @field_validator("file", mode="before")
    @classmethod
    def _paths(cls, value: Any) -> Any:
        return as_paths(value)


def as_paths(value: Any) -> Any:
    """One path or several, as a tuple of text."""
    files = [value] if isinstance(value, str | os.PathLike) else value
    if isinstance(files, list | tuple):
        return tuple(os.fspath(f) if isinstance(f, os.PathLike) else f for f in files)
    return files
