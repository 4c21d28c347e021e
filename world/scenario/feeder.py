"""The [feeder] table of a scenario."""

from datetime import datetime, time
from pathlib import Path
from typing import Any, Self

from pydantic import field_validator, model_validator

from ...agents.behaviours.price_rules import LoadPricingOptions
from ...grid.basics.errors import InputError
from ...grid.basics.settings import Settings, setting
from ...grid.feeder.assumed_failures import AssumedFailures
from ...grid.feeder.island import IslandRule
from ...grid.feeder.power_flow import PowerFlow
from ...grid.feeder.radial_feeder import Feeder
from ..readers.feeders import load_feeder


class ScriptedOutage(Settings):
    """A fault at a set time."""

    section: str | None = setting(None, "", "The section that fails.")
    bus: str | None = setting(
        None,
        "",
        "The busbar that fails, instead of a section. Everything that it feeds loses supply.",
    )
    start_h: float | None = setting(
        None, "h", "The time of the fault, from the start of the run.", ge=0
    )
    at: str | None = setting(
        None,
        "local time",
        'The clock time of the fault, instead of `start_h`: "19:00" (its first occurrence) or '
        '"2025-01-06 19:00".',
    )
    duration_h: float | None = setting(
        None,
        "h",
        "The time until the fault is repaired. Unset: the mean repair time of the section, or of "
        "the section that feeds the busbar.",
        ge=0.001,
        le=1e6,
    )
    transformer: bool = setting(False, "", "Whether it is the section's transformer that fails.")

    @field_validator("at", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return value.isoformat() if isinstance(value, time | datetime) else value

    @model_validator(mode="after")
    def _one_place_and_start(self) -> Self:
        if (self.section is None) == (self.bus is None):
            raise ValueError('give either section = "M2" or bus = "B".')
        if self.bus is not None and self.transformer:
            raise ValueError("a transformer belongs to a section, so give section instead of bus.")
        if (self.start_h is None) == (self.at is None):
            raise ValueError('give either start_h = 19 or at = "19:00".')
        if self.at is not None:
            clock_moment(self.at)
        return self


def clock_moment(text: str) -> time | datetime:
    """Parse an outage's `at` as a time of day, or as a date and time."""
    try:
        if "-" in text[:5]:
            return datetime.fromisoformat(text)
        return time.fromisoformat(text.zfill(5) if ":" in text else "")
    except ValueError:
        raise ValueError(
            f'at = {text!r} is not a time like "19:00" or "2025-01-06 19:00".'
        ) from None


class FeederSettings(Settings):
    """The feeder that supplies the lots. It comes from `equipment`, else `folder`, else `name`."""

    name: str = setting("abc", "", "The name of a built-in feeder.")
    folder: str | None = setting(
        None, "", "A folder with sections.csv and loads.csv, or a pandapower JSON file."
    )
    equipment: dict[str, Any] | None = setting(
        None, "", "A feeder built in Python, or its `sections` and `loads` written out."
    )
    replace_transformers: bool = setting(
        False, "", "Whether failed transformers are replaced by spares, not repaired."
    )
    assumed: AssumedFailures | None = setting(
        None, "", "Failure data for a feeder with only impedances. `true` takes the defaults."
    )
    rate_factor: float = setting(1.0, "", "A factor that multiplies every failure rate.", ge=0)
    random_outages: bool = setting(False, "", "Whether sections fail at random during a run.")
    outages: tuple[ScriptedOutage, ...] = setting((), "", "Faults at set times.")
    island: IslandRule = setting(
        IslandRule(),
        "",
        "The rule for when a lot without grid supply feeds nearby loads as an island.",
    )
    support_per_kwh: float = setting(
        0.5,
        "money/kWh",
        "The price that the grid pays a lot for energy supplied to an island.",
        ge=0,
    )
    pricing: LoadPricingOptions | None = setting(
        None, "", "Prices that follow the load on the feeder."
    )
    power_flow: bool | None = setting(
        None,
        "",
        "Whether a run's summary includes voltages and losses. Unset: true if the feeder has "
        "impedances.",
    )
    repeat_h: int | None = setting(
        None,
        "h",
        "The period at which the run is repeated to estimate yearly reliability indices. Unset: "
        "the days of the population or the log.",
        gt=0,
        multiple_of=24,
    )

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, value: Any) -> Any:
        if isinstance(value, Feeder):
            return {"equipment": value}
        if isinstance(value, dict) and isinstance(value.get("assumed"), bool):
            return value | {"assumed": {} if value["assumed"] else None}
        return {"name": value} if isinstance(value, str) else value

    @field_validator("equipment", mode="before")
    @classmethod
    def _written_out(cls, value: Any) -> Any:
        return value.to_dict() if isinstance(value, Feeder) else value

    @property
    def can_fail(self) -> bool:
        """Whether a run may have outages."""
        return bool(self.outages) or self.random_outages

    def read(self) -> Feeder:
        """Read the feeder, once for all replications."""
        spares = self.replace_transformers
        try:
            if self.equipment is not None:
                feeder = Feeder.from_dict(self.equipment)
                feeder = feeder.with_spares() if spares else feeder
            else:
                source = Path(self.folder) if self.folder else self.name
                feeder = load_feeder(source, replace_transformers=spares)
            if self.assumed:
                feeder = self.assumed.applied_to(feeder)
        except InputError as error:
            raise InputError(f"feeder: {error}") from None
        if self.random_outages:
            feeder.check_failure_rates()
        if self.power_flow:
            PowerFlow(feeder)  # raises an error that names any missing data
        return feeder if self.rate_factor == 1 else feeder.scaled(self.rate_factor)
